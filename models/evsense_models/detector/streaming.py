"""The streaming QRS detector: a matched filter, and the rules that follow the rhythm."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_fields
from ..errors import InputError
from ..signals import Ints, SignalInfo, as_integers
from .matched_filter import MAX_FS_HZ, MIN_FS_HZ, EventFilter, FilterConstants, UniformFilter
from .rhythm import begin_interval, follow_rhythm, new_rhythm

__all__ = ["BeatDetector"]

_MAX_CODES_PER_MV = (1 << 32) - 1


def whole_gain(info: SignalInfo) -> int:
    """The gain as the detector takes it: a whole number of codes for each millivolt."""
    gain = info.codes_per_volt("beat detection") / 1000
    if not 1 <= round(gain) <= _MAX_CODES_PER_MV:
        raise InputError(
            f"{info.name or 'the signal'} has {gain:.3g} codes per mV, at which no ECG can be "
            "resolved; check its unit, or give --unit or --gain"
        )
    return round(gain)


@checked_fields
class BeatDetector:
    """Finds R peaks in integers and bounded memory. Any split of the input gives the same beats.

    Args:
        info: The sampled signal, which must be in volts and at 50 Hz or more.
        uniform: Whether every sample will be fed. The same filter then runs in its cheaper,
            recursive form, which is the baseline for the event-domain one.
    """

    def __init__(self, info: SignalInfo, *, uniform: bool = False) -> None:
        if info.fs_hz < MIN_FS_HZ:
            raise InputError(
                f"beat detection needs {MIN_FS_HZ} Hz or more, and {info.name or 'the signal'} is "
                f"sampled at {info.fs_hz:g} Hz; check the channel and the rate"
            )
        # Faster signals are followed on a coarser clock, taking the first event of each tick.
        self._tick = math.ceil(info.fs_hz / MAX_FS_HZ)
        self._design = FilterConstants(round(info.fs_hz / self._tick), whole_gain(info))
        self._uniform = uniform and self._tick == 1
        self._rhythm = new_rhythm(self._design.fs_hz, self._design.millivolt)
        self._filter: EventFilter | UniformFilter | None = None
        self._last_index, self._last_value = -1, 0

    def feed(self, index: ArrayLike, value: ArrayLike) -> Ints:
        """Take events, and return the sample indices of the beats that are now certain."""
        indices, values = as_integers(index, "event indices"), as_integers(value, "event values")
        if len(indices) != len(values):
            raise InputError(f"there are {len(indices)} event indices but {len(values)} values")
        if len(indices) == 0:
            return indices
        if indices[0] <= self._last_index or (indices[1:] <= indices[:-1]).any():
            raise InputError("event indices must start from 0 or more and rise strictly")
        before = indices[0] - 1 if self._filter is None else self._last_index
        if self._uniform and indices[-1] - before != len(indices):
            raise InputError("the uniform detector needs every sample; flush it before a gap")
        self._last_index, self._last_value = int(indices[-1]), int(values[-1])

        ticks = indices if self._tick == 1 else indices // self._tick
        if self._filter is None:
            kind = UniformFilter if self._uniform else EventFilter
            self._filter = kind(self._design, int(ticks[0]), int(values[0]))
            begin_interval(self._rhythm, int(ticks[0]))
        return self._follow(*self._filter.feed(ticks, values), ends=False)

    def flush(self) -> Ints:
        """End an observed interval and return its last beats. What was learnt outlasts a gap."""
        if self._filter is None:
            return np.empty(0, dtype=np.int64)
        # A flat line completes the windows that are still open.
        last, reach = self._last_index // self._tick, self._design.reach
        ticks = last + np.arange(1 if self._uniform else reach, reach + 1, dtype=np.int64)
        times, heights = self._filter.feed(ticks, np.full_like(ticks, self._last_value))
        self._filter = None
        return self._follow(np.minimum(times, last), heights, ends=True)

    def copy(self) -> "BeatDetector":
        """An independent detector in the same state, for trying events out."""
        twin = copy.copy(self)
        twin._rhythm = self._rhythm.copy()
        if self._filter is not None:
            twin._filter = copy.copy(self._filter)
            twin._filter.state = self._filter.state.copy()
        return twin

    def _follow(self, times: Ints, heights: Ints, *, ends: bool) -> Ints:
        return follow_rhythm(self._rhythm, times, heights, ends) * self._tick
