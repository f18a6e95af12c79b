/* SPDX-License-Identifier: MIT */
#include "evsense_uniform_packer.h"

bool evsense_uniform_packer_init(evsense_uniform_packer *uniform, uint32_t error,
                                 uint32_t packet_bytes, evsense_packet_fn on_packet, void *context)
{
    /* 1.7 times the bound. With twice the bound, noise often moves a new level straight back. */
    const uint32_t step = error + (11u * error >> 4) + 1u;
    uniform->error = (int32_t)error;
    uniform->pending = 0u;
    uniform->observing = false;
    return error <= 0x8000u &&
           evsense_packer_init(&uniform->packer, error != 0u ? EVSENSE_BOUNDED : EVSENSE_LOSSLESS,
                               packet_bytes, step, on_packet, context);
}

EVSENSE_APART static void hold(evsense_uniform_packer *uniform, const int32_t *sample,
                               const int32_t *end)
{
    const int32_t error = uniform->error, step = (int32_t)uniform->packer.step;
    int32_t level = (int32_t)uniform->packer.value;
    uint32_t pending = uniform->pending;
    while (sample != end) {
        const int32_t distance = *sample++ - level;
        pending++;
        if ((uint32_t)(distance + error) > 2u * (uint32_t)error) {
            level += (distance + (distance > 0 ? step / 2 : -(step / 2))) / step * step;
            evsense_packer_put(&uniform->packer, pending, level);
            pending = 0u;
        }
    }
    uniform->pending = pending;
}

/* The common path without loss. It writes what evsense_packer_put would, but keeps the state in
 * registers, and stops at the first sample whose code is long or may not fit. Returns where. */
EVSENSE_APART static const int32_t *run(evsense_packer *packer, const int32_t *sample,
                                        const int32_t *end)
{
    const int32_t *const first = sample;
    uint8_t *byte = &packer->packet.bytes[packer->bits / 8u];
    /* A code here has at most 24 bits. So that many more, an end mark and the CRC always fit. */
    const uint8_t *const full = &packer->packet.bytes[packer->size - EVSENSE_CRC_BYTES - 4u];
    uint32_t unwritten = packer->bits % 8u, word = (uint32_t)*byte >> (8u - unwritten);
    uint32_t value = packer->value, scale = packer->forecast.scale, rise = packer->forecast.rise;

    for (; sample != end && byte <= full; sample++) {
        const uint32_t change = (uint32_t)*sample - value, sign = evsense_sign(rise);
        const uint32_t miss = evsense_zigzag(((change - rise) ^ sign) - sign);
        const uint32_t order = scale < 4u ? 0u : (scale - 4u) >> 4;
        if (order > 16u || miss >> order > EVSENSE_RICE_ZEROS) {
            break;
        }
        const uint32_t zeros = miss >> order, width = zeros + 1u + order;
        word = word << width | (miss + ((1u - zeros) << order));
        for (unwritten += width; unwritten >= 8u;) {
            unwritten -= 8u;
            *byte++ = (uint8_t)(word >> unwritten);
        }
        scale = evsense_next_scale(scale, miss);
        rise = evsense_next_slope(change);
        value += change;
    }
    *byte = (uint8_t)(word << (8u - unwritten));
    packer->bits = 8u * (uint32_t)(byte - packer->packet.bytes) + unwritten;
    packer->value = value;
    packer->forecast.scale = scale;
    packer->forecast.order = evsense_order(scale);
    packer->forecast.rise = rise;
    evsense_packer_advance(packer, (uint32_t)(sample - first));
    return sample;
}

void evsense_uniform_packer_feed(evsense_uniform_packer *uniform, const int32_t *samples,
                                 uint32_t count)
{
    if (count == 0u) {
        return;
    }
    const int32_t *const end = samples + count;
    if (!uniform->observing) {
        uniform->observing = true;
        evsense_packer_put(&uniform->packer, uniform->pending, *samples++);
        uniform->pending = 0u;
    }
    if (uniform->error != 0) {
        hold(uniform, samples, end);
        return;
    }
    while (samples != end) {
        if (uniform->packer.bits != 0u) {
            samples = run(&uniform->packer, samples, end);
        }
        if (samples != end) {
            evsense_packer_put(&uniform->packer, 1u, *samples++);
        }
    }
}

void evsense_uniform_packer_gap(evsense_uniform_packer *uniform, uint32_t missing)
{
    if (uniform->observing) {
        if (uniform->pending != 0u) { /* the held level again, to show how long it was held */
            evsense_packer_put(&uniform->packer, uniform->pending, (int32_t)uniform->packer.value);
        }
        uniform->observing = false;
        uniform->pending = 1u;
    }
    uniform->pending += missing;
    evsense_packer_gap(&uniform->packer);
}
