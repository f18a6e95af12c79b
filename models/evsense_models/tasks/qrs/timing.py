"""How well detected beats keep the reference's timing, and so its heart rate variability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...signals import as_integers
from .scoring import match_beats

__all__ = ["BeatTiming", "compare_timing"]

_NEIGHBOURS = 5  # intervals to either side, for the local median
_TOLERANCE = 0.2  # of that median; an interval further off is ectopic, or spans a missed beat


@dataclass(frozen=True)
class BeatTiming:
    """Errors in seconds, each None where there are too few beats.

    Attributes:
        timing_error_s: The mean distance between matched beats.
        sdnn_error_s: The distance between the standard deviations of normal intervals.
        rmssd_error_s: The same for the RMS of their successive differences.
    """

    timing_error_s: float | None
    sdnn_error_s: float | None
    rmssd_error_s: float | None


def _variability(beats: ArrayLike, fs_hz: float) -> tuple[float, float] | None:
    """SDNN and RMSSD, from the beats alone, as a device without labels would find them."""
    intervals = np.diff(np.sort(as_integers(beats, "beats"))).astype(np.float64) / fs_hz
    if len(intervals) <= _NEIGHBOURS:
        return None
    padded = np.pad(intervals, _NEIGHBOURS, "reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    local = np.sort(around, axis=1)[:, _NEIGHBOURS]  # the median, sooner than np.median finds it
    normal = np.abs(intervals - local) <= _TOLERANCE * local
    steps = np.diff(intervals)[normal[1:] & normal[:-1]]
    if len(steps) == 0:
        return None
    return float(intervals[normal].std(ddof=1)), float(np.sqrt(np.mean(steps**2)))


def compare_timing(detected: ArrayLike, reference: ArrayLike, fs_hz: float) -> BeatTiming:
    """Compare R-peak times, SDNN and RMSSD.

    On both sides, an interval is normal if it lies within 20% of the median of the 11 around it.
    """
    pairs = match_beats(detected, reference, fs_hz)
    timing = float(np.abs(np.diff(pairs)).mean()) / fs_hz if len(pairs) else None
    ours, theirs = _variability(detected, fs_hz), _variability(reference, fs_hz)
    if ours is None or theirs is None:
        return BeatTiming(timing, None, None)
    return BeatTiming(timing, abs(ours[0] - theirs[0]), abs(ours[1] - theirs[1]))
