"""Predict the next beat from the last four intervals (Hua et al., section 3.3)."""

from collections import deque

LEAST_BEATS = 5

# To "watch" an interval is to stay on for all of it. An interval this many times as long as the
# last watched one may hide a beat, so the next is watched.
_SUSPECT_INTERVAL = 1.4
_WATCH_EVERY_BEATS = 100
# An interval this long may really be two, so such a rhythm is watched more often.
_SLOW_S, _WATCH_SLOW_EVERY_BEATS = 1.4, 10
_RECENT_BEATS, _MOST_DOUBTS = 16, 5
# A beat is in step if its interval differs from the last by at most this share.
_STEADY = 0.25


class Predictor:
    """Follows the rhythm, starting from the intervals of a calibration. Times are in samples."""

    def __init__(self, intervals: list[int], fs_hz: float) -> None:
        self._slow = _SLOW_S * fs_hz
        self._intervals = deque(intervals, maxlen=LEAST_BEATS - 1)
        self._watched = min(self._intervals)
        self._unwatched_beats = 0
        self._doubts: deque[bool] = deque(maxlen=_RECENT_BEATS)

    @property
    def interval(self) -> int | None:
        """The shortest of the last four, or None if the next must be watched whole.

        Bursts that catch every second beat predict themselves perfectly, so a rise in heart rate
        could otherwise go unseen for ever.
        """
        suspect = min(self._intervals[-1], self._intervals[-2]) > _SUSPECT_INTERVAL * self._watched
        shortest = min(self._intervals)
        every = _WATCH_SLOW_EVERY_BEATS if shortest > self._slow else _WATCH_EVERY_BEATS
        return None if suspect or self._unwatched_beats >= every else shortest

    @property
    def doubtful(self) -> bool:
        """Whether so many beats were unfamiliar or out of step that the profile may be stale."""
        return sum(self._doubts) > _MOST_DOUBTS

    def observe(self, interval: int, *, familiar: bool) -> None:
        """Take the interval to a new beat, which is ``familiar`` if its QRS complex was."""
        if self.interval is None:
            self._watched, self._unwatched_beats = interval, 0
        else:
            self._unwatched_beats += 1
        steady = abs(interval - self._intervals[-1]) <= _STEADY * interval
        self._doubts.append(not (familiar and steady))
        self._intervals.append(interval)
