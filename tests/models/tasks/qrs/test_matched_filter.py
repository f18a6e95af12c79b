"""Both forms of the matched filter against a plain convolution."""

import numpy as np
import pytest

from evsense_models import synthetic_ecg
from evsense_models.detector.matched_filter import EventFilter, FilterConstants, UniformFilter
from evsense_models.samplers import Fan

pytestmark = pytest.mark.parametrize("fs_hz", [50, 100, 360, 1024])


def convolved(design, codes):
    lobes = np.zeros(2 * design.lobe + 1)
    lobes[[0, design.lobe, -1]] = -1, 2, -1
    taps = np.convolve(lobes, np.ones(design.box))
    return np.abs(np.convolve(np.pad(codes, design.reach, "edge"), taps, "valid")) * design.factor


def test_the_recursive_form_is_exact(fs_hz):
    design, codes = FilterConstants(fs_hz, 200), synthetic_ecg(5, fs_hz=fs_hz).signal.codes
    times, heights = UniformFilter(design, 0, codes[0]).feed(np.arange(len(codes)), codes)
    assert heights[times >= 0].tolist() == convolved(design, codes)[: -design.reach].tolist()


def test_the_event_form_differs_only_by_the_rounding_of_slopes(fs_hz):
    design, events = FilterConstants(fs_hz, 200), Fan().sample(synthetic_ecg(5, fs_hz=fs_hz).signal)
    times, heights = EventFilter(design, 0, events.value[0]).feed(events.index, events.value)
    expected = convolved(design, events.reconstruct())[times[:-1]]
    assert expected.max() > design.millivolt
    assert heights[:-1] == pytest.approx(expected, abs=0.003 * design.millivolt)
