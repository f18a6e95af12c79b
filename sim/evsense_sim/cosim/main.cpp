// Runs bench.v under cocotb. cocotb's own main loop visits the VPI several times a clock, which
// takes far longer than the core does. This one visits it only when the bench has a report.
#include <iostream>

#include "Vtop.h"
#include "verilated_vpi.h"
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

extern "C" void vlog_startup_routines_bootstrap();

int main(int argc, char** argv) try {
    constexpr uint64_t half_period_ps = 500000;
    VerilatedContext& context = *Verilated::defaultContextp();
    context.threads(1);
    context.commandArgs(argc, argv);
    context.fatalOnVpiError(false);  // cocotb probes for features that Verilator lacks
    context.traceEverOn(VM_TRACE);
    Vtop top{""};
    top.clk = 0;
    top.eval();

    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    auto reported = top.report;
    while (!context.gotFinish()) {
        context.timeInc(half_period_ps);
        top.clk = !top.clk;
        top.eval();
        if (top.clk && top.report != reported) {
            reported = top.report;
            VerilatedVpi::callValueCbs();
        }
#if VM_COVERAGE
        // Coverage starts after the reset, so that the random state at power-on does not count.
        if (context.time() == 6 * half_period_ps) context.coveragep()->zero();
#endif
    }
    top.final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
#if VM_COVERAGE
    context.coveragep()->write("coverage.dat");
#endif
    return 0;
} catch (const std::exception& error) {
    std::cout << error.what() << std::endl;
    std::_Exit(1);
}
