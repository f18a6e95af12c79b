/* SPDX-License-Identifier: MIT
 * Level crossing. Its golden model is evsense_models/samplers/lc.py.
 *
 * Levels are the multiples of the step. Between events a sample is only compared with the band in
 * which nothing fires, so the division is done once for each event and once for each block.
 */
#include "evsense_sampler.h"

static int32_t level_at_or_below(int32_t sample, int32_t step)
{
    const int32_t rest = sample % step;
    return sample - rest - (rest < 0 ? step : 0);
}

static int32_t step_of(const evsense_sampler_settings *settings)
{
    uint32_t step = settings->threshold != 0u ? settings->threshold : 1u;
    while ((settings->options & EVSENSE_POWER_OF_TWO) != 0u && (step & (step - 1u)) != 0u) {
        step &= step - 1u;
    }
    return (int32_t)step;
}

static void feed(evsense_sampler *sampler, const int32_t *sample, const int32_t *end)
{
    const int32_t step = step_of(&sampler->settings);
    const bool hysteresis = (sampler->settings.options & EVSENSE_HYSTERESIS) != 0u;
    const int32_t lowest_code = -((int32_t)1 << (sampler->settings.sample_bits - 1u));

    if (!sampler->started) {
        sampler->started = true;
        sampler->previous = *sample;
        sampler->own.lc.level = level_at_or_below(*sample, step);
        sampler->on_event(sampler->context, 0u, *sample++);
    }
    int32_t below = level_at_or_below(sampler->previous, step), x = sampler->pending;
    while (sample != end) {
        const int32_t bottom = hysteresis ? sampler->own.lc.level - step + 1 : below;
        const uint32_t height = (uint32_t)(hysteresis ? 2 * step - 1 : step);
        const int32_t room = sampler->max_delta - x;
        const int32_t *const first = sample;
        const int32_t *const stop = end - sample > room ? sample + room : end;
        int32_t value;
        bool quiet;
        do {
            value = *sample++;
            quiet = (uint32_t)(value - bottom) < height;
        } while (quiet && sample != stop);
        x += (int32_t)(sample - first);

        if (!quiet) {
            below = level_at_or_below(value, step);
            const bool on_below = value > bottom || (hysteresis && value == below);
            sampler->own.lc.level = on_below ? below : below + step;
            /* Only a change of step can make a level under the lowest code count as crossed. */
            value = sampler->own.lc.level > lowest_code ? sampler->own.lc.level : lowest_code;
        }
        if (!quiet || x == sampler->max_delta) {
            sampler->on_event(sampler->context, (uint32_t)x, value);
            x = 0;
        }
    }
    sampler->pending = x;
    sampler->previous = end[-1];
}

const evsense_method evsense_lc = {feed, "lc", {0, "hysteresis", "power_of_two"}};
