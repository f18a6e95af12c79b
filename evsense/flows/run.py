"""The main job: a recording through model and RTL to quality and energy.

The flow names and checks the files of its output folder. ``evsense.report.folders`` writes them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evsense_models import EventStream, InputError, synthetic_ecg
from evsense_models.arguments import checked
from evsense_models.detector.heart_rates import HeartRates
from evsense_models.options import all_spelled
from evsense_models.plotting import Axes, Plot
from evsense_models.samplers import Core, Sampler
from evsense_models.signals import Floats
from evsense_models.summaries import summary, time_span, with_prefix

from ..choice import SamplerChoice
from ..files.outputs import check_output_file, check_output_folder
from ..progress import log
from ..readers.options import ReadOptions
from ..readers.recording import Recording
from ..recordings.opening import Readable, open_recording
from ..tasks.protocol import Reference, Task
from ..tasks.table import DEFAULT_TASK, FALLBACK_TASK, task_named
from .energy import EnergyEstimate, Node, OverloadError, node_with
from .export_commands import peripheral_command
from .hum import Hum, hum_in
from .judging.bench import reference_for
from .judging.designs import Design, price_designs
from .judging.rivals import Rivals, find_rivals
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
        energy: Its power and battery life, beside uniform sampling at the same rate.
        synthesis: The core on the Liberty file, if one was given.
        notes: What a reader of the result should know.
        files: What was written.
        choice: The sampler as it was asked for, with any event rate turned into a setting.
        command: The command line that the report quotes.
        sha256: The checksums of those files that a later run might not replace, by name.
        rivals: The cheapest uniform designs that do the task as well (``rivals.task``) and whose
            worst error is no larger (``rivals.waveform``), each with the ``saving`` against it.
        hum: What mains hum costs the sampler, if it inflates the event rate.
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
    rivals: Rivals = field(default_factory=lambda: Rivals(None, None))
    hum: Hum | None = None

    @cached_property
    def design(self) -> Design:
        """The figures by which it is compared with its rivals."""
        sampled = self.sampled
        return price_designs(self.choice, [sampled.trial], sampled.task, [self.node])[0]

    @property
    def peripheral_command(self) -> str | None:
        """The command that exports the core inside the peripheral that was priced, if one was."""
        return peripheral_command(self.design, self.signal)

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
            "rivals": self.rivals.to_json(self.sampled.task),
            "baseline_power_w": self.energy.baseline_power_w,
            "saving": self.energy.saving,
            "battery_life_s": self.energy.design.battery_life_s,
            "duty_cycle": self.energy.design.duty_cycle,
            "assumed_share": self.energy.design.assumed_share,
            "energy": self.energy.to_json(),
            "peripheral_command": self.peripheral_command,
            "synthesis": self.synthesis and self.synthesis.to_json(),
            "hum": self.hum and self.hum.to_json(),
            "notes": list(self.notes),
            "files": [path.name for path in self.files],
            "sha256": dict(self.sha256),
            "versions": versions(),
        }

    @property
    def f1(self) -> float | None:
        """The beats' F1 from 0 to 1; None if the task finds no beats."""
        return self.sampled.trial.score.get("f1")

    @property
    def quality(self) -> float | None:
        """The task's own figure: F1, the rate error in breaths a minute, or the PRD in percent."""
        return self.sampled.trial.score[self.sampled.task.key]

    @property
    def event_rate_hz(self) -> float:
        """The values sent each second."""
        return self.sampled.trial.rates.event_rate_hz

    @property
    def average_power_w(self) -> float:
        """The node's average power."""
        return self.energy.average_power_w

    @property
    def baseline_power_w(self) -> float | None:
        """The same node's average power with uniform sampling at the same rate."""
        return self.energy.baseline_power_w

    @property
    def saving(self) -> float | None:
        """The share of that power that is saved; below 0 if the design costs more.

        This is the papers' comparison. The savings in :attr:`rivals` are the ones to design by.
        """
        return self.energy.saving

    @property
    def battery_life_s(self) -> float | None:
        """The life of a full battery."""
        return self.energy.battery_life_s

    @property
    def signal(self) -> Recording:
        """The channel that was sampled."""
        return self.sampled.recording

    @property
    def events(self) -> EventStream:
        """The events, in memory. ``sampled.events`` reads a long recording's in pieces."""
        return EventStream.load(self.sampled.events)

    @property
    def found_s(self) -> Floats:
        """The time in seconds of each beat or breath that the task found."""
        return self.sampled.found / self.signal.fs_hz

    def plot(
        self, start_s: float = 0, stop_s: float | None = None, *, ax: "Axes | None" = None
    ) -> Plot:
        """Draw a stretch of the signal with its events, and the beats or breaths found in them.

        The arguments and the result are those of :meth:`Signal.plot`. For the power of each part
        of the node, use ``result.energy.plot()``.
        """
        return self.sampled.plot(start_s, stop_s, ax=ax)

    def __repr__(self) -> str:
        task, waveform = self.rivals.task, self.rivals.waveform
        power, life = with_prefix(self.average_power_w, "W"), time_span(self.battery_life_s)
        rows = self.sampled.figures() | {
            **({"RTL": None} if self.passed else {}),
            "power": f"{power} ({life}) on {self.energy.node_in_words}",
            "task": task and task.in_words,
            "waveform": waveform and waveform.in_words,
            "notes": f"{len(self.notes)}, in .notes" if self.notes else None,
        }
        return summary(self, f"{self.choice} on {self.signal.info.title}", rows)


