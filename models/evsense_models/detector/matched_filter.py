"""The QRS matched filter, in integers: once on events and once on uniform samples.

Both compute the size of ``2 m(t) - m(t - lobe) - m(t + lobe)``, where ``m`` is the signal summed
over a short box. That rejects offset and drift, peaks on a deflection about 65 ms wide of either
sign, and has no delay. The lobe puts a null at 60 Hz and the box one at 50 Hz.

The C firmware follows this file line by line, in 32 bits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernel import kernel
from ..signals import Ints

MIN_FS_HZ = 50
MAX_FS_HZ = 1024

_LOBE_HZ = 30
_BOX_HZ = 50
_MILLIVOLT = 1 << 15  # in the filter's own unit, which makes it the same at every gain
_MAX_STEP = 16 * _MILLIVOLT  # between two events; keeps every sum within 31 bits
_RING = 128  # more than the 2 * reach + 2 entries that a window spans at MAX_FS_HZ
_LAST = _RING - 1


@dataclass(frozen=True)
class FilterConstants:
    """The filter's constants for one sampling rate and gain."""

    fs_hz: int
    codes_per_mv: int

    @property
    def lobe(self) -> int:
        """The distance from the centre to each negative lobe, in samples."""
        return (self.fs_hz + _LOBE_HZ // 2) // _LOBE_HZ

    @property
    def box(self) -> int:
        """The smoothing length in samples. It is odd, so that the centre is a sample."""
        return self.fs_hz // _BOX_HZ | 1

    @property
    def reach(self) -> int:
        """How far the filter sees to either side, in samples."""
        return self.lobe + self.box // 2

    @property
    def shift(self) -> int:
        """``(code >> shift) * factor`` is in the filter's unit, to within 2%."""
        return max(self.codes_per_mv.bit_length() - 9, 0)

    @property
    def factor(self) -> int:
        """See :attr:`shift`."""
        return _MILLIVOLT // (self.codes_per_mv >> self.shift)

    @property
    def millivolt(self) -> int:
        """The height for a second difference of 1 mV."""
        return _MILLIVOLT * self.box

    def bend_response(self) -> Ints:
        """The output at each distance from a unit change of slope: the taps summed twice."""
        offsets = np.arange(self.box) - self.box // 2
        distances = np.abs(np.arange(self.reach)[:, None] + offsets)
        response: Ints = np.maximum(self.lobe - distances, 0).sum(axis=1, dtype=np.int64)
        return response


@kernel
def _wrapped(value: int) -> int:
    """What a 32-bit subtraction leaves."""
    return ((value + (1 << 31)) & 0xFFFFFFFF) - (1 << 31)


_EVENT_STATE = np.dtype(
    [(name, np.int64) for name in ("newest", "centre", "level", "slope")]
    + [("time", np.int64, _RING), ("bend", np.int64, _RING)]
)


@kernel
def _filter_events(
    states: NDArray[Any], index: Ints, value: Ints, response: Ints, shift: int, factor: int
) -> tuple[Ints, Ints]:
    """Take events, and give the time and height of each one whose window is now complete.

    Between events the signal is straight, so only its bends count, and its peaks lie on events.
    """
    state, reach = states[0], len(response)
    time, bend, newest, centre = state.time, state.bend, state.newest, state.centre
    times = np.empty(len(index) + _RING, dtype=np.int64)
    heights = np.zeros(len(times), dtype=np.int64)
    count = 0
    for i in range(len(index)):
        now, level = index[i], (value[i] >> shift) * factor
        if now == time[newest]:
            continue
        step = min(max(_wrapped(level - state.level), -_MAX_STEP), _MAX_STEP)
        slope = abs(step) // (now - time[newest]) * (1 if step >= 0 else -1)  # as C divides
        bend[newest] = state.slope - slope
        state.level, state.slope = level, slope
        newest = (newest + 1) & _LAST
        time[newest] = now

        while now - time[centre] >= reach:
            total = bend[centre] * response[0]
            for direction in (-1, 1):
                near = (centre + direction) & _LAST
                while abs(time[near] - time[centre]) < reach:
                    total += bend[near] * response[abs(time[near] - time[centre])]
                    near = (near + direction) & _LAST
            times[count], heights[count] = time[centre], abs(total)
            count += 1
            centre = (centre + 1) & _LAST
    state.newest, state.centre = newest, centre
    times[count] = time[centre]  # no peak can come earlier, which lets waiting beats go
    return times[: count + 1], heights[: count + 1]


class EventFilter:
    """The filter over one observed interval of events, which starts with the one given."""

    def __init__(self, design: FilterConstants, index: int, value: int) -> None:
        self._constants = design.bend_response(), design.shift, design.factor
        self.state = np.zeros(1, dtype=_EVENT_STATE)
        # A flat line leads up to the first event, and its start ends every search backwards.
        self.state["time"][0, :2] = index - design.reach, index
        self.state["newest"] = self.state["centre"] = 1
        self.state["level"] = (value >> design.shift) * design.factor

    def feed(self, index: Ints, value: Ints) -> tuple[Ints, Ints]:
        """Take events, and return ``(times, heights)`` as far as they are known."""
        return _filter_events(self.state, index, value, *self._constants)


_UNIFORM_STATE = np.dtype(
    [(name, np.int64) for name in ("time", "sum")]
    + [("levels", np.int64, _RING), ("sums", np.int64, _RING)]
)


@kernel
def _filter_samples(
    states: NDArray[Any], value: Ints, lobe: int, box: int, shift: int, factor: int
) -> Ints:
    """Take samples, and give for each the height one reach earlier."""
    state = states[0]
    levels, sums, now, total = state.levels, state.sums, state.time, state.sum
    heights = np.empty(len(value), dtype=np.int64)
    for i in range(len(value)):
        now += 1
        level = (value[i] >> shift) * factor
        total += level - levels[(now - box) & _LAST]
        levels[now & _LAST], sums[now & _LAST] = level, total
        curvature = 2 * sums[(now - lobe) & _LAST] - sums[(now - 2 * lobe) & _LAST] - total
        heights[i] = abs(_wrapped(curvature))
    state.time, state.sum = now, total
    return heights


class UniformFilter:
    """The filter over one observed interval of samples, which starts with the one given."""

    def __init__(self, design: FilterConstants, index: int, value: int) -> None:
        self._constants = design.lobe, design.box, design.shift, design.factor
        self._reach = design.reach
        level = (value >> design.shift) * design.factor
        self.state = np.zeros(1, dtype=_UNIFORM_STATE)
        self.state["levels"] = level
        self.state["sum"] = self.state["sums"] = level * design.box

    def feed(self, index: Ints, value: Ints) -> tuple[Ints, Ints]:
        """Take consecutive samples, and return ``(times, heights)`` as far as they are known."""
        return index - self._reach, _filter_samples(self.state, value, *self._constants)
