import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

import evsense
import evsense_hdl
from evsense_models.samplers import SAMPLERS


def test_the_synthetic_ecg_runs_end_to_end(cli, tmp_path, tool):
    tool("g++")
    done = cli("run", "-o", tmp_path, "--json")
    result = done.json
    assert result == json.loads((tmp_path / "result.json").read_text())
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(result["files"])
    assert result["recording"]["synthetic"]
    assert "synthetic" in done.err
    assert (result["mismatches"], result["rtl"]["events"]) == (0, result["events"])
    assert "Verilator" in result["rtl"]["simulator"]
    assert result["f1"] > 0.99
    assert 0 < result["average_power_w"] < result["baseline_power_w"]
    assert (tmp_path / "evsense_pas.v").read_text() == evsense_hdl.verilog(evsense.Pas())
    again = cli("energy", tmp_path / "events.csv", "--json").json
    assert again["average_power_w"] == pytest.approx(result["average_power_w"])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--clock-gating"], "--bus spi --clock-gating"),
        (["--wake", "fifo", "--fifo-level", 40], "--fifo-depth 64"),
        (["--platform", "mrwolf", "--wake", "window"], "--dma"),
    ],
)
def test_the_peripheral_that_was_priced_can_be_exported(cli, tmp_path, dataset, flags, expected):
    done = cli("run", dataset / "a", "--threshold", 300, *flags, "-o", tmp_path)
    command = json.loads((tmp_path / "result.json").read_text())["peripheral_command"]
    assert command.startswith("evsense verilog pas --threshold 300 ")
    assert expected in command
    assert command.count("--fifo-depth") <= 1
    assert command in done.out
    assert command in (tmp_path / "report.html").read_text()
    assert cli(*shlex.split(command)[1:-1], tmp_path / "rtl").status == 0


def test_software_has_no_peripheral_to_export(dataset):
    assert evsense.run(dataset / "a", placement="software").peripheral_command is None


def test_a_samplers_parameter_is_not_taken_for_the_nodes():
    with pytest.raises(TypeError, match=r"belongs to the sampler, as in `Fan\(threshold="):
        evsense.run(threshold="100uV")


def test_record_100(cli, tmp_path, data):
    result = cli("run", "mitdb/100", "-o", tmp_path, "--json").json
    assert (result["events"], result["rtl"]["events"], result["mismatches"]) == (31_761, 31_761, 0)
    assert result["scored_against"] == "reference labels"
    assert result["f1"] > 0.999


@pytest.mark.parametrize("name", SAMPLERS)
def test_every_sampler_runs_and_its_events_can_be_priced(cli, tmp_path, dataset, name):
    result = cli("run", dataset / "a", "--sampler", name, "-o", tmp_path, "--json").json
    assert result["f1"] > 0.85
    assert (result["rtl"] is None) == (not list(tmp_path.glob("*.v")))
    sampled = cli("sample", dataset / "a", "--sampler", name, "-o", tmp_path / "e.csv", "--json")
    assert sampled.json["events"] == result["events"]
    priced = cli("energy", tmp_path / "e.csv", "--json").json
    assert priced["average_power_w"] == pytest.approx(result["average_power_w"])


def test_a_fault_in_the_rtl_fails_the_run(cli, tmp_path, dataset, tool, monkeypatch):
    tool("g++")
    other = evsense_hdl.verilog(evsense.Pas(peak_rule=False))
    monkeypatch.setattr(evsense_hdl, "verilog", lambda core: other)
    done = cli("run", dataset / "a", "-o", tmp_path)
    assert done.status == 1
    assert "differs" in done.out
    assert "do not use it" in (tmp_path / "report.html").read_text()


def test_without_a_compiler_amaranth_simulates_and_says_so(tmp_path, write_record):
    record = write_record(tmp_path, "short", duration_s=10)
    bare = {key: value for key, value in os.environ.items() if key != "CXX"}
    bare |= {"PATH": str(tmp_path), "EVSENSE_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "evsense", "run", record, "-o", tmp_path / "out", "--json"]
    done = subprocess.run(command, env=bare, capture_output=True, text=True, check=True)
    assert "Amaranth's simulator" in done.stderr
    assert json.loads(done.stdout)["mismatches"] == 0


def test_codes_without_a_unit_are_judged_by_their_waveform(cli, tmp_path):
    path = tmp_path / "codes.csv"
    np.savetxt(path, evsense.synthetic_ecg(20).signal.codes, fmt="%d")
    done = cli("run", path, "--fs", 360, "-o", tmp_path / "out", "--json")
    assert done.json["task"] == "waveform"
    assert "--gain" in done.err
    assert cli("run", path, "--fs", 360, "--task", "qrs", "-o", tmp_path / "no").status == 2
    assert not (tmp_path / "no").exists()
    with_gain = cli("run", path, "--fs", 360, "--gain", "200/mV", "-o", tmp_path / "out", "--json")
    assert with_gain.json["scored_against"] == "the beats found in uniform samples"


@pytest.mark.parametrize("codes", [[5], [5] * 2000, [0, 9]], ids=["one", "constant", "two"])
def test_degenerate_signals_give_a_result(tmp_path, codes):
    signal = evsense.Signal(codes, 360, scale=evsense.Scale(200, "mV"))
    result = evsense.run(signal, output=tmp_path)
    assert result.passed
    assert result.to_json()["events"] == min(len(codes), 2)


def test_an_input_in_the_output_folder_is_not_overwritten(cli, tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("1\n2\n3\n")
    done = cli("run", path, "--fs", 360, "-o", tmp_path)
    assert (done.status, path.read_text()) == (2, "1\n2\n3\n")
    assert list(tmp_path.iterdir()) == [path]


def to_ten_digits(result):
    return json.loads(json.dumps(result, default=str), parse_float=lambda x: f"{float(x):.10g}")


def test_a_long_recording_streams_to_the_same_result(monkeypatch, dataset):
    held = evsense.run(dataset / "a").to_json()
    monkeypatch.setattr("evsense.flows.sample._HELD_SAMPLES", 0)
    streamed = evsense.run(dataset / "a").to_json()
    # Sums over other pieces may differ in their last bit, so ten digits are compared.
    assert to_ten_digits(streamed) == to_ten_digits(held)


def test_the_rtl_engine_writes_the_models_file(cli, tmp_path, dataset):
    for engine in ("model", "rtl"):
        done = cli("sample", dataset / "a", "--engine", engine, "-o", tmp_path / engine)
        assert done.status == 0, done.err
    assert (tmp_path / "model").read_bytes() == (tmp_path / "rtl").read_bytes()
    assert "no Verilog" in cli("sample", dataset / "a", "--engine", "rtl", "--sampler", "cs").err


def test_help_imports_nothing_heavy():
    program = """
import contextlib, io, sys
from evsense.cli.main import main

def imported(*words):
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main([*words, "--help"])
    return {name.partition(".")[0] for name in sys.modules}

assert "numpy" not in imported()
heavy = {"amaranth", "cocotb", "numba", "pandas", "scipy", "sklearn", "wfdb"}
for command in ("info", "sample", "beats", "energy", "run", "sweep"):
    assert not heavy & imported(command), (command, heavy & imported(command))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
