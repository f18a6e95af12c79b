"""The tracker's golden model: it sets a core's threshold from the samples that came before.

It measures two things, both in codes:

- The *peak* is the signal's greatest distance from a smoothed copy of itself in a window of
  1.25 s. A window almost always holds a beat, and only a QRS complex is steep enough to leave the
  smoothed copy far behind, so the peak follows the size of the beats.
- The *noise* is the mean step from one sample to the next, over about 0.7 s.

The *level* is a share of the peak. It falls at the end of any window with a lower peak, and rises
slowly, so that an artefact cannot hide the beats after it. It is never left below the noise. The
threshold is the level, held between a floor and the ceiling that the user gave.

The constants were tuned on every second MIT-BIH record. The RTL and the C follow this file.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..kernel import kernel
from ..signals import Ints

MIN_FS_HZ, MAX_FS_HZ = 50, 2048

TICKS_IN_WINDOW = 8
"""The level changes only at the end of a *tick*, which is this share of a window."""
SMOOTHING_BITS = 5
"""The fraction bits of the smoothed copy."""
PEAK_SIXTEENTHS = 5
"""The level that a peak asks for. It comes to about a sixth of a normal beat's height."""
NOISE_FRACTION_BITS = 2
"""The mean step is read in quarters of a code. The level is at least three such steps."""
FLOOR_SHIFT = 4
"""The floor is a sixteenth of the ceiling, and at least 1."""

_WINDOW_S = 1.25
_SMOOTHING_HZ = 90  # one over the smoothed copy's time constant
_NOISE_S = 0.7  # the time constant of the noise's mean
_AREA_S = 0.037  # turns a level into twice an area: the ratio of pas's and fan's usual thresholds


@dataclass(frozen=True)
class TrackerDesign:
    """The tracker's constants.

    Attributes:
        fs_hz: The sampling rate.
        area: Whether the threshold is twice an area in codes x samples, rather than codes.
    """

    fs_hz: float
    area: bool = False

    def __post_init__(self) -> None:
        if not MIN_FS_HZ <= self.fs_hz <= MAX_FS_HZ:
            raise InputError(
                f"--track follows heartbeats, and needs a sampling rate from {MIN_FS_HZ} to "
                f"{MAX_FS_HZ} Hz, not {self.fs_hz:g} Hz"
            )

    @property
    def tick(self) -> int:
        """The samples in a tick."""
        return int(self.fs_hz * _WINDOW_S / TICKS_IN_WINDOW + 0.5)

    @property
    def smoothing(self) -> int:
        """The smoothed copy moves this many 32nds of the way to each sample."""
        whole = 1 << SMOOTHING_BITS
        return min(int(whole * _SMOOTHING_HZ / self.fs_hz + 0.5), whole)

    @property
    def noise_shift(self) -> int:
        """The noise is a running sum of about ``2**noise_shift`` steps."""
        return round(math.log2(_NOISE_S * self.fs_hz))

    @property
    def area_shift(self) -> int:
        """The level is shifted left by this to make a threshold."""
        return round(math.log2(_AREA_S * self.fs_hz)) if self.area else 0


@kernel
def _track(
    state: Ints,
    samples: Ints,
    ceilings: Ints,
    tick: int,
    smoothing: int,
    noise_shift: int,
    area_shift: int,
) -> Ints:
    """The threshold for each sample. It depends only on earlier samples and on its ceiling."""
    started, settled, previous, smooth, peak, noise, level, count, ticks = state
    thresholds = np.empty_like(samples)
    for i in range(len(samples)):
        sample, ceiling = samples[i], ceilings[i]
        thresholds[i] = min(max(level << area_shift, ceiling >> FLOOR_SHIFT, 1), ceiling)
        if not started:
            started, previous, smooth = 1, sample, sample << SMOOTHING_BITS

        distance = sample - (smooth >> SMOOTHING_BITS)
        smooth += distance * smoothing
        peak = max(peak, abs(distance))
        noise += abs(sample - previous) - (noise >> noise_shift)
        previous = sample

        count += 1
        if count == tick:
            count, ticks = 0, ticks + 1
            if ticks == TICKS_IN_WINDOW:
                wanted = peak * PEAK_SIXTEENTHS >> 4
                # The level rises by a quarter a window, but the first window has nothing to go by.
                level = min(wanted, level + (level >> 2) + 1) if settled else wanted
                settled, peak, ticks = 1, 0, 0
            four_steps = noise >> noise_shift - NOISE_FRACTION_BITS
            level = max(level, four_steps - (four_steps >> 2))
    state[:] = (started, settled, previous, smooth, peak, noise, level, count, ticks)
    return thresholds


class Tracker:
    """The running tracker. Any split of the input into chunks gives the same thresholds."""

    def __init__(self, design: TrackerDesign) -> None:
        self._constants = design.tick, design.smoothing, design.noise_shift, design.area_shift
        self._state = np.zeros(9, dtype=np.int64)

    def feed(self, samples: Ints, ceilings: Ints) -> Ints:
        """Take samples with a ceiling for each, and return the threshold for each."""
        return _track(self._state, samples, ceilings, *self._constants)

    def reset(self) -> None:
        """Forget the signal. The threshold starts at its floor, so that no beat is lost."""
        self._state[:] = 0
