"""The exported modules: shared, well named, and the same circuit as Amaranth's own Verilog."""

import re

import pytest
from amaranth import Cat, Elaboratable, Module, Signal, signed
from amaranth.back import verilog as amaranth_verilog
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from evsense_hdl import verilog
from evsense_hdl.export import Port, export
from evsense_hdl.peripheral import Peripheral, peripheral_verilog
from evsense_models.samplers import Fan, LevelCrossing, Pas

NUMBERED = r"(?m)^  wire (?:\S+ )?_\d+_;"
MADE_UP = r"\\|\$(?!signed)|\w__\d|\b[io]__"


@pytest.mark.parametrize(
    "core", [Pas(), Pas(serial=True), LevelCrossing(), Fan(), Fan(serial=True)], ids=repr
)
def test_a_core_has_no_made_up_name(core):
    assert not re.findall(f"{NUMBERED}|{MADE_UP}", verilog(core))


def test_the_channels_share_one_module_with_the_cores_own_ports():
    text = peripheral_verilog(Peripheral(Pas(), channels=3, fifo_depth=2))
    modules = re.findall(r"(?m)^module evsense_pas_apb(\w*)", text)
    assert modules == ["", "__channel", "__channel__core", "__queue"]
    assert len(re.findall(r"evsense_pas_apb__channel channel\d", text)) == 3
    assert ".out_valid(core_out_valid)" in text
    assert not re.findall(MADE_UP, text)
    assert len(re.findall(NUMBERED, text)) < 20


class Stage(wiring.Component):
    """Two of these with different steps cannot share a module."""

    pair: In(data.StructLayout({"low": signed(3), "high": 5}))
    total: Out(data.StructLayout({"sum": signed(7), "odd": 1}), init={"sum": -2, "odd": 1})

    def __init__(self, step):
        super().__init__()
        self.step = step

    def elaborate(self, platform):
        m = Module()
        with m.FSM():
            with m.State("waiting"), m.If(self.pair.as_value()[2:4].all()):
                m.next = "adding"
            with m.State("adding"):
                m.d.sync += self.total.sum.eq(self.pair.low * self.step - self.pair.high)
                m.d.sync += self.total.odd.eq(self.pair.as_value().xor())
                m.next = "waiting"
        return m


class Half(Elaboratable):
    """Drives half of a signal whose other half is driven by its parent."""

    def __init__(self, source, target):
        self.source, self.target = source, target

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.target[:4].eq(self.source + self.target)
        return m


class Mixed(wiring.Component):
    noise: In(16)
    result: Out(48)

    def elaborate(self, platform):
        m = Module()
        stages, halves = [Stage(3), Stage(3), Stage(5)], Signal(8)
        for number, stage in enumerate(stages):
            m.submodules[f"stage{number}"] = stage
            m.d.comb += stage.pair.eq(self.noise[number:])
        m.submodules += Half(self.noise, halves)
        m.d.sync += halves[4:].eq(~self.noise)
        m.submodules.store = store = memory.Memory(shape=8, depth=4, init=[1, 2, 3, 4])
        write, read = store.write_port(), store.read_port(domain="comb")
        m.d.comb += Cat(write.addr, write.en, write.data, read.addr).eq(self.noise)
        m.d.comb += self.result.eq(Cat(*(stage.total for stage in stages), halves, read.data))
        return m


def test_an_unusual_design_is_the_same_as_in_amaranths_own_verilog(icarus):
    design = Mixed()
    ports = [Port("noise", design.noise, ""), Port("result", design.result, "", output=True)]
    ours = export(design, "ours", ports, [], reset="sync")
    assert re.findall(r"(?m)^  ours__(stage\d?) ", ours) == ["stage", "stage", "stage2"]
    bench = """
module bench;
  reg clk = 0, rst = 1;
  reg [15:0] noise = 0;
  wire [47:0] first, second;
  ours a(.clk(clk), .rst_n(!rst), .noise(noise), .result(first));
  theirs b(.clk(clk), .rst(rst), .noise(noise), .result(second));
  initial repeat (500) begin
    #1 clk = 1;
    #1 { clk, rst, noise } = { 2'b0, $random } >> 16;
    #1 $display("%h %h", first, second);
  end
endmodule"""
    lines = icarus(bench, ours, amaranth_verilog.convert(Mixed(), "theirs", emit_src=False))
    first, second = zip(*lines, strict=True)
    assert first == second
    assert len(set(first)) > 400
