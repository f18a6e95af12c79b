"""Lines 12 to 32 of Surrel et al.'s Algorithm 1: the threshold and the next beat's window."""

from collections import deque

MIN_RR_S, MAX_RR_S = 0.28, 2.4
# The window stops doubling here, which bounds the buffer and how often a sample is read again.
LONGEST_WINDOW_S = 4 * MAX_RR_S
_REGULAR_S, _REGULAR_SHARE = 0.2, 0.2


class Knowledge:
    """What the beats so far say about the next. Times are in samples.

    Args:
        start: The first sample, which stands in for a beat until there is one.
        fs_hz: The sampling rate.
        initial: The threshold while nothing is known, as an area.
        fraction: The share of a beat's largest wave that the threshold tends to.

    Attributes:
        threshold: The area for the polygonal approximation.
        earliest: The start of the window in which the next beat is expected (``llim``).
        latest: The end of that window (``ulim``).
        earliest_possible: The first sample at which a detection is a new beat.
    """

    def __init__(self, start: int, fs_hz: float, initial: float, fraction: float) -> None:
        self.threshold = initial
        self.earliest: float = start
        self.latest = start + MAX_RR_S * fs_hz
        self.earliest_possible: float = start
        self._start = start
        self._fs_hz = fs_hz
        self._initial = initial
        self._fraction = fraction
        self._beats: deque[int] = deque(maxlen=3)

    @property
    def raised(self) -> bool:
        """Whether the threshold is above its initial value, so that a miss would lower it."""
        return self.threshold > self._initial

    def miss(self) -> None:
        """No beat came by ``latest``: look in more detail, for twice as long."""
        self.threshold = self._initial
        self.latest = 2 * self.latest - (self._beats[-1] if self._beats else self._start)

    def observe(self, qrs: int, area: float | None) -> None:
        """Learn from a beat and the area of its largest wave, if it showed one."""
        if area is not None:
            proposed = self._fraction * area
            if proposed < self.threshold:
                self.threshold = proposed
            elif qrs >= self.earliest:
                self.threshold = 0.9 * self.threshold + 0.1 * proposed
        self.earliest = self.earliest_possible = qrs + MIN_RR_S * self._fs_hz
        self.latest = qrs + MAX_RR_S * self._fs_hz
        self._beats.append(qrs)
        if len(self._beats) == 3:
            rr, before = qrs - self._beats[1], self._beats[1] - self._beats[0]
            slack = _REGULAR_S * self._fs_hz
            if abs(rr - before) <= max(slack, _REGULAR_SHARE * before):
                margin = max(slack, _REGULAR_SHARE * rr)
                self.earliest, self.latest = qrs + rr - margin, qrs + rr + margin
