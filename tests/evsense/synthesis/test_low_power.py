"""Clock gates, latches, peripherals and libraries of several files, from synthesis to reports."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from evsense import cosimulate
from evsense.flows.synthesis import flow, synthesise
from evsense_firmware.power_reports import read_power_report
from evsense_hdl.peripheral import Peripheral, peripheral_verilog
from evsense_hdl.synthesis import map_to_cells, read_library
from evsense_hdl.synthesis.fallbacks import fallback_spans
from evsense_models import InputError, Signal, VerificationError
from evsense_models.samplers import Fan, LevelCrossing

pytest.importorskip("pyosys")

TOY = Path(__file__).parents[2] / "hdl/synthesis/toy.lib"
EXTRAS = TOY.with_name("toy_extras.lib")
BOTH = [TOY, EXTRAS]
NARROW = {"sample_bits": 7, "delta_bits": 4, "threshold_bits": 6, "threshold": 8}
CORE = LevelCrossing(power_of_two=True, **NARROW)
CODES = np.cumsum(np.random.default_rng(1).integers(-5, 6, 200)) % 128 - 64
SIGNAL = Signal(CODES, 360, observed=[[0, 90], [100, 200]])
SMALL = {"fifo_depth": 4, "time_bits": 5, "counter_bits": 8}
APB = Peripheral(CORE, **SMALL)
SPI = Peripheral(
    CORE,
    bus="spi",
    channels=2,
    serial_adc_bits=7,
    clock_gating=True,
    fifo_storage="latches",
    **SMALL,
)
AND = "module both(input clk, a, b, output reg q); always @(posedge clk) q <= a & b; endmodule"


def test_an_isolation_cell_is_not_used_as_logic(tmp_path):
    assert "ISOLATE" not in map_to_cells(AND, "both", read_library(BOTH)).cell_counts
    plain = tmp_path / "plain.lib"
    plain.write_text(EXTRAS.read_text().replace("is_isolation_cell : true;", ""))
    assert "ISOLATE" in map_to_cells(AND, "both", read_library([TOY, plain])).cell_counts


def test_each_file_of_a_library_has_its_own_units_and_two_corners_are_refused(tmp_path):
    library = read_library([*BOTH, TOY])
    assert library.name == "toy + toy_extras"
    assert [library.cell(name).leakage_w[0] * 1e10 for name in ("DFF", "DFFR")] == pytest.approx(
        [5, 6]
    )
    other = tmp_path / "other.lib"
    for voltage, words in (("1.8", "different supplies"), ("2.0", "both hold the cell")):
        other.write_text(TOY.read_text().replace("nom_voltage : 2", f"nom_voltage : {voltage}"))
        with pytest.raises(InputError, match=words):
            read_library([TOY, other])


def test_a_gated_core_is_smaller_and_spends_less_on_its_clock():
    core = Fan(serial=True, **NARROW)
    plain, gated = (synthesise(core, BOTH, SIGNAL, clock_gating=on) for on in (False, True))
    assert (gated.flip_flops, gated.events) == (plain.flip_flops, plain.events)
    assert gated.cell_counts["GATE"] == gated.clock_gates > plain.clock_gates == 0
    assert gated.area_um2 < plain.area_um2
    assert gated.clock_pin_energy_per_sample_j < 0.6 * plain.clock_pin_energy_per_sample_j


def test_without_a_clock_gate_one_is_built_from_a_latch_and_without_that_it_is_refused():
    result = synthesise(CORE, BOTH, SIGNAL, clock_gating=True, dont_use=["GA*"])
    assert result.latches > result.clock_gates == 0
    assert "built from a latch" in " ".join(result.notes)
    with pytest.raises(InputError, match="if it has no clock gate"):
        synthesise(CORE, TOY, SIGNAL, clock_gating=True)


def test_a_peripheral_runs_at_its_real_clock_and_idles_on_its_clock_pins(cli, tmp_path):
    words = ["lc", "--power-of-two", "--bus", "apb", "--fifo-depth", 2, "--duration", 0.5]
    libraries = ["--liberty", TOY, "--liberty", EXTRAS]
    plain, gated = (
        cli("synth", *words, *libraries, *more, "--json").json for more in ([], ["--clock-gating"])
    )
    assert (plain["design"], plain["clock_hz"], plain["samples"]) == ("evsense_lc_apb", 32768, 180)
    assert plain["dynamic_w"] == pytest.approx(plain["energy_per_sample_j"] * 360)
    # Each edge costs a toy flip-flop 4 fJ inside and 4 fJ on its pin. The divider adds a little.
    assert 1 < plain["idle_energy_per_clock_j"] / (plain["flip_flops"] * 16e-15) < 1.1
    assert gated["dynamic_w"] < plain["dynamic_w"] / 3


@pytest.fixture(scope="module")
def spi(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spi")
    return synthesise(SPI, BOTH, SIGNAL, folder), folder


def test_the_spi_peripherals_netlist_gives_both_channels_events(spi):
    result, folder = spi
    assert (result.samples, result.reset) == (190, "async")
    assert result.events > 1.9 * len(CORE.sample(SIGNAL))
    assert result.latches == 4 * (7 + 5 + 1 + 1)
    assert "create_clock -name spi_sck" in (folder / "evsense_lc_spi.sdc").read_text()
    report = read_power_report(folder)
    assert (report.bus, report.fifo_depth, report.sample_rate_hz) == ("spi", 4, 360)
    assert report.idle_energy_per_clock_j == result.idle_energy_per_clock_j


def test_verilator_agrees_on_the_written_netlist_and_its_cell_models(spi):
    files = [spi[1] / name for name in ("evsense_lc_spi_netlist.v", "cells.v")]
    result = cosimulate(SPI, SIGNAL, rtl=files, seed=None)
    assert result.passed
    assert result.events == spi[0].events


@pytest.mark.parametrize(
    ("sound", "faulty", "words"),
    [
        (r"assign push = .*;", "assign push = 1'h0;", "were lost"),
        (r"assign due = .*;", "assign due = 1'h0;", "not paced"),
        (r"assign out_sample = .*;", "assign out_sample = kept | 1;", "differs from the golden"),
    ],
)
def test_a_faulty_peripheral_is_caught(monkeypatch, sound, faulty, words):
    text = re.sub(sound, faulty, peripheral_verilog(APB))
    monkeypatch.setattr(flow, "peripheral_verilog", lambda *_, **__: text)
    with pytest.raises(VerificationError, match=words):
        synthesise(APB, BOTH, SIGNAL)


def test_cosim_plays_random_scenarios_over_a_bus_with_its_own_clock(cli):
    widths = ["--sample-bits", 7, "--delta-bits", 4, "--threshold-bits", 6, "--power-of-two"]
    words = ["--bus", "apb", "--separate-clocks", "--clock-gating", "--fifo-depth", 2]
    found = cli("cosim", "--sampler", "lc", *widths, *words, "--json").json
    assert found["passed"]
    assert all(scenario["events"] for scenario in found["scenarios"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: synthesise(SPI, BOTH, SIGNAL, clock_hz=1000), "takes 34 clocks a sample"),
        (lambda: synthesise(APB, BOTH, SIGNAL, clock_hz=1e6), "counts at most 255"),
        (lambda: cosimulate(APB, coverage=True), "a peripheral runs in Verilator"),
        (lambda: cosimulate(CORE, SIGNAL, clock_hz=1e6), "needs both a peripheral"),
        (lambda: synthesise(replace(SPI, serial_adc_bits=4), BOTH, SIGNAL), "cannot send"),
    ],
)
def test_bad_input_gets_a_message(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_only_the_fallbacks_of_the_cells_in_use_are_found():
    data = TOY.read_bytes()
    found = [data[start:stop] for start, stop in fallback_spans(data, ["DFF", "NAND"])]
    assert found == [b'internal_power () { power (scalar) { values ("4"); } }']
    assert not list(fallback_spans(data, ["NAND"]))


def test_opensta_reads_no_fallbacks_finds_the_longest_path_and_names_the_design(
    data, tool, tmp_path
):
    core = Fan(serial=True, **NARROW)
    ours = synthesise(core, "ihp-sg13g2", SIGNAL, tmp_path, clock_hz=360)
    script = (tmp_path / "opensta.tcl").read_text()

    def run(text):
        (tmp_path / "run.tcl").write_text(text)
        command = [tool("sta"), "-no_init", "-exit", "run.tcl"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        timing = (tmp_path / "timing_opensta.rpt").read_text()
        arrival = float(re.search(r"(\S+) +data arrival time", timing)[1])
        return read_power_report(tmp_path / "power_opensta.rpt"), arrival

    report, arrival = run(script)
    assert (report.design, report.clocks_per_sample) == ("evsense_fan", ours.clocks_per_sample)
    assert (report.clock_hz, report.settings["serial"]) == (360, True)
    # Without the two remedies: every entry of the library is read, and the clock stays slow.
    unmended = re.sub(r"(?m)^(read_liberty_without .*) \{.*\}$", r"\1 {}", script)
    overstated, other_arrival = run(re.sub(r"(?m)^create_clock.*", "", unmended))
    assert overstated.dynamic_w > 1.4 * report.dynamic_w
    assert other_arrival < arrival


def test_a_damaged_statement_of_the_design_is_refused(tmp_path):
    table = "Group Internal Switching Leakage Total\n Power Power Power Power (Watts)\n----\n"
    table += "Total 2e-07 2e-08 1e-07 3.2e-07 100.0%\n"
    path = tmp_path / "power.rpt"
    path.write_text(f"evsense clock_hz 19800\nevsense clocks_per_sample 55\n{table}")
    assert read_power_report(path).clocks_per_sample == 55
    path.write_text(f"evsense clocks_per_sample many\n{table}")
    with pytest.raises(InputError, match="damaged"):
        read_power_report(path)
