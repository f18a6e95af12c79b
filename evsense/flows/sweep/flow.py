"""The sweep from end to end.

The flow keeps its journal in the output folder. ``evsense.report.folders`` writes the results.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from evsense_firmware.energy import WAKE_POLICIES
from evsense_models import InputError, Source
from evsense_models.arguments import checked
from evsense_models.detector.heart_rates import HeartRates
from evsense_models.options import all_spelled
from evsense_models.samplers import Core, Sampler

from ...choice import BASELINE, SamplerChoice
from ...files.outputs import check_output_folder
from ...progress import log
from ...readers import ReadOptions, Recording
from ...recordings import open_recording
from ...recordings.listing import list_recordings, without_standard_lead
from ...tasks.protocol import Task
from ...tasks.table import DEFAULT_TASK, task_named
from ..energy import Node
from ..hum import Hum, hum_in
from ..judging.adc_rates import is_offered
from ..judging.bench import no_faster_than, reference_for
from ..judging.designs import Design, Pricer, costs, mark_pareto
from ..judging.ladder import working_point
from ..judging.rivals import Rival
from ..sampled import SampledRecording
from .axes import Axes, Candidate, choices_to_try, coded_candidates
from .constraints import Constraints
from .jobs import run_locally, run_on_dask
from .journal import JOURNAL_NAME, Journal
from .result import SweepResult
from .trials import run_trials

PLATFORMS = ("stm32l151", "mrwolf")
"""The platforms that exist. A paper's own accounting, which omits the ADC, would always win."""

_EXAMINED = 8  # so many recordings, spread over the data set, are examined for size and hum
_FILES = ("report.html", "sweep.json", "sweep.csv")


