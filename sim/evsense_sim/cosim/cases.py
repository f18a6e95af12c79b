"""The functional cases that a core's stimulus must contain.

They are recognised from the golden model's inputs and events alone, so they hold for any RTL.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from evsense_models.samplers import Core, Fan, LevelCrossing, Pas
from evsense_models.signals import Ints

from .stimulus import Action, Transfers

# bench.v sets a bit for each, the first in bit 0.
# These names are released JSON keys, so they still say "beat" for a transfer.
HANDSHAKE_CASES = (
    "the core is ready and no sample comes",
    "a stalled event is taken",
    "an event leaves as a beat is accepted",
    "a beat waits behind a stalled event",
    "a flush waits behind a stalled event",
    "reset while an event is stalled",
    "reset while a beat is offered",
)


@dataclass(frozen=True)
class _Trace:
    """The model's run from one reset to the next.

    ``flushes`` holds, for each flush, how many samples came before it.
    """

    core: Core
    samples: Ints
    thresholds: Ints
    flushes: Ints
    index: Ints
    value: Ints
    flushed: Any  # whether a flush sent the event

    @classmethod
    def of(cls, core: Core, samples: Ints, thresholds: Ints, flushes: Ints) -> "_Trace":
        model, events, flushed = core.model(), [], []
        for part in zip(np.split(samples, flushes), np.split(thresholds, flushes), strict=True):
            events += [model.feed(*part), model.flush()]
            flushed += [False] * len(events[-2][0]) + [True] * len(events[-1][0])
        delta, value = map(np.concatenate, zip(*events[:-1], strict=True))
        by_flush = np.array(flushed[: len(delta)], dtype=bool)
        return cls(core, samples, thresholds, flushes, delta.cumsum(), value, by_flush)

    def changes_with(self, *, offset: int = 0, **parameters: Any) -> bool:
        """Whether other parameters, or thresholds moved by ``offset``, give other events."""
        thresholds = np.clip(self.thresholds + offset, 0, self.core.max_threshold)
        other = _Trace.of(
            self.core.with_settings(**parameters), self.samples, thresholds, self.flushes
        )
        return not np.array_equal(self.index, other.index)


def _common(trace: _Trace) -> dict[str, Any]:
    core, index, flushes = trace.core, trace.index, trace.flushes
    steps, deltas, sent = np.diff(trace.samples), np.diff(index), ~trace.flushed
    highest = (1 << (core.sample_bits - 1)) - 1
    changes = np.flatnonzero(np.diff(trace.thresholds))
    return {
        "the first sample is sent": index == 0,
        "events on consecutive samples": sent[1:] & (deltas == 1),
        "the delta counter forces an event": sent[1:] & (deltas == core.max_delta),
        "a flush sends the last sample": trace.flushed,
        "a flush with nothing to send": np.diff(flushes) == 0,
        "a flush before the first sample": flushes == 0,
        "sampling goes on after a flush": trace.flushed[:-1],
        "a full-scale step up": steps == 2 * highest + 1,
        "a full-scale step down": steps == -2 * highest - 1,
        "an event at the highest code": trace.value == highest,
        "an event at the lowest code": trace.value == -highest - 1,
        "threshold 0": trace.thresholds == 0,
        "the maximum threshold": trace.thresholds == core.max_threshold,
        "the threshold changes between events": ~np.isin(changes, index),
    }


def _bends(trace: _Trace) -> dict[str, Any]:
    """Whether the sample after an event lies above or below the line that led to it."""
    index, value = trace.index, trace.value
    after = trace.samples[np.minimum(index[1:] + 1, len(trace.samples) - 1)]
    bend = ((after - value[1:]) * np.diff(index) - np.diff(value))[~trace.flushed[1:]]
    return {"a bend upwards ends a segment": bend > 0, "a bend downwards ends a segment": bend < 0}


def _pas(trace: _Trace) -> dict[str, Any]:
    assert isinstance(trace.core, Pas)
    cases = _bends(trace) | {
        "an area equal to the threshold": trace.changes_with(offset=-1),
        "an area one over the threshold": trace.changes_with(offset=1),
    }
    if trace.core.peak_rule:
        # A step towards the last event makes a peak if it shortens |y| + x.
        anchor = np.searchsorted(trace.index, np.arange(1, len(trace.samples))) - 1
        y = trace.samples - np.r_[trace.samples[:1], trace.value[anchor]]
        turns = anchor[1:][(np.diff(np.abs(y))[1:] < -1) & (np.diff(anchor) == 0)]
        cases["a peak ends a segment"] = trace.changes_with(peak_rule=False)
        cases["a flush drops a waiting peak"] = np.r_[trace.flushed[1:], False][turns]
    return cases


def _fan(trace: _Trace) -> dict[str, Any]:
    index, value = trace.index, trace.value
    inside = np.arange(index[-1] if len(index) else 0)
    segment = np.searchsorted(index, inside, side="right") - 1
    run, rise = np.diff(index)[segment], np.diff(value)[segment]
    error = (trace.samples[inside] - value[segment]) * run - rise * (inside - index[segment])
    bound = trace.thresholds[inside] * run
    return _bends(trace) | {
        "a sample exactly the threshold above its line": (error == bound) & (bound > 0),
        "a sample exactly the threshold below its line": (error == -bound) & (bound > 0),
    }


def _level_crossing(trace: _Trace) -> dict[str, Any]:
    assert isinstance(trace.core, LevelCrossing)
    crossings = ~trace.flushed[1:] & (np.diff(trace.index) < trace.core.max_delta)
    index, level = trace.index[1:][crossings], trace.value[1:][crossings]
    sample, step = trace.samples[index], trace.thresholds[index]
    jump = sample - trace.samples[index - 1]
    return {
        "a crossing upwards": jump > 0,
        "a crossing downwards": jump < 0,
        "a crossing below zero": level < 0,
        "a jump over several levels": np.abs(jump) >= 2 * np.maximum(step, 1),
        "a sample exactly on a level": (sample == level) & (step > 1),
        "a step that is no power of two": step & (step - 1),
    }


_OWN_CASES: dict[type[Core], Callable[[_Trace], dict[str, Any]]] = {
    Pas: _pas,
    Fan: _fan,
    LevelCrossing: _level_crossing,
}


def _traces(core: Core, transfers: Transfers) -> Iterator[_Trace]:
    for part in np.split(transfers, np.flatnonzero(transfers["kind"] == Action.RESET)):
        taken = part["kind"] == Action.SAMPLE
        if taken.any():
            samples, thresholds = core.conditioner().feed(
                part["sample"][taken], part["threshold"][taken]
            )
            flushes = taken.cumsum()[part["kind"] == Action.FLUSH]
            yield _Trace.of(core.bare(), samples, thresholds, flushes)


def functional_cases(core: Core, scenarios: Iterable[Transfers], handshake: int) -> dict[str, bool]:
    """Whether each case occurred, given the scenarios and the bench's bits for the handshake."""
    met: dict[str, bool] = defaultdict(bool)
    own = _OWN_CASES.get(type(core))
    for transfers in scenarios:
        for trace in _traces(core, transfers):
            for name, where in (_common(trace) | (own(trace) if own else {})).items():
                met[name] |= bool(np.any(where))
    return {**met, **{name: bool(handshake >> bit & 1) for bit, name in enumerate(HANDSHAKE_CASES)}}
