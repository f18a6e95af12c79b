// Feeds arrays to the core in wrapper.v through its handshake, as fast as it takes them.
#include <exception>
#include <string>

#include "Vtop.h"

struct Core {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::string error;
};

static void tick(Vtop& top) {
    top.step = !top.step;
    top.eval();
}

static int64_t fail(Core* core, const std::string& error) {
    core->error = error;
    return -1;
}

extern "C" {

Core* core_open() {
    Core* core = new Core;
    core->context.threads(1);
    core->context.randReset(2);  // a register that reset misses must not happen to be 0
    core->context.randSeed(1);
    core->top.reset(new Vtop{&core->context});
    core->top->step = 0;
    return core;
}

void core_close(Core* core) {
    Verilated::threadContextp(&core->context);
    delete core;
}

const char* core_error(Core* core) { return core->error.c_str(); }

int64_t core_reset(Core* core) try {
    Verilated::threadContextp(&core->context);
    Vtop& top = *core->top;
    top.next_valid = top.next_flush = 0;
    top.eval();  // the first evaluation sees no edge
    for (const bool rst_n : {true, false, true}) {
        top.next_rst_n = rst_n;
        tick(top);
    }
    return 0;
} catch (const std::exception& error) {
    return fail(core, error.what());
}

// Offers `count` transfers, then runs until nothing has happened for `settle` clocks. Returns the
// number of events, or -1.
int64_t core_run(Core* core, const int64_t* samples, const int64_t* thresholds, int64_t count,
                 int64_t flush, int64_t settle, int64_t patience, int64_t* deltas,
                 int64_t* values, int64_t room) try {
    Verilated::threadContextp(&core->context);
    Vtop& top = *core->top;
    int64_t taken = 0, events = 0, waited = 0;
    top.next_flush = flush;
    while (taken < count || waited < settle) {
        top.next_valid = taken < count;
        if (top.next_valid) {
            top.next_sample = samples[taken];
            top.next_threshold = thresholds[taken];
        }
        tick(top);
        if (++waited > patience) return fail(core, "it stopped taking samples");
        if (top.accepted) {
            ++taken;
            waited = 0;
        }
        if (top.out_valid) {
            if (events == room) return fail(core, "it sent more events than it took samples");
            deltas[events] = top.delta;
            values[events++] = top.value;
            waited = 0;
        }
    }
    return events;
} catch (const std::exception& error) {
    return fail(core, error.what());
}
}
