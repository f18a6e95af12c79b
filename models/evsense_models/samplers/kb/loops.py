"""The two ways to close the loop from beats to threshold, each over one gapless stretch.

The published form differs from Algorithm 1, or fills in what it leaves open, in these ways:

- The events are cut at the first event from the beat on, rather than at the beat. This saves one.
- The rhythm counts as irregular until there are three beats.
- When the longest window holds no beat, its events are kept and the loop starts afresh. This bounds
  the buffer and keeps the time linear on any input.
- The last sample is always sent, and the loop starts afresh after a gap.
"""

import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from ...detector import BeatDetector
from ...events import Counts
from ...signals import Ints, SignalInfo
from ..base import Core
from ..engine import Engine
from .delineation import delineate
from .knowledge import LONGEST_WINDOW_S, MAX_RR_S, Knowledge

_QRS_TAIL_S = 0.1  # from an R peak until the core has sent the rest of its complex
_HISTORY_S = 2 * MAX_RR_S  # longer than the detector takes to report a beat

# Estimates of the processor's work, beyond one pass of the detector over the events.
_APPROXIMATION_OPERATIONS = 15  # for each sample read
_DETECTOR_OPERATIONS = 300  # for each event of a trial
_TRIAL_OPERATIONS = 600  # to copy and flush the detector
_BEAT_OPERATIONS = 600  # to delineate and update


class Settings(Protocol):
    """What a loop needs of the sampler's parameters, where each is described."""

    @property
    def area_fraction(self) -> float: ...

    @property
    def update_ms(self) -> float: ...

    def initial_area(self, info: SignalInfo) -> float: ...

    def core(self, info: SignalInfo) -> Core: ...


class Loop(ABC):
    """Takes the samples from ``start`` on, and gives events as rows of index and value."""

    def __init__(self, sampler: Settings, info: SignalInfo, engine: Engine, start: int) -> None:
        self._operations = 0
        self._sampler = sampler
        self._info = info
        self._engine = engine
        self._codes_per_volt = info.codes_per_volt("kb")
        self._max_register = sampler.core(info).max_threshold
        self._detector = BeatDetector(info)
        self._knowledge = self._know_nothing(start)
        self._start = start  # of the held samples
        self._held = np.empty(0, dtype=np.int64)
        engine.reset()

    def feed(self, codes: Ints, *, last: bool = False) -> Ints:
        """Take samples. With ``last``, none will follow, and all events come out."""
        self._held = np.concatenate([self._held, codes])
        return np.concatenate([np.empty((0, 2), dtype=np.int64), *self._advance(last)])

    def take_counts(self) -> Counts:
        """The processor's work since the last call."""
        operations, self._operations = self._operations, 0
        return Counts(operations=operations)

    @abstractmethod
    def _advance(self, last: bool) -> list[Ints]:
        """Use as many of the held samples as can be used."""

    def _know_nothing(self, start: int) -> Knowledge:
        initial = self._sampler.initial_area(self._info)
        return Knowledge(start, self._info.fs_hz, initial, self._sampler.area_fraction)

    def _register(self) -> int:
        """The core compares its threshold with twice the area."""
        return min(round(2 * self._knowledge.threshold), self._max_register)

    def _trial(self, events: Ints) -> list[int]:
        """The new beats that the detector would find if the signal ended with ``events``."""
        self._operations += _TRIAL_OPERATIONS + _DETECTOR_OPERATIONS * len(events)
        detector = self._detector.copy()
        beats = [*detector.feed(*events.T).tolist(), *detector.flush().tolist()]
        return [beat for beat in beats if beat >= self._knowledge.earliest_possible]

    def _learn(self, qrs: int, polygon: Ints) -> None:
        self._operations += _BEAT_OPERATIONS
        waves = delineate(polygon[:, 0], polygon[:, 1], qrs, self._info.fs_hz, self._codes_per_volt)
        self._knowledge.observe(qrs, max((wave.area for wave in waves), default=None))

    def _drop(self, count: int) -> None:
        self._start += count
        self._held = self._held[count:]


