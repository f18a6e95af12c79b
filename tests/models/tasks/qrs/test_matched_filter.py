"""Both forms of the matched filter against a plain convolution."""

import numpy as np
import pytest

from evsense_models import synthetic_ecg
from evsense_models.detector import matched_filter as filters
from evsense_models.detector.matched_filter import FilterConstants
from evsense_models.detector.rhythm import MILLIVOLT, begin_interval, new_rhythm
from evsense_models.samplers import Fan

pytestmark = pytest.mark.parametrize("fs_hz", [50, 100, 360, 1024])


def convolved(design, codes, lobe):
    lobes = np.zeros(2 * lobe + 1)
    lobes[[0, lobe, -1]] = -1, 2, -1
    taps = np.convolve(lobes, np.ones(design.box))
    return np.convolve(np.pad(codes, len(taps) // 2, "edge"), taps, "valid") * design.factor


def tops(design, new_filter, run, index, value):
    """Rows of time, output and narrow output at each new top of a peak that the rules climb."""
    state, rhythm = new_filter(design, 0, value[0]), new_rhythm(design.fs_hz, design.box)
    begin_interval(rhythm, 0)
    rows, seen = set(), rhythm[0]
    for at in range(len(index)):
        rhythm["spike_step"] = 1 << 31  # no step is taken for a pacing spike
        run(state, rhythm, index[at : at + 1], value[at : at + 1], False)
        if seen["top"]:
            sign, time = 1 - 2 * seen["top_side"], seen["lobe_time"][seen["top_side"]]
            rows.add((time, sign * seen["top"], sign * seen["top_narrow"]))
    assert len(rows) >= 5
    return np.array(sorted(rows)).T


def test_the_recursive_form_is_exact(fs_hz):
    design, codes = FilterConstants(fs_hz, 200), synthetic_ecg(5, fs_hz=fs_hz).signal.codes
    form = filters.new_uniform_filter, filters.filter_samples
    times, outputs, narrow = tops(design, *form, np.arange(len(codes)), codes)
    assert outputs.tolist() == convolved(design, codes, design.lobe)[times].tolist()
    assert narrow.tolist() == convolved(design, codes, design.narrow_lobe)[times].tolist()


def test_the_event_form_differs_only_by_the_rounding_of_slopes(fs_hz):
    design, events = FilterConstants(fs_hz, 200), Fan().sample(synthetic_ecg(5, fs_hz=fs_hz).signal)
    form = filters.new_event_filter, filters.filter_events
    times, outputs, narrow = tops(design, *form, events.index, events.value)
    millivolt = MILLIVOLT * design.box
    assert outputs.max() > millivolt
    for found, lobe in ((outputs, design.lobe), (narrow, design.narrow_lobe)):
        expected = convolved(design, events.reconstruct(), lobe)[times]
        assert found == pytest.approx(expected, abs=0.02 * millivolt)
