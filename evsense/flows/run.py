"""The main job: a recording through model and RTL to quality and energy.

The flow names and checks the files of its output folder. ``evsense.report.folders`` writes them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evsense_firmware.energy import price_load
from evsense_models import InputError, synthetic_ecg
from evsense_models.samplers import Core, Sampler

from ..choice import SamplerChoice
from ..files.outputs import check_output_file, check_output_folder
from ..progress import log
from ..readers.opening import Readable, open_recording
from ..readers.options import ReadOptions
from ..readers.recording import Recording
from ..tasks.protocol import Reference, Task
from ..tasks.table import DEFAULT_TASK, FALLBACK_TASK, task_named
from .energy import EnergyEstimate, Node
from .provenance import versions
from .sampled import SampledRecording

if TYPE_CHECKING:
    from .synthesis import SynthesisResult

__all__ = ["RunResult", "run"]

_SYNTHETIC_S = 300


@dataclass(frozen=True)
class RunResult:
    """What :func:`run` found.

    Attributes:
        sampled: The recording, the sampler, its events, the task's score and the RTL's verdict.
        node: The node that was priced.
        energy: Its power and battery life, beside uniform sampling.
        synthesis: The core on the Liberty file, if one was given.
        notes: What a reader of the result should know.
        files: What was written.
        choice: The sampler as it was asked for, with any event rate turned into a setting.
        command: The command line that the report quotes.
        sha256: The checksums of those files that a later run might not replace, by name.
    """

    sampled: SampledRecording
    node: Node
    energy: EnergyEstimate
    synthesis: "SynthesisResult | None"
    notes: tuple[str, ...]
    files: tuple[Path, ...] = ()
    choice: SamplerChoice = SamplerChoice()
    command: str | None = None
    sha256: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def study(self) -> SampledRecording:
        """The first release's name for :attr:`sampled`."""
        return self.sampled

    @property
    def passed(self) -> bool:
        """Whether the RTL, if the sampler has any, equals the model."""
        return self.sampled.rtl is None or self.sampled.rtl.passed

    def to_json(self) -> dict[str, Any]:
        """The contents of ``result.json``."""
        return {
            "format": "evsense-run",
            "version": 1,
            **self.sampled.to_json(),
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
            "sha256": dict(self.sha256),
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
    if folder is not None:
        check_output_folder(folder)
    opened, judge, reference, notes = _open(recording, options or ReadOptions(), task)
    choice = choice.tuned([opened])
    parameters = choice.build(opened.info)
    core = parameters.hardware(opened.info)
    files = () if folder is None else tuple(run_paths(folder, judge, core).values())
    inputs = [*opened.paths, *node.paths]
    for path in files:
        check_output_file(path, inputs)

    synthesis = None
    if liberty is not None and folder is not None:
        from .synthesis import synthesise

        circuit = core or choice.build_core(opened.info)  # which says that there is none
        synthesis = synthesise(circuit, liberty, opened, folder / "synthesis")
        node = replace(node, power_report=synthesis.path)
    sampled = SampledRecording.of(opened, parameters, judge, reference, node)
    energy = price_load(sampled.trial.load, node)
    notes += [*(remark.text for remark in sampled.remarks), *energy.notes, *judge.energy_notes]
    for note in notes:
        log.warning("%s", note)
    return RunResult(
        sampled, node, energy, synthesis, (*opened.notes, *notes), files, choice, command
    )


def _open(
    recording: Readable | None, options: ReadOptions, task: str | None
) -> tuple[Recording, Task, Reference, list[str]]:
    judge = task_named(task or DEFAULT_TASK)
    if recording is None:
        ecg = synthetic_ecg(_SYNTHETIC_S)
        opened = open_recording(ecg.signal, options)
        notes = ["the ECG is synthetic; name a recording, such as mitdb/100, to use a real one"]
        if (labels := judge.synthetic_labels(ecg)) is not None:
            return opened, judge, Reference(labels, labelled=True), notes
        return opened, judge, judge.reference(opened), notes
    opened = open_recording(recording, options, task=judge.channel_for)
    notes = []
    if task is None and (obstacle := judge.obstacle(opened.info)):
        judge, notes = task_named(FALLBACK_TASK), [f"only the waveform is judged, as {obstacle}"]
    return opened, judge, judge.reference(opened), notes


def run_paths(folder: Path, task: Task, core: Core | None) -> dict[str, Path]:
    """The files that a run puts in its folder, by what each holds."""
    names = {"report": "report.html", "result": "result.json", "events": "events.csv"}
    if task.marks:
        names["marks"] = f"{task.marks}.csv"
    if core is not None:
        names["verilog"] = f"evsense_{core.name}.v"
    return {role: folder / name for role, name in names.items()}
