"""Cross-validate activity recognition, with no subject in both training and test."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from statistics import fmean, pstdev
from typing import Any

import numpy as np

from evsense_models import InputError
from evsense_models.arguments import checked
from evsense_models.host import import_extra
from evsense_models.plotting import Axes, Plot, plot_bars, scaled
from evsense_models.samplers import Sampler
from evsense_models.signals import Floats, Ints
from evsense_models.summaries import percent, summary
from evsense_models.tasks.activity import separate_motion, train_classifier, window_features
from evsense_models.tasks.activity.motion import sensor_scale
from evsense_models.tasks.activity.scoring import (
    ACTIVITIES,
    SEVEN_CLASSES,
    UNKNOWN,
    class_f1,
    forgive_transitions,
    merge_transitions,
    most_probable,
    window_labels,
)

from ...choice import BASELINE, SamplerChoice
from ...files.trained_models import ActivityModel, TrainedSampler
from ...progress import track
from ..sampling import Sampling, check_trainable
from .labels import Experiment, read_hapt
from .sensors import SENSORS, sample_channels, sensor_samplers, sensor_totals, sensors_json

FOLDS = 6
SCORES = ("f1", "plain_f1", "twelve_class_f1")


@dataclass(frozen=True, eq=False)
class Predictions:
    """What the SVMs said of each labelled window, without having been trained on its subject.

    Attributes:
        subject: The number of the window's subject.
        truth: Its true class, out of twelve.
        seven: The probability of each of the seven classes.
        twelve: The probability of each of the twelve classes.
    """

    subject: Ints
    truth: Ints
    seven: Floats
    twelve: Floats

    def of_subjects(self, subjects: Collection[int]) -> "Predictions":
        """Only some subjects' windows."""
        chosen = np.isin(self.subject, list(subjects))
        return Predictions(*(getattr(self, item.name)[chosen] for item in fields(self)))

    def by_class(self, score: str) -> dict[str, float]:
        """Each class's F1. ``score`` is ``"f1"`` (seven classes by equation 4), ``"plain_f1"``
        (seven, by the most probable class alone) or ``"twelve_class_f1"``."""
        merged = merge_transitions(self.truth)
        names, truth, predicted = {
            "f1": (
                SEVEN_CLASSES,
                merged,
                forgive_transitions(self.truth, most_probable(self.seven)),
            ),
            "plain_f1": (SEVEN_CLASSES, merged, self.seven.argmax(axis=1)),
            "twelve_class_f1": (ACTIVITIES, self.truth, self.twelve.argmax(axis=1)),
        }[score]
        return {names[number]: f1 for number, f1 in class_f1(truth, predicted).items()}

    def mean(self, score: str = "f1") -> float:
        """The mean over the classes."""
        return fmean(self.by_class(score).values())

    def spread(self, score: str = "f1") -> float:
        """The standard deviation of that mean between subjects."""
        subjects = np.unique(self.subject).tolist()
        return pstdev(self.of_subjects([subject]).mean(score) for subject in subjects)

    def to_json(self) -> dict[str, Any]:
        """The scores as plain values."""
        return {
            **{score: self.mean(score) for score in SCORES},
            "subject_sd": {score: self.spread(score) for score in SCORES},
            "classes": {score: self.by_class(score) for score in SCORES},
        }


@dataclass(frozen=True)
class ActivityEvaluation:
    """A sampler's result.

    Attributes:
        sensors: What was sent for ``"acc"`` and ``"gyro"``.
        folds: The subjects that were tested together.
        predictions: The scores, from events.
        uniform: The same from uniform samples, if asked for.
        model: SVMs trained on every subject's events, if asked for.
    """

    sensors: dict[str, Sampling]
    folds: tuple[tuple[int, ...], ...]
    predictions: Predictions
    uniform: Predictions | None = None
    model: ActivityModel | None = None

    def to_json(self) -> dict[str, Any]:
        """The result as plain values."""
        return {
            "task": "activity",
            **sensors_json(self.sensors),
            "windows": len(self.predictions.truth),
            "folds": self.folds,
            **self.predictions.to_json(),
            "uniform": self.uniform and self.uniform.to_json(),
        }

    @property
    def f1(self) -> float:
        """The mean F1 over the seven classes, from 0 to 1."""
        return self.predictions.mean()

    @property
    def event_rate_hz(self) -> float:
        """The values that a channel sends each second."""
        return sum(self.sensors.values(), Sampling()).event_rate_hz

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw each activity's F1. Returns the Matplotlib figure."""
        scores = self.predictions.by_class("f1")
        series = {"events": scaled(list(scores.values()), 100)}
        if self.uniform is not None:
            uniform = self.uniform.by_class("f1")
            series["uniform samples"] = scaled([uniform.get(name) for name in scores], 100)
        title = f"F1 {percent(self.f1)} at {self.event_rate_hz:.3g} events/s a channel"
        return plot_bars(ax, title, "F1 (%)", list(scores), series)

    def __repr__(self) -> str:
        rows = {
            "F1": percent(self.f1),
            "F1, uniform": self.uniform and percent(self.uniform.mean()),
            "events": f"{self.event_rate_hz:.3g} a second on each channel",
        }
        return summary(
            self, f"{len(self.predictions.truth):,} windows in {len(self.folds)} folds", rows
        )