@checked
def sweep(
    dataset: str | Path,
    samplers: Iterable[Sampler | SamplerChoice | str] = ("pas", "lc", "fan"),
    *,
    steps: int = 10,
    platforms: Sequence[str | Path] = PLATFORMS,
    wakes: Sequence[str] = WAKE_POLICIES,
    constraints: Constraints | None = None,
    output: str | Path | None = None,
    task: str = DEFAULT_TASK,
    records: Sequence[str] | None = None,
    options: ReadOptions | None = None,
    node: Node | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    command: str | None = None,
    adc_rates: Sequence[float] = (),
    heart_rates: HeartRates | None = None,
) -> SweepResult:
    """Try ADC rates, samplers, thresholds, platforms and wake-up policies; name the best design.

    Args:
        dataset: A folder of recordings, a name such as ``"mitdb"``, or one recording.
        samplers: Each one that has its threshold or rate set is tried as it is; each other at
            ``steps`` settings around its working point. Uniform sampling is always tried.
            A built-in core is also priced as a serial circuit unless ``serial`` is set, with gated
            clocks, and in software unless the node's ``placement`` is.
        steps: See ``samplers``.
        platforms: Shipped names or TOML files.
        wakes: Wake-up policies.
        constraints: What a design must achieve.
        output: A folder for ``sweep.csv``, ``sweep.json`` and ``report.html``. A sweep into the
            same folder reuses the trials that are finished.
        task: ``"qrs"``, ``"breath"`` or ``"waveform"``.
        records: The recordings to use; by default all.
        options: What the files do not say about themselves.
        node: The rest of the node, such as its radio.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        command: The command line to quote in the report.
        adc_rates: The ADC's rates in hertz. By default uniform sampling is tried at every round
            rate that the front end offers, and each core at up to three.
        heart_rates: A species such as ``"mouse"``, or the lowest and the highest rate in beats a
            minute. By default the heart is a human's.

    Returns:
        The result, with ``best``, ``rival``, ``designs``, ``to_dataframe()`` and ``plot()``.

    Example:
        ``sweep("mitdb", constraints=Constraints(max_timing_error_s=0.002)).best``
    """
    judge, options = task_named(task, heart_rates), options or ReadOptions()
    constraints = constraints or Constraints()
    constraints.quality_limit(judge)
    if steps < 1 or (jobs is not None and jobs < 1):
        raise InputError("--steps and --jobs must be 1 or more")
    for rate in adc_rates:
        BASELINE.at_adc_rate(rate)  # which refuses what is no rate
    nodes = _nodes(node or Node(), platforms, wakes)
    folder = None if output is None else Path(output)
    if folder is not None:
        check_output_folder(folder)  # listing a data set may download it
    found = list_recordings(dataset, records)
    files = () if folder is None else _outputs(folder, found, nodes)
    one_lead = judge.needs_one_lead and options.channel is None and not records
    other_leads = without_standard_lead(found) if one_lead else []
    skipped = {item.name for item in other_leads}
    recordings = {name: path.absolute() for name, path in found.items() if name not in skipped}

    readable = partial(_readable, recordings, options, judge)
    usable = next((signal for signal in readable() if not judge.obstacle(signal.info)), None)
    examined = _spread_over(recordings, options, judge)
    axes, typical = Axes(fs_hz=0), None  # with no usable recording, the jobs will say why
    if usable:
        typical = judge.typical(examined or [usable])
        offered = {rate for item in nodes for rate in item.adc_rates_hz or ()}
        limited = all(item.adc_rates_hz for item in nodes)
        axes = Axes.of(usable.info, judge, adc_rates, sorted(offered) if limited else None)
    if isinstance(samplers, str) or not isinstance(samplers, Iterable):
        samplers = [samplers]
    asked = [SamplerChoice.of(sampler) for sampler in samplers]
    mains = max((choice.mains for choice in asked), default=0)
    hum = None if mains else _worst_hum(examined, asked, judge)
    mains = hum[1].mains_hz if hum else mains
    limit = constraints.max_error
    choices = choices_to_try(asked, steps, judge, axes, typical, readable, mains, limit)
    candidates = list(map(Candidate, choices))
    if typical and nodes[0].packet_format:
        candidates += coded_candidates(choices, steps, judge, axes, typical, limit)
    runner = partial(run_on_dask, scheduler=scheduler) if scheduler else None
    trials = run_trials(
        recordings,
        candidates,
        judge,
        options,
        nodes[0],
        Journal(folder),
        runner or partial(run_locally, processes=jobs),
        mains,
    )
    labelled = sum(trial.labelled for trial in trials.settings[0][1])
    judge = judge if labelled else judge.without_labels()
    pricer = Pricer(judge, nodes)
    designs = [
        design
        for tried, results in trials.settings
        for design in pricer.designs_in_each_form(tried.choice, results, tried.error_codes)
    ]
    uniform = next((d.quality for d in designs if d.choice == BASELINE), None)
    limits = constraints.or_default(judge, uniform)
    best_of = partial(limits.best, task=judge, adc_rates=adc_rates)
    designs = _with_rival_savings(mark_pareto(designs, judge), best_of)
    by_platform = {
        platform: [design for design in designs if design.platform == platform]
        for platform in dict.fromkeys(design.platform for design in designs)
    }
    best = best_of(designs)
    shown = best or _closest(designs, judge)
    first = open_recording(recordings[trials.records[0]], options, task=judge.channel_for)
    choice, reference = (
        no_faster_than(shown.choice, first.info.fs_hz),
        reference_for(first, judge, mains),
    )

    left_out = (*other_leads, *trials.left_out)
    notes = [f"left out {item.name}: {item.reason}" for item in left_out] + trials.notes
    if limits != constraints:
        wanted = limits.describe(judge)
        notes.append(f"no constraint was given on quality, so this asks for {wanted}")
    if typical and (scaled := _scaled_centres(asked, judge, typical)):
        notes.append(f"to suit {typical.info.name}, the thresholds centre on {scaled}")
    if hum:
        notes.append(f"{hum[0]}: {hum[1].text}. Designs are tried with that filter and without")
    if mains:
        notes.append(f"errors are against the recordings without their hum at {mains} Hz")
    if best and not is_offered(best.adc_rate_hz, adc_rates):
        notes.append("no design qualifies at an --adc-rate given, so the recordings' own is used")
    notes += [*(shown.energy.notes if shown.energy else ()), *judge.energy_notes]
    for note in notes:
        log.warning("%s", note)
    return SweepResult(
        dataset=str(dataset),
        task=judge,
        records=tuple(trials.records),
        labelled=labelled,
        left_out=left_out,
        designs=tuple(designs),
        constraints=limits,
        best=best,
        best_by_platform={platform: best_of(own) for platform, own in by_platform.items()},
        rivals={platform: _rival(own, best_of) for platform, own in by_platform.items()},
        example=SampledRecording.of(
            first, choice.build(first.info), judge, reference, shown.node, choice.adc_rate
        ),
        example_design=shown,
        trials_reused=trials.reused,
        notes=all_spelled(notes),
        files=files,
        command=command,
    )


