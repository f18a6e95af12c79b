"""Both resets, in a simulator that sees X."""

import re

import pytest

from evsense_hdl import timing, verilog
from evsense_models.samplers import Fan, LevelCrossing, Pas

CORES = {
    "pas": Pas(),
    "pas-serial": Pas(serial=True),
    "lc": LevelCrossing(hysteresis=True),
    "fan": Fan(),
    "fan-serial": Fan(serial=True),
}
SAMPLES = [5, 900, -700, -700, -700, 3]

# Every input is X whenever the handshake says that it does not count.
BENCH = """
module bench;
  reg clk = 0, rst_n, in_valid, in_flush, out_ready;
  reg [15:0] in_sample, threshold;
  wire in_ready, out_valid;
  wire [15:0] out_sample, out_delta;
  wire [2047:0] state = {{ {registers} }};
  {top} dut(clk, rst_n, threshold, in_valid, in_ready, in_sample, in_flush,
            out_valid, out_ready, out_sample, out_delta);

  task tick; begin
    #1 clk = 1;
    #1 clk = 0;
    if (^state === 1'bx) $display("unknown");
    if (out_valid) $display("event %0d %0d", out_delta, $signed(out_sample));
  end endtask

  task transfer(input flush, input [15:0] sample); begin
    {{ in_valid, in_flush, in_sample, threshold }} = {{ 1'b1, flush, sample, 16'd9 }};
    tick;
    {{ in_valid, in_flush, in_sample, threshold }} = {{ 1'b0, 33'bx }};
    repeat ({clocks}) tick;
  end endtask

  initial begin
    #1 rst_n = 0;
    tick;
    {{ rst_n, in_valid, out_ready }} = 3'b101;
    transfer(1, 16'bx);
    {transfers}
    transfer(1, 16'bx);
    #1 rst_n = 0;
    #1 $display("before the edge %0d", |state);
    tick;
    $display("after the edge %0d", |state);
  end
endmodule
"""


def bench(core, text):
    return BENCH.format(
        top=f"evsense_{core.name}",
        registers=", ".join(f"dut.{name}" for name in re.findall(r"  reg .*?(\w+);", text)),
        clocks=timing(core).clocks_per_sample,
        transfers=" ".join(f"transfer(0, {sample});" for sample in SAMPLES),
    )


@pytest.mark.parametrize("reset", ["sync", "async"])
@pytest.mark.parametrize("core", CORES.values(), ids=CORES)
def test_one_clock_of_reset_leaves_no_x_and_only_async_needs_no_edge(icarus, core, reset):
    text, model = verilog(core, reset=reset), core.model()
    events = [*zip(*model.feed(SAMPLES, 9), strict=True), *zip(*model.flush(), strict=True)]
    assert [" ".join(line) for line in icarus(bench(core, text), text)] == [
        *(f"event {delta} {value}" for delta, value in events),
        f"before the edge {int(reset == 'sync')}",
        "after the edge 0",
    ]


def test_a_dropped_reset_shows_as_x(icarus):
    text = verilog(Pas()).replace("previous <= rst_n ?", "previous <= 1'h1 ?")
    assert ["unknown"] in icarus(bench(Pas(), text), text)
