"""The tasks by which ``run`` and ``sweep`` judge a sampler: what to find, and how to score it."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TypeAlias

import numpy as np

from evsense_models import EventSource, Fidelity, InputError, SignalInfo
from evsense_models.samplers import Uniform
from evsense_models.signals import Ints
from evsense_models.tasks.breath import detect_breaths, rate_rmse
from evsense_models.tasks.qrs import (
    BeatDetector,
    BeatLabels,
    BeatScore,
    compare_timing,
    detect_beats,
    score_beats,
)

from ..readers import Recording
from .breath.labels import read_breath_labels
from .qrs.labels import read_beat_labels

Score: TypeAlias = Mapping[str, float | None]


@dataclass(frozen=True)
class Reference:
    """What a sampler's result is scored against: labels, or else the result on uniform samples."""

    marks: BeatLabels
    labelled: bool

    def before(self, stop: int) -> "Reference":
        """The reference for the recording's first ``stop`` samples."""
        marks = self.marks
        return Reference(BeatLabels(marks.index[marks.index < stop], marks.ignore), self.labelled)


class Task:
    """Judges by the waveform alone, which suits any signal. Other tasks find marks in it."""

    name = "waveform"
    channel_for = "qrs"
    """The readers' task, which chooses among a file's channels."""
    marks = ""
    """What the task finds, in the plural."""
    key = "prd_percent"
    """The name of the quality figure in JSON."""
    label = "PRD (%)"
    display_factor = 1.0
    """From the figure in JSON to the one shown."""
    higher_is_better = False
    tolerance = 10.0
    """The loss against uniform sampling, as shown, that a sweep accepts by default."""
    typical_share = 0.1
    """The share of the samples that a core is expected to keep, where a sweep starts."""
    energy_notes: tuple[str, ...] = (
        "the processor is charged the beat detector's cycles, as no firmware for this task is "
        "measured; give your own with --cycles-per-event and --cycles-per-sample",
    )

    def obstacle(self, info: SignalInfo) -> str | None:
        """Why the task cannot run on such a signal, if it cannot."""
        return None

    def find(self, events: EventSource) -> Ints:
        """The sample indices of the task's marks."""
        return np.empty(0, dtype=np.int64)

    def reference(self, recording: Recording) -> Reference:
        """The recording's labels, or else what the task finds in its uniform samples."""
        if (labels := self._labels(recording)) is not None:
            return Reference(labels, labelled=True)
        return Reference(BeatLabels(self.find(Uniform().stream(recording))), labelled=False)

    def score(self, found: Ints, reference: Reference, fidelity: Fidelity, fs_hz: float) -> Score:
        """One recording's figures, the one named ``key`` among them."""
        return {self.key: fidelity.prd_percent}

    def quality(self, scores: Sequence[Score]) -> float | None:
        """The quality figure over many recordings: their median, unless the task says otherwise."""
        figures = [figure for score in scores if (figure := score[self.key]) is not None]
        return statistics.median(figures) if figures else None

    def scored_against(self, labelled: bool) -> str:
        """What the quality figure is measured against."""
        if not self.marks:
            return "the signal"
        return "reference labels" if labelled else f"the {self.marks} found in uniform samples"

    def show(self, quality: float | None) -> str:
        """The quality figure in words."""
        return "no PRD" if quality is None else f"a PRD of {quality:.1f}%"

    def _labels(self, recording: Recording) -> BeatLabels | None:
        return None


class _Beats(Task):
    name = "qrs"
    marks = "beats"
    key = "f1"
    label = "F1 (%)"
    display_factor = 100.0
    higher_is_better = True
    tolerance = 0.1
    energy_notes = ()

    def obstacle(self, info: SignalInfo) -> str | None:
        try:
            BeatDetector(info)
        except InputError as error:
            return str(error)
        return None

    def find(self, events: EventSource) -> Ints:
        return detect_beats(events)

    def score(self, found: Ints, reference: Reference, fidelity: Fidelity, fs_hz: float) -> Score:
        labels = reference.marks
        counted = score_beats(found, labels.index, fs_hz, labels.ignore)
        return counted.to_json() | asdict(compare_timing(found, labels.index, fs_hz))

    def quality(self, scores: Sequence[Score]) -> float | None:
        counts = (sum(int(score[name] or 0) for score in scores) for name in ("tp", "fp", "fn"))
        return BeatScore(*counts).f1

    def show(self, quality: float | None) -> str:
        return "no beats to score" if quality is None else f"an F1 of {100 * quality:.2f}%"

    def _labels(self, recording: Recording) -> BeatLabels | None:
        return read_beat_labels(recording)


class _Breaths(Task):
    name = channel_for = "breath"
    marks = "breaths"
    key = "rate_rmse_per_min"
    label = "Rate error (breaths/min, RMS)"
    tolerance = 0.2
    typical_share = 0.025

    def find(self, events: EventSource) -> Ints:
        return detect_breaths(events)

    def score(self, found: Ints, reference: Reference, fidelity: Fidelity, fs_hz: float) -> Score:
        return {self.key: rate_rmse(found, reference.marks.index, fs_hz)}

    def show(self, quality: float | None) -> str:
        if quality is None:
            return "no breaths to score"
        return f"a rate error of {quality:.2f} breaths/min"

    def _labels(self, recording: Recording) -> BeatLabels | None:
        annotators = read_breath_labels(recording)
        return BeatLabels(annotators[-1]) if annotators else None  # the one that the paper takes


TASKS = {task.name: task for task in (_Beats(), _Breaths(), Task())}


def task_named(name: str) -> Task:
    """Look a task up by its name."""
    if name not in TASKS:
        raise InputError(f"there is no task {name!r} here; choose from {', '.join(TASKS)}")
    return TASKS[name]
