"""How well detected beats keep the reference's timing, and so its heart rate variability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...detector.heart_rates import HeartRates
from ...signals import Floats, Ints, as_integers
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


def intervals_outside(beats: Ints, stretches: Ints) -> Floats:
    """The samples from each beat to the next, or NaN where that touches a stretch.

    The stretches are ordered rows ``[start, stop)``.
    """
    edges_before = np.searchsorted(stretches.ravel(), beats, side="right")
    clear = (np.diff(edges_before) == 0) & (edges_before[1:] % 2 == 0)
    return np.where(clear, np.diff(beats), np.nan)


def variability(intervals: Floats) -> tuple[float, float] | tuple[None, None]:
    """SDNN and RMSSD of the normal intervals, as a device without labels would find them.

    An interval that is NaN is left out, and so are its differences from its neighbours.
    """
    known = ~np.isnan(intervals)
    if known.sum() <= _NEIGHBOURS:
        return None, None
    padded = np.pad(intervals[known], _NEIGHBOURS, "reflect")
    local = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    normal = known.copy()
    normal[known] = np.abs(intervals[known] - local) <= _TOLERANCE * local
    steps = np.diff(intervals)[normal[1:] & normal[:-1]]
    if len(steps) == 0:
        return None, None
    return float(intervals[normal].std(ddof=1)), float(np.sqrt(np.mean(steps**2)))


def compare_timing(
    detected: ArrayLike,
    reference: ArrayLike,
    fs_hz: float,
    unreliable: ArrayLike = (),
    heart_rates: HeartRates | None = None,
) -> BeatTiming:
    """Compare R-peak times, SDNN and RMSSD.

    On both sides, an interval is normal if it lies within 20% of the median of the 11 around it,
    and touches none of the ordered rows ``[start, stop)`` of ``unreliable``. Beats are paired as
    :func:`match_beats` pairs them for these ``heart_rates``.
    """
    pairs = match_beats(detected, reference, fs_hz, heart_rates)
    timing = float(np.abs(np.diff(pairs)).mean()) / fs_hz if len(pairs) else None
    stretches = np.asarray(unreliable, dtype=np.int64)
    ours, theirs = (
        variability(intervals_outside(np.sort(as_integers(beats, "beats")), stretches) / fs_hz)
        for beats in (detected, reference)
    )
    if ours[0] is None or theirs[0] is None:
        return BeatTiming(timing, None, None)
    return BeatTiming(timing, abs(ours[0] - theirs[0]), abs(ours[1] - theirs[1]))
