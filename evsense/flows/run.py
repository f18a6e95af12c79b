"""The main job: a recording through model and RTL to quality, energy, Verilog and a report."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evsense_firmware.energy import price_load
from evsense_models import InputError, Signal, synthetic_ecg
from evsense_models.samplers import Core, Sampler
from evsense_models.tasks.qrs import BeatLabels

from ..choice import SamplerChoice
from ..events_file import write_events
from ..outputs import json_text, refuse_overwrite, write_text
from ..progress import log, track
from ..readers.opening import Readable, open_recording
from ..readers.options import ReadOptions
from ..readers.recording import Recording
from ..tasks.table import TASKS, Reference, Task, task_named
from .beats import write_beats
from .energy import EnergyEstimate, Node
from .judging.designs import Design, price_designs
from .judging.ladder import ladder
from .judging.trial import Trial
from .provenance import versions
from .study import Study

if TYPE_CHECKING:
    from .synthesis import SynthesisResult

__all__ = ["RunResult", "run"]

_SYNTHETIC_S = 300
_CURVE_STEPS = 7
# The samples on which other settings are tried. Samplers without hardware are far slower.
_CURVE_SAMPLES = 1 << 20
_CURVE_SAMPLES_IN_SOFTWARE = 1 << 16


@dataclass(frozen=True)
class RunResult:
    """What :func:`run` found.

    Attributes:
        study: The recording, the sampler, its events, the task's score and the RTL's verdict.
        node: The node that was priced.
        energy: Its power and battery life, beside uniform sampling.
        synthesis: The core on the Liberty file, if one was given.
        notes: What a reader of the result should know.
        files: What was written.
    """

    study: Study
    node: Node
    energy: EnergyEstimate
    synthesis: "SynthesisResult | None"
    notes: tuple[str, ...]
    files: tuple[Path, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether the RTL, if the sampler has any, equals the model."""
        return self.study.rtl is None or self.study.rtl.passed

    def to_json(self) -> dict[str, Any]:
        """The contents of ``result.json``."""
        return {
            "format": "evsense-run",
            "version": 1,
            **self.study.to_json(),
            "average_power_w": self.energy.average_power_w,
            "baseline_power_w": self.energy.baseline_power_w,
            "saving": self.energy.saving,
            "battery_life_s": self.energy.design.battery_life_s,
            "duty_cycle": self.energy.design.duty_cycle,
            "assumed_share": self.energy.design.assumed_share,
            "energy": self.energy.to_json(),
            "synthesis": self.synthesis and self.synthesis.to_json(),
            "notes": list(self.notes),
            "files": [path.name for path in self.files],
            "versions": versions(),
        }


def run(
    recording: Readable | None = None,
    sampler: Sampler | SamplerChoice | str = "pas",
    *,
    output: str | Path | None = None,
    node: Node | None = None,
    options: ReadOptions | None = None,
    task: str | None = None,
    liberty: str | Path | None = None,
    command: str | None = None,
) -> RunResult:
    """Sample a recording, check the RTL against the model, score the task and price the node.

    Args:
        recording: A file, a name such as ``"mitdb/100"``, or a signal; by default a synthetic ECG.
        sampler: A name, a parameter object, or a choice with a physical threshold.
        output: A folder for the Verilog, the events, ``result.json`` and ``report.html``.
        node: The platform and the rest of the node.
        options: What the file does not say about itself.
        task: ``"qrs"``, ``"breath"`` or ``"waveform"``; by default beats, if the signal allows.
        liberty: A Liberty file, or ``"ihp-sg13g2"``, from which to take the core's power.
        command: The command line to quote in the report.
    """
    node, choice = node or Node(), SamplerChoice.of(sampler)
    folder = None if output is None else Path(output)
    if liberty is not None and (folder is None or node.power_report or node.sampler_power):
        raise InputError(
            "--liberty needs an output folder, and takes the place of --power-report "
            "and --sampler-power"
        )
    opened, judge, reference, notes = _open(recording, options or ReadOptions(), task)
    choice = choice.tuned([opened])
    parameters = choice.build(opened.info)
    core = parameters.hardware(opened.info)
    paths = {} if folder is None else _paths(folder, judge, core)
    inputs = [*opened.paths, *node.paths]
    for path in paths.values():
        refuse_overwrite(path, inputs)

    synthesis = None
    if liberty is not None and folder is not None:
        from .synthesis import synthesise

        circuit = core or choice.build_core(opened.info)  # which says that there is none
        synthesis = synthesise(circuit, liberty, opened, folder / "synthesis")
        node = replace(node, power_report=synthesis.path)
    study = Study.of(opened, parameters, judge, reference, node)
    energy = price_load(study.trial.load, node)
    notes += [*(remark.text for remark in study.remarks), *energy.notes, *judge.energy_notes]
    for note in notes:
        log.warning("%s", note)
    result = RunResult(
        study, node, energy, synthesis, (*opened.notes, *notes), tuple(paths.values())
    )
    if paths:
        _write(result, choice, paths, command)
    return result


