"""What a sampler saves, and how far its reconstruction lies from the signal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .arguments import checked
from .events import EventSource, count_sent
from .plotting import Axes, Plot, plot_bars
from .signals import Floats, Ints, Source
from .summaries import percent

__all__ = ["Fidelity", "Rates", "measure_fidelity", "measure_rates"]


@dataclass(frozen=True)
class Rates:
    """How much a stream sends over the recording's whole duration.

    Attributes:
        events: Values sent.
        event_rate_hz: Values sent each second.
        sampling_reduction: The share of uniform samples not sent (Zanoli et al., equation 1).
        bits_per_s: Payload bits each second.
        levels_crossed: Levels crossed, for level crossing.
    """

    events: int
    event_rate_hz: float
    sampling_reduction: float
    bits_per_s: float
    levels_crossed: int | None

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw the values sent each second. Returns the Matplotlib figure."""
        title = f"{percent(self.sampling_reduction)} fewer values than uniform sampling"
        kept = 1 - self.sampling_reduction
        rates = {"": [self.event_rate_hz, self.event_rate_hz / kept if kept else None]}
        return plot_bars(ax, title, "Values a second", ["sent", "uniform"], rates)


@dataclass(frozen=True)
class Fidelity:
    """The reconstruction's error. All None if the events leave part of the signal unseen.

    Attributes:
        worst_error_codes: The largest distance from an input sample.
        rms_error_codes: The root mean square distance.
        prd_percent: The RMS error as a percentage of the signal's RMS about its mean, so that
            the ADC's offset cannot flatter it. None for a constant signal.
    """

    worst_error_codes: float | None
    rms_error_codes: float | None
    prd_percent: float | None

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw the worst and the RMS error. Returns the Matplotlib figure."""
        errors = {"": [self.worst_error_codes, self.rms_error_codes]}
        return plot_bars(ax, "The reconstruction's error", "ADC codes", ["worst", "RMS"], errors)


@checked
def measure_rates(events: EventSource) -> Rates:
    """Count what a stream sends."""
    sent, counts = count_sent(events)
    source = events.info.source
    return Rates(
        events=sent,
        event_rate_hz=sent / source.duration_s,
        sampling_reduction=1 - sent / source.length,
        bits_per_s=sent * events.info.bits_per_event / source.duration_s,
        levels_crossed=counts.levels_crossed,
    )


def _interpolated(events: EventSource) -> Iterator[tuple[int, Floats]]:
    """Yield ``(first index, codes)`` of the reconstruction, as its events arrive."""
    stop = None
    last: tuple[Ints, Ints] | None = None
    for block in events.blocks():
        last = last if block.start == stop else None
        stop, index, value = block.stop, block.index, block.value
        if len(index) == 0:
            continue
        if last is not None:
            index, value = np.concatenate([last[0], index]), np.concatenate([last[1], value])
        first = int(index[0]) + (last is not None)
        yield first, np.interp(np.arange(first, index[-1] + 1, dtype=np.float64), index, value)
        last = index[-1:], value[-1:]


def _errors(signal: Source, events: EventSource) -> Iterator[tuple[Ints, Floats] | None]:
    """Yield the signal's codes and the reconstruction's error, or None where it has a hole."""
    pieces = _interpolated(events)
    piece = next(pieces, None)
    for start, codes in signal.chunks():
        stop, covered = start + len(codes), 0
        while piece is not None and piece[0] < stop:
            first, line = piece
            begin, end = max(first, start), min(first + len(line), stop)
            if begin < end:
                seen = codes[begin - start : end - start]
                covered += len(seen)
                yield seen, line[begin - first : end - first] - seen
            if first + len(line) > stop:
                break
            piece = next(pieces, None)
        if covered < len(codes):
            yield None


@checked
def measure_fidelity(signal: Source, events: EventSource) -> Fidelity:
    """Compare the interpolated events with the signal that they came from."""
    count, worst, error_squares, total, squares = 0, 0.0, 0.0, 0.0, 0.0
    offset = None  # sums are taken about the first code, to keep their precision
    for compared in _errors(signal, events):
        if compared is None:  # an error over bursts alone would flatter them
            return Fidelity(None, None, None)
        codes, error = compared
        offset = float(codes[0]) if offset is None else offset
        centred = codes - offset
        count += len(codes)
        worst = max(worst, float(np.abs(error).max()))
        error_squares += float(np.square(error).sum())
        total += float(centred.sum())
        squares += float(np.square(centred).sum())
    count = max(count, 1)
    spread = squares - total**2 / count
    return Fidelity(
        # Interpolating in floating point can overshoot an exact bound in the last digits.
        worst_error_codes=round(worst, 6),
        rms_error_codes=math.sqrt(error_squares / count),
        prd_percent=100 * math.sqrt(error_squares / spread) if spread > 0 else None,
    )
