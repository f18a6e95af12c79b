"""The peripheral's page holds: its commands, registers, timing diagram and examples."""

import re
from pathlib import Path

from amaranth.sim import Simulator

from evsense_hdl.peripheral import Peripheral, PeripheralComponent
from evsense_hdl.peripheral.registers import OFFSETS, REGISTERS
from evsense_models.samplers import Pas
from evsense_sim.toolchain.tools import find_icarus

PAGE = "hardware/peripheral.md"

# The first sample is to raise the interrupt.
SET_UP = {"SAMPLING_PERIOD": 100 << 8, "IRQ_ENABLE": 1, "CONTROL": 1}

VERILOG_BENCH = """
module bench;
  reg clk = 0, rst_n = 0, psel = 0, penable = 0, pwrite = 0, adc_done = 0;
  reg [31:0] paddr = 0, pwdata = 0;
  wire [31:0] prdata;
  wire pready, pslverr, irq, adc_start;
  wire [11:0] adc_code = 2048 - 700;
  ecg_subsystem dut (.*);
  always #1 clk = !clk;
  always @(posedge clk) adc_done <= adc_start;

  task access(input write, input [31:0] address, word);
    @(negedge clk) {psel, pwrite, paddr, pwdata} = {1'b1, write, address, word};
    @(negedge clk) penable = 1;
    @(posedge clk) if (!write) $display("read %0d", $signed(prdata) >>> 5);
    @(negedge clk) {psel, penable} = 0;
  endtask

  initial #200 $finish;
  initial begin
    #4 rst_n = 1;
    SET_UP
    access(1, 32'h4000201C, 0);  // another peripheral's
    @(posedge irq) access(0, 32'h40001020, 0);
  end
endmodule
"""


def markdown_table():
    """The manual's table."""
    lines = ["| Offset | Register | Bits | Field | Access | Meaning |", "|---" * 6 + "|"]
    for register in REGISTERS:
        offset = f"0x{register.offset:02X}" + (" + 4n" if register.per_channel else "")
        head = f"{offset} | `{register.name}`"
        for field in register.fields:
            highest = field.lowest_bit + field.bits - 1
            bits = f"{highest}:{field.lowest_bit}" if field.bits > 1 else str(highest)
            cells = head, bits, f"`{field.name}`", field.access.value, field.meaning
            lines.append(f"| {' | '.join(cells)} |")
            head = "|"
    return "\n".join([*lines, ""])


def test_the_register_table_is_that_of_the_description():
    page = (Path(__file__).parents[3] / "docs" / PAGE).read_text("utf-8")
    assert f"\n\n{markdown_table()}\n" in page, "paste in the result of markdown_table()"


def test_the_commands_run_and_the_verilog_example_samples(follow, examples, tool, tmp_path):
    tool("iverilog")
    follow(PAGE)
    writes = (f"access(1, {0x40001000 + OFFSETS[name]}, {word});" for name, word in SET_UP.items())
    bench = VERILOG_BENCH.replace("SET_UP", " ".join(writes))
    (tmp_path / "bench.sv").write_text(bench + examples(PAGE, "verilog")[0])
    compiler, simulator = find_icarus()
    compiler.run(["-g2012", "bench.sv", "ip/evsense_pas_apb.v"], tmp_path)
    assert "read -700\n" in simulator.run(["-n", "a.out"], tmp_path)


def simulate(design, go_on):
    """Set the peripheral up through ``design.apb``, and go on from its first strobe."""

    async def bench(sim):
        apb = design.apb
        for name, word in SET_UP.items():
            for port, value in {"psel": 1, "pwrite": 1, "pwdata": word}.items():
                sim.set(getattr(apb, port), value)
            sim.set(apb.paddr, OFFSETS[name])
            for phase in (0, 1):
                sim.set(apb.penable, phase)
                await sim.tick()
        for port in (apb.psel, apb.penable, apb.pwrite):
            sim.set(port, 0)
        await sim.tick()
        await go_on(sim)

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def test_the_amaranth_example_samples(examples):
    names = {}
    exec(examples(PAGE, "python")[0], names)
    design = names["EcgSubsystem"]()

    async def convert(sim):
        sim.set(design.adc_code, 2048 - 700)
        for _ in range(8):
            sim.set(design.adc_done, sim.get(design.adc_start))
            await sim.tick()
        sim.set(design.apb.paddr, OFFSETS["EVENT_DATA"])
        assert sim.get(design.irq)
        assert sim.get(design.apb.prdata.as_signed()) >> 5 == -700

    simulate(design, convert)


def test_the_timing_diagram_is_what_the_hardware_does(examples):
    clocks, *rows = examples(PAGE, "text")[1].splitlines()
    design, left, width = PeripheralComponent(Peripheral(Pas())), clocks.index("0") - 1, 6

    def drawn(row, clock):
        so_far = row.ljust(len(clocks) + width)[left : left + width * (clock + 1)]
        text = {"‾": "1", "_": "0"}.get(so_far[-1]) or re.findall(r"\|(\S+)", so_far)[-1]
        return None if text == "-" else int(text, 0)

    async def follow_diagram(sim):
        for clock in range(len(clocks.split()) - 1):
            values = {row.split()[0]: drawn(row, clock) for row in rows}
            ports = {
                name: getattr(design.apb if name[0] == "p" else design, name) for name in values
            }
            for name in ("adc_valid", "adc_data", "psel", "penable", "paddr"):
                sim.set(ports[name], values[name] or 0)
            for name in ("adc_strobe", "irq", "prdata"):
                assert values[name] in (None, sim.get(ports[name])), (name, clock)
            await sim.tick()

    simulate(design, follow_diagram)
