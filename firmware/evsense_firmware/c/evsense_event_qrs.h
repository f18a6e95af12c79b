/* SPDX-License-Identifier: MIT
 * QRS detection on events. The signal is taken to be straight between them, and is never rebuilt.
 */
#ifndef EVSENSE_EVENT_QRS_H
#define EVSENSE_EVENT_QRS_H

#include "evsense_filter.h"
#include "evsense_rhythm.h"

#ifdef __cplusplus
extern "C" {
#endif

/* An event. Also the layout of a core's out_delta and out_sample, mapped to two registers. */
typedef struct {
    uint32_t delta;
    int32_t value;
} evsense_event;

/* The fields are private. */
typedef struct {
    evsense_rhythm rhythm; /* first, so that one register points to both */
    evsense_filter filter;
    uint32_t time;   /* of the newest event */
    uint32_t centre; /* the place of the next event to be filtered */
    struct evsense_line {
        uint32_t place, level; /* an event's place in the ring, and its level */
        uint32_t slope;        /* up to that event */
    } newest, base;            /* base is the last event before a step that may be a spike */
    uint32_t spike_time;       /* when that step came */
    uint32_t excursion;        /* its size, 0 if there is none, or UINT32_MAX before any event */
    /* Both outputs at each distance from a unit bend. */
    uint16_t response[EVSENSE_MAX_REACH];
    uint8_t narrow_response[EVSENSE_MAX_REACH];
    struct evsense_corner {
        uint32_t time;
        uint32_t bend; /* the slope before it, less the slope after */
    } ring[EVSENSE_RING];
} evsense_event_qrs;

/* False unless fs_hz is 50 to 1024 and codes_per_mv is at least 1. */
bool evsense_event_qrs_init(evsense_event_qrs *qrs, uint32_t fs_hz, uint32_t codes_per_mv,
                            evsense_beat_fn on_beat, void *context);

/* Take an event `delta` samples (under 2^30) after the one before, or after sample 0. */
void evsense_event_qrs_push(evsense_event_qrs *qrs, uint32_t delta, int32_t value);

/* Take `count` events in turn. Several cost fewer cycles this way than with a call for each. */
void evsense_event_qrs_feed(evsense_event_qrs *qrs, const volatile evsense_event *events,
                            uint32_t count);

/* The signal ends, or a gap begins: give out the last beats. The next delta includes the gap. */
void evsense_event_qrs_flush(evsense_event_qrs *qrs);

/* From within on_beat: whether the signal was good enough for that beat to be trusted. The verdict
 * lags about two beats behind the onset of noise. */
static inline bool evsense_event_qrs_reliable(const evsense_event_qrs *qrs)
{
    return evsense_rhythm_reliable(&qrs->rhythm);
}

#ifdef __cplusplus
}
#endif

#endif
