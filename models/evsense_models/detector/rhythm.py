"""Which peaks of the matched filter are beats. Both detectors share these rules.

1. A peak is the highest point within a refractory period.
2. It is a beat if it passes a threshold that follows the heights of recent beats and of the noise
   between them, and is too high to be the last beat's T wave.
3. When a beat is overdue, the highest peak since the last one is taken at a lower threshold.
4. A beat is held back until the next peak can no longer show it to be a P wave, or a burst of
   noise that splits a normal interval.
5. After a silence the levels fall, and are learnt afresh from the next beats.

The fractions were tuned on every second MIT-BIH record. They are sixteenths, and heights are
limited to 26 bits, so that the C firmware can follow this file line by line in 32 bits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernel import kernel
from ..signals import Ints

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
        )
    ]
)


def new_rhythm(fs_hz: int, millivolt: int) -> NDArray[Any]:
    """The state before any signal. ``millivolt`` is the filter's height for 1 mV."""
    state = np.zeros(1, dtype=_STATE)
    state["floor"] = millivolt // 10
    for name, ms in _DURATIONS_MS.items():
        state[name] = fs_hz * ms // 1000
    state["beat_time"] = state["sent_time"] = -state["silence"]
    state["interval_x8"] = 8 * (fs_hz * 800 // 1000)
    state["learning"] = _LEARNING_BEATS
    return state


def begin_interval(state: NDArray[Any], time: int) -> None:
    """The signal is observed from ``time`` on. Heights before that are passed over."""
    state["due"], state["peak_height"] = time, _BLIND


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
def follow_rhythm(states: NDArray[Any], times: Ints, heights: Ints, ends: bool) -> Ints:
    """Take the filter's output, and return the beats that are now certain.

    With ``ends``, the last time is the end of an observed interval and nothing is held back.
    """
    state = states[0]
    state.sent = 0
    beats = np.empty(len(times) + 3, dtype=np.int64)  # a peak, a spare and a beat may be waiting
    for i in range(len(times)):
        if times[i] >= state.due:
            _settle(state, times[i], beats)
        if heights[i] > state.peak_height:
            state.has_peak, state.peak_time, state.peak_height = 1, times[i], heights[i]
            state.due = times[i] + state.refractory
    if ends:
        _settle(state, times[-1], beats)
        if state.held:
            _send(state, beats)
    return beats[: state.sent].copy()
