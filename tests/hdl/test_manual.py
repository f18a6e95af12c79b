"""The cores' pages: each diagram, figure and example is held to the hardware."""

import re
from pathlib import Path

import numpy as np
import pytest
from amaranth.lib.wiring import Out

from evsense.recordings import read_signal
from evsense_hdl import timing, verilog
from evsense_hdl.export import Port, export
from evsense_models import synthetic_ecg
from evsense_models.samplers import Fan, LevelCrossing, Pas

DOCS = Path(__file__).parents[2] / "docs"
DIAGRAMS = {
    "cores": [Pas()],
    "pas": [Pas()],
    "lc": [LevelCrossing()],
    "fan": [Fan()],
}
INPUTS = ("threshold", "in_valid", "in_sample", "in_flush", "out_ready")


def read_diagram(text):
    """Each row's value on every clock, with None where it does not matter."""
    heading, *lines = text.splitlines()
    clocks = [int(word) for word in heading.split()[1:]]
    spans = np.diff([*clocks, clocks[-1] + 1])
    rows = {}
    for line in lines:
        values = rows[line[:12].strip()] = []
        for column, span in enumerate(spans):
            cell = line[12 + 6 * column :][:6].strip()
            if cell.startswith("|"):
                value = None if cell == "|-" else int(cell[1:])
            else:
                value = {"_": 0, "‾": 1}[cell[-1]] if cell else values[-1]
            values += [value] * span
    return rows


def wrong_cells(icarus, core, diagram):
    rows, steps = read_diagram(diagram), ""
    shown = ", ".join(f"$signed({{ {name} }})" for name in map(_probe, rows))
    for clock in range(len(rows["in_valid"])):
        for name in set(INPUTS) & set(rows):
            steps += f"{name} = {rows[name][clock]};".replace("None", "'bx")
        steps += f'#1 $display("{"%0d " * len(rows)}", {shown}); clk = 1; #1 clk = 0;\n'
    bench = f"""module bench;
      reg clk = 0, rst_n = 0, in_valid, in_flush = 0, out_ready = 1;
      reg [15:0] threshold, in_sample;
      evsense_{core.name} dut(clk, rst_n, threshold, in_valid, , in_sample, in_flush,
                              , out_ready, , );
      initial begin #1 clk = 1; #1 clk = 0; rst_n = 1; {steps} end
    endmodule"""
    seen = dict(zip(rows, zip(*icarus(bench, verilog(core)), strict=True), strict=True))
    return [
        (name, clock)
        for name, values in rows.items()
        for clock, value in enumerate(values)
        if value is not None and seen[name][clock] != str(value)
    ]


def _probe(name):
    return f"dut.{name}" if name in ("area", "in_sample", "out_sample") else f"1'b0, dut.{name}"


@pytest.mark.parametrize("page", DIAGRAMS)
def test_the_timing_diagrams_are_true(examples, icarus, page):
    diagrams = examples(f"hardware/{page}.md", "text")
    for core, diagram in zip(DIAGRAMS[page], diagrams, strict=True):
        assert wrong_cells(icarus, core, diagram) == []


def test_a_wrong_diagram_is_caught(examples, icarus):
    diagram = examples("hardware/pas.md", "text")[0].replace("|-26", "|-25")
    assert wrong_cells(icarus, Pas(), diagram) == [("area", 4)]


# For each page: the model, the clocks between samples, and the ports that only its example has.
FRONT_ENDS = {
    "pas": (Pas(threshold=400), 1, ".event_time(moment)"),
    "lc": (
        LevelCrossing(threshold=32, hysteresis=True),
        4,
        ".event_delta(moment[9:0]), .event_ready(ready), .overrun(fault)",
    ),
    "fan": (
        Fan(threshold=30),
        64,
        ".event_delta(moment[15:0]), .tolerance(16'd30), .adc_start(start)",
    ),
}
FRONT_END_BENCH = """
module bench;
  reg clk = 0, rst_n = 0, adc_valid = 0;
  reg [{top}:0] adc_data, codes [0:{count}];
  integer clock = 0, taken = 0;
  wire valid;
  wire [{top}:0] code;
  tri0 [31:0] moment;
  tri0 fault, start;
  wire ready = !{stalls} || clock % 3 == 0;
  {name}_front_end dut(.clk(clk), .rst_n(rst_n), .adc_valid(adc_valid), .adc_data(adc_data),
                       .event_valid(valid), .event_code(code), {ports});
  always @(posedge clk) if (rst_n) begin
    clock <= clock + 1;
    adc_valid <= 0;
    if (({paced} ? start : clock % {period} == 0) && taken < {count}) begin
      {{ adc_valid, adc_data }} <= {{ 1'b1, codes[taken] }};
      taken <= taken + 1;
    end
    if (valid && ready) $display("%0d %0d", moment, code);
    if (fault !== 0) $display("overrun");
  end
  initial begin
    {codes}
    #1 clk = 1; #1 clk = 0; rst_n = 1;
    repeat (2 * {period} * ({count} + 4)) #1 clk = !clk;
  end
endmodule
"""


