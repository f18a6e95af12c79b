/* SPDX-License-Identifier: MIT
 * Packs uniform samples into the same packets as events, either without loss or within an error
 * bound. Within a bound, a level is held until a sample lies further than the bound from it, and
 * then moves by whole steps; those samples must lie within +-2^29.
 */
#ifndef EVSENSE_UNIFORM_PACKER_H
#define EVSENSE_UNIFORM_PACKER_H

#include "evsense_packer.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The fields are private, but `packer` may be used to send and to describe. */
typedef struct {
    int32_t error;
    uint32_t pending; /* the samples since the last that was put, a gap's included */
    bool observing;
    evsense_packer packer;
} evsense_uniform_packer;

/* `error` is the bound in codes, up to 32,768, or 0 for no loss. `packet_bytes` is the largest
 * packet, 20 to 256. False if either is out of range. */
bool evsense_uniform_packer_init(evsense_uniform_packer *uniform, uint32_t error,
                                 uint32_t packet_bytes, evsense_packet_fn on_packet, void *context);

/* Take `count` samples. */
void evsense_uniform_packer_feed(evsense_uniform_packer *uniform, const int32_t *samples,
                                 uint32_t count);

/* The signal ends, or `missing` samples are not taken: send all that is known. */
void evsense_uniform_packer_gap(evsense_uniform_packer *uniform, uint32_t missing);

#ifdef __cplusplus
}
#endif

#endif
