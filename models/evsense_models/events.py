"""The event stream: what every sampler emits and every task reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Protocol

import numpy as np

from .errors import InputError
from .signals import CHUNK_SAMPLES, Floats, Ints, SignalInfo, as_integers, as_intervals
from .traits import TRAITS_BY_NAME, UNDECLARED, Footprint, Traits
from .traits import Setting as Setting

__all__ = ["Counts", "EventBlock", "EventInfo", "EventSource", "EventStream"]


@dataclass(frozen=True, kw_only=True)
class Counts:
    """The work behind some events, where the events themselves do not tell it.

    Attributes:
        sent: Values handed over by a sampler that sends projections; else the events.
        conversions: ADC conversions; else one for each observed sample.
        powered: Sample periods with a switched front end on, settling included; else always on.
        levels_crossed: Levels crossed, for level crossing.
        operations: Additions and multiplications that the sampler asks of the processor.
        timer_wakeups: Times that the sampler has a timer wake the processor.
    """

    sent: int | None = None
    conversions: int | None = None
    powered: int | None = None
    levels_crossed: int | None = None
    operations: int | None = None
    timer_wakeups: int | None = None

    def __add__(self, other: "Counts") -> "Counts":
        sums = {}
        for name in (item.name for item in fields(self)):
            ours, theirs = getattr(self, name), getattr(other, name)
            sums[name] = theirs if ours is None else ours + (theirs or 0)
        return Counts(**sums)


@dataclass(frozen=True)
class EventBlock:
    """A piece of an event stream.

    The samples ``[start, stop)`` have been observed. A sampler decides late, so the block's
    events may lie before ``start``, though never across a gap. A block that starts after the
    previous one's ``stop`` follows a gap.
    """

    start: int
    stop: int
    index: Ints
    value: Ints
    counts: Counts = Counts()


@dataclass(frozen=True, kw_only=True)
class EventInfo:
    """What is known of an event stream before its first event.

    Attributes:
        source: The signal that was sampled.
        bits_per_event: What each value sent costs to store or transmit.
        sampler: The sampler's name.
        settings: The sampler's parameters.
        traits: What the sampler declares. Left out, they are those of the built-in sampler of
            that name, if there is one.
        made_by: The sampler object, if it is at hand.
        footprint: What a user's sampler takes up in a node, as its events file gives it.
    """

    source: SignalInfo
    bits_per_event: int
    sampler: str
    settings: Mapping[str, Setting] = field(default_factory=dict)
    traits: Traits = field(default=UNDECLARED, repr=False)
    made_by: object = field(default=None, compare=False, repr=False)
    footprint: Footprint | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not self.traits.declared:
            object.__setattr__(self, "traits", TRAITS_BY_NAME.get(self.sampler, UNDECLARED))


class EventSource(Protocol):
    """Events that can be read in pieces, so that they need not fit in memory."""

    @property
    def info(self) -> EventInfo:
        """What is known of the stream."""

    def blocks(self) -> Iterator[EventBlock]:
        """Yield the stream from its start."""


@dataclass(frozen=True, eq=False)
class EventStream:
    """Events held in memory.

    Attributes:
        info: The source signal, the sampler and the cost of an event.
        index: Each event's sample index, from 0, strictly rising.
        value: Each event's ADC code.
        observed: Half-open ``[start, stop)`` rows in which the signal was seen. Nothing is
            interpolated from one to the next.
        counts: The sampler's work.
    """

    info: EventInfo
    index: Ints
    value: Ints
    observed: Ints
    counts: Counts = Counts()

    def __post_init__(self) -> None:
        index = as_integers(self.index, "event indices")
        value = as_integers(self.value, "event values")
        observed = as_intervals(self.observed, self.info.source.length)
        if len(index) != len(value):
            raise InputError(f"there are {len(index)} event indices but {len(value)} values")
        if np.any(index[1:] <= index[:-1]):
            raise InputError("event indices must rise strictly")
        if np.diff(np.searchsorted(index, observed), axis=1).sum() != len(index):
            raise InputError("every event must lie within an observed interval of the signal")
        object.__setattr__(self, "index", index)
        object.__setattr__(self, "value", value)
        object.__setattr__(self, "observed", observed)

    @classmethod
    def load(cls, events: EventSource) -> "EventStream":
        """Read a whole event source into memory."""
        if isinstance(events, EventStream):
            return events
        blocks = list(events.blocks())
        return cls(
            events.info,
            _joined(block.index for block in blocks),
            _joined(block.value for block in blocks),
            np.array([(block.start, block.stop) for block in blocks], dtype=np.int64),
            sum((block.counts for block in blocks), Counts()),
        )

    def __len__(self) -> int:
        return len(self.index)

    def runs(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield ``(index, value)`` for each observed interval that holds events."""
        for first, last in np.searchsorted(self.index, self.observed).tolist():
            if first < last:
                yield self.index[first:last], self.value[first:last]

    def blocks(self) -> Iterator[EventBlock]:
        """Yield the stream in pieces. The first carries all the counts."""
        counts = self.counts
        for start, stop in self.observed.tolist():
            for begin in range(start, stop, CHUNK_SAMPLES):
                end = min(begin + CHUNK_SAMPLES, stop)
                part = slice(*np.searchsorted(self.index, (begin, end)))
                yield EventBlock(begin, end, self.index[part], self.value[part], counts)
                counts = Counts()

    def reconstruct(self, start: int = 0, stop: int | None = None) -> Floats:
        """Interpolate linearly at each index in ``[start, stop)``, in codes; NaN if unobserved."""
        stop = self.info.source.length if stop is None else stop
        codes = np.full(stop - start, np.nan)
        rows = self.observed[(self.observed[:, 1] > start) & (self.observed[:, 0] < stop)]
        for (begin, end), (first, last) in zip(
            np.clip(rows, start, stop), np.searchsorted(self.index, rows), strict=True
        ):
            if first < last:
                before, after = np.searchsorted(self.index, (begin, end))
                near = slice(max(first, before - 1), min(last, after + 1))
                codes[begin - start : end - start] = np.interp(
                    np.arange(begin, end), self.index[near], self.value[near]
                )
        return codes


def _joined(arrays: Iterable[Ints]) -> Ints:
    return np.concatenate([np.empty(0, dtype=np.int64), *arrays])
