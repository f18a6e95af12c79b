"""Try other settings of a run's sampler, to show how power trades against quality."""

from dataclasses import replace

from evsense_models import InputError, Signal
from evsense_models.samplers import Core

from ..acquisition import load_events
from ..choice import BASELINE
from ..progress import track
from .judging.designs import Design, price_designs
from .judging.ladder import ladder
from .judging.trial import Trial
from .run import RunResult

_CURVE_STEPS = 7
# The samples on which other settings are tried. Samplers without hardware are far slower.
_CURVE_SAMPLES = 1 << 20
_CURVE_SAMPLES_IN_SOFTWARE = 1 << 16


def trade_off_curve(result: RunResult) -> tuple[list[Design], float]:
    """The design first, then other settings of its sampler and uniform sampling.

    All are tried on the same stretch from the recording's start, whose seconds are returned too.
    """
    sampled, node = result.sampled, replace(result.node, emulate=False)
    sampler, task, choice = sampled.sampler, sampled.task, result.choice
    limit = _CURVE_SAMPLES if isinstance(sampler, Core) else _CURVE_SAMPLES_IN_SOFTWARE
    signal = Signal.load(sampled.recording, limit)
    reference = sampled.reference.before(limit)
    if isinstance(sampler, Core) and sampler.knob == "threshold":
        choice = choice.with_knob(sampler.threshold)
    others = [other for other in ladder(choice, _CURVE_STEPS) if other != choice]
    if choice != BASELINE:
        others.append(BASELINE)
    designs = []
    for tried in track([choice, *others], "other settings"):
        try:
            events = load_events(signal, tried.build(signal.info))
            trial = Trial.of(signal, events, task.find(events), task, reference, node)
        except InputError:  # a setting that this signal does not allow is no point of the curve
            continue
        baseline = tried.kind is not choice.kind
        on = replace(node, wake="best", fifo_level=None) if baseline else node
        designs += price_designs(tried, [trial], task, [on])
    return designs, signal.info.duration_s
