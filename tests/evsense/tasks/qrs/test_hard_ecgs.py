"""The kinds of ECG on which detectors give confident wrong answers, each from a recipe."""

import json
import shlex

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

import evsense
from evsense import InputError, Scale, Signal, assess_beats, score_beats
from evsense.cli.main import main
from evsense.tasks.qrs.labels import beat_records
from evsense_models.tasks.qrs import BeatScore, compare_timing, judge_beats

SECONDS = 30
# Each wave is its time after the R peak and its width in seconds, with its height in mV between.
P, R, S, T = (-0.16, 0.1, 0.022), (0, 1, 0.011), (0.028, -0.25, 0.01), (0.28, 0.3, 0.045)
samplers = pytest.mark.parametrize("sampler", ["uniform", "pas", "fan"])


def ecg(waves=(P, R, S, T), bpm=70, fs_hz=500, speed=1, seconds=SECONDS):
    """Millivolts and R peaks. Each wave's height varies by itself, as it does with breathing."""
    random, t = np.random.default_rng(0), np.arange(seconds * fs_hz) / fs_hz
    beats = (0.6 + np.cumsum(np.r_[0, random.normal(1, 0.005, 999) * 60 * speed / bpm])) / speed
    beats = beats[beats < seconds - 0.6 / speed]
    values = random.normal(0, 0.008, len(t))
    for delay, height, width in waves:
        shapes = np.exp(-0.5 * (((t[:, None] - beats) * speed - delay) / width) ** 2)
        values += shapes @ (height * random.uniform(0.9, 1.1, len(beats)))
    return values, np.rint(beats * fs_hz).astype(int)


def found_in(values, sampler="pas", fs_hz=500, **more):
    return assess_beats(values, sampler, fs_hz=fs_hz, unit="mV", **more)


def assert_right(found, beats):
    assert score_beats(found.index, beats, found.info.fs_hz) == BeatScore(tp=len(beats))
    assert found.reliable_share == 1