def _nodes(node: Node, platforms: Sequence[str | Path], wakes: Sequence[str]) -> list[Node]:
    nodes = [
        replace(node, platform=platform, wake=wake)
        for platform in dict.fromkeys(platforms)
        for wake in dict.fromkeys(wakes)
    ]
    if not nodes:
        raise InputError("a sweep needs at least one platform and one wake-up policy")
    if len({item.parts.platform.window for item in nodes}) > 1:
        raise InputError("these platforms have different windows; set one for all with --window")
    if node.emulate and len(set(platforms)) > 1:
        raise InputError("--emulate runs one platform's firmware; choose it with --platform")
    return nodes


def _outputs(
    folder: Path, recordings: Mapping[str, Path], nodes: Sequence[Node]
) -> tuple[Path, ...]:
    inputs = [*recordings.values(), *(path for node in nodes for path in node.paths)]
    check_output_folder(folder, (*_FILES, JOURNAL_NAME), inputs)
    return tuple(folder / name for name in _FILES)


def _readable(
    recordings: Mapping[str, Path], options: ReadOptions, task: Task
) -> Iterator[Recording]:
    for path in recordings.values():
        try:
            yield open_recording(path, options, task=task.channel_for)
        except InputError:
            continue  # its job reports it


def _spread_over(
    recordings: Mapping[str, Path], options: ReadOptions, task: Task
) -> list[Recording]:
    """A few recordings that the task can use, taken at even steps through the data set."""
    step = max(math.ceil(len(recordings) / _EXAMINED), 1)
    opened = _readable(dict(list(recordings.items())[::step]), options, task)
    return [signal for signal in opened if not task.obstacle(signal.info)]


def _scaled_centres(samplers: Sequence[SamplerChoice], task: Task, typical: Source) -> str:
    """In words, each default setting that the task has changed to suit the typical recording."""
    fitted = ((choice, task.suited(typical, choice)[0]) for choice in samplers)
    return ", ".join(f"{new.setting} for {new.label}" for old, new in fitted if new != old)


def _worst_hum(
    recordings: Sequence[Recording], samplers: Sequence[SamplerChoice], task: Task
) -> tuple[str, Hum] | None:
    """The recording whose hum inflates the event rate of the sweep's last core most."""
    cores = [choice for choice in samplers if issubclass(choice.kind, Core)]
    if not cores:
        return None
    found = []
    for signal in recordings:
        with contextlib.suppress(InputError):  # its job reports it
            choice = replace(cores[-1], adc_rate=None)
            if choice.setting is None:
                choice = working_point(choice, task, signal)
            if hum := hum_in(signal, choice.build(signal.info)):
                found.append((signal.info.name, hum))
    return max(found, key=lambda item: item[1].inflation, default=None)


def _with_rival_savings(
    designs: Sequence[Design], best_of: Callable[[Iterable[Design]], Design | None]
) -> list[Design]:
    """Each design with its saving against the best uniform design on its platform."""
    rivals = {
        platform: best_of(d for d in designs if d.platform == platform and d.is_uniform)
        for platform in {design.platform for design in designs}
    }
    return [
        replace(design, rival_saving=Rival(rival, design).saving)
        if (rival := rivals[design.platform])
        else design
        for design in designs
    ]


def _rival(
    designs: Sequence[Design], best_of: Callable[[Iterable[Design]], Design | None]
) -> Rival | None:
    """The best uniform design beside the best event-based one, if both kinds qualify."""
    uniform = best_of(design for design in designs if design.is_uniform)
    event_based = best_of(design for design in designs if not design.is_uniform)
    return Rival(uniform, event_based) if uniform and event_based else None


def _closest(designs: Sequence[Design], task: Task) -> Design:
    """The design of best quality, for when none qualifies."""
    priced = [design for design in designs if design.energy]
    if not priced:
        raise InputError(f"no design fits its node: {designs[0].refusal}")
    return min(priced, key=lambda design: (costs(design, task) or (0, float("inf")))[::-1])
