/* SPDX-License-Identifier: MIT
 * Decides which peaks of the matched filter are beats. Both detectors use it; applications need
 * only evsense_beat_fn. Its golden model is evsense_models/detector/rhythm.py.
 */
#ifndef EVSENSE_RHYTHM_H
#define EVSENSE_RHYTHM_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Called for each beat, in order, with the sample index of its R peak modulo 2^32. */
typedef void (*evsense_beat_fn)(void *context, uint32_t index);

typedef struct {
    uint32_t time;
    int32_t height;
    int32_t noise; /* the highest peak between it and the beat before */
} evsense_peak;

typedef struct {
    uint32_t due; /* when the peak being climbed is finished */
    uint32_t peak_time, peak_height;
    bool has_peak;
    bool held;        /* the latest beat may yet be withdrawn */
    uint8_t learning; /* beats still to come before the levels are trusted */

    evsense_peak beat;  /* the latest beat */
    evsense_peak sent;  /* the latest beat that was given out */
    evsense_peak spare; /* the best peak for a search back, unless its height is 0 */
    int32_t rejected;   /* the highest peak since the latest beat */
    int32_t level, usual_level, noise;
    uint32_t interval_x8, quiet_since;

    uint32_t floor, refractory, p_wave, t_wave, silence;
    evsense_beat_fn on_beat;
    void *context;
} evsense_rhythm;

/* `millivolt` is the filter's height for 1 mV. */
void evsense_rhythm_init(evsense_rhythm *rhythm, uint32_t fs_hz, uint32_t millivolt,
                         evsense_beat_fn on_beat, void *context);

/* The signal is observed from `time` on. Heights before that are passed over. */
void evsense_rhythm_begin(evsense_rhythm *rhythm, uint32_t time);

/* The observed interval ends at `time`: give out whatever is waiting. */
void evsense_rhythm_end(evsense_rhythm *rhythm, uint32_t time);

/* The rare path of evsense_rhythm_step. */
void evsense_rhythm_settle(evsense_rhythm *rhythm, uint32_t now);

/* Take the filter's output at one instant. */
static inline void evsense_rhythm_step(evsense_rhythm *rhythm, uint32_t now, uint32_t height)
{
    if ((int32_t)(now - rhythm->due) >= 0) {
        evsense_rhythm_settle(rhythm, now);
    }
    if (height > rhythm->peak_height) {
        rhythm->has_peak = true;
        rhythm->peak_time = now;
        rhythm->peak_height = height;
        rhythm->due = now + rhythm->refractory;
    }
}

#ifdef __cplusplus
}
#endif

#endif
