"""Find stray values, such as a logger's -9999, that would otherwise set a signal's scale.

Values are outliers if they are at most a quarter of the samples, and an empty range separates them
from the rest that is more than 20 times as wide as the rest's own range. Physical values then take
their gain and width from the rest, so the outliers clip. ADC codes are kept as they are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from evsense_models.signals import Floats

from .channels import Pieces

# An outlier lies this many times the signal's whole span away, with no value in between. A
# pacing spike is about ten spans high, and a movement passes through the values on its way.
_FAR_SPANS = 20
_LEAST_INLIERS = 16
_INLIER_SHARE = 0.75
_LOWEST_OCTAVE, _OCTAVES = -1075, 2102  # every power of two that a float can hold, and zero


@dataclass(frozen=True)
class Outliers:
    """The outliers of one channel.

    Attributes:
        count: How many there are.
        first: The sample index of the first one.
        value: The first one's value.
        low: The lowest value that is not an outlier.
        high: The highest value that is not an outlier.
    """

    count: int
    first: int
    value: float
    low: float
    high: float


def usual_span(sample: Floats) -> float:
    """The span of the middle four fifths of some values."""
    low, high = np.quantile(sample, [0.1, 0.9], method="nearest").tolist()
    return float(high - low)


def find_outliers(
    runs: Callable[[], Pieces], sample: Floats, low: float, high: float
) -> Outliers | None:
    """Find a channel's outliers, or return None if it has none.

    ``low`` and ``high`` are the channel's extremes, and ``sample`` is an evenly spread selection of
    its values. ``runs`` reads all the values again, which is done only if the extremes lie far
    outside the sample's usual span.
    """
    if high - low <= _FAR_SPANS * usual_span(sample):
        return None
    # Sort the values into octaves of distance from their median, and look for empty octaves.
    centre = float(np.quantile(sample, 0.5, method="nearest"))
    counts = np.zeros(_OCTAVES, dtype=np.int64)
    lows, highs, nearest = np.full((3, _OCTAVES), [[np.inf], [-np.inf], [np.inf]])
    for _, run in runs():
        values = run.astype(np.float64)
        half_distance = np.abs(values / 2 - centre / 2)  # halved, so that none overflows
        octave = np.where(half_distance > 0, np.frexp(half_distance)[1] - _LOWEST_OCTAVE, 0)
        counts += np.bincount(octave, minlength=_OCTAVES)
        np.minimum.at(lows, octave, values)
        np.maximum.at(highs, octave, values)
        np.minimum.at(nearest, octave, half_distance)
    total, filled = int(counts.sum()), np.flatnonzero(counts).tolist()
    for inner, outer in pairwise(filled):
        inliers = int(counts[: inner + 1].sum())
        least, most = float(lows[: inner + 1].min()), float(highs[: inner + 1].max())
        enough = inliers >= max(_INLIER_SHARE * total, _LEAST_INLIERS)
        if enough and 0 < _FAR_SPANS * (most - least) < 2 * float(nearest[outer]):
            for start, run in runs():
                for at in np.flatnonzero((run < least) | (run > most))[:1].tolist():
                    return Outliers(total - inliers, start + at, float(run[at]), least, most)
    return None