class RereadingLoop(Loop):
    """Algorithm 1 as published: approximate a window, keep it up to its first beat, go again."""

    _begun = False  # whether the first held sample has been sent

    def _advance(self, last: bool) -> list[Ints]:
        kept = []
        while len(self._held) > self._begun:
            longest = LONGEST_WINDOW_S * self._info.fs_hz
            wanted = max(math.ceil(min(self._knowledge.latest - self._start, longest)), 1) + 1
            if wanted >= len(self._held) and not last:
                break
            polygon = self._approximate(self._held[:wanted])
            events = polygon[int(self._begun) :]
            if beats := self._trial(events):
                self._learn(beats[0], polygon)
                # Cutting at a vertex spends no event on the cut.
                events = events[: events[:, 0].searchsorted(beats[0]) + 1]
            elif wanted < min(len(self._held), longest) or self._knowledge.raised:
                self._knowledge.miss()
                continue
            else:  # no beat in full detail, and no more to wait for
                self._knowledge = self._know_nothing(int(events[-1, 0]))
            self._detector.feed(*events.T)
            self._drop(int(events[-1, 0]) - self._start)
            self._begun = True
            kept.append(events)
        return kept

    def _approximate(self, codes: Ints) -> Ints:
        self._operations += _APPROXIMATION_OPERATIONS * len(codes)
        self._engine.reset()
        events = np.hstack([self._engine.feed(codes, self._register()), self._engine.flush()])
        return _rows(self._start, events[0], events[1])


class CausalLoop(Loop):
    """The core sees each sample once. On a timer, firmware reads events and writes the register."""

    _recent: Ints | None = None  # events, for delineation
    _ticks = 0

    def take_counts(self) -> Counts:
        """The processor's work and the timer's ticks since the last call."""
        ticks, self._ticks = self._ticks, 0
        return super().take_counts() + Counts(timer_wakeups=ticks)

    def _advance(self, last: bool) -> list[Ints]:
        tick = max(round(self._sampler.update_ms * self._info.fs_hz / 1000), 1)
        sent = []
        while len(self._held) >= tick or (last and len(self._held)):
            codes = self._held[:tick]
            sent.append(self._receive(*self._engine.feed(codes, self._register())))
            self._drop(len(codes))
            self._update(sent[-1])
            self._ticks += 1
        if last:
            sent.append(self._receive(*self._engine.flush()))
        return sent

    def _receive(self, delta: Ints, value: Ints) -> Ints:
        if len(delta) == 0:
            return np.empty((0, 2), dtype=np.int64)
        if self._recent is None:
            self._recent = _rows(self._start, delta, value)
            return self._recent
        events = _rows(int(self._recent[-1, 0]), delta, value)
        stale = self._recent[:-1, 0].searchsorted(self._start - _HISTORY_S * self._info.fs_hz)
        self._recent = np.concatenate([self._recent[stale:], events])
        return events

    def _update(self, events: Ints) -> None:
        if len(events):
            self._learn_new(self._detector.feed(*events.T).tolist())
        # The detector waits for later events, which a high threshold may hold back for a whole
        # beat. So before a window counts as empty, ask what it would say now.
        if self._overdue():
            self._learn_new(self._trial(events[:0]))
        if self._overdue():
            self._knowledge.miss()

    def _overdue(self) -> bool:
        return self._start > self._knowledge.latest + _QRS_TAIL_S * self._info.fs_hz

    def _learn_new(self, beats: list[int]) -> None:
        for qrs in beats:
            if self._recent is not None and qrs >= self._knowledge.earliest_possible:
                self._learn(qrs, self._recent)


def _rows(previous: int, delta: Ints, value: Ints) -> Ints:
    return np.column_stack([previous + delta.cumsum(), value])
