"""Try other settings of a run's sampler, to show how power trades against quality."""

from dataclasses import replace

from evsense_models import InputError, Signal
from evsense_models.samplers import Core

from ..progress import track
from .judging.bench import Bench
from .judging.designs import Design, price_designs
from .judging.ladder import ladder
from .run import RunResult

_CURVE_STEPS = 7
# The samples on which other settings are tried. Samplers without hardware are far slower.
_CURVE_SAMPLES = 1 << 20
_CURVE_SAMPLES_IN_SOFTWARE = 1 << 16


def trade_off_curve(result: RunResult) -> tuple[list[Design], float]:
    """The design first, then other settings of its sampler, then the uniform designs tried.

    All are tried on the same stretch from the recording's start, whose seconds are returned too.
    """
    sampled, node = result.sampled, replace(result.node, emulate=False)
    sampler, task, choice = sampled.sampler, sampled.task, result.choice
    limit = _CURVE_SAMPLES if isinstance(sampler, Core) else _CURVE_SAMPLES_IN_SOFTWARE
    signal = Signal.load(sampled.recording, limit)
    bench = Bench(signal, task, sampled.reference.before(limit), choice.mains)
    if isinstance(sampler, Core) and sampler.knob == "threshold":
        choice = choice.with_knob(sampler.threshold)
    others = [other for other in ladder(choice, _CURVE_STEPS) if other != choice]
    own = result.design.setting_key
    uniform = [design for design in result.rivals.tried if design.setting_key != own]
    is_whole = signal.info.length == sampled.recording.info.length
    to_try = [(tried, node) for tried in (choice, *others)]
    if not is_whole:
        to_try += [(design.choice, design.node) for design in uniform]
    designs = []
    for tried, on in track(to_try, "other settings"):
        try:
            trial = bench.trial(tried, on)
        except InputError:  # a setting that this signal does not allow is no point of the curve
            continue
        designs += price_designs(tried, [trial], task, [on])
    return designs + (uniform if is_whole else []), signal.info.duration_s
