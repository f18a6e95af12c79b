"""``evsense evaluate qrs``, and the detector's floors on real data."""

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from evsense.flows.beats import find_beats
from evsense.recordings import read_signal
from evsense.tasks.qrs.evaluation import evaluate_qrs
from evsense.tasks.qrs.labels import read_beat_labels
from evsense_models import Scale, Signal
from evsense_models.samplers import Fan, Pas, Uniform
from evsense_models.tasks.qrs import score_beats


def test_any_folder_is_scored_by_record_and_in_total(cli, record, tmp_path):
    beats = record("a", ["ECG"], fs_hz=250).beats
    record("b", ["ECG"], fs_hz=1000)
    wrong = np.sort(np.r_[beats[3:], beats[10] + 100])  # three labels fewer, and one too many
    wfdb.wrann("a", "atr", wrong, ["N"] * len(wrong), write_dir=str(tmp_path))
    result = cli("evaluate", "qrs", tmp_path, "--json").json
    counts = [(item["tp"], item["fp"], item["fn"]) for item in (*result["records"], result)]
    total = 2 * len(beats) - 3
    assert counts == [(len(beats) - 3, 3, 1), (len(beats), 0, 0), (total, 3, 1)]
    assert result["f1"] == 2 * total / (2 * total + 4)
    assert [half["records"] for half in result["halves"]] == [["a"], ["b"]]
    assert f"{100 * result['f1']:.2f}" in cli("evaluate", "qrs", tmp_path).out


def test_mlii_is_chosen_by_name_and_a_record_without_it_is_left_out(record, tmp_path):
    record("a", ["V5", "MLII"], live=1)
    record("b", ["V5", "V2"])
    result = evaluate_qrs(tmp_path)
    assert ([item.name for item in result.left_out], result.total.f1) == (["b"], 1)
    assert evaluate_qrs(tmp_path, records=["b"]).total.f1 == 1


def test_a_broken_record_is_named_and_the_rest_are_scored(cli, record, tmp_path):
    record("a")
    record("b")
    (tmp_path / "b.atr").write_bytes((tmp_path / "b.atr").read_bytes()[:20])
    finished = cli("evaluate", "qrs", tmp_path, "--json")
    assert [item["record"] for item in finished.json["left_out"]] == ["b"]
    assert "cut short" in finished.err
    assert finished.json["f1"] == 1


def test_an_event_rate_is_met_by_one_threshold(cli, record, tmp_path):
    record("a")
    record("b")
    result = cli("evaluate", "qrs", tmp_path, "--event-rate", 25, "--json").json
    assert 24 < result["event_rate_hz"] <= 25
    assert result["records"][0]["settings"] == result["records"][1]["settings"]


def test_wfdb_gqrs_runs_on_the_interpolated_events(cli, record, tmp_path):
    record("a")
    command = "evaluate", "qrs", tmp_path, "--sampler", "fan", "--detector", "wfdb-gqrs", "--json"
    result = cli(*command).json
    assert result["f1"] > 0.95
    assert result["timing_error_s"] > 0.01  # it marks a beat early, and ours at its peak
    assert cli(*command, "--threshold", "5mV").json["tp"] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--annotator ari", "no beat labels (.ari"),
        ("--annotator ../atr", "a file's extension"),
        ("--records zz", "has no record 'zz'"),
        ("--records bare", "no beat labels in a .atr file"),
        ("--channel V9", "no channel 'V9'"),
    ],
)
def test_bad_input_is_refused(cli, record, tmp_path, words, message):
    record("a")
    record("bare", labelled=False)
    finished = cli("evaluate", "qrs", tmp_path, *words.split())
    assert finished.status == 2
    assert message in finished.err


@pytest.mark.parametrize(
    ("sampler", "floor", "max_rate_hz"),
    [(Uniform(), 0.9975, 360.001), (Pas(threshold=615), 0.9969, 17.1), (Fan(), 0.9975, 12)],
    ids=["uniform", "pas", "fan"],
)
def test_f1_on_mit_bih_and_on_each_half(data, sampler, floor, max_rate_hz):
    result = evaluate_qrs(data / "mitdb", sampler)
    assert (len(result.records), result.total.tp + result.total.fn) == (46, 105_078)
    assert result.event_rate_hz <= max_rate_hz
    assert min(part.total.f1 for part in (result, *result.halves)) >= floor


@pytest.mark.parametrize("sampler", ["uniform", "pas", "fan"])
def test_f1_under_electrode_motion_noise(data, sampler):
    assert evaluate_qrs(data / "nstdb/118e12", sampler).total.f1 >= 0.985


@pytest.mark.parametrize("fs_hz", [100, 250, 1000])
def test_f1_on_a_held_out_record_resampled_and_inverted(data, fs_hz):
    path = data / "mitdb/200"
    codes = np.rint(-5.0 * resample_poly(read_signal(path).codes - 1024.0, fs_hz, 360))
    signal = Signal(codes, fs_hz, scale=Scale(1000, "mV"))
    reference = np.rint(read_beat_labels(path).index * fs_hz / 360)
    for sampler in ("uniform", "pas", "fan"):
        assert score_beats(find_beats(signal, sampler), reference, fs_hz).f1 >= 0.995
