/* SPDX-License-Identifier: MIT
 * The polygonal approximation sampler. Its golden model is evsense_models/samplers/pas.py.
 *
 * (x, y) is a sample as seen from the last event, and `area` is twice the signed area between the
 * signal and that chord. peak_x is 0 while no turning point is pending.
 */
#include "evsense_sampler.h"

/* Under this change from one sample to the next, x times the change fits in 30 bits. */
#define SMALL_CHANGE 0x2000u

static int32_t size_of(int32_t number) { return number < 0 ? -number : number; }

static void feed(evsense_sampler *sampler, const int32_t *sample, const int32_t *end)
{
    const uint32_t threshold = sampler->settings.threshold;

    if (!sampler->started) {
        sampler->started = true;
        sampler->previous = sampler->origin = *sample;
        sampler->on_event(sampler->context, 0u, *sample++);
    }
    if (sampler->pending == 0) { /* a segment starts at the last sample */
        sampler->own.pas.area = sampler->own.pas.peak_x = 0;
    }

    int32_t x = sampler->pending, origin = sampler->origin, y = sampler->previous - origin;
    int32_t area = sampler->own.pas.area;
    const bool peak_rule = (sampler->settings.options & EVSENSE_PEAK_RULE) != 0u;
    bool seeking_peak = peak_rule && sampler->own.pas.peak_x == 0;
    while (sample != end) {
        const int32_t last_y = y;
        y = *sample++ - origin;
        const int32_t change = y - last_y;
        x++;
        if ((uint32_t)change + SMALL_CHANGE < 2u * SMALL_CHANGE) {
            area += x * change - y;
        } else { /* a result that is cut down still passes any threshold */
            area += evsense_cross(change, x, y, 1);
        }
        if (seeking_peak && size_of(y) + 1 < size_of(last_y)) {
            seeking_peak = false;
            sampler->own.pas.peak_x = x - 1;
            sampler->own.pas.peak_value = origin + last_y;
        }
        if ((uint32_t)area + threshold > 2u * threshold || x > sampler->max_delta) {
            const int32_t peak_x = sampler->own.pas.peak_x;
            const int32_t delta = peak_x != 0 ? peak_x : x - 1;
            const int32_t value = peak_x != 0 ? sampler->own.pas.peak_value : origin + last_y;
            x -= delta;
            y += origin - value;
            origin = value;
            area = sampler->own.pas.peak_x = 0;
            seeking_peak = peak_rule;
            sampler->on_event(sampler->context, (uint32_t)delta, value);
        }
    }
    sampler->pending = x;
    sampler->origin = origin;
    sampler->previous = origin + y;
    sampler->own.pas.area = area;
}

const evsense_method evsense_pas = {feed, "pas", {"peak_rule", 0, 0}};
