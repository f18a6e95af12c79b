"""Compare the RTL's events with the golden model's, and describe the first that differs."""

from collections import deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evsense_models import InputError, Source
from evsense_models.arguments import checked
from evsense_models.errors import WrongTypeError
from evsense_models.samplers import Core, Sampler
from evsense_models.signals import Ints

from .batch.engine import RtlEngine, rtl_engine

_CONTEXT_SAMPLES = 5  # shown on each side of a difference


class Event(NamedTuple):
    """An event: the index of the sample that it stands for, and what the ports carry."""

    sample_index: int
    delta: int
    value: int


class Input(NamedTuple):
    """A sample, and the threshold that went with it."""

    sample_index: int
    sample: int
    threshold: int


@dataclass(frozen=True)
class Difference:
    """The first event on which the RTL and the model disagree.

    Attributes:
        number: How many events agreed before it.
        expected: The model's event, or None if the RTL sent one too many.
        actual: The RTL's event, or None if it sent none.
        inputs: The input samples around both events.
    """

    number: int
    expected: Event | None
    actual: Event | None
    inputs: tuple[Input, ...]

    def describe(self) -> str:
        """Both events and the input around them, as lines of text."""
        sides = {"model": self.expected, "RTL": self.actual}
        lines = [f"event {self.number} (counted from 0) differs:"]
        for side, event in sides.items():
            told = "sample {}, delta {}, value {}".format(*event) if event else "no event"
            lines.append(f"  {side + ':':7}{told}")
        lines.append(f"  {'index':>10} {'sample':>11} {'threshold':>11}")
        for index, sample, threshold in self.inputs:
            marks = [side for side, event in sides.items() if event and event.sample_index == index]
            arrow = f"  <- {', '.join(marks)}" if marks else ""
            lines.append(f"  {index:10} {sample:11} {threshold:11}{arrow}")
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        """The same as plain data."""
        return {
            "number": self.number,
            "expected": self.expected._asdict() if self.expected else None,
            "actual": self.actual._asdict() if self.actual else None,
            "inputs": [item._asdict() for item in self.inputs],
        }


@dataclass(frozen=True)
class Comparison:
    """How the RTL fared against the model.

    Attributes:
        simulator: What ran the RTL.
        samples: The samples given to both.
        events: The model's events.
        mismatches: Events that differ, are missing or are extra, compared in order.
        first_difference: The first of those.
    """

    simulator: str
    samples: int
    events: int
    mismatches: int
    first_difference: Difference | None

    @property
    def passed(self) -> bool:
        """Whether the two agree bit for bit."""
        return self.mismatches == 0

    def to_json(self) -> dict[str, Any]:
        """The same as plain data."""
        first = self.first_difference
        return asdict(self) | {"first_difference": first.to_json() if first else None}


class Scoreboard:
    """Runs the golden model beside the RTL, and counts where their events differ."""

    def __init__(self, core: Core) -> None:
        self._samples = self._events = self._mismatches = 0
        self._first: Difference | None = None
        self._core, self._model = core, core.whole_model()
        self._recent: deque[tuple[int, Ints, Ints]] = deque()
        self._next_sample = self._last_event = 0

    def reset(self, index: int) -> None:
        """Reset the model. The next sample has this index."""
        self._model.reset()
        self._recent.clear()
        self._next_sample = self._last_event = index

    def feed(self, codes: ArrayLike, threshold: ArrayLike) -> tuple[Ints, Ints]:
        """The events that these samples should cause."""
        recent = self._recent
        while len(recent) > 1 and recent[1][0] <= self._last_event - _CONTEXT_SAMPLES:
            recent.popleft()
        samples, thresholds = self._core.checked_inputs(codes, threshold)
        recent.append((self._next_sample, samples, thresholds))
        self._next_sample += len(samples)
        self._samples += len(samples)
        return self._model.feed(samples, thresholds)

    def flush(self) -> tuple[Ints, Ints]:
        """The event that a flush should cause, if any."""
        return self._model.flush()

    def check(self, expected: tuple[Ints, Ints], actual: tuple[Ints, Ints]) -> None:
        """Compare the next ``(delta, value)`` arrays of each side."""
        ours, theirs = np.column_stack(expected), np.column_stack(actual)
        both = min(len(ours), len(theirs))
        wrong = np.flatnonzero((ours[:both] != theirs[:both]).any(axis=1))
        mismatches = len(wrong) + abs(len(ours) - len(theirs))
        if mismatches and self._first is None:
            self._first = self._difference(ours, theirs, int(wrong[0]) if len(wrong) else both)
        self._events += len(ours)
        self._mismatches += mismatches
        self._last_event += int(ours[:, 0].sum())

    def comparison(self, simulator: str) -> Comparison:
        """The verdict so far."""
        return Comparison(simulator, self._samples, self._events, self._mismatches, self._first)

    def _difference(self, ours: Ints, theirs: Ints, place: int) -> Difference:
        before = self._last_event + int(ours[:place, 0].sum())

        def event(rows: Ints) -> Event | None:
            if place == len(rows):
                return None
            delta, value = rows[place].tolist()
            return Event(before + delta, delta, value)

        events = event(ours), event(theirs)
        near = range(-_CONTEXT_SAMPLES, _CONTEXT_SAMPLES + 1)
        shown = sorted({item.sample_index + step for item in events if item for step in near})
        inputs = [
            Input(index, int(samples[index - start]), int(thresholds[index - start]))
            for start, samples, thresholds in self._recent
            for index in shown
            if start <= index < start + len(samples)
        ]
        return Difference(self._events + place, *events, tuple(inputs))


