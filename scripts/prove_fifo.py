"""Prove that the FIFO between two clocks loses, repeats and reorders nothing, for all time.

The proof is of the exported Verilog. Time advances in steps, and at each one either clock may move
or stand still. A synchroniser takes or misses, as the solver likes, each bit that changed in the
step before. ABC's property-directed reachability finds the invariant by itself, in a time that
grows steeply with the depth.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from evsense_hdl.export import Port, export
from evsense_hdl.peripheral import Peripheral
from evsense_hdl.peripheral.crossing import add_domain
from evsense_hdl.peripheral.queue import EventQueue
from evsense_hdl.synthesis.yosys import run_yosys
from evsense_models.samplers import Pas
from evsense_sim.proofs.solver import abc_program

# The FIFO treats all bits of an event alike, so the narrowest event stands for any.
CORE = Pas(threshold=0, sample_bits=2, delta_bits=2, threshold_bits=1)

HARNESS = """
module evsense_synchroniser #(parameter WIDTH = 1) (
  input clk, rst_n, input [WIDTH-1:0] d, output reg [WIDTH-1:0] q
);
  reg [WIDTH-1:0] first, earlier = 0;
  wire [WIDTH-1:0] late = $anyseq;
  always @($global_clock) earlier <= d;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) {q, first} <= 0;
    else {q, first} <= {first, d & ~late | earlier & late};
endmodule

module harness(input move_clk, move_bus, any_valid, any_take, any_mark, input [1:0] any_sample,
               output broken);
  reg rst_n = 0, clk = 0, bus_clk = 0;
  always @($global_clock) {rst_n, clk, bus_clk} <= {1'b1, clk ^ move_clk, bus_clk ^ move_bus};

  // The inputs come from registers of their own domains.
  reg valid = 0, take = 0, mark = 0;
  reg [1:0] sample = 0;
  always @(posedge clk) {valid, mark, sample} <= {any_valid, any_mark, any_sample};
  always @(posedge bus_clk) take <= any_take;

  wire available, dropped;
  wire [1:0] head;
  wire [BITS-1:0] level, held;
  queue queue(.*);

  // One event, of the solver's choice, is followed. It must come out at its own place in the order.
  reg [BITS-1:0] pushes = 0, pops = 0, place = 0;
  reg [1:0] value = 0;
  reg marked = 0, delivered = 0;
  wire [BITS-1:0] count = pushes - pops;
  wire is_next = marked && !delivered && pops == place;
  always @(posedge clk) if (valid && !dropped) begin
    pushes <= pushes + 1;
    if (mark && !marked) {marked, place, value} <= {1'b1, pushes, sample};
  end
  always @(posedge bus_clk) if (take && available) begin
    pops <= pops + 1;
    if (is_next) delivered <= 1;
  end

  // Three edges after the other side's last move, a side knows the truth: nothing is stranded.
  reg [1:0] bus_edges = 0, clk_edges = 0;
  reg [BITS-1:0] last_pushes = 0, last_pops = 0;
  reg last_bus_clk = 0, last_clk = 0;
  always @($global_clock) begin
    {last_pushes, last_pops, last_bus_clk, last_clk} <= {pushes, pops, bus_clk, clk};
    bus_edges <= pushes != last_pushes ? 0 : bus_edges + (bus_clk > last_bus_clk && bus_edges < 3);
    clk_edges <= pops != last_pops ? 0 : clk_edges + (clk > last_clk && clk_edges < 3);
  end

  assign broken = rst_n && (
    available && is_next && head != value
    || level > count || count > held || held > DEPTH
    || available != (level != 0) || dropped != (valid && held == DEPTH)
    || bus_edges == 3 && pushes == last_pushes && level != count
    || clk_edges == 3 && pops == last_pops && held != count);
endmodule
"""


class WithBusClock(wiring.Component):
    bus_clk: In(1)
    bus_reset: In(1)

    def __init__(self, queue):
        super().__init__()
        self.queue = queue

    def elaborate(self, platform):
        m = Module()
        add_domain(m, "bus", self.bus_clk, self.bus_reset)
        m.submodules.fifo = self.queue
        return m


def fifo_verilog(depth, storage):
    sizes = {"fifo_depth": depth, "time_bits": 2, "counter_bits": 8, "fifo_storage": storage}
    queue = EventQueue(Peripheral(CORE, separate_clocks=True, **sizes), cells=True)
    design, (events,) = WithBusClock(queue), queue.arrivals
    inputs = {"bus_clk": design.bus_clk, "bus_reset": design.bus_reset, "take": queue.take}
    inputs |= {"valid": events.valid, "sample": events.sample}
    outputs = {name: getattr(queue, name) for name in ("available", "dropped", "level", "held")}
    outputs["head"] = queue.head_sample
    ports = [Port(name, pin[:], "", name in outputs) for name, pin in (inputs | outputs).items()]
    return export(design, "queue", ports, [], reset="async")


def proved(verilog, depth, folder):
    """Whether the claims hold. ABC's files go in ``folder``."""
    sizes = f"localparam DEPTH = {depth}, BITS = {depth.bit_length()};\n  wire bus_reset = !rst_n;"
    harness = HARNESS.replace("output broken);", f"output broken);\n  {sizes}")
    commands = [
        "read_verilog design.v",
        "read_verilog -sv -formal harness.sv",
        "hierarchy -top harness",
        "proc -norom",
        "flatten",
        "opt_clean",
        "clk2fflogic",
        "expose -input t:$anyseq %co t:$anyseq %d",
        "delete t:$anyseq t:$scopeinfo",
        "techmap",
        "opt_expr",
        "opt_clean",
        "write_blif -noalias result",
    ]
    gates = run_yosys(commands, {"design.v": verilog, "harness.sv": harness}, "result")
    (folder / "gates.blif").write_text(gates)
    # Registers with no initial value start at any value.
    script = "read_blif gates.blif; undc; strash; zero; scleanup; scorr; dc2; pdr"
    command = [abc_program(), "-s", "-q", script]
    said = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    verdict = re.search("Property proved|was asserted", said)
    assert verdict, said
    assert "non-driven" not in said
    return verdict[0] == "Property proved"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("depth", type=int)
    parser.add_argument("--fifo-storage", default="latches")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        holds = proved(fifo_verilog(args.depth, args.fifo_storage), args.depth, Path(folder))
    print("Proved." if holds else "A claim does not hold.")
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
