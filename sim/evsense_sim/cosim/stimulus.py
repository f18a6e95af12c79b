"""What the bench plays: a recording, or constrained-random transfers aimed at a core's corners."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evsense_models import Source
from evsense_models.samplers import Core, Sampler
from evsense_models.samplers.base import MAX_SAMPLE_BITS, MAX_THRESHOLD_BITS
from evsense_models.signals import Ints

Transfers: TypeAlias = NDArray[Any]

TRANSFER = np.dtype(
    [
        ("kind", "u1"),
        ("idle", "u1"),  # clocks to wait first
        ("stall", "u1"),  # in how many of 256 clocks out_ready is low
        ("manner", "u1"),
        ("sample", ">i8"),
        ("threshold", ">i8"),
    ]
)
_NOISY = 1  # inputs carry noise whenever they should not matter
_WARY = 2  # out_ready waits for out_valid

_RUNS, _RUN_SAMPLES = 48, 48


class Action(IntEnum):
    """A transfer's kind. A drain waits until the core has sent all that it will."""

    SAMPLE = 0
    FLUSH = 1
    RESET = 2
    DRAIN = 3


def _samples(codes: ArrayLike, threshold: ArrayLike) -> Transfers:
    transfers = np.zeros(np.size(codes), TRANSFER)
    transfers["sample"], transfers["threshold"] = codes, threshold
    return transfers


def _actions(*kinds: Action) -> Transfers:
    transfers = np.zeros(len(kinds), TRANSFER)
    transfers["kind"] = kinds
    return transfers


def _joined(*parts: Transfers) -> Transfers:
    # The type is given again because NumPy would otherwise drop the byte order.
    return np.concatenate(parts, dtype=TRANSFER)


class _Scribe:
    """Records the transfers that a sampler sends to its core, by standing in for the engine.

    It also stands in for the signal, so that it knows the index of each sample.
    """

    def __init__(self, core: Core, signal: Source) -> None:
        self.info = signal.info
        self.notes: list[tuple[int, Transfers]] = []
        self._core, self._model, self._signal = core, core.whole_model(), signal
        self._start = self._index = 0

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        for start, codes in self._signal.chunks():
            self._start = start
            yield start, codes

    def feed(self, codes: ArrayLike, threshold: ArrayLike | None = None) -> tuple[Ints, Ints]:
        transfers = _samples(*self._core.checked_inputs(codes, threshold))
        self.notes.append((self._index, transfers))
        self._index += len(transfers)
        return self._model.feed(codes, threshold)

    def flush(self) -> tuple[Ints, Ints]:
        self.notes.append((self._index, _actions(Action.FLUSH)))
        return self._model.flush()

    def reset(self) -> None:
        if self._index:
            self.notes.append((self._index, _actions(Action.DRAIN, Action.RESET)))
        self._index = self._start
        self._model.reset()


def recorded(sampler: Sampler, core: Core, signal: Source) -> Iterator[tuple[int, Transfers]]:
    """A recording's transfers, with the index of each piece's first sample. A gap is a reset.

    A sampler that steers the core acts on the model's events. If the RTL's are the same, so are
    the thresholds that it would have been given in a closed loop.
    """
    scribe = _Scribe(core, signal)
    for _ in sampler.stream(scribe, scribe).blocks():
        yield from scribe.notes
        scribe.notes.clear()
    yield from [*scribe.notes, (0, _actions(Action.DRAIN, Action.RESET))]


def odd_widths(core: Core, count: int, seed: int) -> list[Core]:
    """The same core at other widths, drawn from all that its parameters allow."""
    random = np.random.default_rng(seed)
    return [
        core.with_settings(
            threshold=0,
            sample_bits=int(random.integers(2, MAX_SAMPLE_BITS + 1)),
            delta_bits=int(random.integers(2, 10)),  # so that the counter fills often
            threshold_bits=int(random.integers(1, MAX_THRESHOLD_BITS + 1)),
        )
        for _ in range(count)
    ]


