/* The driver of evsense's peripheral (MIT licence). C99, with no heap and no C library.
 *
 * It serves both buses: start with evsense_apb_init or evsense_spi_init, and the rest is the same.
 * Take events from one context only: the interrupt handler, or a loop that polls. Over SPI, also
 * keep the handler from interrupting any other call, since frames must not overlap.
 */
#ifndef EVSENSE_APB_H
#define EVSENSE_APB_H

#include <stdbool.h>
#include <stdint.h>

#include "evsense_apb_regs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One SPI frame in mode 0, highest bit first: lower the chip select, send `count` bytes while
 * replacing each with the byte received, and raise the chip select. */
typedef void (*evsense_spi_transfer)(void *context, uint8_t *bytes, uint32_t count);

typedef struct {
    uintptr_t base;
    uint32_t channels, fifo_depth, max_threshold, time_mask;
    uint32_t index[EVSENSE_APB_MAX_CHANNELS]; /* of each channel's last event read */
    uint32_t counter_mask;                    /* the largest timeout */
    evsense_spi_transfer transfer;            /* null on an APB */
    void *transfer_context;
    uint16_t burst_slots; /* how many events to ask for in one SPI frame */
    uint8_t channel_bits, sample_bits, time_bits, slot_bytes;
    bool failed;
} evsense_apb;

typedef struct {
    uint32_t index;  /* the sample's number in its channel, from 0 */
    uint32_t delta;  /* samples since the channel's last event read, across any that were lost */
    int32_t value;   /* in ADC codes */
    uint8_t channel;
    bool after_loss; /* the FIFO dropped this channel's previous event */
} evsense_apb_event;

typedef enum {
    EVSENSE_APB_OK,
    EVSENSE_APB_NOT_FOUND,    /* something else is at this address */
    EVSENSE_APB_NEWER_VERSION, /* export the driver again along with the hardware */
    EVSENSE_APB_NO_CLOCK /* over SPI: the chip answers, but its sampling clock does not run */
} evsense_apb_result;

typedef void (*evsense_apb_handler)(void *context, const evsense_apb_event *event);

/* Checks the peripheral's ID and reads its configuration. Then stops and clears it, and turns off
 * its strobe and its interrupt. */
evsense_apb_result evsense_apb_init(evsense_apb *device, uintptr_t base);
/* The same for a peripheral on an SPI bus. `context` is passed to `transfer`. */
evsense_apb_result evsense_spi_init(evsense_apb *device, evsense_spi_transfer transfer,
                                    void *context);
/* Whether, since evsense_spi_init, the chip has failed to answer or to carry out a write. A read
 * that fails gives 0 and no events, so no function of this driver waits for ever. */
bool evsense_spi_failed(const evsense_apb *device);

/* The three setters return false, and change nothing, if the hardware cannot do what is asked. */

/* Sets the ADC's sampling period, to the nearest 256th of a clock. */
bool evsense_apb_set_rate(evsense_apb *device, uint32_t clock_hz, uint32_t sample_hz);
/* `threshold` is the register's value, as a plain number given to --threshold is. */
bool evsense_apb_set_threshold(evsense_apb *device, uint32_t channel, uint32_t threshold);
/* Interrupts when `level` events wait, when one has waited `timeout_clocks`, and on any loss.
 * A level or a timeout of 0 turns that cause off. */
bool evsense_apb_set_interrupt(evsense_apb *device, uint32_t level, uint32_t timeout_clocks);

/* Each mask has a bit for each channel. A channel that stops, or enters bypass, is flushed. */
void evsense_apb_run(evsense_apb *device, uint32_t enable_mask, uint32_t bypass_mask);
/* Asks the channels to send their last samples, and returns without waiting for them. */
void evsense_apb_flush(evsense_apb *device, uint32_t mask);
/* Stops all channels, and waits the few clocks until their last events are in the FIFO. */
void evsense_apb_stop(evsense_apb *device);

/* Takes the oldest event. Returns false if there is none. */
bool evsense_apb_read(evsense_apb *device, evsense_apb_event *event);
/* For the interrupt handler: hands over the waiting events, at most a FIFO's worth, and clears
 * the sticky flags. Returns IRQ_STATUS as it was found. */
uint32_t evsense_apb_service(evsense_apb *device, evsense_apb_handler handler, void *context);
/* Makes an event of two words that a DMA controller read from EVENT_STREAM. Give it every pair, in
 * order. Returns false if the words hold no event. */
bool evsense_apb_decode(evsense_apb *device, uint32_t data, uint32_t time,
                        evsense_apb_event *event);
/* How many events the FIFO has dropped since the start. It wraps at --counter-bits. */
uint32_t evsense_apb_lost(const evsense_apb *device);

#ifdef __cplusplus
}
#endif
#endif
