"""Run a saved cascade over an ECG that has no labels."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from evsense_models import InputError, Source
from evsense_models.arguments import checked
from evsense_models.plotting import Axes, Plot, finished, labelled_axes
from evsense_models.resampling import on_recorded_clock
from evsense_models.samplers import Sampler
from evsense_models.signals import Floats, Ints
from evsense_models.summaries import summary
from evsense_models.tasks.infarction import CascadeDesign, Decisions

from ...choice import SamplerChoice
from ...files.trained_models import NO_DIAGNOSIS, InfarctionModel
from ...progress import log, track
from ...readers import ReadOptions
from ...readers.channels import words
from ...recordings import open_recording
from ...recordings.opening import Opened
from ..sampling import Sampling, task_sampler
from .task import Infarction

COLUMNS = ("index", "time_s", "resembles", "level", "agreement", "notice")


@dataclass(frozen=True, eq=False)
class ClassifiedBeats:
    """Each whole beat's R peak, as an index and a time, and the cascade's decision on it."""

    design: CascadeDesign
    sampling: Sampling
    index: Ints
    time_s: Floats
    decisions: Decisions

    @property
    def mean_features(self) -> float:
        """The features that were computed for a beat, on average."""
        return float(np.array(self.design.sizes)[self.decisions.level].mean())

    def rows(self) -> list[tuple[int, float, str, int, float, str]]:
        """A row of ``COLUMNS`` for each beat. Levels count from 1."""
        groups = np.where(self.decisions.infarction, "infarction group", "control group")
        level, agreement = self.decisions.level + 1, self.decisions.agreement
        notice = np.full(len(level), "no diagnosis")
        parts = (self.index, self.time_s.round(3), groups, level, agreement, notice)
        return list(zip(*(part.tolist() for part in parts), strict=True))

    def to_json(self) -> dict[str, Any]:
        """The totals as plain values."""
        levels = np.bincount(self.decisions.level, minlength=len(self.design.sizes))
        return {
            "task": "mi",
            "notice": NO_DIAGNOSIS,
            **self.sampling.to_json(),
            "beats": len(self.index),
            "infarction_like_beats": int(self.decisions.infarction.sum()),
            "beats_by_level": levels.tolist(),
            "mean_features": self.mean_features,
        }

    @property
    def event_rate_hz(self) -> float:
        """The values that a channel sends each second."""
        return self.sampling.event_rate_hz

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw each beat's class and the trees' agreement on it. Returns the Matplotlib figure."""
        ax = labelled_axes(
            ax, "Classified beats (not a diagnosis)", "Time (s)", "Trees that agree (%)"
        )
        flagged, agreement = self.decisions.infarction, 100 * self.decisions.agreement
        for label, chosen in (("like a control", ~flagged), ("like infarction", flagged)):
            ax.plot(self.time_s[chosen], agreement[chosen], ".", label=label)
        ax.set_ylim(0, 105)
        return finished(ax)

    def __repr__(self) -> str:
        rows = {"like infarction": int(self.decisions.infarction.sum())}
        return summary(self, f"{len(self.index):,} beats (not a diagnosis)", rows)


def model_lead(recording: str | Path, model: InfarctionModel, options: ReadOptions) -> str | None:
    """The recording's name for the lead that the model learnt from, if it has that lead."""
    names = (channel.name for channel in Opened.of(recording, options).contents.channels)
    return next((name for name in names if _lead(name) == _lead(model.lead)), None)


def _lead(name: str) -> str:
    """A lead's plain name, so that ``ii``, ``MLII`` and ``ECG lead II`` compare as equal."""
    kept = (word for word in words(name).split() if word not in ("ecg", "ekg", "lead"))
    return "".join(kept).removeprefix("ml")


@checked
def classify_infarction(
    recording: Source | str | Path,
    model: InfarctionModel | str | Path,
    sampler: Sampler | SamplerChoice | str | None = None,
) -> ClassifiedBeats:
    """Say whether each beat resembles the patients or the controls of a model's training.

    The answer is not a diagnosis.

    Args:
        recording: An ECG with a known unit, from the same lead as in training.
        model: A model from :func:`evaluate_infarction`, or the file that it was saved to.
        sampler: By default, the sampler and physical threshold that the model was trained with.

    Returns:
        Each whole beat's time, its class, and the level of the cascade that decided it.

    Example:
        ``classify_infarction("ecg.csv", "mi.json").rows()``
    """
    model = model if isinstance(model, InfarctionModel) else InfarctionModel.load(model)
    if isinstance(recording, str | Path):
        lead = model_lead(recording, model, ReadOptions())
        recording = open_recording(recording, ReadOptions(channel=lead), task="mi")
    info, design = recording.info, model.cascade.design
    gain = info.codes_per_volt("describing beats")
    if _lead(info.channel) != _lead(model.lead):
        log.warning(
            "the model learnt from lead %r; its answers mean nothing unless %r is that lead",
            model.lead,
            info.channel,
        )
    if design.features == "wavelet" and not math.isclose(
        info.fs_hz, model.sampler.fs_hz, rel_tol=0.05
    ):
        log.warning(
            "the model learnt at %g Hz, and the finest wavelet bands differ at %g Hz; "
            "one trained with --features shape does not depend on the rate",
            model.sampler.fs_hz,
            info.fs_hz,
        )
    if sampler is None:
        choice = model.sampler.choice(info.fs_hz, gain)
    else:
        choice = task_sampler(Infarction(), sampler, [recording])
        model.sampler.notice_change(choice)

    events = on_recorded_clock(choice.events(recording))
    stretches = track(design.feature_set.beats(events), "stretches")
    found = [(beats.index, model.cascade.classify(beats)) for beats in stretches]
    if not found:
        raise InputError(
            f"{info.name or 'the recording'}: no whole beat was found. "
            "Check that it is an ECG, and its --channel, --unit and --gain"
        )
    index = np.concatenate([index for index, _ in found])
    decisions = Decisions(
        *(
            np.concatenate([getattr(part, item.name) for _, part in found])
            for item in fields(Decisions)
        )
    )
    return ClassifiedBeats(design, Sampling.of(events), index, index / info.fs_hz, decisions)