class _SideBySide:
    """An engine that runs the RTL and the model together, and compares them at each step.

    It also stands in for the signal, so that it knows the index of each sample. It returns the
    model's events, so that a wrong RTL cannot change the thresholds that a sampler goes on to set.
    """

    def __init__(self, core: Core, rtl: RtlEngine, signal: Source) -> None:
        self.info, self.board = signal.info, Scoreboard(core)
        self._rtl, self._signal, self._start = rtl, signal, 0
        self._threshold = core.register

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        for start, codes in self._signal.chunks():
            self._start = start
            yield start, codes

    def feed(self, codes: ArrayLike, threshold: ArrayLike | None = None) -> tuple[Ints, Ints]:
        # The threshold is always passed on, since the engine may have been built with another.
        threshold = self._threshold if threshold is None else threshold
        expected = self.board.feed(codes, threshold)
        self.board.check(expected, self._rtl.feed(codes, threshold))
        return expected

    def flush(self) -> tuple[Ints, Ints]:
        expected = self.board.flush()
        self.board.check(expected, self._rtl.flush())
        return expected

    def reset(self) -> None:
        self.board.reset(self._start)
        self._rtl.reset()


def core_of(sampler: Sampler, signal: Source | None) -> Core:
    """The sampler itself if it is a core, or else the core whose threshold it sets."""
    if not isinstance(sampler, Sampler):
        raise WrongTypeError(f"give a sampler's parameters, such as Pas(), not {sampler!r}")
    if signal is None:
        if not isinstance(sampler, Core):
            raise InputError(
                f"{sampler.name} has no Verilog of its own. Choose a core such as pas, "
                "or kb with --causal and a recording"
            )
        # Random scenarios choose their own thresholds, so a physical one needs no gain.
        return sampler.with_settings(threshold=0) if isinstance(sampler.threshold, str) else sampler
    if not hasattr(signal, "chunks"):
        raise WrongTypeError(f"give a signal, such as open_recording() returns, not {signal!r}")
    core = sampler.core_for(signal.info)
    if core is None:
        raise InputError(
            f"{sampler.name} has no Verilog with these settings: it is only a model. "
            "Choose a core such as pas, or kb with --causal"
        )
    return core


@checked
def compare_streams(
    sampler: Sampler, signal: Source, engine: RtlEngine | None = None
) -> Comparison:
    """Run a signal through a sampler's RTL and its golden model, in bounded memory.

    Args:
        sampler: A core, or a sampler that steers one.
        signal: The recording. Both sides are flushed and reset at each gap.
        engine: The RTL to run; by default the exported Verilog.
    """
    core = core_of(sampler, signal)
    rtl = rtl_engine(core) if engine is None else engine
    pair = _SideBySide(core, rtl, signal)
    deque(sampler.stream(pair, pair).blocks(), maxlen=0)
    return pair.board.comparison(rtl.simulator)