def command(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def saved(folder, values, fs_hz=500):
    np.save(folder / "ecg.npy", values)
    return folder / "ecg.npy", "--fs", fs_hz, "--unit", "mV"


@samplers
@pytest.mark.parametrize(
    ("t_wave", "bpm"),
    [
        ((0.3, 2, 0.04), 55),
        ((0.24, -1.6, 0.04), 90),
        ((0.48, 0.5, 0.04), 32),
        ((0.5, -0.6, 0.05), 28),
    ],
)
def test_a_tall_or_late_t_wave_is_no_beat(sampler, t_wave, bpm):
    values, beats = ecg((P, R, S, t_wave), bpm)
    assert_right(found_in(values, sampler), beats)


@samplers
@pytest.mark.parametrize("factor", [0.001, 0.15, 30, 1000])
def test_any_size_gives_the_same_beats_and_a_notice(sampler, factor, caplog):
    values, beats = ecg()
    signal = Signal(np.rint(values * 1000), 500, scale=Scale(1000 / factor, "mV"))
    assert_right(assess_beats(signal, sampler), beats)
    assert ("its unit is wrong" in caplog.text) == (factor != 0.15)
    assert ("default threshold" in caplog.text) == (sampler != "uniform")


@pytest.mark.parametrize("uniform", [False, True])
def test_the_detector_itself_takes_an_amplifiers_volts(uniform):
    values, beats = ecg()
    signal = Signal(np.rint(values * 1000), 500, scale=Scale(1, "mV"))
    events = (evsense.Uniform() if uniform else evsense.Fan(threshold=150)).sample(signal)
    score = score_beats(evsense.detect_beats(events), beats, 500)
    assert score == BeatScore(tp=len(beats))


def test_a_usual_ecg_keeps_the_default_threshold_and_gets_no_notice(caplog):
    assess_beats(evsense.synthetic_ecg(SECONDS).signal, "fan")
    assert not caplog.text


@pytest.mark.parametrize(("threshold", "drops"), [("30uV", False), ("190uV", True)])
def test_a_users_threshold_stands_and_lost_beats_are_told(threshold, drops, caplog):
    values, beats = ecg()
    found = found_in(values * 0.17, evsense.SamplerChoice("fan", threshold))
    assert (score_beats(found.index, beats, 500).fn > 1) == drops
    assert ("beats that uniform sampling finds" in caplog.text) == drops
    assert "default threshold" not in caplog.text


@samplers
@pytest.mark.parametrize("sign", [1, -1])
def test_the_mark_stays_on_one_of_two_equal_waves(sampler, sign):
    values, beats = ecg((P, (0, 0.8, 0.011), (0.045, -0.8, 0.011), T))
    found = found_in(sign * values, sampler)
    assert_right(found, beats)
    assert np.ptp(found.index - beats) <= 8  # the two waves are 22 samples apart


@samplers
@pytest.mark.parametrize(("fs_hz", "width"), [(360, 1), (1000, 2)])
@pytest.mark.parametrize("leads_s", [[0.24], [0.2, 0.04]], ids=["atrial", "dual chamber"])
def test_a_pacing_spike_is_no_beat(sampler, fs_hz, width, leads_s):
    values, beats = ecg(bpm=60, fs_hz=fs_hz)
    for at in np.add.outer(beats, -np.rint(np.multiply(leads_s, fs_hz)).astype(int)).ravel():
        values[at : at + width] += 10
    found = found_in(values, sampler, fs_hz)
    assert_right(found, beats)
    assert np.abs(found.index - beats).max() < 0.02 * fs_hz


@pytest.mark.parametrize("sampler", ["uniform", "pas", "fan", "jit"])
@pytest.mark.parametrize("kind", ["noise", "hum", "drift", "flat"])
def test_no_ecg_gives_no_heart_rate(sampler, kind):
    noise = np.random.default_rng(1).normal(0, 1, SECONDS * 500)
    hum = 0.8 * np.sin(2 * np.pi * 50.1 * np.arange(len(noise)) / 500) + 0.1 * noise
    values = {"noise": 0.2 * noise, "hum": hum, "drift": 0.03 * noise.cumsum(), "flat": 0 * noise}
    found = found_in(values[kind], sampler)
    assert (found.reliable_share, found.heart_rate_hz, found.rmssd_s) == (0, None, None)


def noisy_ecg():
    values, beats = ecg(seconds=60)
    values[20 * 500 : 35 * 500] = np.random.default_rng(2).normal(0, 1, 15 * 500)
    return values, beats


@pytest.mark.parametrize("adc_rate", [None, 125])
def test_noise_is_marked_and_left_out_of_the_rate_and_its_variability(adc_rate):
    values, beats = noisy_ecg()
    found = found_in(values, adc_rate=adc_rate)
    assert 0.5 < found.reliable_share < 0.75
    assert score_beats(found.index[found.reliable], beats, 500).fp == 0
    assert score_beats(found.index, beats, 500).fp > 5
    assert 60 * found.heart_rate_hz == pytest.approx(70, abs=0.5)
    # It is 6 ms without the noise. Behind the slower ADC, the noise's first peak passes as a beat.
    assert found.rmssd_s < (0.02 if adc_rate else 0.008)
    assert len(found.plot().axes[0].patches) == len(found.unreliable) == 1


def test_a_gap_is_unreliable_and_no_interval_spans_it():
    values, _ = ecg()
    signal = Signal(
        np.rint(values * 1000), 500, scale=Scale(1000, "mV"), observed=[0, 5000, 6000, 15000]
    )
    found = judge_beats(evsense.Fan(threshold=100).sample(signal))
    assert found.unreliable.tolist() == [[5000, 6000]]
    assert np.isnan(found.intervals_s).sum() == 1


def test_every_output_marks_what_is_unreliable(tmp_path, capsys):
    recording = saved(tmp_path, noisy_ecg()[0])
    result, notices = command(capsys, "beats", *recording, "-o", tmp_path / "beats.csv")
    [(start_s, stop_s)] = result["unreliable_s"]
    assert result["reliable_share"] == pytest.approx(1 - (stop_s - start_s) / 60)
    assert "marked unreliable" in notices
    _, times_s, reliable = np.loadtxt(tmp_path / "beats.csv", delimiter=",", skiprows=1).T
    assert ((times_s < start_s) | (times_s >= stop_s)).tolist() == (reliable == 1).tolist()

    command(capsys, "beats", *recording, "-o", tmp_path / "beats.qrs")
    marks = wfdb.rdann(str(tmp_path / "beats"), "qrs")
    noise = np.array(marks.symbol) == "~"
    assert (marks.sample[noise] / 500).tolist() == [start_s, stop_s]
    assert (marks.subtype[noise].tolist(), (~noise).sum()) == ([-1, 0], result["beats"])


@samplers
@pytest.mark.parametrize(("species", "bpm", "speed"), [("rabbit", 320, 2), ("mouse", 600, 6)])
def test_a_fast_heart_is_counted_if_stated_and_else_marked(sampler, species, bpm, speed, caplog):
    waves = ((-0.12, 0.1, 0.02), R, S, (0.2, 0.2, 0.04))
    values, beats = ecg(waves, bpm, 1000, speed, seconds=10)
    for rates in (species, (bpm / 2, bpm * 1.3)):
        found = found_in(values, sampler, 1000, heart_rates=rates)
        assert len(beats) - 1 <= len(found.index) <= len(beats)  # the second may pass for a T wave
        assert 60 * found.heart_rate_hz == pytest.approx(bpm, rel=0.02)
    assert "too fast" not in caplog.text
    assert found_in(values, sampler, 1000).reliable_share == 0
    assert "too fast" in caplog.text
    assert species in caplog.text


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ("yeti", "no species"),
        ((90, 60), "highest above"),
        ((20, 900), "at once"),
        ("mouse", "225 Hz"),
    ],
)
def test_rates_that_cannot_be_followed_are_refused(rates, message):
    with pytest.raises(InputError, match=message):
        found_in(ecg(fs_hz=200)[0], fs_hz=200, heart_rates=rates)


