"""Time R peaks between the samples of a slower ADC.

At 60 Hz the nearest sample misses a peak by 4 ms on average. The matched filter's output is
smooth there, so a parabola through its three highest values finds the peak to about 1 ms.
"""

import numpy as np

from ...detector.matched_filter import FilterConstants, filter_lengths
from ...events import EventSource
from ...signals import Floats, Ints


def in_recording(events: EventSource, beats: Ints, speed: float) -> Ints:
    """The recording's sample numbers of beats that were found in these events.

    Without a slower ADC they are the beats as given. With one, the events are read once more.
    ``speed`` is the factor by which the detector shortened its filter for this heart.
    """
    source = events.info.source
    if source.recorded is None or not len(beats):
        return beats
    design = filter_lengths(source.fs_hz, speed)
    reach = design.reach + 1
    shifts = np.zeros(len(beats))
    index = value = np.empty(0, dtype=np.int64)
    stop, done = None, 0
    for block in events.blocks():
        # The events that a waiting beat needs are kept from the block before, unless a gap came.
        kept = max(int(np.searchsorted(index, beats[done] - reach, "right")) - 1, 0)
        kept = kept if block.start == stop else len(index)
        index, value = np.r_[index[kept:], block.index], np.r_[value[kept:], block.value]
        stop = block.stop
        if not len(index):
            continue
        # A beat too near a gap or an end for the filter stays on its sample.
        first = max(done, int(np.searchsorted(beats, index[0] + reach)))
        done = max(first, int(np.searchsorted(beats, index[-1] - reach, "right")))
        around = np.interp(beats[first:done, None] + np.arange(-reach, reach + 1), index, value)
        shifts[first:done] = _peak_offsets(around, design)
        if done == len(beats):
            break
    return np.unique(np.minimum(source.recorded_index(beats + shifts), source.recorded.length - 1))


def _peak_offsets(around: Floats, design: FilterConstants) -> Floats:
    """Where the filter peaks, in samples from the middle of each row of samples."""
    lobes = np.zeros(2 * design.lobe + 1)
    lobes[[0, design.lobe, -1]] = -1, 2, -1
    taps = np.convolve(lobes, np.ones(design.box))
    heights = np.lib.stride_tricks.sliding_window_view(around, len(taps), axis=1) @ taps
    before, at, after = heights.T * np.sign(heights[:, 1])
    bend = 2 * at - before - after
    offsets = np.divide(after - before, 2 * bend, out=np.zeros(len(at)), where=bend > 0)
    return np.asarray(offsets.clip(-1, 1))
