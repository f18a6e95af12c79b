/* SPDX-License-Identifier: MIT
 * A recorder: samples in, packets and beats out. Files stand in for the ADC and the flash, so it
 * runs as it is on a desktop or on an emulated Cortex-M. On your board, replace the three parts
 * that are marked ADC, FLASH and BEATS.
 */
#include <stdio.h>
#include <stdlib.h>

#include "evsense_recorder.h"

#define BLOCK 32u /* the samples in a front end's FIFO, or in half a DMA buffer */
#define PAGE 256u

static evsense_recorder recorder;

/* FLASH: program one packet into each erased page. Over BLE, send it as one notification. */
static void write_page(void *flash, const uint8_t *bytes, uint32_t size)
{
    for (uint32_t place = 0u; place < PAGE; place++) {
        fputc(place < size ? bytes[place] : 0xFF, (FILE *)flash);
    }
}

/* BEATS: `index` is the R peak's sample number. */
static void print_beat(void *context, uint32_t index)
{
    (void)context;
    printf("%lu\n", (unsigned long)index);
}

/* ADC: the rows of "index,value" are the samples, and a jump in the index is a gap. */
static void record(FILE *adc)
{
    int32_t block[BLOCK];
    uint32_t count = 0u;
    unsigned long index, next = 0;
    long value;
    for (int letter = 0; letter != EOF;) {
        if (fscanf(adc, "%lu,%ld", &index, &value) == 2 && index >= next) {
            if (count == BLOCK || index != next) {
                evsense_recorder_feed(&recorder, block, count);
                count = 0u;
            }
            if (index != next) {
                evsense_recorder_gap(&recorder, (uint32_t)(index - next));
            }
            block[count++] = (int32_t)value;
            next = index + 1u;
        }
        do { /* the rest of the line; all of a comment or the heading */
            letter = fgetc(adc);
        } while (letter != '\n' && letter != EOF);
    }
    evsense_recorder_feed(&recorder, block, count);
    evsense_recorder_gap(&recorder, 0u); /* sampling stops: write the last packet */
}

int main(int argc, char **argv)
{
    static evsense_recorder_settings settings;
    if (argc != 7) {
        fputs("usage: recorder FS_HZ CODES_PER_MV ZERO ADC_BITS samples.csv flash.evs\n", stderr);
        return 2;
    }
    FILE *const adc = fopen(argv[5], "r");
    FILE *const flash = adc ? fopen(argv[6], "wb") : NULL;
    if (!flash) {
        perror(argv[adc ? 6 : 5]);
        return 2;
    }

    settings.fs_hz = (uint32_t)strtoul(argv[1], NULL, 10);
    settings.codes_per_mv = (uint32_t)strtoul(argv[2], NULL, 10);
    settings.zero = (int32_t)strtol(argv[3], NULL, 10);
    settings.adc_bits = (uint32_t)strtoul(argv[4], NULL, 10);
    settings.sampler.method = &evsense_fan;
    settings.sampler.threshold = settings.codes_per_mv * 3u / 20u; /* 150 microvolts */
    settings.sampler.sample_bits = EVSENSE_MAX_SAMPLE_BITS;
    settings.sampler.delta_bits = 16u;
    settings.packet_bytes = PAGE;
    settings.on_packet = write_page;
    settings.on_beat = print_beat;
    settings.context = flash;
    if (!evsense_recorder_init(&recorder, &settings)) {
        fputs("FS_HZ is 50 to 1024, CODES_PER_MV at least 1, and ADC_BITS 1 to 32\n", stderr);
        return 2;
    }
    record(adc);
    if (ferror(flash) || fclose(flash) != 0) {
        perror(argv[6]);
        return 1;
    }
    return 0;
}
