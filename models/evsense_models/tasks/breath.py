"""Breath detection (Zanoli et al., Algorithm 2) and the breath rate that scores it.

Only event times and values are read, so the same code runs on uniform samples and on events.
Every threshold is relative to the signal itself, which therefore needs no unit.

1. A turn counts as a peak once the signal has moved back by a quarter of its usual range.
2. The peak's time is midway between its two flanks, taken 40% below the top. Clipping and sampling
   do not move that point.
3. Its slope counts at most 1 s of the valley, so that the breath after an apnoea is kept.
4. A peak is a candidate if it has 40% of the usual height and 10% of the usual slope. The usual
   values move 25% of the way towards the mean of the last 10 breaths. If a window has no candidate,
   they move halfway to its peaks, so that the detector recovers after a spell of deep breaths.
5. A candidate is a breath if it has half the mean height and slope of those in its 5 s window.
6. Of two breaths that are closer than half the median interval (at most 2 s), the higher stays.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import checked
from ..events import EventSource, EventStream
from ..kernel import kernel
from ..signals import Floats, Ints

__all__ = ["breath_rate", "detect_breaths", "rate_rmse"]

# These constants are the paper's.
_MEMORY_BREATHS = 10
_ADAPTATION = 0.25
_LOCAL_SHARE = 0.5
_MEDIAN_S = 10

# The paper leaves the rest open. The "swing" is the signal's usual peak-to-peak range.
# The range is measured in blocks that are long enough to hold a slow breath.
_SWING_BLOCK_S = 12.0
# The swing is the median of this many blocks, which ignores movement and outlasts an apnoea.
_SWING_BLOCKS = 9
# A turn smaller than this share of the swing is the heart's ripple, and not a breath.
_RIPPLE_SHARE = 0.25
_TIMING_SHARE = 0.4  # the flanks are timed this share of the height below the top
_FOOT_SHARE = 0.25  # the valley ends where the signal has risen by this share of the height
# At most this much of the valley before a breath counts towards its slope.
_MAX_TROUGH_S = 1.0
_WINDOW_S = 5.0
_RECOVERY = 0.5  # how far the usual shape moves towards a window that holds no breath
# A candidate for a breath has at least these shares of the usual height and slope.
_HEIGHT_SHARE = 0.4
_SLOPE_SHARE = 0.1
# Two breaths lie at least this share of the median interval apart, but never need more than 2 s.
_INTERVAL_SHARE = 0.5
_MAX_INTERVAL_GUARD_S = 2.0
_NOISE_CODES = 2


class _Peak(NamedTuple):
    time_s: float
    height: float
    slope: float


@checked
def detect_breaths(events: EventSource) -> Ints:
    """Find the breaths in the events of a respiration signal.

    The detector starts afresh after each gap.

    Args:
        events: The events, from any sampler that sees the whole signal. They need no unit.

    Returns:
        Each breath's peak, as a sample index of the recording.

    Example:
        ``detect_breaths(sample(belt, SamplerChoice("pas", event_rate_hz=2.5)))``
    """
    fs_hz = events.info.source.fs_hz
    times_s = [
        peak.time_s
        for index, value in EventStream.load(events).runs()
        for peak in _select(_peaks(index / fs_hz, value.astype(np.float64)))
    ]
    recorded_hz = events.info.source.as_recorded().fs_hz
    return np.unique(np.rint(np.array(times_s) * recorded_hz).astype(np.int64))


def breath_rate(breaths: Ints, fs_hz: float, seconds: Ints) -> Floats:
    """Breaths a minute at consecutive whole ``seconds``, median-filtered over 10 s.

    Each pair of breaths gives a rate at the later one. Fewer than two breaths give 0.
    """
    if len(breaths) < 2 or len(seconds) == 0:
        return np.zeros(len(seconds))
    times_s = breaths / fs_hz
    rate = np.interp(seconds, times_s[1:], 60 / np.diff(times_s))
    padded = np.pad(rate, (_MEDIAN_S // 2, _MEDIAN_S // 2 - 1), mode="edge")
    return np.asarray(np.median(sliding_window_view(padded, _MEDIAN_S), axis=1))


def rate_rmse(breaths: Ints, reference: Ints, fs_hz: float) -> float | None:
    """The RMS error of the rate in breaths a minute, from the first reference breath to the last.

    None if the reference has no rate.
    """
    if len(reference) < 2:
        return None
    seconds = np.arange(int(reference[0] / fs_hz), int(reference[-1] / fs_hz) + 1)
    error = breath_rate(breaths, fs_hz, seconds) - breath_rate(reference, fs_hz, seconds)
    return float(np.sqrt(np.mean(error**2)))


def _swing(times_s: Floats, values: Floats) -> Floats:
    """The signal's usual peak-to-peak range around each event."""
    block = ((times_s - times_s[0]) / _SWING_BLOCK_S).astype(np.int64)
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    ranges = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    padded = np.pad(ranges, _SWING_BLOCKS // 2, mode="symmetric")
    usual = np.median(sliding_window_view(padded, _SWING_BLOCKS), axis=1)
    return np.repeat(usual, np.diff(starts, append=len(values)))


@kernel
def _turning_points(values: Floats, ripple: Floats) -> Ints:
    """Positions of valley, peak, valley, ..., valley, each more than ``ripple`` from the last."""
    turns = np.empty(len(values) + 1, dtype=np.int64)
    count, extreme, direction = 0, 0, -1.0
    for i in range(len(values)):
        advance = direction * (values[i] - values[extreme])
        if advance > 0:
            extreme = i
        elif -advance > ripple[i]:
            turns[count] = extreme
            count, extreme, direction = count + 1, i, -direction
    if direction < 0:
        turns[count] = extreme
        count += 1
    return turns[:count]


def _peaks(times_s: Floats, values: Floats) -> list[_Peak]:
    """Describe each peak structure by its time, and its height and slope from the valley."""
    ripple = np.maximum(_RIPPLE_SHARE * _swing(times_s, values), _NOISE_CODES)
    turns = _turning_points(values, ripple).tolist()
    peaks = []
    for before, top, after in zip(turns[::2], turns[1::2], turns[2::2], strict=False):
        height = values[top] - values[before]
        # A clipped or rippled top has no one highest point, and a sampler keeps only its corners.
        # Midway between the two flanks is the same instant whichever samples were kept.
        level = values[top] - _TIMING_SHARE * min(height, values[top] - values[after])
        above = before + np.flatnonzero(values[before:after] > level)
        rise, fall = [above[0] - 1, above[0]], [above[-1] + 1, above[-1]]
        up_s, down_s = (float(np.interp(level, values[i], times_s[i])) for i in (rise, fall))
        time_s = (up_s + down_s) / 2
        # The lowest point of an apnoea may lie long before the breath that ends it.
        foot = values[before] + _FOOT_SHARE * height
        last = before + np.flatnonzero(values[before : above[0]] <= foot)[-1]
        foot_s = np.interp(foot, values[last : last + 2], times_s[last : last + 2])
        valley_s = max(times_s[before], foot_s - _MAX_TROUGH_S)
        peaks.append(_Peak(time_s, height, height / (time_s - valley_s)))
    return peaks


def _windows(peaks: list[_Peak]) -> Iterator[list[_Peak]]:
    window: list[_Peak] = []
    for peak in peaks:
        window.append(peak)
        if peak.time_s - window[0].time_s >= _WINDOW_S:
            yield window
            window = []
    if window:
        yield window


def _mean_shape(peaks: list[_Peak] | deque[_Peak]) -> Floats:
    return np.asarray(np.mean([(peak.height, peak.slope) for peak in peaks], axis=0))


def _above(peaks: list[_Peak], limits: Floats) -> list[_Peak]:
    return [peak for peak in peaks if peak.height >= limits[0] and peak.slope >= limits[1]]


def _select(peaks: list[_Peak]) -> list[_Peak]:
    """Keep the peaks that pass the global thresholds, then those of their own window."""
    if not peaks:
        return []
    breaths: list[_Peak] = []
    recent: deque[_Peak] = deque(maxlen=_MEMORY_BREATHS)
    usual = _mean_shape(peaks[:_MEMORY_BREATHS])
    guard_s = 0.0
    for window in _windows(peaks):
        candidates = _above(window, usual * (_HEIGHT_SHARE, _SLOPE_SHARE))
        # Without this rule of ours, a spell of deep breaths would raise the thresholds for good.
        if not candidates:
            recent.clear()
            usual += _RECOVERY * (_mean_shape(window) - usual)
            continue
        for peak in _above(candidates, _LOCAL_SHARE * _mean_shape(candidates)):
            if not recent or peak.time_s - recent[-1].time_s >= guard_s:
                breaths.append(peak)
                recent.append(peak)
            elif peak.height > recent[-1].height:
                breaths[-1] = recent[-1] = peak
        if len(recent) > 1:
            usual += _ADAPTATION * (_mean_shape(recent) - usual)
            interval_s = float(np.median(np.diff([peak.time_s for peak in recent])))
            guard_s = min(_INTERVAL_SHARE * interval_s, _MAX_INTERVAL_GUARD_S)
    return breaths