def _open(
    recording: Readable | None, options: ReadOptions, task: str | None
) -> tuple[Recording, Task, Reference, list[str]]:
    judge = task_named(task or "qrs")
    if recording is None:
        ecg = synthetic_ecg(_SYNTHETIC_S)
        opened = open_recording(ecg.signal, options)
        notes = ["the ECG is synthetic; name a recording, such as mitdb/100, to use a real one"]
        if judge.name == "qrs":
            return opened, judge, Reference(BeatLabels(ecg.beats), labelled=True), notes
        return opened, judge, judge.reference(opened), notes
    opened = open_recording(recording, options, task=judge.channel_for)
    notes = []
    if task is None and (obstacle := judge.obstacle(opened.info)):
        judge, notes = TASKS["waveform"], [f"only the waveform is judged, as {obstacle}"]
    return opened, judge, judge.reference(opened), notes


def _paths(folder: Path, task: Task, core: Core | None) -> dict[str, Path]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write into")
    names = {"report": "report.html", "result": "result.json", "events": "events.csv"}
    if task.marks:
        names["marks"] = f"{task.marks}.csv"
    if core is not None:
        names["verilog"] = f"evsense_{core.name}.v"
    return {role: folder / name for role, name in names.items()}


def _neighbours(result: RunResult, choice: SamplerChoice) -> tuple[list[Design], float]:
    """The design first, then other settings of its sampler and uniform sampling.

    All are tried on the same stretch from the recording's start, whose seconds are returned too.
    """
    study, node = result.study, replace(result.node, emulate=False)
    sampler, task = study.sampler, study.task
    limit = _CURVE_SAMPLES if isinstance(sampler, Core) else _CURVE_SAMPLES_IN_SOFTWARE
    signal = Signal.load(study.recording, limit)
    reference = study.reference.before(limit)
    if isinstance(sampler, Core):
        choice = choice.with_knob(sampler.threshold)
    others = [other for other in ladder(choice, _CURVE_STEPS) if other != choice]
    if choice.name != "uniform":
        others.append(SamplerChoice("uniform"))
    designs = []
    for tried in track([choice, *others], "other settings"):
        try:
            events = tried.build(signal.info).sample(signal)
            trial = Trial.of(signal, events, task.find(events), task, reference, node)
        except InputError:  # a setting that this signal does not allow is no point of the curve
            continue
        baseline = tried.name != choice.name
        on = replace(node, wake="best", fifo_level=None) if baseline else node
        designs += price_designs(tried, [trial], task, [on])
    return designs, signal.info.duration_s


def _write(
    result: RunResult, choice: SamplerChoice, paths: dict[str, Path], command: str | None
) -> None:
    from ..report.pages import run_page

    study = result.study
    info = study.recording.info
    log.info("writing the report")
    texts = {
        "report": run_page(result, *_neighbours(result, choice), command),
        "result": json_text(result.to_json()),
    }
    if core := study.sampler.hardware(info):
        from evsense_hdl import verilog

        texts["verilog"] = verilog(core)
    write_events(paths["events"], study.events)
    if "marks" in paths:
        write_beats(paths["marks"], study.found, info)
    for role, text in texts.items():
        write_text(paths[role], text)
