"""Run the cocotb tests of apb_bench.py on several configurations, and on planted faults."""

import pickle
from pathlib import Path
from xml.etree import ElementTree

import pytest

from evsense_hdl.peripheral import Peripheral, peripheral_verilog
from evsense_hdl.synthesis import map_to_cells, read_library
from evsense_hdl.synthesis.mapping import cell_models
from evsense_models.samplers import Fan, LevelCrossing, Pas
from evsense_sim.cosim.coverage import COVERAGE_OPTIONS, read_coverage
from evsense_sim.toolchain.cocotb_bench import icarus_bench, verilator_bench

# A short counter, so that a flat line fills it soon.
NARROW = {"sample_bits": 11, "delta_bits": 5, "threshold_bits": 10}
SMALL = Peripheral(LevelCrossing(**NARROW), fifo_depth=1, time_bits=9)


def failures(peripheral, bench, folder):
    (folder / "peripheral.pickle").write_bytes(pickle.dumps(peripheral))
    log = bench.run(Path(__file__).with_name("apb_bench.py"), folder, progress=int, timeout_s=600)
    cases = ElementTree.parse(folder / "results.xml").findall(".//testcase")
    assert len(cases) == 12, log
    return {case.get("name"): log for case in cases if case.find("failure") is not None}


def test_the_bench_passes_and_closes_coverage_in_verilator(tmp_path):
    peripheral = Peripheral(Pas(**NARROW), channels=3, fifo_depth=5)
    files = {"apb.v": peripheral_verilog(peripheral)}
    bench = verilator_bench(files, peripheral.top, options=COVERAGE_OPTIONS)
    assert not failures(peripheral, bench, tmp_path)
    coverage = read_coverage(tmp_path / "coverage.dat", files, {})
    assert coverage.closed, coverage


def test_the_bench_passes_with_a_serial_core_gates_latches_and_no_x_in_icarus(tool, tmp_path):
    tool("iverilog")
    core = Fan(serial=True, sample_bits=6, delta_bits=3, threshold_bits=6)
    peripheral = Peripheral(
        core, channels=2, fifo_depth=4, clock_gating=True, fifo_storage="latches"
    )
    files = {"apb.v": peripheral_verilog(peripheral, reset="async")}
    assert not failures(peripheral, icarus_bench(files, peripheral.top, tmp_path), tmp_path)


def test_the_bench_passes_on_the_synthesised_netlist(tool, tmp_path):
    tool("iverilog")
    pytest.importorskip("pyosys")
    library = read_library(Path(__file__).parents[2] / "hdl/synthesis/toy.lib")
    netlist = map_to_cells(peripheral_verilog(SMALL), SMALL.top, library)
    files = {"netlist.v": netlist.verilog(), "cells.v": cell_models(netlist)}
    failed = failures(SMALL, icarus_bench(files, SMALL.top, tmp_path), tmp_path)
    assert list(failed) == ["the_long_counters_wrap"], failed  # it sets registers by their names


def test_the_bench_catches_planted_faults(tool, tmp_path):
    tool("iverilog")
    faults = {
        "the_interrupt_follows_the_timeout": ("waited >= ", "waited > "),
        "the_strobe_keeps_a_fractional_period": ("reg [7:0] fraction;", "reg [6:0] fraction;"),
        "clear_and_reset_forget_everything_mid_stream": ("(clear ? 32'd0 :", "(0 ? 0 :"),
    }
    text = peripheral_verilog(SMALL)
    for sound, faulty in faults.values():
        assert text.count(sound) == 1, sound
        text = text.replace(sound, faulty)
    bench = icarus_bench({"apb.v": text}, SMALL.top, tmp_path)
    assert set(failures(SMALL, bench, tmp_path)) >= set(faults)
