/* SPDX-License-Identifier: MIT */
#include "evsense_recorder.h"

#define NUMBER_LETTERS 12u /* a sign, ten digits and the end */

static void take_event(void *context, uint32_t delta, int32_t value)
{
    evsense_recorder *const recorder = (evsense_recorder *)context;
    delta += recorder->skipped;
    recorder->skipped = 0u;
    recorder->observing = true;
    evsense_packer_put(&recorder->packer, delta, value);
    evsense_event_qrs_push(&recorder->qrs, delta, value);
}

bool evsense_recorder_init(evsense_recorder *recorder, const evsense_recorder_settings *settings)
{
    recorder->settings = settings;
    recorder->skipped = 0u;
    recorder->observing = false;
    if (!settings->on_packet || !settings->on_beat || settings->adc_bits - 1u >= 32u ||
        !evsense_sampler_init(&recorder->sampler, &settings->sampler, take_event, recorder) ||
        !evsense_packer_init(&recorder->packer, EVSENSE_EVENTS, settings->packet_bytes,
                             settings->step != 0u ? settings->step : 1u, settings->on_packet,
                             settings->context) ||
        !evsense_event_qrs_init(&recorder->qrs, settings->fs_hz, settings->codes_per_mv,
                                settings->on_beat, settings->context)) {
        return false;
    }
    evsense_recorder_describe(recorder);
    return true;
}

void evsense_recorder_feed(evsense_recorder *recorder, const int32_t *samples, uint32_t count)
{
    evsense_sampler_feed(&recorder->sampler, samples, count);
}

void evsense_recorder_put(evsense_recorder *recorder, uint32_t delta, int32_t value)
{
    take_event(recorder, delta, value);
}

void evsense_recorder_send(evsense_recorder *recorder) { evsense_packer_send(&recorder->packer); }

void evsense_recorder_gap(evsense_recorder *recorder, uint32_t missing)
{
    evsense_sampler_flush(&recorder->sampler);
    evsense_sampler_reset(&recorder->sampler);
    if (recorder->observing) {
        evsense_packer_gap(&recorder->packer);
        evsense_event_qrs_flush(&recorder->qrs);
        recorder->observing = false;
        recorder->skipped = 1u; /* the sampler gives its next first event a delta of 0 */
    }
    recorder->skipped += missing;
}

/* Write a number in decimal so that it ends with `text`, and return its first letter. */
static const char *decimal(char *text, int32_t number)
{
    uint32_t rest = number < 0 ? 0u - (uint32_t)number : (uint32_t)number;
    text += NUMBER_LETTERS;
    *--text = '\0';
    do {
        *--text = (char)('0' + rest % 10u);
        rest /= 10u;
    } while (rest != 0u);
    if (number < 0) {
        *--text = '-';
    }
    return text;
}

void evsense_recorder_describe(evsense_recorder *recorder)
{
    const evsense_recorder_settings *const settings = recorder->settings;
    const evsense_sampler_settings *const sampler = &settings->sampler;
    static const char *const keys[] = {
        "\nfs_hz: ",             "\nunit: mV\ngain: ",      "\nzero: ", "\nadc_bits: ",
        "\nsetting.threshold: ", "\nsetting.sample_bits: ", "\nsetting.delta_bits: ",
    };
    enum { NUMBERS = sizeof keys / sizeof keys[0] };
    const uint32_t numbers[NUMBERS] = {
        settings->fs_hz,    settings->codes_per_mv, (uint32_t)settings->zero, settings->adc_bits,
        sampler->threshold, sampler->sample_bits,   sampler->delta_bits,
    };
    char digits[NUMBERS][NUMBER_LETTERS];
    const char *pieces[2u * NUMBERS + 3u * EVSENSE_OPTIONS + 5u], **piece = pieces;

    *piece++ = "sampler: ";
    *piece++ = sampler->method->name;
    for (uint32_t place = 0u; place < NUMBERS; place++) {
        *piece++ = keys[place];
        *piece++ = decimal(digits[place], (int32_t)numbers[place]);
    }
    for (uint32_t bit = 0u; bit < EVSENSE_OPTIONS; bit++) {
        if (sampler->method->option_names[bit]) {
            *piece++ = "\nsetting.";
            *piece++ = sampler->method->option_names[bit];
            *piece++ = ((uint32_t)sampler->options >> bit & 1u) != 0u ? ": true" : ": false";
        }
    }
    *piece++ = "\n";
    *piece++ = settings->notes;
    *piece = 0;
    evsense_packer_describe(&recorder->packer, pieces);
}
