"""A table of every feature of some beats of each subject, to train and test on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evsense_models import InputError
from evsense_models.resampling import on_recorded_clock
from evsense_models.samplers import Sampler
from evsense_models.signals import Floats, Ints
from evsense_models.tasks.infarction.features import Beats, FeatureSet, MeasuredBeats
from evsense_models.tasks.infarction.forest import Flags

from ...choice import SamplerChoice
from ...files.trained_models import TrainedSampler
from ...progress import log, track
from ...readers import ReadOptions, Recording
from ...recordings import open_recording
from ...recordings.listing import LeftOut
from ..notices import few_notices
from ..sampling import Sampling, task_sampler
from .labels import Subject, ptb_subjects
from .task import Infarction

BEATS_PER_SUBJECT = 30


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Measured beats.

    Attributes:
        subjects: Those with at least one whole beat.
        subject: Each beat's place in ``subjects``.
        index: Each beat's R peak in its record.
        features: A row for each beat.
        lead: The channel that was read.
        sampler: The sampler, as built for the first record.
        sampling: What it sent.
        left_out: The records that could not be read, and the subjects with no whole beat.
    """

    subjects: tuple[Subject, ...]
    subject: Ints
    index: Ints
    features: Floats
    lead: str
    sampler: TrainedSampler
    sampling: Sampling
    left_out: tuple[LeftOut, ...]

    @property
    def diagnoses(self) -> Flags:
        """Whether each subject had an infarction."""
        return np.array([subject.infarction for subject in self.subjects])

    def beats(self, rows: Flags) -> MeasuredBeats:
        """Some rows, as a cascade reads them."""
        return MeasuredBeats(self.index[rows], self.features[rows])

    def examples(self, rows: Flags) -> tuple[Floats, Flags]:
        """The features and labels of some rows, to train on."""
        return self.features[rows], self.diagnoses[self.subject[rows]]


def measure_subjects(
    dataset: str | Path,
    sampler: Sampler | SamplerChoice | str,
    features: FeatureSet,
    options: ReadOptions,
    beats_per_subject: int = BEATS_PER_SUBJECT,
) -> BeatTable:
    """Sample every record, and measure beats spread evenly over each subject's records.

    A subject's beats are much alike, so more of them cost time and teach little. Taking as many
    from each also keeps those with many records from outweighing the rest.
    """
    if beats_per_subject < 1:
        raise InputError(f"--beats-per-subject must be at least 1, not {beats_per_subject}")
    opened, left_out = _open(ptb_subjects(dataset), options)
    signals = [record for records in opened.values() for record in records]
    if not signals:
        raise InputError(f"no record of {dataset} can be read. {left_out[0].reason}")
    choice = task_sampler(Infarction(), sampler, signals)

    subjects: list[Subject] = []
    parts, sampling = [], Sampling()
    for subject, records in track(opened.items(), f"{features.name} features"):
        stretches: list[Beats] = []
        for record in records:
            events = on_recorded_clock(choice.events(record))
            sampling += Sampling.of(events)
            stretches += features.beats(events)
        if not stretches:
            left_out.append(LeftOut(subject.name, "no whole beat was found in their events"))
            continue
        for beats, rows in zip(stretches, _spread(stretches, beats_per_subject), strict=True):
            if len(rows):
                table = [beats.measure(feature, rows) for feature in range(len(features.features))]
                parts.append(
                    (np.full(len(rows), len(subjects)), beats.index[rows], np.array(table).T)
                )
        subjects.append(subject)
    if not subjects:
        raise InputError(f"no whole beat was found in {dataset}; check --channel and --threshold")
    for item in left_out:
        log.warning("left out %s: %s", item.name, item.reason)

    info = signals[0].info
    gain = info.codes_per_volt("describing beats")
    who, index, measured = map(np.concatenate, zip(*parts, strict=True))
    return BeatTable(
        subjects=tuple(subjects),
        subject=who,
        index=index,
        features=measured,
        lead=info.channel,
        sampler=TrainedSampler(
            sampling.sampler, sampling.settings, info.fs_hz, gain, choice.own_class
        ),
        sampling=sampling,
        left_out=tuple(left_out),
    )


def _open(
    subjects: Sequence[Subject], options: ReadOptions
) -> tuple[dict[Subject, list[Recording]], list[LeftOut]]:
    opened: dict[Subject, list[Recording]] = {}
    left_out = []
    with few_notices():
        for subject in track(subjects, "reading"):
            for header in subject.headers:
                try:
                    record = open_recording(header, options, task="mi")
                except InputError as error:
                    left_out.append(LeftOut(f"{subject.name}/{header.stem}", str(error)))
                else:
                    opened.setdefault(subject, []).append(record)
    return opened, left_out


def _spread(stretches: Sequence[Beats], wanted: int) -> list[Ints]:
    """The rows to take from each stretch, evenly spaced over them all."""
    edges = np.cumsum([0, *(len(beats.index) for beats in stretches)])
    count = min(wanted, edges[-1])
    chosen = (2 * np.arange(count) + 1) * edges[-1] // (2 * count)
    parts = np.split(chosen, np.searchsorted(chosen, edges[1:-1]))
    return [rows - first for rows, first in zip(parts, edges, strict=False)]
