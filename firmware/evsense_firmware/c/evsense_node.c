/* SPDX-License-Identifier: MIT */
#include "evsense_node.h"

#include "evsense_compiler.h"

bool evsense_node_init(evsense_node *node, uint32_t fs_hz, uint32_t codes_per_mv,
                       evsense_beat_fn on_beat, void *context)
{
    node->lost = 0u;
    node->written = 0u;
    node->read = 0u;
    node->lost_delta = 0u;
    return evsense_event_qrs_init(&node->qrs, fs_hz, codes_per_mv, on_beat, context);
}

static inline void process_oldest(evsense_node *node, uint32_t read)
{
    const uint32_t delta = node->buffer[read % EVSENSE_NODE_EVENTS].delta;
    const int32_t value = node->buffer[read % EVSENSE_NODE_EVENTS].value;
    node->read = read + 1u;
    evsense_event_qrs_push(&node->qrs, delta, value);
}

EVSENSE_APART static void process_all(evsense_node *node)
{
    for (uint32_t read = node->read; read != node->written; read++) {
        process_oldest(node, read);
    }
}

void evsense_node_process(evsense_node *node)
{
    /* Without a FIFO one event waits at a time, and it is spared the loop's saving of registers. */
    const uint32_t read = node->read;
    if (node->written - read == 1u) {
        process_oldest(node, read);
    } else {
        process_all(node);
    }
}

void evsense_node_flush(evsense_node *node)
{
    process_all(node);
    evsense_event_qrs_flush(&node->qrs);
}
