"""The sweep from end to end.

The flow keeps its journal in the output folder. ``evsense.report.folders`` writes the results.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from evsense_firmware.energy import WAKE_POLICIES
from evsense_models import InputError
from evsense_models.arguments import checked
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
from ..judging.designs import Design, costs, mark_pareto, price_designs
from ..judging.ladder import ladder, working_point
from ..sampled import SampledRecording
from .constraints import Constraints
from .jobs import run_locally, run_on_dask
from .journal import JOURNAL_NAME, Journal
from .result import SweepResult
from .trials import run_trials

PLATFORMS = ("stm32l151", "mrwolf")
"""The platforms that exist. A paper's own accounting, which omits the ADC, would always win."""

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
) -> SweepResult:
    """Try samplers x thresholds x platforms x wake-up policies, and name the best design.

    Args:
        dataset: A folder of recordings, a name such as ``"mitdb"``, or one recording.
        samplers: Each one that has its threshold or rate set is tried as it is; each other at
            ``steps`` settings around its working point. Uniform sampling is always tried.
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
    """
    judge, options = task_named(task), options or ReadOptions()
    constraints = constraints or Constraints()
    constraints.quality_limit(judge)
    if steps < 1 or (jobs is not None and jobs < 1):
        raise InputError("--steps and --jobs must be 1 or more")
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

    choices = _choices(samplers, steps, judge, recordings, options)
    runner = partial(run_on_dask, scheduler=scheduler) if scheduler else None
    trials = run_trials(
        recordings,
        choices,
        judge,
        options,
        nodes[0],
        Journal(folder),
        runner or partial(run_locally, processes=jobs),
    )
    designs = mark_pareto(
        [design for setting in trials.settings for design in price_designs(*setting, judge, nodes)],
        judge,
    )
    uniform = next((d.quality for d in designs if d.choice == BASELINE), None)
    limits = constraints.or_default(judge, uniform)
    best = limits.best(designs, judge)
    shown = best or _closest(designs, judge)
    first = open_recording(recordings[trials.records[0]], options, task=judge.channel_for)

    left_out = (*other_leads, *trials.left_out)
    notes = [f"left out {item.name}: {item.reason}" for item in left_out] + trials.notes
    if limits != constraints:
        notes.append(f"no constraint was given, so this asks for {limits.describe(judge)}")
    notes += [*(shown.energy.notes if shown.energy else ()), *judge.energy_notes]
    for note in notes:
        log.warning("%s", note)
    return SweepResult(
        dataset=str(dataset),
        task=judge,
        records=tuple(trials.records),
        labelled=sum(trial.labelled for trial in trials.settings[0][1]),
        left_out=left_out,
        designs=tuple(designs),
        constraints=limits,
        best=best,
        best_by_platform={
            platform: limits.best((d for d in designs if d.platform == platform), judge)
            for platform in dict.fromkeys(design.platform for design in designs)
        },
        example=SampledRecording.of(
            first, shown.choice.build(first.info), judge, judge.reference(first), shown.node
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


def _choices(
    samplers: Iterable[Sampler | SamplerChoice | str],
    steps: int,
    task: Task,
    recordings: Mapping[str, Path],
    options: ReadOptions,
) -> list[SamplerChoice]:
    def readable() -> Iterable[Recording]:
        for path in recordings.values():
            try:
                yield open_recording(path, options, task=task.channel_for)
            except InputError:
                continue  # its job reports it

    choices = [BASELINE]
    if isinstance(samplers, str) or not isinstance(samplers, Iterable):
        samplers = [samplers]
    for choice in map(SamplerChoice.of, samplers):
        if choice.event_rate_hz is not None:
            tried = [choice.tuned(list(readable()))]
        elif choice.setting is not None:
            tried = [choice]
        elif issubclass(choice.kind, Core):
            tried = ladder(working_point(choice, task, readable()), steps)
        else:
            tried = ladder(choice, steps)
        choices += [item for item in tried if item not in choices]
    return choices


def _closest(designs: Sequence[Design], task: Task) -> Design:
    """The design of best quality, for when none qualifies."""
    priced = [design for design in designs if design.energy]
    if not priced:
        raise InputError(f"no design fits its node: {designs[0].refusal}")
    return min(priced, key=lambda design: (costs(design, task) or (0, float("inf")))[::-1])