class RandomStimulus:
    """Seeded scenarios for a core. Each starts from reset, and ends drained and reset."""

    def __init__(self, core: Core, seed: int) -> None:
        self._core = core
        self._random = np.random.default_rng(seed)
        self._high = (1 << (core.sample_bits - 1)) - 1
        self._low = -self._high - 1

    def short_scenarios(self) -> dict[str, Transfers]:
        """The scenarios that have a few thousand samples each."""
        top = self._core.max_threshold
        return self._made(
            {
                "small steps": self._small_steps,
                "random walks": self._walks,
                "full-scale steps": lambda: self._flushing(self._full_scale_steps()),
                "threshold 0": lambda: _samples(self._walks()["sample"], 0),
                "maximum threshold": lambda: _samples(self._walks()["sample"], top),
                "threshold changes": self._threshold_changes,
                "flushes": lambda: self._flushing(self._walks()),
                "idle cycles": lambda: self._idling(self._flushing(self._walks())),
                "back-pressure": self._back_pressure,
                "reset mid-stream": self._resets,
            }
        )

    def long_scenarios(self) -> dict[str, Transfers]:
        """The scenarios that fill the delta counter. Each is 3 to 5 times the counter's range."""
        return self._made({"flat lines": self._flat_lines, "long segments": self._long_segments})

    def _made(self, makers: dict[str, Callable[[], Transfers]]) -> dict[str, Transfers]:
        ending = _actions(Action.FLUSH, Action.DRAIN, Action.RESET)
        return {name: _joined(make(), ending) for name, make in makers.items()}

    def _any_size(self, bits: int, count: int) -> Ints:
        """Numbers below ``2**bits`` whose widths are spread evenly."""
        return self._random.integers(0, 1 << self._random.integers(1, bits + 1, count))

    def _by_run(self, values: ArrayLike) -> NDArray[Any]:
        return np.repeat(values, _RUN_SAMPLES)

    def _folded(self, codes: Ints) -> Ints:
        """Reflect at the ends of the range."""
        span = self._high - self._low
        return self._high - np.abs((codes - self._low) % (2 * span) - span)

    def _small_steps(self) -> Transfers:
        """Steps and thresholds so small that a sample often lies exactly on a limit."""
        steps = self._random.integers(-3, 4, (_RUNS, _RUN_SAMPLES))
        thresholds = self._random.integers(0, min(12, self._core.max_threshold) + 1, _RUNS)
        return _samples(self._folded(steps.cumsum(axis=1).ravel()), self._by_run(thresholds))

    def _walks(self) -> Transfers:
        """Runs of noise on a slope, at every scale, with a threshold for each."""
        core, random = self._core, self._random
        noise = self._by_run(self._any_size(core.sample_bits, _RUNS) // 2 + 1)
        slope = self._any_size(core.sample_bits, _RUNS) // 16 * random.integers(-1, 2, _RUNS)
        steps = random.integers(-noise, noise + 1) + self._by_run(slope)
        thresholds = self._by_run(self._any_size(core.threshold_bits, _RUNS))
        return _samples(self._folded(steps.cumsum()), thresholds)

    def _full_scale_steps(self) -> Transfers:
        top, random = self._core.max_threshold, self._random
        ends = [self._low, self._low, self._low + 1, -1, 0, self._high - 1, self._high, self._high]
        count = _RUNS * _RUN_SAMPLES
        codes = np.repeat(random.choice(ends, count), random.integers(1, 4, count))[:count]
        choices = [0, 1, top - 1, top, top, *self._any_size(self._core.threshold_bits, 5)]
        return _samples(codes, self._by_run(random.choice(choices, _RUNS)))

    def _threshold_changes(self) -> Transfers:
        codes = np.r_[self._walks()["sample"], self._full_scale_steps()["sample"]]
        return _samples(codes, self._any_size(self._core.threshold_bits, len(codes)))

    def _flushing(self, transfers: Transfers) -> Transfers:
        """Turn some transfers into flushes: single ones, pairs, and the very first transfer.

        Each flush carries a random sample, which the core must ignore.
        """
        chosen = self._random.random(len(transfers)) < 0.04
        chosen[0] = True
        chosen[1:] |= chosen[:-1] & (self._random.random(len(transfers) - 1) < 0.3)
        transfers["kind"][chosen] = Action.FLUSH
        transfers["sample"][chosen] = self._random.integers(self._low, self._high + 1, chosen.sum())
        return transfers

    def _idling(self, transfers: Transfers) -> Transfers:
        share = self._by_run(self._random.choice([0, 0.2, 0.9], _RUNS))
        transfers["idle"] = self._any_size(7, len(transfers)) * (
            self._random.random(len(transfers)) < share
        )
        transfers["manner"] = _NOISY
        return transfers

    def _back_pressure(self) -> Transfers:
        transfers = self._idling(self._flushing(self._walks()))
        transfers["stall"] = self._by_run(self._random.choice([0, 64, 128, 230, 250], _RUNS))
        transfers["manner"] |= self._by_run(
            self._random.choice(np.array([0, 0, _WARY], np.uint8), _RUNS)
        )
        return transfers

    def _resets(self) -> Transfers:
        """One clock of reset at any moment: mid-segment, mid-sum, or with an event waiting."""
        transfers = self._back_pressure()
        chance = self._random.random(len(transfers))
        transfers["kind"][chance < 0.08] = Action.RESET
        # Some resets are delayed at random, so that they land on any clock of a serial pass.
        transfers["idle"][chance < 0.06] = self._random.integers(0, 128, (chance < 0.06).sum())
        # Some come so late that even a serial core has an event, which the receiver stalls.
        transfers["idle"][chance < 0.02] = 128
        transfers["stall"][chance < 0.02] = 255
        return transfers

    def _flat_lines(self) -> Transfers:
        """A flat line that fills the delta counter twice, then one that does so after a peak."""
        core = self._core
        level = int(self._random.integers(self._low, self._high - 1))
        flat = _samples(np.full(2 * core.max_delta + 3, level), 0)
        blip = _samples(np.full(core.max_delta + 3, level), core.max_threshold)
        blip["sample"][0] += 2
        return _joined(flat, _actions(Action.FLUSH), blip)

    def _long_segments(self) -> Transfers:
        """Segments of every length that end in a jump, for the top bits of the products."""
        core, random = self._core, self._random
        parts = []
        for bits in [*range(2, core.delta_bits), *range(2, core.delta_bits + 1)]:
            length = int(random.integers(3 << (bits - 2), 1 << bits))
            start, stop, jump = random.integers(self._low, self._high + 1, 3)
            # Any bend soon adds up to an area beyond the threshold.
            stop = start if core.threshold_is_area else stop
            codes = np.r_[np.linspace(start, stop, length).astype(np.int64), jump]
            threshold = random.integers(core.max_threshold // 2, core.max_threshold + 1)
            parts += [_samples(codes[:1], 0), _actions(Action.FLUSH), _samples(codes, threshold)]
        if not core.threshold_is_area:
            # The steepest lines that last as long as the counter, pinned by a tight threshold
            # past their middle. Their slopes need every bit of both rise and run.
            ramp = np.linspace(self._low, self._high, core.max_delta).astype(np.int64)
            tight = min(max(self._high >> 5, 2), core.max_threshold)
            pinned = np.arange(len(ramp)) < len(ramp) * 5 // 8
            for codes in (ramp, ramp[::-1]):
                line = _samples(codes, np.where(pinned, tight, core.max_threshold))
                parts += [_samples(codes[:1], 0), _actions(Action.FLUSH), line]
        return _joined(*parts)