def cross_validate(
    experiments: Sequence[Experiment],
    choices: Sequence[SamplerChoice],
    folds: int = FOLDS,
    *,
    train_model: bool = False,
) -> ActivityEvaluation:
    """Sample, describe and classify every labelled window, with one choice for each channel."""
    if train_model:
        check_trainable(choices[0])
    sensors = dict.fromkeys(SENSORS, Sampling())
    parts = []
    for experiment in track(experiments, f"features, {choices[0].name}"):
        events = sample_channels(choices, experiment.channels)
        sensors = {name: sensors[name] + sent for name, sent in sensor_totals(events).items()}
        motion = separate_motion(events)
        labels = window_labels(motion.start, experiment.spans)
        known = labels != UNKNOWN
        who = np.full(known.sum(), experiment.subject)
        parts.append((window_features(motion.where(known)), labels[known], who))
    features, truth, subject = map(np.concatenate, zip(*parts, strict=True))

    subjects = np.unique(subject).tolist()
    if len(subjects) < 2:
        raise InputError("scoring needs labelled windows of at least two subjects")
    groups = tuple(tuple(subjects[first::folds]) for first in range(min(folds, len(subjects))))
    seven, twelve = (np.empty((len(truth), len(names))) for names in (SEVEN_CLASSES, ACTIVITIES))
    for group in track(groups, f"folds, {choices[0].name}"):
        test = np.isin(subject, group)
        classifier = train_classifier(features[~test], truth[~test])
        seven[test], twelve[test] = classifier.probabilities(features[test])

    model = None
    if train_model:
        samplers = []
        for name, sent in sensors.items():
            info = experiments[0].channels[SENSORS[name]][0].info
            gain = sensor_scale(info, name).gain
            samplers.append(
                TrainedSampler(sent.sampler, sent.settings, info.fs_hz, gain, choices[0].own_class)
            )
        model = ActivityModel(train_classifier(features, truth), tuple(samplers))
    return ActivityEvaluation(
        sensors, groups, Predictions(subject, truth, seven, twelve), None, model
    )


@checked
def evaluate_activity(
    dataset: str | Path,
    sampler: Sampler | SamplerChoice | str = "pas",
    *,
    gyro_threshold: int | str | None = None,
    folds: int = FOLDS,
    baseline: bool = True,
    train_model: bool = False,
) -> ActivityEvaluation:
    """Score a sampler on the HAPT data set.

    Args:
        dataset: Its folder or zip, or the name ``"hapt"``.
        sampler: The sampler. Without a threshold, a core is tuned to 10 events/s on each channel.
        gyro_threshold: The gyroscope's threshold, if it is not the accelerometer's.
        folds: How many groups of subjects are tested in turn. With 30, each is one subject.
        baseline: Also score uniform sampling.
        train_model: Also train on every subject, for :func:`classify_activity`.

    Returns:
        The F1 scores by class and by subject, what each sensor sent, and any trained model.

    Example:
        ``evaluate_activity("hapt", SamplerChoice("fan", event_rate_hz=10)).f1``
    """
    if folds < 2:
        raise InputError(f"--folds must be at least 2, not {folds}")
    import_extra("sklearn", "ml")  # before the wait
    experiments = read_hapt(dataset)
    choices = sensor_samplers(sampler, gyro_threshold, [item.channels for item in experiments])
    result = cross_validate(experiments, choices, folds, train_model=train_model)
    if not baseline or (choices[0].traits.keeps_everything and choices[0].adc_rate is None):
        return result
    uniform = cross_validate(experiments, 6 * [BASELINE], folds)
    return replace(result, uniform=uniform.predictions)
