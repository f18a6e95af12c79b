/* SPDX-License-Identifier: MIT
 * The samplers in software: blocks of samples go in, as DMA or a front end's FIFO gives them, and
 * events come out. They give the same events as the cores and as their golden models in
 * evsense_models/samplers, however the samples are split into blocks.
 */
#ifndef EVSENSE_SAMPLER_H
#define EVSENSE_SAMPLER_H

#include <stdbool.h>
#include <stdint.h>

#include "evsense_compiler.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The widths for which 32-bit arithmetic is exact. 25 bits hold any 24-bit ADC's codes. */
#define EVSENSE_MAX_SAMPLE_BITS 25u
#define EVSENSE_MAX_DELTA_BITS 16u
#define EVSENSE_MAX_THRESHOLD 0xFFFFFFu

#define EVSENSE_PEAK_RULE 1u    /* pas: end a segment at its first turning point, as published */
#define EVSENSE_HYSTERESIS 2u   /* lc: fire only a whole step away from the last level sent */
#define EVSENSE_POWER_OF_TWO 4u /* lc: round the step down to a power of two */
#define EVSENSE_OPTIONS 3u

/* Called for each event. `delta` counts the samples since the event before, and is 0 for the first
 * sample after an init or a reset. */
typedef void (*evsense_event_fn)(void *context, uint32_t delta, int32_t value);

typedef struct evsense_sampler evsense_sampler;

/* One way of sampling. Only the methods that a program names are linked into it. */
typedef struct {
    void (*feed)(evsense_sampler *sampler, const int32_t *sample, const int32_t *end);
    char name[4];
    const char *option_names[EVSENSE_OPTIONS]; /* by bit; null for another method's option */
} evsense_method;

extern const evsense_method evsense_fan; /* no sample lies further than the threshold from a line */
extern const evsense_method evsense_pas; /* the threshold is twice an area, in codes x samples */
extern const evsense_method evsense_lc;  /* the threshold is the step between levels */

typedef struct {
    const evsense_method *method; /* &evsense_fan, &evsense_pas or &evsense_lc */
    uint32_t threshold;
    uint8_t sample_bits; /* every sample must fit so many bits of two's complement */
    uint8_t delta_bits;  /* an event is forced after 2^delta_bits - 1 samples */
    uint8_t options;     /* any of the three above, joined with | */
} evsense_sampler_settings;

/* The fields are private. */
struct evsense_sampler {
    evsense_sampler_settings settings;
    evsense_event_fn on_event;
    void *context;
    bool started;
    int32_t max_delta;
    int32_t pending;  /* the samples taken since the last event */
    int32_t previous; /* the last sample */
    int32_t origin;   /* the last event's value */
    union {
        struct {
            int32_t low_y, low_x, high_y, high_x;
        } fan;
        struct {
            int32_t area, peak_x, peak_value;
        } pas;
        struct {
            int32_t level;
        } lc;
    } own;
};

/* False if there is no method, or if a width or the threshold is out of range. */
bool evsense_sampler_init(evsense_sampler *sampler, const evsense_sampler_settings *settings,
                          evsense_event_fn on_event, void *context);

/* Take `count` samples. It calls on_event at most once for each. */
void evsense_sampler_feed(evsense_sampler *sampler, const int32_t *samples, uint32_t count);

/* Between two blocks, set the threshold for the samples to come. False if it is too large. */
bool evsense_sampler_set_threshold(evsense_sampler *sampler, uint32_t threshold);

/* Give out the last sample, unless it has been given out. Sampling may go on from there. */
void evsense_sampler_flush(evsense_sampler *sampler);

/* Forget the signal, as after a gap. The settings stay. */
void evsense_sampler_reset(evsense_sampler *sampler);

/* For the methods: a * b - c * d, where a and c lie within +-2^27 and b and d from 0 to 2^16.
 * It is exact within +-2^30. A result beyond that is cut down, but stays at least 2^30 in size. */
int32_t evsense_cross(int32_t a, int32_t b, int32_t c, int32_t d);

#ifdef __cplusplus
}
#endif

#endif
