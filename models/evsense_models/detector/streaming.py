"""The streaming QRS detector: a matched filter, and the rules that follow the rhythm."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import checked_fields
from ..errors import InputError
from ..signals import Ints, SignalInfo, as_integers
from .heart_rates import HeartRates, speed_of
from .matched_filter import (
    MAX_FS_HZ,
    MIN_FS_HZ,
    FilterConstants,
    filter_events,
    filter_samples,
    new_event_filter,
    new_uniform_filter,
)
from .rhythm import begin_interval, new_rhythm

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
        heart_rates: A species such as ``"mouse"``, or the lowest and the highest rate in beats a
            minute. By default the heart is a human's.

    Attributes:
        reliable: For each beat that the last call returned, whether the signal up to it was good
            enough to trust it. The verdict lags about two beats behind the onset of noise.

    Example:
        ``beats = [*detector.feed(events.index, events.value), *detector.flush()]``
    """

    def __init__(
        self, info: SignalInfo, *, uniform: bool = False, heart_rates: HeartRates | None = None
    ) -> None:
        # A faster heart is a usual one in a recording that is played back more slowly.
        speed = speed_of(heart_rates)
        fs_hz = info.fs_hz / speed
        if fs_hz < MIN_FS_HZ:
            raise InputError(
                f"beat detection needs {MIN_FS_HZ * speed:g} Hz or more"
                f"{'' if speed == 1 else ' at these heart rates'}, and {info.name or 'the signal'} "
                f"is sampled at {info.fs_hz:g} Hz; check the channel and the rate"
            )
        # Faster signals are followed on a coarser clock, taking the first event of each tick.
        self._tick = math.ceil(fs_hz / MAX_FS_HZ)
        self._design = FilterConstants(round(fs_hz / self._tick), whole_gain(info))
        self._uniform = uniform and self._tick == 1
        self._rhythm = new_rhythm(self._design.fs_hz, self._design.box)
        self._filter: NDArray[Any] | None = None
        self._last_index = -1
        self.reliable: NDArray[np.bool_] = np.empty(0, dtype=np.bool_)

    def feed(self, index: ArrayLike, value: ArrayLike) -> Ints:
        """Take events, and return the sample indices of the beats that are now certain."""
        indices, values = as_integers(index, "event indices"), as_integers(value, "event values")
        if len(indices) != len(values):
            raise InputError(f"there are {len(indices)} event indices but {len(values)} values")
        if len(indices) == 0:
            return self._follow(indices, values, ends=False)
        if indices[0] <= self._last_index or (indices[1:] <= indices[:-1]).any():
            raise InputError("event indices must start from 0 or more and rise strictly")
        before = indices[0] - 1 if self._filter is None else self._last_index
        if self._uniform and indices[-1] - before != len(indices):
            raise InputError("the uniform detector needs every sample; flush it before a gap")
        self._last_index = int(indices[-1])

        ticks = indices if self._tick == 1 else indices // self._tick
        if self._filter is None:
            new_filter = new_uniform_filter if self._uniform else new_event_filter
            self._filter = new_filter(self._design, int(ticks[0]), int(values[0]))
            begin_interval(self._rhythm, int(ticks[0]))
        return self._follow(ticks, values, ends=False)

    def flush(self) -> Ints:
        """End an observed interval and return its last beats. What was learnt outlasts a gap."""
        nothing = np.empty(0, dtype=np.int64)
        beats = self._follow(nothing, nothing, ends=True)
        self._filter = None
        return beats

    def copy(self) -> "BeatDetector":
        """An independent detector in the same state, for trying events out."""
        twin = copy.copy(self)
        twin._rhythm = self._rhythm.copy()
        if self._filter is not None:
            twin._filter = self._filter.copy()
        return twin

    def _follow(self, ticks: Ints, values: Ints, *, ends: bool) -> Ints:
        """Run the filter and the rules, and empty their outbox as often as it fills."""
        run, rhythm = filter_samples if self._uniform else filter_events, self._rhythm
        beats, reliable = [ticks[:0]], [self.reliable[:0]]
        while self._filter is not None:
            taken = run(self._filter, rhythm, ticks, values, ends)
            count = rhythm["count"][0]
            beats.append(rhythm["outbox"][0, :count] * self._tick)
            reliable.append(rhythm["reliable"][0, :count] != 0)
            rhythm["count"] = rhythm["is_full"] = 0
            ticks, values = ticks[taken:], values[taken:]
            if len(ticks) == 0:
                break
        self.reliable = np.concatenate(reliable)
        return np.concatenate(beats)
