/* SPDX-License-Identifier: MIT
 * The fan sampler. Its golden model is evsense_models/samplers/fan.py.
 *
 * (x, y) is a sample as seen from the last event. The fan is the range of slopes, from
 * low_y / low_x to high_y / high_x, whose lines pass within the threshold of every sample since.
 */
#include "evsense_sampler.h"

/* With y and the threshold under this size, the fan's edges under twice it and x under 2^16, a sum
 * of two products stays under 2^31. */
#define SMALL 0x2000u

/* Take one sample, of any size. `outside` says that it is already known to lie outside the fan. */
EVSENSE_APART static void step(evsense_sampler *sampler, int32_t sample, bool outside)
{
    const int32_t threshold = (int32_t)sampler->settings.threshold, previous = sampler->previous;
    const int32_t low_y = sampler->own.fan.low_y, low_x = sampler->own.fan.low_x;
    const int32_t high_y = sampler->own.fan.high_y, high_x = sampler->own.fan.high_x;
    const int32_t x = sampler->pending + 1;
    int32_t y = sample - sampler->origin;

    sampler->previous = sample;
    if (x == 1 || outside || x > sampler->max_delta || evsense_cross(y, low_x, low_y, x) < 0 ||
        evsense_cross(y, high_x, high_y, x) > 0) {
        y = sample - previous;
        sampler->origin = previous;
        sampler->pending = sampler->own.fan.low_x = sampler->own.fan.high_x = 1;
        sampler->own.fan.low_y = y - threshold;
        sampler->own.fan.high_y = y + threshold;
        if (x > 1) {
            sampler->on_event(sampler->context, (uint32_t)(x - 1), previous);
        }
        return;
    }
    sampler->pending = x;
    if (evsense_cross(y - threshold, low_x, low_y, x) > 0) {
        sampler->own.fan.low_y = y - threshold;
        sampler->own.fan.low_x = x;
    }
    if (evsense_cross(y + threshold, high_x, high_y, x) < 0) {
        sampler->own.fan.high_y = y + threshold;
        sampler->own.fan.high_x = x;
    }
}

static bool within(int32_t number, uint32_t limit) { return (uint32_t)number + limit < 2u * limit; }

/* The common path: take the samples that lie inside the fan, and stop at the first that does not or
 * that is too large for plain products. Returns where it stopped, and sets *outside to say why. */
static const int32_t *run(evsense_sampler *sampler, const int32_t *sample, const int32_t *end,
                          bool *outside)
{
    const int32_t threshold = (int32_t)sampler->settings.threshold, origin = sampler->origin;
    int32_t low_y = sampler->own.fan.low_y, low_x = sampler->own.fan.low_x;
    int32_t high_y = sampler->own.fan.high_y, high_x = sampler->own.fan.high_x;
    int32_t x = sampler->pending;

    if ((uint32_t)threshold >= SMALL || !within(low_y, 2u * SMALL) || !within(high_y, 2u * SMALL)) {
        return sample;
    }
    if (end - sample > sampler->max_delta - x) {
        end = sample + (sampler->max_delta - x);
    }
    for (; sample != end; sample++) {
        const int32_t y = *sample - origin;
        if (!within(y, SMALL)) {
            break;
        }
        x++;
        const int32_t over_low = y * low_x - low_y * x, under_high = high_y * x - y * high_x;
        if ((over_low | under_high) < 0) {
            *outside = true;
            x--;
            break;
        }
        if (over_low > threshold * low_x) {
            low_y = y - threshold;
            low_x = x;
        }
        if (under_high > threshold * high_x) {
            high_y = y + threshold;
            high_x = x;
        }
    }
    if (x != sampler->pending) {
        sampler->pending = x;
        sampler->previous = sample[-1];
        sampler->own.fan.low_y = low_y;
        sampler->own.fan.low_x = low_x;
        sampler->own.fan.high_y = high_y;
        sampler->own.fan.high_x = high_x;
    }
    return sample;
}

static void feed(evsense_sampler *sampler, const int32_t *sample, const int32_t *end)
{
    if (!sampler->started) {
        sampler->started = true;
        sampler->previous = sampler->origin = *sample;
        sampler->own.fan.low_y = sampler->own.fan.low_x = 0;
        sampler->own.fan.high_y = sampler->own.fan.high_x = 0;
        sampler->on_event(sampler->context, 0u, *sample++);
    }
    for (;;) {
        bool outside = false;
        if (sampler->pending != 0) {
            sample = run(sampler, sample, end, &outside);
        }
        if (sample == end) {
            return;
        }
        step(sampler, *sample++, outside);
    }
}

const evsense_method evsense_fan = {feed, "fan", {0, 0, 0}};
