"""The beat detector with which ``jit`` calibrates. Its results must never change.

Stored ``jit`` events hold no beats. The controller finds them again by replaying its decisions,
and one beat more or fewer in a calibration would move every later burst. So this file is part of
the events format: it keeps the first release's detector, while :mod:`evsense_models.detector` is
free to improve. That package explains the filter and the ideas behind these rules. Fractions are
sixteenths.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...detector import BeatDetector
from ...detector.matched_filter import MAX_FS_HZ
from ...detector.streaming import whole_gain
from ...kernel import kernel
from ...signals import Ints, SignalInfo

_MILLIVOLT = 1 << 15  # in the filter's unit
_RING = 128
_LAST = _RING - 1
_MAX_HEIGHT = 1 << 26
_BLIND = 1 << 32  # above every height
_LEARNING_BEATS = 2
_DURATIONS_MS = {"refractory": 200, "p_wave": 280, "t_wave": 420, "silence": 2000}

_STATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("floor", "refractory", "p_wave", "t_wave", "silence"),  # constants
            *("due", "has_peak", "peak_time", "peak_height"),  # the peak being climbed
            *("beat_time", "beat_height", "beat_noise", "held"),  # the latest beat
            *("sent_time", "sent_height"),  # the latest beat that was given out
            *("spare_time", "spare_height", "spare_noise"),  # the best peak for a search back
            "rejected",  # the highest peak since the latest beat
            *("level", "usual_level", "noise", "interval_x8", "learning", "quiet_since"),
            "sent",  # beats given out by this call
            *("time", "sum"),  # of the filter
        )
    ]
    + [("levels", np.int64, _RING), ("sums", np.int64, _RING)]
)


def _new_state(fs_hz: int, millivolt: int) -> NDArray[Any]:
    """The state before any signal. ``millivolt`` is the filter's height for 1 mV."""
    state = np.zeros(1, dtype=_STATE)
    state["floor"] = millivolt // 10
    for name, ms in _DURATIONS_MS.items():
        state[name] = fs_hz * ms // 1000
    state["beat_time"] = state["sent_time"] = -state["silence"]
    state["interval_x8"] = 8 * (fs_hz * 800 // 1000)
    state["learning"] = _LEARNING_BEATS
    return state


@kernel
def _send(state: Any, beats: Ints) -> None:
    """Give out the held beat, and learn from it."""
    height = state.beat_height
    if state.learning:
        state.learning -= 1
    else:
        state.level += (min(height, 3 * state.level) - state.level) * 3 >> 4
        mean = state.interval_x8 >> 3
        state.interval_x8 += min(state.beat_time - state.sent_time, 2 * mean, state.silence) - mean
    usual = state.usual_level if state.usual_level else height
    state.usual_level = usual + (min(height, 2 * usual) - usual >> 5)
    state.noise += (min(state.beat_noise, state.level) - state.noise) * 3 >> 4
    state.sent_time, state.sent_height, state.held = state.beat_time, height, 0
    beats[state.sent] = state.beat_time
    state.sent += 1


@kernel
def _doubt(state: Any, time: int, height: int) -> int:
    """The height under which a beat at ``time`` shows the held one to be false."""
    limit = 0
    if time - state.beat_time < state.p_wave:
        limit = height * 13 >> 4
    elif state.learning == _LEARNING_BEATS and time - state.beat_time < state.silence >> 1:
        limit = height * 5 >> 4  # the signal began on a T wave
    if time - state.sent_time < state.interval_x8 * 11 >> 6:
        # Never a beat as high as its neighbours, or a doubled rate could not be followed.
        lower = min(height, state.sent_height)
        limit = max(limit, min(lower * 5 + state.noise * 24, lower * 12) >> 4)
    return limit


@kernel
def _accept(state: Any, time: int, height: int, noise: int, beats: Ints) -> None:
    """Hold a new beat. ``noise`` is the highest peak between it and the one before."""
    if state.held:
        if state.beat_height < _doubt(state, time, height):
            noise = max(noise, state.beat_noise, state.beat_height)
        else:
            _send(state, beats)
    if state.learning:
        state.level = max(height, state.level + height >> 1)
    state.beat_time, state.beat_height, state.beat_noise, state.held = time, height, noise, 1
    state.spare_height, state.rejected, state.quiet_since = 0, 0, time


@kernel
def _wait(state: Any, now: int, beats: Ints) -> None:
    """Do what follows from there being no further peak before ``now``."""
    if state.spare_height and now - state.beat_time > state.interval_x8 * 3 >> 4:
        _accept(state, state.spare_time, state.spare_height, state.spare_noise, beats)
    if state.held and state.beat_height >= _doubt(state, now, _MAX_HEIGHT):
        _send(state, beats)
    if now - state.quiet_since >= state.silence:
        periods = (now - state.quiet_since) // state.silence
        state.quiet_since += periods * state.silence
        # The usual level moves slowly, so it outlasts a burst of noise.
        state.level = min(state.level, state.usual_level) >> min(periods, 31)
        state.noise = min(state.noise, state.level) >> 1
        state.learning = _LEARNING_BEATS


@kernel
def _judge(state: Any, beats: Ints) -> None:
    """Make the finished peak a beat, a spare for the search back, or noise."""
    time, height = state.peak_time, min(state.peak_height, _MAX_HEIGHT)
    _wait(state, time, beats)
    t_wave, left = 0, state.t_wave - (time - state.beat_time)
    if left > 0:
        sixteenths = min(left * 20 // (state.t_wave - state.refractory), 12)
        t_wave = min(state.beat_height, 2 * state.level) * sixteenths >> 4
    if height > t_wave:
        if height > min(state.level * 4 + state.noise * 24, state.level * 10) >> 4:
            _accept(state, time, height, state.rejected, beats)
            return
        if height > max(state.level * 2 + state.noise * 6 >> 4, state.spare_height):
            state.spare_time, state.spare_height, state.spare_noise = time, height, state.rejected
    state.rejected = max(state.rejected, height)


@kernel
def _settle(state: Any, now: int, beats: Ints) -> None:
    """Judge the peak, if there is one, and look for the next."""
    if state.has_peak:
        _judge(state, beats)
    _wait(state, now, beats)
    state.has_peak, state.peak_height, state.due = 0, state.floor, now + state.refractory


@kernel
def _follow(states: NDArray[Any], levels: Ints, lobe: int, box: int, ends: bool) -> Ints:
    """Filter consecutive samples, and return the beats that are now certain."""
    state = states[0]
    state.sent = 0
    beats = np.empty(len(levels) + 3, dtype=np.int64)  # a peak, a spare and a beat may be waiting
    for level in levels:
        now = state.time = state.time + 1
        state.sum += level - state.levels[(now - box) & _LAST]
        state.levels[now & _LAST], state.sums[now & _LAST] = level, state.sum
        output = 2 * state.sums[(now - lobe) & _LAST] - state.sums[(now - 2 * lobe) & _LAST]
        height = abs(((output - state.sum + (1 << 31)) & 0xFFFFFFFF) - (1 << 31))
        time = now - lobe - box // 2
        if time >= state.due:
            _settle(state, time, beats)
        if height > state.peak_height:
            state.has_peak, state.peak_time, state.peak_height = 1, time, height
            state.due = time + state.refractory
    if ends:
        _settle(state, state.time - lobe - box // 2, beats)
        if state.held:
            _send(state, beats)
    return beats[: state.sent].copy()


class CalibrationDetector:
    """Finds R peaks in consecutive samples. Call :meth:`flush` before each gap."""

    def __init__(self, info: SignalInfo) -> None:
        BeatDetector(info)  # refuses a rate or a gain at which there can be no ECG
        # A faster signal is followed on a coarser clock, by the first sample of each tick.
        self._tick = math.ceil(info.fs_hz / MAX_FS_HZ)
        fs_hz, gain = round(info.fs_hz / self._tick), whole_gain(info)
        self._lobe, self._box = (fs_hz + 15) // 30, fs_hz // 50 | 1
        self._shift = max(gain.bit_length() - 9, 0)
        self._factor = _MILLIVOLT // (gain >> self._shift)
        self._state = _new_state(fs_hz, _MILLIVOLT * self._box)
        self._last_level: int | None = None

    def feed(self, start: int, codes: Ints) -> Ints:
        """Take the samples from index ``start`` on, and return the beats that are now certain."""
        if len(codes) == 0:
            return codes
        state, levels = self._state, (codes >> self._shift) * self._factor
        if self._last_level is None:  # a flat line leads up to the first sample
            first = start // self._tick
            state["time"], state["due"], state["peak_height"] = first - 1, first, _BLIND
            state["levels"] = levels[0]
            state["sum"] = state["sums"] = levels[0] * self._box
        self._last_level = int(levels[-1])
        ticks = np.arange(start, start + len(codes)) // self._tick
        levels = levels[np.diff(ticks, prepend=state["time"]) > 0]
        return _follow(state, levels, self._lobe, self._box, False) * self._tick

    def flush(self) -> Ints:
        """End the consecutive samples, and return their last beats."""
        if self._last_level is None:
            return np.empty(0, dtype=np.int64)
        flat = np.full(self._lobe + self._box // 2, self._last_level, dtype=np.int64)
        self._last_level = None
        return _follow(self._state, flat, self._lobe, self._box, True) * self._tick
