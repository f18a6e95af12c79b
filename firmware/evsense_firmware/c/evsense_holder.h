/* SPDX-License-Identifier: MIT
 * Uniform samples within an error bound, for a packer with the coder EVSENSE_BOUNDED. A level is
 * held until a sample lies further than the bound from it, and then moves by whole steps. The
 * samples must lie within +-2^29.
 */
#ifndef EVSENSE_HOLDER_H
#define EVSENSE_HOLDER_H

#include "evsense_packer.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The fields are private, but `packer` may be used to send and to describe. */
typedef struct {
    int32_t error, level;
    uint32_t pending; /* the samples since the level was last put, a gap's included */
    bool holding;
    evsense_packer packer;
} evsense_holder;

/* `error` is the bound in codes, 1 to 32,768. False if it or `packet_bytes` is out of range. */
bool evsense_holder_init(evsense_holder *holder, uint32_t error, uint32_t packet_bytes,
                         evsense_packet_fn on_packet, void *context);

/* Take `count` samples. */
void evsense_holder_feed(evsense_holder *holder, const int32_t *samples, uint32_t count);

/* The signal ends, or `missing` samples are not taken: send all that is known. */
void evsense_holder_gap(evsense_holder *holder, uint32_t missing);

#ifdef __cplusplus
}
#endif

#endif
