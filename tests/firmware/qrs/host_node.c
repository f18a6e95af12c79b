/* Drives a firmware on the host by commands of three words, and prints its beats:
 *   i FS GAIN   start      e DELTA VALUE   interrupt      p 0 0   main loop
 *   f GAP 0     flush      l 0 0           print the number lost
 *   q 0 0       from now on, print 1 or 0 after each beat for whether it is reliable
 */
#include <stdio.h>
#include <string.h>

#include "evsense_node.h"
#include "evsense_uniform_node.h"

#if UNIFORM
static evsense_uniform_node node;
#define RELIABLE evsense_uniform_node_reliable
#else
static evsense_node node;
#define RELIABLE evsense_node_reliable
#endif
static bool with_quality;

static void print_beat(void *context, uint32_t index)
{
    fprintf(context, "%u\n", (unsigned)index);
    if (with_quality) fprintf(context, "%d\n", RELIABLE(&node));
}

int main(void)
{
    char command;
    long long first, second;
    memset(&node, 0xA5, sizeof node); /* nothing may rely on zeroed memory */
    while (scanf(" %c %lld %lld", &command, &first, &second) == 3) {
        const uint32_t a = (uint32_t)first, b = (uint32_t)second;
#if UNIFORM
        if (command == 'i' && !evsense_uniform_node_init(&node, a, b, print_beat, stdout)) return 2;
        if (command == 'e') evsense_uniform_node_put(&node, (int32_t)b);
        if (command == 'p') evsense_uniform_node_process(&node);
        if (command == 'f') evsense_uniform_node_flush(&node, a);
#else
        if (command == 'i' && !evsense_node_init(&node, a, b, print_beat, stdout)) return 2;
        if (command == 'e') evsense_node_put(&node, a, (int32_t)b);
        if (command == 'p') evsense_node_process(&node);
        if (command == 'f') evsense_node_flush(&node);
#endif
        if (command == 'q') with_quality = true;
        if (command == 'l') printf("%u\n", (unsigned)node.lost);
    }
    return 0;
}
