/* The driver of evsense's peripheral, on an APB or an SPI bus (MIT licence). */
#include "evsense_apb.h"

/* Define both of these to reach the registers in some other way than by loads and stores. */
#ifndef EVSENSE_APB_LOAD
#define EVSENSE_APB_LOAD(address) (*(volatile uint32_t *)(address))
#define EVSENSE_APB_STORE(address, word) (*(volatile uint32_t *)(address) = (word))
#endif

#define MASK(field) EVSENSE_APB_##field##_MASK
#define GET(field, word) (((word) & MASK(field)) >> EVSENSE_APB_##field##_SHIFT)
#define PUT(field, value) (((value) << EVSENSE_APB_##field##_SHIFT) & MASK(field))
#define STICKY_FLAGS (MASK(IRQ_STATUS_OVERFLOW) | MASK(IRQ_STATUS_OVERRUN))

/* The most bytes in one SPI frame. They are on the stack while events are handed over. */
#ifndef EVSENSE_SPI_FRAME_BYTES
#define EVSENSE_SPI_FRAME_BYTES 128u
#endif
/* How often to send a frame that is refused. A write takes at most 6 sampling clocks, which at
 * 32.768 kHz are 92 frames of a 20 MHz bus. Raise this for a sampling clock below 4 kHz. */
#ifndef EVSENSE_SPI_ATTEMPTS
#define EVSENSE_SPI_ATTEMPTS 1000u
#endif
#define WIDEST_SLOT_BYTES 8u
#if EVSENSE_SPI_FRAME_BYTES < 1u + WIDEST_SLOT_BYTES
#error "EVSENSE_SPI_FRAME_BYTES must hold a command and one event: 9 bytes or more"
#endif

static uint32_t all_ones(uint32_t bits) { return UINT32_MAX >> (32u - bits); }

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }

static int32_t sign_extended(uint32_t field, uint32_t bits) {
    const uint32_t sign = (uint32_t)1 << (bits - 1u);
    return (int32_t)(field ^ sign) - (int32_t)sign;
}

