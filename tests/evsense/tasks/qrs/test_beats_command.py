"""``evsense beats``."""

import numpy as np
import pytest
import wfdb

from evsense import find_beats, write_beats
from evsense_models import InputError, synthetic_ecg
from evsense_models.tasks.qrs import BeatScore, score_beats


@pytest.fixture
def ecg(record, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return record("a")


@pytest.mark.parametrize("sampler", ["uniform", "pas", "lc", "fan"])
def test_the_table_holds_each_beat(cli, ecg, sampler):
    result = cli("beats", "a", "--sampler", sampler, "-o", "beats.csv", "--json").json
    table = np.genfromtxt("beats.csv", delimiter=",", names=True)
    assert score_beats(table["index"], ecg.beats, 360) == BeatScore(tp=result["beats"])
    assert table["time_s"] == pytest.approx(table["index"] / 360, abs=1e-6)
    assert result["heart_rate_hz"] == pytest.approx(1.2, rel=0.03)


def test_annotations_are_read_back_by_wfdb(cli, ecg):
    assert cli("beats", "a", "-o", "a.qrs").status == 0
    assert wfdb.rdann("a", "qrs").sample.tolist() == find_beats("a").tolist()


def test_an_events_file_gives_the_beats_of_its_recording(cli, ecg, tmp_path):
    cli("sample", "a", "--sampler", "fan", "-o", "events.csv")
    direct = cli("beats", "a", "--sampler", "fan", "-o", "one.csv", "--json").json
    stored = cli("beats", "--events", "events.csv", "-o", "two.csv", "--json").json
    assert stored == {**direct, "output": "two.csv"}
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "two.csv").read_text()


@pytest.mark.parametrize("sampler", ["uniform", "pas", "fan"])
@pytest.mark.parametrize("factor", [0.1, -1, 5000])
def test_a_missing_gain_is_assumed_with_a_notice(cli, ecg, sampler, factor):
    np.savetxt("codes.csv", np.rint(factor * ecg.signal.codes), "%d")
    finished = cli("beats", "codes.csv", "--fs", 360, "--sampler", sampler, "--json")
    assert finished.json["beats"] == len(ecg.beats)
    assert "states no gain; assuming" in finished.err


def test_a_threshold_that_hides_the_beats_gets_a_notice(cli, ecg):
    finished = cli("beats", "a", "--sampler", "fan", "--threshold", "5mV", "--json")
    assert (finished.json["beats"], finished.json["heart_rate_hz"]) == (0, None)
    assert "lower --threshold" in finished.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a -o a.atr", "is an input"),
        ("a -o a.dat --format wfdb", "is an input"),
        ("a -o beats.json", "not written as .json"),
        ("a --fs 25", "50 Hz or more"),
        ("codes.csv --fs 360 --gain 200/g", "needs a signal in volts"),
        ("codes.csv --fs 360 --sampler fan --threshold 150uV", "states no unit"),
        ("--events codes.csv", "not an events file"),
        ("--events codes.csv --threshold 3", "leave out"),
        ("a --events codes.csv", "not allowed with"),
    ],
)
def test_bad_input_is_refused_and_no_file_changes(cli, ecg, tmp_path, words, message):
    np.savetxt("codes.csv", ecg.signal.codes[:100], "%d")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    finished = cli("beats", *words.split())
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("beats", [[5, 3], [-1]])
def test_beats_out_of_order_are_not_written(tmp_path, beats):
    with pytest.raises(InputError, match="in order"):
        write_beats(tmp_path / "a.qrs", beats, synthetic_ecg(1).signal.info)


def test_the_manuals_examples_run(data, follow, examples):
    follow("tasks/beats.md")
    exec("".join(examples("tasks/beats.md", "python")), {})
