"""A slower ADC: its filter, its gaps, and the way back to the recording's sample numbers."""

from dataclasses import dataclass

import numpy as np
import pytest

from evsense_models import InputError, Scale, Signal, measure_fidelity, measure_rates, synthetic_ecg
from evsense_models.resampling import on_recorded_clock, slowed
from evsense_models.samplers import Fan, Uniform
from evsense_models.signals import codes_between
from evsense_models.tasks.qrs import BeatDetector, detect_beats, score_beats

RATES = [(360, 60), (360, 125), (360, 199.8), (360, 359), (1000, 51.3), (8000, 50)]


def tone(fs_hz, tone_hz, seconds=4):
    times = np.arange(seconds * fs_hz) / fs_hz
    return Signal(np.rint(10_000 * np.sin(2 * np.pi * tone_hz * times + 1)), fs_hz)


@dataclass
class InPieces:
    signal: Signal
    size: int

    @property
    def info(self):
        return self.signal.info

    def chunks(self):
        for start, codes in self.signal.chunks():
            for first in range(0, len(codes), self.size):
                yield start + first, codes[first : first + self.size]


def pulses(peaks_s, fs_hz):
    times = np.arange(round((peaks_s[-1] + 1) * fs_hz)) / fs_hz
    codes = sum(1500 * np.exp(-(((times - peak) / 0.012) ** 2) / 2) for peak in peaks_s)
    return Signal(np.rint(codes), fs_hz, scale=Scale(1000, "mV"))


@pytest.mark.parametrize(("fs_hz", "adc_rate"), RATES)
def test_the_passed_band_keeps_its_size_and_its_time(fs_hz, adc_rate):
    codes = Signal.load(slowed(tone(fs_hz, 0.39 * adc_rate), adc_rate)).codes
    exact = 10_000 * np.sin(2 * np.pi * 0.39 * np.arange(len(codes)) + 1)
    assert np.abs(codes - exact)[13:-13].max() < 40


@pytest.mark.parametrize("share", [0.56, 0.7, 50 / 60, 1.0, 1.31])
@pytest.mark.parametrize("adc_rate", [60, 125, 51.3])
def test_what_would_alias_is_60_db_down(adc_rate, share):
    codes = Signal.load(slowed(tone(360, share * adc_rate), adc_rate)).codes
    assert np.abs(codes[13:-13]).max() <= 11


@pytest.mark.parametrize("level", [-(1 << 32), 7, (1 << 32) - 1])
def test_a_level_signal_keeps_its_code(level):
    assert set(Signal.load(slowed(Signal([level] * 500, 360, bits=32), 77)).codes) == {level}


def test_a_step_saturates_rather_than_outgrowing_its_width():
    codes = Signal.load(slowed(Signal([-128] * 99 + [127] * 99, 360), 90)).codes
    assert (codes.min(), codes.max()) == (-128, 127)


@pytest.mark.parametrize("adc_rate", [60, 199.8, 7.3])
@pytest.mark.parametrize("size", [1, 37, 1000])
def test_any_split_of_the_input_gives_the_same_samples(adc_rate, size):
    codes = np.random.default_rng(0).integers(-2000, 2000, 3000)
    signal = Signal(codes, 360, observed=[(5, 700), (701, 703), (900, 2990)])
    whole, split = slowed(signal, adc_rate), slowed(InPieces(signal, size), adc_rate)
    length = whole.info.length
    np.testing.assert_array_equal(codes_between(whole, 0, length), codes_between(split, 0, length))


def test_nothing_leaks_across_a_gap():
    signal = Signal([100] * 600 + [9999] * 60 + [-100] * 600, 360, observed=[(0, 600), (660, 1260)])
    slow = Signal.load(slowed(signal, 60))
    assert slow.observed.tolist() == [[0, 100], [110, 210]]
    assert (set(slow.codes[:100]), set(slow.codes[110:])) == ({100}, {-100})
    for sampler in (Uniform(), Fan(threshold=3)):
        assert measure_fidelity(signal, sampler.stream(slow)).worst_error_codes == 0
    moved = on_recorded_clock(Fan(threshold=3).stream(slow))
    assert moved.observed.tolist() == [[0, 600], [660, 1260]]
    assert moved.index.tolist() == [0, 594, 660, 1254]


def test_the_recordings_own_rate_changes_nothing():
    signal = tone(360, 100)
    assert slowed(signal, 360) is slowed(signal, None) is signal


@pytest.mark.parametrize(("adc_rate", "words"), [(361, "can only lower"), (0.1, "at least 0.25")])
def test_impossible_rates_are_refused(adc_rate, words):
    with pytest.raises(InputError, match=words):
        slowed(tone(360, 5), adc_rate)


def test_errors_are_against_the_whole_recording():
    lost = tone(360, 100)
    events = Uniform().stream(slowed(lost, 60))
    assert measure_fidelity(lost, events).prd_percent == pytest.approx(100, abs=2)
    assert measure_rates(events).sampling_reduction == pytest.approx(5 / 6)


def test_uniform_samples_are_joined_better_than_by_lines():
    signal = pulses([1.003, 2.007], 360)
    slow = slowed(signal, 120)
    by_lines = measure_fidelity(signal, Fan(threshold=0).stream(slow)).worst_error_codes
    assert measure_fidelity(signal, Uniform().stream(slow)).worst_error_codes < 5 < by_lines / 10


@pytest.mark.parametrize("size", [97, 1 << 20])
@pytest.mark.parametrize("adc_rate", [50, 60, 125])
def test_r_peaks_are_timed_between_samples(adc_rate, size):
    peaks_s = 1 + np.arange(30) * 0.8137
    slow = Signal.load(slowed(pulses(peaks_s, 1000), adc_rate))
    refined_s = detect_beats(Uniform().stream(InPieces(slow, size))) / 1000
    assert np.abs(refined_s - peaks_s).max() < 0.0016
    detector = BeatDetector(slow.info, uniform=True)
    on_samples = np.r_[detector.feed(np.arange(len(slow.codes)), slow.codes), detector.flush()]
    assert np.abs(on_samples / adc_rate - peaks_s).max() > 0.003


def test_a_sampler_behind_a_slower_adc_finds_the_recordings_beats():
    ecg = synthetic_ecg(60)
    beats = detect_beats(Fan(threshold="100uV").stream(slowed(ecg.signal, 128)))
    assert score_beats(beats, ecg.beats, ecg.signal.fs_hz).f1 == 1
