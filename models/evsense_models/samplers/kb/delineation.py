"""Find the waves of a QRS complex by path simplification.

Surrel et al. use the method of Teijeiro et al. for this. Ours works on the polygon's vertices.
"""

from typing import NamedTuple

import numpy as np

from ...signals import Floats, Ints

QRS_HALF_S = 0.12
_MAX_POINTS = 10
_TOLERANCE_V = 50e-6
# A wave ends where its flank's slope falls below this share of its steepest slope.
_FLANK_SHARE = 0.15


class Wave(NamedTuple):
    """A deflection, with times in samples and its signed height in codes."""

    onset: int
    peak: int
    end: int
    amplitude: float

    @property
    def area(self) -> float:
        """The area of a triangle as high and as long, in codes x samples."""
        return abs(self.amplitude) * (self.end - self.onset) / 2


def delineate(
    index: Ints, value: Ints, qrs: int, fs_hz: float, codes_per_volt: float
) -> list[Wave]:
    """The waves of the complex at sample ``qrs`` of a polygon, in order."""
    half = round(QRS_HALF_S * fs_hz)
    start, stop = max(qrs - half, int(index[0])), min(qrs + half, int(index[-1]))
    inside = index[index.searchsorted(start, "right") : index.searchsorted(stop)]
    if len(inside) == 0:
        return []
    times = np.concatenate(([start], inside, [stop]))
    x, y = _simplify(times, np.interp(times, index, value), _TOLERANCE_V * codes_per_volt)
    slopes = [(y[k + 1] - y[k]) / (x[k + 1] - x[k]) for k in range(len(x) - 1)]
    waves = []
    for peak in range(1, len(slopes)):
        before, after = slopes[peak - 1], slopes[peak]
        if before != 0 and before * after <= 0:
            sign = 1 if before > 0 else -1
            onset = peak - _flank([sign * slope for slope in slopes[peak - 1 :: -1]])
            end = peak + _flank([-sign * slope for slope in slopes[peak:]])
            waves.append(Wave(x[onset], x[peak], x[end], y[peak] - (y[onset] + y[end]) / 2))
    return waves


def _simplify(x: Ints, y: Floats, tolerance: float) -> tuple[list[int], list[float]]:
    """Douglas-Peucker: keep adding the point that lies furthest from the path."""
    kept = [0, len(x) - 1]
    while len(kept) < min(_MAX_POINTS, len(x)):
        distance = np.abs(np.interp(x, x[kept], y[kept]) - y)
        furthest = int(distance.argmax())
        if distance[furthest] <= tolerance:
            break
        kept = sorted([*kept, furthest])
    return x[kept].tolist(), y[kept].tolist()


def _flank(slopes: list[float]) -> int:
    """How many of the segments that lead away from a peak belong to its wave."""
    steepest = slopes[0]
    for count, slope in enumerate(slopes[1:], 1):
        if slope <= _FLANK_SHARE * steepest:
            return count
        steepest = max(steepest, slope)
    return len(slopes)