def test_the_flags_state_the_rates(tmp_path, capsys):
    values, beats = ecg((R, S), 500, 1000, 5, seconds=5)
    for flag in (("--species", "rat"), ("--heart-rates", "300-700")):
        assert command(capsys, "beats", *saved(tmp_path, values, 1000), *flag)[0]["beats"] == len(
            beats
        )
    assert main(["beats", "mitdb/100", "--heart-rates", "fast"]) == 2


def labelled_mouse(folder):
    values, beats = ecg((R, S), 600, 1000, 6, seconds=10)
    wfdb.wrsamp("m", 1000, ["mV"], ["ECG"], values[:, None], fmt=["16"], write_dir=folder)
    wfdb.wrann("m", "atr", beats[1:], ["N"] * len(beats[1:]), write_dir=folder)
    return folder / "m"


def test_run_and_its_rivals_count_a_fast_heart(tmp_path, capsys):
    record = labelled_mouse(tmp_path)
    result, _ = command(capsys, "run", record, "--species", "mouse", "-o", tmp_path / "out")
    # The first beat has no label. It must not be paired with the second, 100 ms later.
    assert (result["score"]["fp"], result["score"]["fn"], result["reliable_share"]) == (1, 0, 1)
    assert result["score"]["timing_error_s"] < 0.002
    assert result["rivals"]["task"]["fs_hz"] >= 225
    assert result["rivals"]["task"]["timing_error_s"] < 0.002
    as_a_human = evsense.run(record, "uniform")
    assert as_a_human.f1 < 0.7
    assert any("heart_rates" in note for note in as_a_human.notes)


def test_a_sweep_for_another_heart_reuses_no_trials(tmp_path):
    record, few = labelled_mouse(tmp_path), {"steps": 1, "adc_rates": [1000], "jobs": 1}
    as_a_human = evsense.sweep(record, "fan", output=tmp_path / "out", **few)
    as_a_mouse = evsense.sweep(record, "fan", output=tmp_path / "out", heart_rates="mouse", **few)
    assert as_a_mouse.trials_reused == 0
    assert as_a_human.designs[0].quality < 0.7 < 0.99 < as_a_mouse.designs[0].quality


