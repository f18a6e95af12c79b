/* SPDX-License-Identifier: MIT */
#include "evsense_packet.h"

#define REACH (EVSENSE_PAST - 2u) /* a precedent is judged by the two events before it */

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }

/* How many events ago the next event's precedent was; 0 if there is none. It is the latest event
 * that followed one of the newest event's kind. One is preferred if the event before that also
 * agrees, in direction and in the class of its wait. */
static uint32_t precedent(const uint8_t *kind, uint32_t count)
{
    const uint32_t newest = kind[(count - 1u) % EVSENSE_PAST];
    const uint32_t oldest = count - 1u - least(count - 1u, REACH);
    uint32_t found = 0u;
    for (uint32_t place = count - 1u; place-- != oldest;) {
        if (kind[place % EVSENSE_PAST] == newest) {
            const uint32_t back = count - 1u - place;
            if (place != 0u && ((kind[(place - 1u) % EVSENSE_PAST] ^
                                 kind[(count - 2u) % EVSENSE_PAST]) & 0x0F) == 0) {
                return back;
            }
            found = found != 0u ? found : back;
        }
    }
    return found;
}

EVSENSE_APART static void look_ahead(evsense_forecast *forecast)
{
    /* A line's length is foretold more closely than the time for which a level is held. */
    const uint32_t closeness = forecast->coder == EVSENSE_EVENTS ? 2u : 1u;
    forecast->order = evsense_order(forecast->scale);
    if (forecast->back == 0u) {
        forecast->wait = forecast->rise = 0u;
        forecast->wait_order = closeness + 1u;
        forecast->order = least(forecast->order + closeness - 1u, 31u);
    } else {
        const uint32_t place = (forecast->count - forecast->back) % EVSENSE_PAST;
        const uint32_t width = evsense_width(forecast->past_wait[place] + 1u);
        forecast->wait = forecast->past_wait[place];
        forecast->rise = forecast->past_rise[place];
        forecast->wait_order = width - least(width, closeness);
    }
}

void evsense_forecast_begin(evsense_forecast *forecast, uint32_t scale_bits)
{
    forecast->scale = 16u * scale_bits + 8u;
    forecast->count = forecast->back = 0u;
    look_ahead(forecast);
}

void evsense_forecast_confirm(evsense_forecast *forecast, uint32_t wait)
{
    const uint32_t slack = 1u + (forecast->wait >> 1);
    if (forecast->back != 0u && wait - forecast->wait + slack > 2u * slack) {
        forecast->back = 0u;
        look_ahead(forecast);
    }
}

void evsense_forecast_learn(evsense_forecast *forecast, uint32_t wait, uint32_t rise, uint32_t miss)
{
    const uint32_t sign = evsense_sign(rise);
    if (forecast->back != 0u || forecast->coder == EVSENSE_LOSSLESS) {
        forecast->scale = evsense_next_scale(forecast->scale, miss);
    }
    if (forecast->coder == EVSENSE_LOSSLESS) {
        forecast->rise = evsense_next_slope(rise);
        forecast->order = evsense_order(forecast->scale);
        return;
    }

    const uint32_t place = forecast->count++ % EVSENSE_PAST;
    forecast->past_wait[place] = (uint16_t)least(wait, 0xFFFFu);
    forecast->past_rise[place] = rise;
    /* An event's kind: its direction, its wait within a factor of 4, its size within one of 2. */
    const uint32_t wait_class = least(evsense_width(wait + 1u) >> 1, 7u);
    const uint32_t size_class = evsense_width(rise ^ sign);
    forecast->past_kind[place] = (uint8_t)((sign & 1u) | wait_class << 1 | size_class << 4);

    /* A precedent that foretold this event well is followed by the next event's precedent. */
    if (forecast->back == 0u || miss >> forecast->order >= 4u) {
        forecast->back = precedent(forecast->past_kind, forecast->count);
    }
    look_ahead(forecast);
}

uint32_t evsense_crc(uint32_t crc, const uint8_t *bytes, uint32_t count)
{
    /* Eight steps of the division by x^16 + x^12 + x^5 + 1 at once, with no table. */
    for (const uint8_t *const end = bytes + count; bytes != end; bytes++) {
        uint32_t top = (crc >> 8) ^ *bytes;
        top ^= top >> 4;
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFFu;
    }
    return crc;
}