def from_amaranth(source, name):
    names = {}
    exec(compile(source, f"{name}.md", "exec"), names)
    design = names[f"{name.title()}FrontEnd"]()
    ports = [
        Port(port, getattr(design, port), "", output=member.flow == Out)
        for port, member in design.signature.members.items()
    ]
    return export(design, f"{name}_front_end", ports, [], reset="sync")


@pytest.mark.parametrize(
    ("name", "language"), [*((name, "verilog") for name in FRONT_ENDS), ("pas", "python")]
)
def test_an_integration_example_gives_the_models_events(examples, follow, icarus, name, language):
    page, (core, period, ports) = f"hardware/{name}.md", FRONT_ENDS[name]
    (source,) = examples(page, language)
    if language == "verilog":
        follow(page)
        source += Path(f"rtl/evsense_{name}.v").read_text()
    else:
        source = from_amaranth(source, name)

    codes = synthetic_ecg(2).signal.codes[:400].astype(int)
    codes -= int(np.median(codes))
    bits = 16 if name == "fan" else 12
    offset = 0x800 if name == "pas" else 0
    bench = FRONT_END_BENCH.format(
        name=name,
        ports=ports,
        period=period,
        top=bits - 1,
        count=len(codes),
        codes=" ".join(f"codes[{at}] = {code + offset};" for at, code in enumerate(codes)),
        stalls=int(name == "lc"),
        paced=int(name == "fan"),
    )
    deltas, values = core.model().feed(codes)
    moments = np.cumsum(deltas) if name == "pas" else deltas
    expected = np.c_[moments, (values + offset) % (1 << bits)]
    assert len(expected) > 5
    assert icarus(bench, source) == expected.astype(str).tolist()


def test_the_shared_page(examples, follow):
    _, second, _ = follow("hardware/cores.md")
    text = (DOCS / "hardware/cores.md").read_text("utf-8")
    assert all(f"`{key}`" in text for key in second.json)

    rows = re.findall(r"\| (\d+)/(\d+)/(\d+) \| (\d+) \| (\d+) \|", text)
    assert rows
    for sample, delta, threshold, *clocks in np.array(rows, dtype=int).tolist():
        widths = {"sample_bits": sample, "delta_bits": delta, "threshold_bits": threshold}
        cores = [kind(serial=True, **widths) for kind in (Pas, Fan)]
        assert [timing(core).clocks_per_sample for core in cores] == clocks


@pytest.mark.parametrize("peak_rule", [True, False])
def test_the_peak_rules_figures(data, peak_rule):
    signal, core = read_signal(data / "mitdb/100"), Pas(threshold=400, peak_rule=peak_rule)
    codes, index = signal.codes.astype(int), core.sample(signal).index
    under_signal = np.diff(np.r_[0, np.cumsum(codes[1:] + codes[:-1])][index])
    under_chord = np.diff(index) * (codes[index[1:]] + codes[index[:-1]])
    ratio = np.abs(under_signal - under_chord) / core.threshold
    row = f"| {len(index):,} | {np.mean(ratio > 1):.1%} | {ratio.max():.1f} |"
    assert row in (DOCS / "hardware/pas.md").read_text("utf-8")


def test_the_soc_guide(examples, follow, tool):
    pytest.importorskip("pyosys")
    tool("g++")
    Path("gated_pas.v").write_text(examples("guides/soc.md", "verilog")[0])
    _, cosim, proof, _ = follow("guides/soc.md")
    assert "gated_pas.v in Verilator" in cosim.out
    assert "Passed: no mismatch." in cosim.out
    assert "1 of 1 proved" in proof.out
    named = re.findall(r"`((?:ip|rtl)/[\w.]+)`", (DOCS / "guides/soc.md").read_text("utf-8"))
    assert named
    assert [path for path in named if not Path(path).is_file()] == []
