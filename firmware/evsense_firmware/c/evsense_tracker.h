/* SPDX-License-Identifier: MIT
 * The threshold tracker, for a sampler in software. A core has its own, built with --track.
 *
 * The threshold holds still for about 0.16 s at a time, so a block is sampled in a few pieces:
 *
 *     while (count != 0u) {
 *         evsense_sampler_set_threshold(&sampler, evsense_tracker_threshold(&tracker));
 *         const uint32_t taken = evsense_tracker_feed(&tracker, samples, count);
 *         evsense_sampler_feed(&sampler, samples, taken);
 *         samples += taken;
 *         count -= taken;
 *     }
 */
#ifndef EVSENSE_TRACKER_H
#define EVSENSE_TRACKER_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t ceiling; /* may be changed between blocks; the other fields are private */
    int32_t previous, smooth, smoothing;
    uint32_t peak, noise, level;
    uint32_t tick, left, ticks;
    uint32_t noise_shift, area_shift;
    bool started, settled;
} evsense_tracker;

/* Also call it after a gap. `ceiling` is the highest threshold, and `area` says that the sampler
 * is pas, whose threshold is an area. False unless fs_hz is 50 to 2048. */
bool evsense_tracker_init(evsense_tracker *tracker, uint32_t fs_hz, uint32_t ceiling, bool area);

/* The threshold for the next samples. */
uint32_t evsense_tracker_threshold(const evsense_tracker *tracker);

/* Take samples of at most 22 bits, up to where the threshold may change. Returns how many. */
uint32_t evsense_tracker_feed(evsense_tracker *tracker, const int32_t *samples, uint32_t count);

#ifdef __cplusplus
}
#endif

#endif
