/* SPDX-License-Identifier: MIT */
#include "evsense_holder.h"

bool evsense_holder_init(evsense_holder *holder, uint32_t error, uint32_t packet_bytes,
                         evsense_packet_fn on_packet, void *context)
{
    /* 1.7 times the bound. With twice the bound, noise often moves a new level straight back. */
    const uint32_t step = error + (11u * error >> 4) + 1u;
    holder->error = (int32_t)error;
    holder->pending = 0u;
    holder->holding = false;
    return error != 0u && error <= 0x8000u &&
           evsense_packer_init(&holder->packer, EVSENSE_BOUNDED, packet_bytes, step, on_packet,
                               context);
}

void evsense_holder_feed(evsense_holder *holder, const int32_t *samples, uint32_t count)
{
    if (count == 0u) {
        return;
    }
    const int32_t *const end = samples + count;
    if (!holder->holding) {
        holder->holding = true;
        holder->level = *samples++;
        evsense_packer_put(&holder->packer, holder->pending, holder->level);
        holder->pending = 0u;
    }
    const int32_t error = holder->error, step = (int32_t)holder->packer.step;
    int32_t level = holder->level;
    uint32_t pending = holder->pending;
    while (samples != end) {
        const int32_t distance = *samples++ - level;
        pending++;
        if ((uint32_t)(distance + error) > 2u * (uint32_t)error) {
            level += (distance + (distance > 0 ? step / 2 : -(step / 2))) / step * step;
            evsense_packer_put(&holder->packer, pending, level);
            pending = 0u;
        }
    }
    holder->level = level;
    holder->pending = pending;
}

void evsense_holder_gap(evsense_holder *holder, uint32_t missing)
{
    if (holder->holding) {
        if (holder->pending != 0u) { /* the level again, to show how long it was held */
            evsense_packer_put(&holder->packer, holder->pending, holder->level);
        }
        holder->holding = false;
        holder->pending = 1u;
    }
    holder->pending += missing;
    evsense_packer_gap(&holder->packer);
}
