"""Score the cascade beside the full forest, and price both."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from evsense_firmware.energy import Node
from evsense_models import InputError
from evsense_models.arguments import checked
from evsense_models.host import import_extra
from evsense_models.plotting import Axes, Plot, plot_bars
from evsense_models.samplers import Sampler
from evsense_models.summaries import counted, percent, summary, with_prefix
from evsense_models.tasks.infarction import CascadeDesign, train_cascade

from ...choice import SamplerChoice
from ...files.trained_models import NO_DIAGNOSIS, InfarctionModel
from ...readers import ReadOptions
from ..sampling import check_trainable
from .cutouts import BEATS_PER_SUBJECT, measure_subjects
from .lifetime import PERIOD_S, Schedule, Verdict, find_levels
from .splits import SPLITS, CascadeScore, Splits

_MAX_SPLITS = 1000


@dataclass(frozen=True)
class InfarctionEvaluation:
    """A design's result.

    Attributes:
        splits: The beats, the splits and their cascades.
        schedule: The node on which battery life is estimated.
        cascade: The cascade's score.
        full: The score of the forest on all features.
        verdict: Whether a required life is met, if one was given.
        model: The cascade trained on every subject, if asked for and the life is met.
    """

    splits: Splits
    schedule: Schedule
    cascade: CascadeScore
    full: CascadeScore
    verdict: Verdict | None
    model: InfarctionModel | None

    @property
    def first_features(self) -> list[str]:
        """The features that most often rank in the first level."""
        design = self.splits.design
        firsts = np.concatenate([cascade.order[: design.step] for cascade in self.splits.cascades])
        usual = np.argsort(-np.bincount(firsts), kind="stable")[: design.step]
        return [design.feature_set.features[feature] for feature in usual]

    def to_json(self) -> dict[str, Any]:
        """The result as plain values."""
        table = self.splits.table
        return {
            "task": "mi",
            "notice": NO_DIAGNOSIS,
            **table.sampling.to_json(),
            "lead": table.lead,
            "patients": int(table.diagnoses.sum()),
            "controls": int((~table.diagnoses).sum()),
            "beats": len(table.subject),
            "seed": self.splits.seed,
            "period_s": self.schedule.period_s,
            "node": self.schedule.node.to_json(),
            **{
                name: score.to_json() | self.schedule.to_json(score.operations)
                for name, score in (("cascade", self.cascade), ("full", self.full))
            },
            "first_features": self.first_features,
            "required_life": self.verdict and asdict(self.verdict),
            "test_subjects": [
                [table.subjects[place].name for place in np.unique(table.subject[test])]
                for test in self.splits.tests
            ],
            "left_out": [{"record": item.name, "reason": item.reason} for item in table.left_out],
        }

    @property
    def g_mean(self) -> float:
        """The cascade's G-mean over the splits, from 0 to 1."""
        return self.cascade.mean()

    @property
    def event_rate_hz(self) -> float:
        """The values that a channel sends each second."""
        return self.splits.table.sampling.event_rate_hz

    @property
    def average_power_w(self) -> float | None:
        """The node's average power with the cascade; None if the processor cannot keep up."""
        return cast(
            "float | None", self.schedule.to_json(self.cascade.operations)["average_power_w"]
        )

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw the cascade's scores beside the full forest's. Returns the Matplotlib figure."""
        keys = list(self.cascade.by_split)
        series = {
            label: [100 * score.mean(key) for key in keys]
            for label, score in (("cascade", self.cascade), ("all features", self.full))
        }
        names = [key.replace("g_mean", "G-mean") for key in keys]
        return plot_bars(
            ax, f"Mean over {counted(len(self.splits.tests), 'split')}", "%", names, series
        )

    def __repr__(self) -> str:
        rows = {
            "G-mean": f"{percent(self.g_mean)} with {self.cascade.features:.1f} features a beat",
            "all features": percent(self.full.mean()),
            "power": with_prefix(self.average_power_w, "W"),
        }
        subjects = len(self.splits.table.subjects)
        return summary(
            self, f"{subjects} subjects in {counted(len(self.splits.tests), 'split')}", rows
        )


@checked
def evaluate_infarction(
    dataset: str | Path,
    sampler: Sampler | SamplerChoice | str = "uniform",
    design: CascadeDesign = CascadeDesign(),  # noqa: B008 (frozen)
    *,
    options: ReadOptions | None = None,
    splits: int = SPLITS,
    seed: int = 0,
    beats_per_subject: int = BEATS_PER_SUBJECT,
    node: Node | None = None,
    period_s: float = PERIOD_S,
    min_life_s: float | None = None,
    train_model: bool = False,
) -> InfarctionEvaluation:
    """Train and test a cascade on seeded 80/20 splits by subject.

    Args:
        dataset: The PTB folder, or a data set's name.
        sampler: The sampler.
        design: The features, their ranking, the levels and the vote threshold.
        options: How to read the records; lead I unless they name a channel.
        splits: How many splits to draw.
        seed: Seeds the splits and the forests.
        beats_per_subject: The most beats to take from each subject.
        node: The board; by default the paper's.
        period_s: The time between classified beats.
        min_life_s: In place of the design's levels, take the fewest with which the battery lasts.
        train_model: Also train on every subject, for :func:`classify_infarction`.

    Returns:
        The scores of the cascade and of the full forest, battery life, and any trained model.

    Example:
        ``evaluate_infarction("ptbdb", design=CascadeDesign(features="shape")).g_mean``
    """
    if not 1 <= splits <= _MAX_SPLITS:
        raise InputError(f"--splits must be from 1 to {_MAX_SPLITS}, not {splits}")
    if not 0 <= seed < 1 << 32:
        raise InputError(f"--seed must be from 0 to {(1 << 32) - 1}, not {seed}")
    if min_life_s is not None and not 0 < min_life_s < np.inf:
        raise InputError("--min-hours must be above 0")
    if train_model:
        check_trainable(sampler)
    import_extra("sklearn", "ml")  # before the wait
    schedule = Schedule(node or Node("inyu"), period_s)
    table = measure_subjects(
        dataset, sampler, design.feature_set, options or ReadOptions(), beats_per_subject
    )
    verdict = None
    if min_life_s is None:
        trained = Splits.train(table, design, splits, seed)
    else:
        shallowest = Splits.train(table, replace(design, levels=0), splits, seed)
        trained, verdict = find_levels(shallowest, schedule, min_life_s)

    model = None
    if train_model and (verdict is None or verdict.met):
        examples = table.examples(np.ones(len(table.subject), dtype=bool))
        rate_hz = table.sampling.event_rate_hz
        cascade = train_cascade(*examples, trained.design, event_rate_hz=rate_hz, seed=seed)
        model = InfarctionModel(cascade, table.lead, table.sampler)
    return InfarctionEvaluation(
        trained, schedule, trained.score(), trained.score(0), verdict, model
    )
