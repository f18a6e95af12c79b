"""The tracked threshold follows the beats, within its bounds, from earlier samples alone."""

import numpy as np
import pytest

from evsense_models import InputError, Signal, measure_fidelity, synthetic_ecg
from evsense_models.conditioning.tracker import Tracker, TrackerDesign
from evsense_models.samplers import Fan, LevelCrossing, Pas
from evsense_models.tasks.qrs import detect_beats, score_beats

FAN = Fan(threshold="300uV", track=True)
ECG = synthetic_ecg(60, codes_per_mv=1000, bits=16, noise_mv=0.003)


def like(codes):
    return Signal(np.rint(codes), 360, scale=ECG.signal.info.scale)


def thresholds(signal, core=FAN):
    return np.concatenate([piece for _, piece in core.thresholds(signal)])


def f1(events, ecg=ECG, ignore=()):
    return score_beats(detect_beats(events), ecg.beats, ecg.signal.fs_hz, ignore).f1


@pytest.mark.parametrize("fs_hz", [128, 360, 1000])
@pytest.mark.parametrize(
    "core", [Fan(threshold="300uV"), Pas(threshold="40000uV*ms"), LevelCrossing(threshold="400uV")]
)
def test_small_beats_are_found_from_the_first_where_a_fixed_threshold_loses_them(core, fs_hz):
    ecg = synthetic_ecg(30, fs_hz=fs_hz, codes_per_mv=1000, bits=16, wander_mv=0, ectopic_share=0)
    small = Signal(ecg.signal.codes // 6 + 200, fs_hz, scale=ecg.signal.info.scale)
    assert f1(core.sample(small), ecg) < 0.9
    assert f1(core.with_settings(track=True).sample(small), ecg) == 1


def test_the_threshold_scales_with_the_signal_between_its_floor_and_its_ceiling():
    full, half = (np.median(thresholds(like(ECG.signal.codes * s))) for s in (1, 0.5))
    assert 150 < full < 300
    assert half == pytest.approx(full / 2, rel=0.05)
    assert thresholds(like(ECG.signal.codes * 8)).max() == 300
    assert set(thresholds(like(np.zeros(5000)))) == {300 // 16}
    assert measure_fidelity(ECG.signal, FAN.sample(ECG.signal)).worst_error_codes <= 300


def test_a_threshold_depends_only_on_earlier_samples_however_they_are_split():
    codes = ECG.signal.codes
    whole, running = thresholds(ECG.signal), Tracker(TrackerDesign(360))
    pieces = [running.feed(p, np.full_like(p, 300)) for p in np.split(codes, [1, 56, 57, 9000])]
    assert np.array_equal(np.concatenate(pieces), whole)
    changed = thresholds(like(np.r_[codes[:5375], codes[5375:] + 9000]))
    assert np.array_equal(changed[:5376], whole[:5376])
    assert changed[5376] != whole[5376]


def test_it_follows_a_signal_that_shrinks_within_three_seconds():
    shrunk = like(ECG.signal.codes * np.where(ECG.signal.time_s < 30, 1, 0.2))
    assert thresholds(shrunk)[33 * 360 + 30 :].max() < 100
    assert f1(FAN.sample(shrunk), ignore=[(30 * 360, 35 * 360)]) == 1


@pytest.mark.parametrize("off", ["flat", "railing"])
def test_it_recovers_when_an_electrode_comes_back(off):
    codes = ECG.signal.codes / 3
    codes[20 * 360 : 30 * 360] = 0 if off == "flat" else 9000 * np.sign(np.sin(np.arange(3600) / 9))
    usual, found = np.median(thresholds(like(ECG.signal.codes / 3))), thresholds(like(codes))
    assert np.all(np.abs(np.log2(found[37 * 360 :] / usual)) < 1)
    assert f1(FAN.sample(like(codes)), ignore=[(19 * 360, 37 * 360)]) == 1


def test_one_artefact_hides_no_later_beat():
    codes = ECG.signal.codes / 5
    codes[7000:7010] += 3000
    assert f1(FAN.sample(like(codes)), ignore=[(6800, 7300)]) == 1


@pytest.mark.parametrize("noise_uv", [0, 1, 5, 20, 50])
def test_a_flat_or_noisy_input_does_not_flood(noise_uv):
    noise = like(np.random.default_rng(0).normal(0, noise_uv, 30 * 360))
    assert FAN.sample(noise).event_rate_hz < 20  # of 360, with a burst as it starts


def test_a_rate_without_heartbeats_is_refused():
    with pytest.raises(InputError, match="50 to 2048 Hz, not 25"):
        FAN.sample(Signal(np.zeros(99), 25, scale=ECG.signal.info.scale))
