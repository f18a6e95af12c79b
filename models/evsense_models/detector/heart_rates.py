"""Hearts that beat faster or slower than a human's.

An ECG's waves shorten as the species' heart rate rises, so the detector needs no other rules for
a mouse: it divides all of its durations by one factor, the *speed*.
"""

import math
from typing import TypeAlias

from ..errors import InputError

HeartRates: TypeAlias = str | tuple[float, float]
"""A species' name, or the lowest and the highest heart rate in beats a minute."""

SPECIES = {
    "human": (25, 250),
    "horse": (20, 240),
    "pig": (40, 250),
    "dog": (50, 280),
    "cat": (100, 300),
    "rabbit": (130, 380),
    "guinea-pig": (170, 440),
    "rat": (220, 640),
    "mouse": (250, 900),
}
"""Generous ranges of heart rates in beats a minute, from sleep to exercise."""

HIGHEST_BPM = 300
"""The rate at speed 1 above which two beats fall within one refractory period."""

_SLOWEST_BPM, _FASTEST_BPM = 20, 250  # what the detector follows well at speed 1
_SCALED_BPM = 200  # another heart's highest rate is treated like this rate in a human


def rate_range(heart_rates: HeartRates | None) -> tuple[float, float]:
    """The lowest and the highest heart rate in beats a minute. None stands for a human."""
    if heart_rates is None or isinstance(heart_rates, str):
        if (known := SPECIES.get("human" if heart_rates is None else heart_rates)) is None:
            raise InputError(
                f"there is no species {heart_rates!r}; choose from {', '.join(SPECIES)}, or give "
                "the lowest and the highest heart rate"
            )
        return known
    low, high = heart_rates
    if not 1 <= low < high < math.inf:
        raise InputError(
            f"heart rates need a lowest from 1 a minute up and a highest above it, not {low:g} "
            f"and {high:g}"
        )
    if high / low > HIGHEST_BPM / _SLOWEST_BPM:
        raise InputError(
            f"the detector cannot follow heart rates from {low:g} to {high:g} a minute at once; "
            f"the highest may be {HIGHEST_BPM / _SLOWEST_BPM:g} times the lowest"
        )
    return low, high


def speed_of(heart_rates: HeartRates | None) -> float:
    """The factor by which the detector's durations are divided. It is 1 for a human."""
    low, high = rate_range(heart_rates)
    if high > _FASTEST_BPM:
        return min(high / _SCALED_BPM, low / _SLOWEST_BPM)
    return min(low / _SLOWEST_BPM, 1.0)