static uint32_t big_endian(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static bool has_signature(uint8_t status) {
    return (status & EVSENSE_SPI_SIGNATURE_MASK) == EVSENSE_SPI_SIGNATURE;
}

/* Reads or writes a register, and repeats the frame while the chip is busy with an earlier write.
 * Returns whether it succeeded; if so, `word` holds what came back. */
static bool spi_access(const evsense_apb *device, uint32_t command, uint32_t *word) {
    for (uint32_t attempt = 0; attempt < EVSENSE_SPI_ATTEMPTS; attempt++) {
        uint8_t frame[5];
        frame[0] = (uint8_t)command;
        for (uint32_t at = 1; at < 5u; at++) frame[at] = (uint8_t)(*word >> (32u - 8u * at));
        device->transfer(device->transfer_context, frame, sizeof frame);
        if (!has_signature(frame[0])) break;
        if (frame[0] & EVSENSE_SPI_READY) {
            *word = big_endian(frame + 1);
            return true;
        }
    }
    return false;
}

static uint32_t load(evsense_apb *device, uint32_t offset) {
    if (!device->transfer) return EVSENSE_APB_LOAD(device->base + offset);
    uint32_t word = 0;
    if (!spi_access(device, offset + EVSENSE_SPI_READ, &word)) device->failed = true;
    return word;
}

static void store(evsense_apb *device, uint32_t offset, uint32_t word) {
    if (!device->transfer) {
        EVSENSE_APB_STORE(device->base + offset, word);
    } else if (!spi_access(device, offset + EVSENSE_SPI_WRITE, &word)) {
        device->failed = true;
    }
}

/* A burst asks for one event more than is expected, as an empty slot shows that all are read. */
static void expect_events(evsense_apb *device, uint32_t count) {
    device->burst_slots =
        (uint16_t)least(count + 1u, (EVSENSE_SPI_FRAME_BYTES - 1u) / device->slot_bytes);
}

static evsense_apb_result start(evsense_apb *device) {
    device->failed = false;
    const uint32_t id = load(device, EVSENSE_APB_ID);
    if (GET(ID_MAGIC, id) != EVSENSE_APB_MAGIC) return EVSENSE_APB_NOT_FOUND;
    if (GET(ID_VERSION, id) > EVSENSE_APB_VERSION) return EVSENSE_APB_NEWER_VERSION;

    const uint32_t config = load(device, EVSENSE_APB_CONFIG);
    device->channels = GET(CONFIG_CHANNELS, config);
    device->fifo_depth = GET(CONFIG_FIFO_DEPTH, config);
    device->max_threshold = all_ones(GET(CONFIG_THRESHOLD_BITS, config));
    device->time_mask = all_ones(GET(CONFIG_TIME_BITS, config));
    uint32_t channel_bits = 0;
    while ((device->channels - 1u) >> channel_bits) channel_bits++;
    device->channel_bits = (uint8_t)channel_bits;
    device->sample_bits = (uint8_t)GET(CONFIG_SAMPLE_BITS, config);
    device->time_bits = (uint8_t)GET(CONFIG_TIME_BITS, config);
    const uint32_t slot_bits = 2u + channel_bits + device->sample_bits + device->time_bits;
    device->slot_bytes = (uint8_t)((slot_bits + 7u) / 8u);
    expect_events(device, device->fifo_depth);

    store(device, EVSENSE_APB_IRQ_ENABLE, 0);
    store(device, EVSENSE_APB_CONTROL, 0);
    store(device, EVSENSE_APB_SAMPLING_PERIOD, 0);
    store(device, EVSENSE_APB_COMMAND, MASK(COMMAND_CLEAR));
    store(device, EVSENSE_APB_IRQ_STATUS, STICKY_FLAGS);
    /* Bits that were not built read as 0, which shows how wide the counters are. */
    const uint32_t timeout = load(device, EVSENSE_APB_IRQ_TIMEOUT);
    store(device, EVSENSE_APB_IRQ_TIMEOUT, UINT32_MAX);
    device->counter_mask = load(device, EVSENSE_APB_IRQ_TIMEOUT);
    store(device, EVSENSE_APB_IRQ_TIMEOUT, timeout);
    for (uint32_t channel = 0; channel < EVSENSE_APB_MAX_CHANNELS; channel++) {
        device->index[channel] = 0;
    }
    return device->failed ? EVSENSE_APB_NO_CLOCK : EVSENSE_APB_OK;
}

evsense_apb_result evsense_apb_init(evsense_apb *device, uintptr_t base) {
    device->base = base;
    device->transfer = 0;
    return start(device);
}

evsense_apb_result evsense_spi_init(evsense_apb *device, evsense_spi_transfer transfer,
                                    void *context) {
    if (!transfer) return EVSENSE_APB_NOT_FOUND;
    device->transfer = transfer;
    device->transfer_context = context;
    return start(device);
}

bool evsense_spi_failed(const evsense_apb *device) { return device->failed; }

bool evsense_apb_set_rate(evsense_apb *device, uint32_t clock_hz, uint32_t sample_hz) {
    /* The whole clocks and the fraction are divided separately, to avoid a 64-bit division. */
    const uint32_t shift = EVSENSE_APB_PERIOD_FRACTION_BITS, most = UINT32_MAX >> (shift + 1u);
    if (sample_hz == 0 || sample_hz > most) return false;
    const uint32_t whole = clock_hz / sample_hz;
    const uint32_t fewest = GET(MIN_PERIOD_CLOCKS, load(device, EVSENSE_APB_MIN_PERIOD));
    const uint32_t longest = least(UINT32_MAX >> shift, device->counter_mask);
    if (whole < fewest || whole >= longest) return false;
    const uint32_t fraction = (((clock_hz % sample_hz) << shift) + sample_hz / 2u) / sample_hz;
    store(device, EVSENSE_APB_SAMPLING_PERIOD, (whole << shift) + fraction);
    return !device->failed;
}

bool evsense_apb_set_threshold(evsense_apb *device, uint32_t channel, uint32_t threshold) {
    if (channel >= device->channels || threshold > device->max_threshold) return false;
    store(device, EVSENSE_APB_THRESHOLD(channel), threshold);
    return !device->failed;
}

bool evsense_apb_set_interrupt(evsense_apb *device, uint32_t level, uint32_t timeout_clocks) {
    if (level > device->fifo_depth || timeout_clocks > device->counter_mask) return false;
    expect_events(device, level ? level : device->fifo_depth);
    store(device, EVSENSE_APB_IRQ_LEVEL, level);
    store(device, EVSENSE_APB_IRQ_TIMEOUT, timeout_clocks);
    store(device, EVSENSE_APB_IRQ_ENABLE,
          (level ? MASK(IRQ_ENABLE_LEVEL) : 0u) | (timeout_clocks ? MASK(IRQ_ENABLE_TIMEOUT) : 0u) |
              MASK(IRQ_ENABLE_OVERFLOW) | MASK(IRQ_ENABLE_OVERRUN));
    return !device->failed;
}

void evsense_apb_run(evsense_apb *device, uint32_t enable_mask, uint32_t bypass_mask) {
    store(device, EVSENSE_APB_CONTROL,
          PUT(CONTROL_ENABLE, enable_mask) | PUT(CONTROL_BYPASS, bypass_mask));
}

void evsense_apb_flush(evsense_apb *device, uint32_t mask) {
    store(device, EVSENSE_APB_COMMAND, PUT(COMMAND_FLUSH, mask));
}

void evsense_apb_stop(evsense_apb *device) {
    evsense_apb_run(device, 0, 0);
    while (load(device, EVSENSE_APB_STATUS) & MASK(STATUS_BUSY)) {
    }
}

/* Extends an event's time stamp, which may be narrower than 32 bits, from its channel's last. */
static inline void set_time(evsense_apb *device, uint32_t time, evsense_apb_event *event) {
    uint32_t *const last = &device->index[event->channel];
    event->delta = (time - *last) & device->time_mask;
    event->index = *last += event->delta;
}

static inline void unpack_words(evsense_apb *device, uint32_t data, uint32_t time,
                                evsense_apb_event *event) {
    const uint32_t value_bits = 32u - EVSENSE_APB_EVENT_DATA_VALUE_SHIFT;
    event->value = sign_extended(GET(EVENT_DATA_VALUE, data), value_bits);
    event->channel = (uint8_t)GET(EVENT_DATA_CHANNEL, data);
    event->after_loss = (data & MASK(EVENT_DATA_AFTER_LOSS)) != 0;
    set_time(device, time, event);
}

/* A slot holds VALID, AFTER_LOSS, the channel, the sample and the time, from its highest bit down.
 * All but the time lie in its first 32 bits. */
static inline void unpack_slot(evsense_apb *device, const uint8_t *slot, evsense_apb_event *event) {
    const uint32_t head = big_endian(slot), tail = big_endian(slot + 4);
    const uint32_t above_sample = 2u + device->channel_bits, sample_bits = device->sample_bits;
    const uint32_t above_time = above_sample + sample_bits;
    event->after_loss = (head >> 30 & 1u) != 0;
    event->channel = (uint8_t)((head & UINT32_MAX >> 2) >> (32u - above_sample));
    event->value = sign_extended(head << above_sample >> (32u - sample_bits), sample_bits);
    /* This takes two shifts, because a shift by 32 places is undefined in C. */
    const uint32_t time = head << 1 << (above_time - 1u) | tail >> (32u - above_time);
    set_time(device, time >> (32u - device->time_bits), event);
}

/* Reads up to `slots` events in one frame. Returns how many, and the frame's status byte. */
static uint32_t spi_burst(evsense_apb *device, uint32_t slots, evsense_apb_handler handler,
                          void *context, uint32_t *status) {
    /* unpack_slot reads eight bytes however narrow the slot, so there is room behind the last. */
    uint32_t words[(EVSENSE_SPI_FRAME_BYTES + WIDEST_SLOT_BYTES) / 4u + 1u];
    uint8_t *const frame = (uint8_t *)words;
    const uint32_t slot_bytes = device->slot_bytes, count = 1u + slots * slot_bytes;
    for (uint32_t at = 0; at <= (count + WIDEST_SLOT_BYTES) / 4u; at++) words[at] = 0;
    frame[0] = EVSENSE_SPI_BURST;
    device->transfer(device->transfer_context, frame, count);
    if (!has_signature(frame[0])) {
        device->failed = true;
        *status = 0;
        return 0;
    }
    *status = frame[0];
    uint32_t found = 0;
    /* The bytes behind the last slot are 0, and so end the loop as an empty slot does. */
    for (const uint8_t *slot = frame + 1; slot[0] & 0x80u; slot += slot_bytes, found++) {
        evsense_apb_event event;
        unpack_slot(device, slot, &event);
        handler(context, &event);
    }
    return found;
}

static uint32_t spi_service(evsense_apb *device, evsense_apb_handler handler, void *context) {
    uint32_t causes = 0, left = device->fifo_depth;
    bool emptied = false;
    while (left && !emptied) {
        uint32_t status;
        const uint32_t slots = least(device->burst_slots, left);
        const uint32_t found = spi_burst(device, slots, handler, context, &status);
        /* The status byte has no causes while a write is on its way. */
        if (status && !(status & EVSENSE_SPI_READY)) status = load(device, EVSENSE_APB_IRQ_STATUS);
        causes |= status & (EVSENSE_SPI_READY - 1u);
        emptied = found < slots;
        left -= found;
    }
    /* An edge-triggered input needs a new rising edge if a cause remains. The interrupt pin goes
     * low for a moment when the FIFO is emptied and on any write, so one of those must happen. */
    if ((causes & STICKY_FLAGS) || !emptied) {
        store(device, EVSENSE_APB_IRQ_STATUS, causes & STICKY_FLAGS);
    }
    return causes;
}

static void copy_event(void *to, const evsense_apb_event *from) {
    /* Field by field, since a compiler may turn the copy of a structure into a call of memcpy. */
    evsense_apb_event *const event = (evsense_apb_event *)to;
    event->index = from->index;
    event->delta = from->delta;
    event->value = from->value;
    event->channel = from->channel;
    event->after_loss = from->after_loss;
}

static inline bool apb_read(evsense_apb *device, evsense_apb_event *event) {
    const uint32_t data = EVSENSE_APB_LOAD(device->base + EVSENSE_APB_EVENT_DATA);
    if (!(data & MASK(EVENT_DATA_VALID))) return false;
    unpack_words(device, data, EVSENSE_APB_LOAD(device->base + EVSENSE_APB_EVENT_TIME), event);
    return true;
}

bool evsense_apb_read(evsense_apb *device, evsense_apb_event *event) {
    uint32_t status;
    if (device->transfer) return spi_burst(device, 1, copy_event, event, &status) != 0;
    return apb_read(device, event);
}

uint32_t evsense_apb_service(evsense_apb *device, evsense_apb_handler handler, void *context) {
    if (device->transfer) return spi_service(device, handler, context);
    const uint32_t causes = load(device, EVSENSE_APB_IRQ_STATUS);
    if (causes & STICKY_FLAGS) store(device, EVSENSE_APB_IRQ_STATUS, causes & STICKY_FLAGS);
    evsense_apb_event event;
    for (uint32_t left = device->fifo_depth; left && apb_read(device, &event); left--) {
        handler(context, &event);
    }
    return causes;
}

bool evsense_apb_decode(evsense_apb *device, uint32_t data, uint32_t time,
                        evsense_apb_event *event) {
    if (!(data & MASK(EVENT_DATA_VALID))) return false;
    unpack_words(device, data, time, event);
    return true;
}

uint32_t evsense_apb_lost(const evsense_apb *device) {
    if (!device->transfer) return EVSENSE_APB_LOAD(device->base + EVSENSE_APB_LOST);
    uint32_t word = 0;
    spi_access(device, EVSENSE_APB_LOST + EVSENSE_SPI_READ, &word);
    return word;
}
