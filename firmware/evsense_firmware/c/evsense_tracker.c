/* SPDX-License-Identifier: MIT
 * The peak is the signal's greatest distance from a smoothed copy of itself in a window of 1.25 s,
 * and follows the size of the beats. The noise is the mean step between samples. The level, from
 * which the threshold comes, is a share of the peak and never below the noise.
 *
 * A right shift of a negative number is taken to round down, as it does in GCC and Clang.
 */
#include "evsense_tracker.h"

#define TICKS_IN_WINDOW 8u   /* the level changes only at the end of a tick */
#define SMOOTHING_BITS 5     /* the fraction bits of the smoothed copy */
#define PEAK_SIXTEENTHS 5u   /* the level that a peak asks for */
#define FLOOR_SHIFT 4        /* the floor is a sixteenth of the ceiling */

/* The exponent of the power of two that is nearest to the samples in `ms` milliseconds. */
static uint32_t nearest_shift(uint32_t fs_hz, uint32_t ms)
{
    uint32_t shift = 0u;
    while (fs_hz * ms * 100u > 141421uL << shift) { /* the square root of 2 lies half way */
        shift++;
    }
    return shift;
}

bool evsense_tracker_init(evsense_tracker *tracker, uint32_t fs_hz, uint32_t ceiling, bool area)
{
    if (fs_hz < 50u || fs_hz > 2048u) {
        return false;
    }
    const uint32_t whole = 1u << SMOOTHING_BITS;
    const uint32_t smoothing = (whole * 90u + fs_hz / 2u) / fs_hz; /* a time constant of 1/90 s */
    tracker->ceiling = ceiling;
    tracker->smoothing = (int32_t)(smoothing < whole ? smoothing : whole);
    tracker->tick = tracker->left = (5u * fs_hz + 16u) / 32u; /* an eighth of 1.25 s */
    tracker->noise_shift = nearest_shift(fs_hz, 700u);
    tracker->area_shift = area ? nearest_shift(fs_hz, 37u) : 0u;
    tracker->previous = tracker->smooth = 0;
    tracker->peak = tracker->noise = tracker->level = tracker->ticks = 0u;
    tracker->started = tracker->settled = false;
    return true;
}

static inline uint32_t larger(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

static inline uint32_t smaller(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t size(int32_t value)
{
    return (uint32_t)(value < 0 ? -value : value);
}

uint32_t evsense_tracker_threshold(const evsense_tracker *tracker)
{
    const uint32_t lowest = larger(tracker->ceiling >> FLOOR_SHIFT, 1u);
    return smaller(larger(tracker->level << tracker->area_shift, lowest), tracker->ceiling);
}

static void end_tick(evsense_tracker *tracker)
{
    uint32_t level = tracker->level;
    if (++tracker->ticks == TICKS_IN_WINDOW) {
        const uint32_t wanted = tracker->peak * PEAK_SIXTEENTHS >> 4;
        /* The level rises by a quarter a window, but the first window has nothing to go by. */
        level = tracker->settled ? smaller(wanted, level + (level >> 2) + 1u) : wanted;
        tracker->settled = true;
        tracker->peak = tracker->ticks = 0u;
    }
    /* The level is at least three mean steps. */
    const uint32_t four_steps = tracker->noise >> (tracker->noise_shift - 2u);
    tracker->level = larger(level, four_steps - (four_steps >> 2));
    tracker->left = tracker->tick;
}

uint32_t evsense_tracker_feed(evsense_tracker *tracker, const int32_t *samples, uint32_t count)
{
    const uint32_t taken = smaller(count, tracker->left);
    if (taken == 0u) {
        return 0u;
    }
    if (!tracker->started) {
        tracker->started = true;
        tracker->previous = samples[0];
        tracker->smooth = samples[0] * (1 << SMOOTHING_BITS);
    }
    int32_t previous = tracker->previous, smooth = tracker->smooth;
    uint32_t peak = tracker->peak, noise = tracker->noise;
    for (const int32_t *const end = samples + taken; samples != end; samples++) {
        const int32_t distance = *samples - (smooth >> SMOOTHING_BITS);
        smooth += distance * tracker->smoothing;
        peak = larger(peak, size(distance));
        noise += size(*samples - previous) - (noise >> tracker->noise_shift);
        previous = *samples;
    }
    tracker->previous = previous;
    tracker->smooth = smooth;
    tracker->peak = peak;
    tracker->noise = noise;
    tracker->left -= taken;
    if (tracker->left == 0u) {
        end_tick(tracker);
    }
    return taken;
}
