/* SPDX-License-Identifier: MIT
 * The least that a Cortex-M needs to start: its first stack pointer, and where to begin.
 * Your own board's start-up code takes the place of this file.
 */
#include <stdint.h>

void _start(void); /* newlib's, which prepares the C library and calls main */

__attribute__((section(".vectors"))) const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors = {0x20400000u /* the top of the board's RAM */, _start};
