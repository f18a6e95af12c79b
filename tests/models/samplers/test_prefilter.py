import tracemalloc

import numpy as np
import pytest

from evsense_models import Counts, InputError, Signal, measure_fidelity, measure_rates
from evsense_models.samplers import Prefilter
from evsense_models.samplers.projections.prefilter import burst_matrix


def fourier_columns(n, b):
    return np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(b)) / n) / np.sqrt(n)


def tones(frequencies_hz, fs_hz=360, duration_s=30, amplitude=3000):
    t = np.arange(round(fs_hz * duration_s))[:, None] / fs_hz
    waves = amplitude * np.sin(2 * np.pi * t * frequencies_hz + np.arange(len(frequencies_hz)))
    return Signal(np.rint(waves.sum(axis=1)), fs_hz)


def figures(sampler, signal):
    return {r.key: r.value for r in sampler.remarks(signal.info, Counts()) if r.key}


def test_the_chain_equals_the_papers_matrix_product():
    n, b, m = 64, 5, 9
    theta, sigma = np.random.default_rng(3).choice([-1.0, 1.0], (2, n))
    inverse_dft = fourier_columns(n, n)
    dense = inverse_dft @ np.diag(sigma) @ inverse_dft.conj().T @ np.diag(theta) @ inverse_dft
    np.testing.assert_allclose(burst_matrix(fourier_columns(n, b), m, 3), dense[:m, :b], atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("left_out", ["modulate", "spread"])
def test_the_modulator_or_the_filter_alone_does_not_help(seed, left_out):
    waves = fourier_columns(1000, 10)
    plain = np.linalg.svd(waves[:10], compute_uv=False)
    alone = np.linalg.svd(burst_matrix(waves, 10, seed, **{left_out: False}), compute_uv=False)
    np.testing.assert_allclose(alone, plain, atol=1e-12)
    assert alone[0] / alone[-1] > 1e12
    assert np.linalg.cond(burst_matrix(waves, 10, seed)) < 1e3


def test_a_longer_burst_conditions_better():
    def median(n, m):
        waves = fourier_columns(n, 10)
        return np.median([np.linalg.cond(burst_matrix(waves, m, seed)) for seed in range(30)])

    assert 10 < median(1000, 10) < 50
    assert 1.4 < median(10_000, 100) < 2


@pytest.mark.parametrize("fs_hz", [50, 128, 360, 2000])
def test_a_band_limited_signal_comes_back_though_it_is_not_periodic(fs_hz):
    signal = tones([0.3, 7.77, 21.1, 39.4], fs_hz, 10)
    assert measure_fidelity(signal, Prefilter().sample(signal)).prd_percent < 0.1


def test_what_lies_above_the_band_is_lost():
    signal = tones([100.3])
    assert measure_fidelity(signal, Prefilter().sample(signal)).prd_percent > 90


@pytest.mark.parametrize("oversampling", [1.05, 1.2])
def test_the_stated_noise_gain_is_the_one_measured(oversampling):
    sampler, signal = (
        Prefilter(oversampling=oversampling),
        tones([0.3, 7.77, 21.1], duration_s=200, amplitude=100),
    )
    # Rounding adds a variance of 1/12 at the input, at the burst's ADC and at the output.
    expected = np.sqrt((1 + figures(sampler, signal)["noise_gain"] ** 2 + 1) / 12)
    measured = measure_fidelity(signal, sampler.sample(signal)).rms_error_codes
    assert measured == pytest.approx(expected, rel=0.15)


def test_the_default_sends_twice_the_unknowns_and_says_what_it_is():
    signal = tones([5])
    events = Prefilter().sample(signal)
    assert measure_rates(events).event_rate_hz == 2 * (80 + 8)
    assert events.counts.conversions == events.counts.sent
    assert 3 < figures(Prefilter(), signal)["condition_number"] < 8
    assert "analogue circuit" in Prefilter().remarks(signal.info, events.counts)[0].text


def test_clipping_is_reported(caplog):
    signal = Signal(np.repeat([-2000, 2000], 720), 360, bits=12)
    Prefilter(headroom_bits=4).sample(signal)
    assert not caplog.text
    Prefilter(headroom_bits=0).sample(signal)
    assert "raise `headroom_bits`" in caplog.text


def test_no_square_matrix_is_built():
    sampler, signal = Prefilter(burst_share=0.01), tones([5], duration_s=2)
    Prefilter().sample(signal)  # imports are not what is measured
    tracemalloc.start()
    sampler.sample(signal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 17_600**2 / 20


def test_a_frame_too_large_to_solve_is_refused():
    with pytest.raises(InputError, match="lower `frame_s`"):
        Prefilter(frame_s=600).sample(tones([5]))