@checked
def run(
    recording: Readable | None = None,
    sampler: Sampler | SamplerChoice | str = "pas",
    *,
    output: str | Path | None = None,
    node: Node | None = None,
    options: ReadOptions | None = None,
    task: str | None = None,
    liberty: str | Path | Sequence[str | Path] | None = None,
    command: str | None = None,
    fs_hz: float | None = None,
    unit: str | None = None,
    gain: str | None = None,
    channel: str | int | None = None,
    adc_rate: float | None = None,
    heart_rates: HeartRates | None = None,
    **node_keywords: Any,
) -> RunResult:
    """Sample a recording, check the RTL against the model, score the task and price the node.

    The design is compared with its rivals, which are the cheapest uniform designs that match it.

    Args:
        recording: A NumPy array, a file, a name such as ``"mitdb/100"``, or a signal. By default
            it is a synthetic ECG.
        sampler: A name, a parameter object, or a choice with a physical threshold.
        output: A folder for the Verilog, the events, ``result.json`` and ``report.html``.
        node: The platform and the rest of the node.
        options: What the file does not say about itself.
        task: ``"qrs"``, ``"breath"`` or ``"waveform"``; by default beats, if the signal allows.
        liberty: One or more Liberty files, or ``"ihp-sg13g2"``, for the core's power.
        command: The command line to quote in the report.
        fs_hz: The sampling rate. An array needs it, and it overrides a file's.
        unit: The unit of the values, such as ``"mV"``, or ``"codes"``.
        gain: ADC codes per unit, such as ``"200/mV"``.
        channel: A channel's name or number; by default the obvious one.
        adc_rate: The rate in hertz of a slower ADC ahead of the sampler.
        heart_rates: A species such as ``"mouse"``, or the lowest and the highest rate in beats a
            minute. By default the heart is a human's.
        node_keywords: Fields of :class:`Node`, such as ``platform="mrwolf", radio="ble"``.

    Returns:
        The result, with ``f1``, ``event_rate_hz``, ``average_power_w``, ``rivals`` and ``plot()``.

    Example:
        ``run(millivolts, "fan", fs_hz=250, unit="mV", radio="ble").average_power_w``
    """
    options = (options or ReadOptions()).overridden(
        fs_hz=fs_hz, unit=unit, gain=gain, channel=channel
    )
    node, choice = node_with(node, node_keywords), SamplerChoice.of(sampler).at_adc_rate(adc_rate)
    folder = None if output is None else Path(output)
    if liberty is not None and (folder is None or node.power_report or node.sampler_power):
        raise InputError(
            "--liberty needs an output folder, and takes the place of --power-report "
            "and --sampler-power"
        )
    if folder is not None:
        check_output_folder(folder)
    opened, judge, reference, notes = _open(recording, options, task, heart_rates, choice.mains)
    judge = judge if reference.labelled else judge.without_labels()
    given = choice
    choice, fitted = judge.suited(opened, choice)
    choice = choice.tuned([opened])
    parameters = choice.build(opened.info)
    core = parameters.rtl_core_for(choice.acquire(opened).info)
    files = () if folder is None else tuple(run_paths(folder, judge, core).values())
    inputs = [*opened.paths, *node.paths]
    for path in files:
        check_output_file(path, inputs)

    synthesis = None
    if liberty is not None and folder is not None:
        from .synthesis import synthesise

        circuit = core or choice.build_core(opened.info)  # which says that there is none
        behind_adc = SamplerChoice.of(circuit).at_adc_rate(choice.adc_rate)
        place, gated = folder / "synthesis", node.clock_gating
        synthesis = synthesise(behind_adc, liberty, opened, place, clock_gating=gated)
        node = replace(node, power_report=synthesis.path)
    sampled = SampledRecording.of(opened, parameters, judge, reference, node, choice.adc_rate)
    design = price_designs(choice, [sampled.trial], judge, [node])[0]
    if (energy := design.energy) is None:
        raise OverloadError(str(design.refusal))
    log.info("searching for the best uniform rivals")
    rivals = find_rivals(design, opened, judge, reference)
    notes += [*fitted, *judge.notes(opened, given, sampled.events)]
    if hum := hum_in(choice.acquire(opened), parameters):
        notes.append(hum.text)
    notes += [*(remark.text for remark in sampled.remarks), *energy.notes, *judge.energy_notes]
    for note in notes:
        log.warning("%s", note)
    return RunResult(
        sampled,
        node,
        energy,
        synthesis,
        all_spelled([*opened.notes, *notes]),
        files,
        choice,
        command,
        rivals=rivals,
        hum=hum,
    )