def test_a_species_is_refused_where_no_beats_can_be_counted():
    values = ecg(fs_hz=200)[0]
    with pytest.raises(InputError, match="for beats"):
        evsense.run(values, fs_hz=200, unit="mV", task="waveform", heart_rates="rat")
    with pytest.raises(InputError, match="225 Hz"):
        evsense.run(values, fs_hz=200, unit="mV", heart_rates="mouse")


def test_a_sweep_centres_on_the_median_recordings_size(tmp_path):
    for name, factor in {"a": 1, "b": 0.1, "c": 0.1}.items():
        np.save(tmp_path / f"{name}.npy", factor * ecg()[0])
    options = evsense.ReadOptions(fs_hz=500, unit="mV")
    result = evsense.sweep(tmp_path, "fan", steps=1, adc_rates=[500], options=options, jobs=1)
    assert min(design.quality for design in result.designs if not design.is_uniform) > 0.95
    assert any("thresholds centre on" in note for note in result.notes)


def test_sample_names_the_threshold_that_a_small_ecg_needs(tmp_path, capsys):
    values, beats = ecg()
    recording = saved(tmp_path, 0.12 * values)
    advised = shlex.split(command(capsys, "sample", *recording)[1].partition("ECG, give")[2])
    events = tmp_path / "events.csv"
    assert (
        "default threshold" not in command(capsys, "sample", *recording, *advised, "-o", events)[1]
    )
    assert command(capsys, "beats", "--events", events)[0]["beats"] == len(beats)
    assert "default threshold" not in command(capsys, "sample", *saved(tmp_path, values))[1]


def test_run_leaves_an_unreliable_stretch_out_of_the_variability(tmp_path):
    values, beats = ecg(seconds=60)
    values[10_000:17_000] += np.convolve(
        np.random.default_rng(1).normal(0, 0.3, 7000), np.ones(9), "same"
    )
    wfdb.wrsamp("n", 500, ["mV"], ["ECG"], values[:, None], fmt=["16"], write_dir=tmp_path)
    wfdb.wrann("n", "atr", beats, ["N"] * len(beats), write_dir=tmp_path)
    sampled = evsense.run(tmp_path / "n", "uniform").sampled
    assert compare_timing(sampled.found, beats, 500).sdnn_error_s > 0.005
    assert sampled.trial.score["sdnn_error_s"] < 0.001
    assert sampled.trial.score["f1"] < 0.99  # which still counts every beat


def test_labels_for_each_lead_are_scored_within_their_span(tmp_path):
    values, beats = ecg(seconds=10)
    leads = np.c_[values, -values]
    wfdb.wrsamp("1", 500, ["mV"] * 2, ["i", "ii"], leads, fmt=["16"] * 2, write_dir=tmp_path)
    for lead, labelled in (("i", beats[2:-2]), ("ii", beats[1:-1])):
        wfdb.wrann("1", lead, labelled, ["N"] * len(labelled), write_dir=tmp_path)
    scores = {record.name: record.score for record in evsense.evaluate_qrs(tmp_path).records}
    assert scores == {"1/i": BeatScore(tp=len(beats) - 4), "1/ii": BeatScore(tp=len(beats) - 2)}


def test_the_challenges_strips_are_scored_without_their_ends(tmp_path):
    values, beats = ecg(seconds=10)
    values, beats = np.roll(values, -150), beats - 150  # the first beat is now in the unscored end
    for folder, name, content in (
        ("data", "data_00001.mat", {"ecg": values[:, None]}),
        ("ref", "R_00001.mat", {"R_peak": beats[1:, None] + 1}),
    ):
        (tmp_path / folder).mkdir()
        savemat(tmp_path / folder / name, content)
    assert beat_records(tmp_path)[0].labels.index.tolist() == beats[1:].tolist()
    assert evsense.evaluate_qrs(tmp_path).total == BeatScore(tp=len(beats) - 1)


def test_the_hard_data_sets_meet_their_targets(data):
    assert evsense.evaluate_qrs(data / "cpsc2019").f1 >= 0.92
    assert evsense.evaluate_qrs(data / "nstdb").reliable_total.predictivity >= 0.99
