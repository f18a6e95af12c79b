"""kb, jit, cs and prefilter from the command line, and their pages in the manual."""

from pathlib import Path

import numpy as np
import pytest
import wfdb

from evsense import detect_beats, read_events
from evsense.tasks.qrs.evaluation import evaluate_qrs
from evsense_models import synthetic_ecg

FS_HZ = 250
NAMES = ("kb", "jit", "cs", "prefilter")


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """A labelled recording that lacks two seconds."""
    folder, ecg = tmp_path_factory.mktemp("ecg"), synthetic_ecg(90, fs_hz=FS_HZ, ectopic_share=0)
    codes = ecg.signal.codes.copy()
    codes[10_000:10_500] = -32768
    scale = {"fmt": ["16"], "adc_gain": [200], "baseline": [0]}
    wfdb.wrsamp("a", FS_HZ, ["mV"], ["II"], d_signal=codes[:, None], write_dir=folder, **scale)
    beats = ecg.beats[codes[ecg.beats] != -32768]
    wfdb.wrann("a", "atr", beats, np.full(len(beats), "N"), write_dir=folder)
    return folder / "a.hea"


@pytest.mark.parametrize("name", NAMES)
def test_the_commands_agree_at_another_rate_and_across_a_gap(cli, record, tmp_path, name):
    choice = ("--sampler", name, "--json")
    sampled = cli("sample", record, "-o", tmp_path / "e.csv", *choice).json
    energy = cli("energy", tmp_path / "e.csv", "--json").json
    scored = cli("evaluate", "qrs", record, *choice).json
    run = cli("run", record, "-o", tmp_path / "out", *choice).json
    for result in (energy, scored, run):
        assert result["event_rate_hz"] == pytest.approx(sampled["event_rate_hz"])
    assert run["f1"] == scored["f1"] > 0.97
    assert run["average_power_w"] == pytest.approx(energy["average_power_w"])


def test_jit_reports_its_on_time_and_its_timing(cli, record):
    scored = cli("evaluate", "qrs", record, "--sampler", "jit", "--json").json
    assert min(scored["sensitivity"], scored["predictivity"]) > 0.97
    assert 0.15 < scored["on_time_share"] < 0.35
    for key in ("timing_error_s", "sdnn_error_s", "rmssd_error_s"):
        assert 0 <= scored[key] < 1 / FS_HZ


def test_stored_jit_events_keep_their_beats():
    """They are found by replaying the controller, so a change to it needs a new setting."""
    beats = detect_beats(read_events(Path(__file__).with_name("jit-events-v1.csv")))
    assert beats.tolist() == [
        68, 172, 277, 381, 491, 600, 707, 810, 914, 1133, 1239, 1341, 1447, 1559, 1667, 1772, 1874,
        1983, 2092, 2201, 2304, 2409, 2625, 2734, 2836, 2942, 3050, 3160, 3267, 3369, 3474, 3583,
        3694, 3799,
    ]  # fmt: skip


@pytest.mark.parametrize("name", NAMES)
def test_asking_for_verilog_gets_an_answer(cli, tmp_path, name):
    refused = cli("verilog", name, "-o", tmp_path / "rtl")
    assert refused.status == 2
    assert f"{name} has no Verilog" in refused.err
    assert not (tmp_path / "rtl").exists()


def test_the_causal_loop_is_pointed_to_its_core(cli, record):
    assert "take pas" in cli("verilog", "kb", "--causal").err
    assert "kb with --causal" in cli("sample", record, "--sampler", "kb", "--engine", "rtl").err


@pytest.mark.parametrize("name", NAMES)
def test_the_pages_examples_run(data, follow, name):
    follow(f"samplers/{name}.md")


def test_the_defaults_hold_on_noisy_records_that_they_were_not_tuned_on(data):
    uniform, kb, cs, jit = (
        evaluate_qrs("mitdb", name, records=["105", "121"])
        for name in ("uniform", "kb", "cs", "jit")
    )
    assert kb.event_rate_hz < 13.6
    assert min(kb.total.f1, cs.total.f1) > uniform.total.f1 - 0.002
    assert min(jit.total.sensitivity, jit.total.predictivity) > 0.96