def _open(
    recording: Readable | None,
    options: ReadOptions,
    task: str | None,
    heart_rates: HeartRates | None,
    mains: int,
) -> tuple[Recording, Task, Reference, list[str]]:
    judge = task_named(task or DEFAULT_TASK, heart_rates)
    if recording is None:
        ecg = synthetic_ecg(_SYNTHETIC_S)
        opened = open_recording(ecg.signal, options)
        notes = ["the ECG is synthetic; name a recording, such as mitdb/100, to use a real one"]
        if (labels := judge.synthetic_labels(ecg)) is not None:
            return opened, judge, Reference(labels, labelled=True), notes
        return opened, judge, reference_for(opened, judge, mains), notes
    opened = open_recording(recording, options, task=judge.channel_for)
    notes = []
    task_was_chosen = task is not None or heart_rates is not None
    if not task_was_chosen and (obstacle := judge.obstacle(opened.info)):
        judge, notes = task_named(FALLBACK_TASK), [f"only the waveform is judged, as {obstacle}"]
    return opened, judge, reference_for(opened, judge, mains), notes


def run_paths(folder: Path, task: Task, core: Core | None) -> dict[str, Path]:
    """The files that a run puts in its folder, by what each holds."""
    names = {"report": "report.html", "result": "result.json", "events": "events.csv"}
    if task.marks:
        names["marks"] = f"{task.marks}.csv"
    if core is not None:
        names["verilog"] = f"{core.module_name}.v"
    return {role: folder / name for role, name in names.items()}
