"""Streams that take the firmware down all its paths, and faults to plant in it."""

import numpy as np
import pytest
from hypothesis import strategies as st

from evsense.choice import SamplerChoice
from evsense_firmware.sources import c_sources
from evsense_models import Scale, Signal, synthetic_ecg


@st.composite
def troubled_streams(draw, samplers):
    """An ECG at any rate and gain, with gaps, flat lines, spikes, noise and 32-bit steps."""
    fs_hz = draw(st.sampled_from([50, 100, 360, 1000, 1024]) | st.integers(50, 1024))
    gain = draw(st.sampled_from([1, 200, 511, 512, 1000, 3_000_000]))
    random = np.random.default_rng(draw(st.integers(0, 1 << 16)))
    ecg = synthetic_ecg(
        20,
        fs_hz=fs_hz,
        heart_rate_bpm=random.uniform(25, 220),
        noise_mv=random.choice([0.01, 0.1, 0.3]),
        ectopic_share=0.2,
        seed=random.integers(100),
    )
    codes = ecg.signal.codes * (gain / 200 * random.choice([-1, 0.1, 0.3, 1, 5, 900]))
    for at in random.integers(len(codes), size=random.choice([0, 30])):
        codes[at : at + random.integers(1, 9)] += random.uniform(-10, 10) * gain
    for _ in range(draw(st.integers(0, 4))):
        part = codes[slice(*np.sort(random.integers(len(codes), size=2)))]
        size = random.choice([0, gain, 20 * gain, 1 << 31])
        part[:] = part * random.choice([0, 0.2, 1]) + random.uniform(-size, size, len(part))
    edges = random.integers(len(codes), size=2 * draw(st.integers(0, 3)))
    observed = np.sort([draw(st.sampled_from([0, 7])), *edges, len(codes)])
    codes = np.rint(codes).clip(-(1 << 31), (1 << 31) - 1)
    signal = Signal(codes, fs_hz, scale=Scale(gain, "mV"), observed=observed)
    return SamplerChoice(draw(st.sampled_from(samplers))).build(signal.info).sample(signal)


@pytest.fixture(scope="session")
def streams():
    """``streams(uniform)`` is a strategy for the streams of one firmware."""
    return lambda uniform: troubled_streams(["uniform"] if uniform else ["pas", "fan", "lc"])


@pytest.fixture(scope="session")
def edited():
    """``edited(name, old, new)`` gives the sources with one change."""

    def edit(name, old, new):
        sources = c_sources()
        assert sources[name].count(old) == 1
        return {**sources, name: sources[name].replace(old, new)}

    return edit
