// A peripheral in Verilator with its ADC. board.py describes what this does, and verilated.py
// writes the wrapper, which has a 32-bit word for each port and for each channel of the ADC.
#include <algorithm>
#include <exception>
#include <string>

#include "Vtop.h"

enum Counter { CLOCKS, CONVERSIONS, FRAME_BIT, WAS_SCLK };

struct Board {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::string error;
};

// Answers the pins as they stand after a rising edge of the sampling clock.
static void convert(Vtop& top, const int64_t* words, int64_t samples, int64_t channels,
                    int64_t frame_bits, int64_t* counters) {
    int64_t& bit = counters[FRAME_BIT];
    if (!frame_bits) {
        top.adc_valid = top.adc_start && counters[CONVERSIONS] < samples;
        if (!top.adc_valid) return;
        ++counters[CONVERSIONS];
    } else if (!top.adc_start) {
        bit = -1;
        return;
    } else {
        counters[CONVERSIONS] += bit < 0;
        bit += bit < 0 || (counters[WAS_SCLK] && !top.adc_sclk);
        counters[WAS_SCLK] = top.adc_sclk;
    }
    const int64_t* row = words + channels * (std::clamp<int64_t>(counters[CONVERSIONS], 1, samples) - 1);
    const int64_t shift = frame_bits ? std::max<int64_t>(frame_bits - 1 - bit, 0) : 0;
    for (int64_t channel = 0; channel < channels; ++channel)
        top.adc_words[channel] = row[channel] >> shift;
}

extern "C" {

Board* board_open() {
    Board* board = new Board;
    board->context.threads(1);
    board->context.randReset(2);  // a register that reset misses must not happen to be 0
    board->context.randSeed(1);
    board->top.reset(new Vtop{&board->context});
    board->top->clk = board->top->adc_valid = 0;
    return board;
}

void board_close(Board* board) {
    Verilated::threadContextp(&board->context);
    delete board;
}

// Returns null, or why the simulation failed.
const char* board_play(Board* board, const int64_t* rows, int64_t count, int64_t inputs,
                       int64_t* seen, int64_t outputs, const int64_t* words, int64_t samples,
                       int64_t channels, int64_t frame_bits, int64_t* counters) try {
    Verilated::threadContextp(&board->context);
    Vtop& top = *board->top;
    for (; count--; rows += 1 + inputs, seen += outputs) {
        for (int64_t port = 0; port < inputs; ++port) top.inputs[port] = rows[1 + port];
        top.eval();
        for (int64_t port = 0; port < outputs; ++port) seen[port] = top.outputs[port];
        for (int64_t left = std::abs(rows[0]); left; --left) {
            top.clk = 1;
            top.eval();
            convert(top, words, samples, channels, frame_bits, counters);
            top.clk = 0;
            top.eval();
            ++counters[CLOCKS];
            if (rows[0] < 0 && (top.outputs[0] || counters[CONVERSIONS] >= samples)) break;
        }
    }
    return nullptr;
} catch (const std::exception& error) {
    return (board->error = error.what()).c_str();
}
}
