"""Seeded 80/20 splits by subject, and a cascade's score over them."""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from evsense_models import InputError
from evsense_models.host import import_extra
from evsense_models.signals import Floats, Ints
from evsense_models.tasks.infarction import Cascade, CascadeDesign, expected_cost, train_cascade
from evsense_models.tasks.infarction.cascade import sufficiency
from evsense_models.tasks.infarction.forest import Flags

from ...progress import track
from .cutouts import BeatTable

SPLITS = 10

_TEST_SHARE = 0.2
# With fewer subjects of a class, a test set of 20% could hold none of them.
_FEWEST_OF_A_CLASS = 5


def geometric_mean(shares: Floats) -> float:
    """The mean that Sopic et al. take over splits."""
    return float(np.exp(np.log(shares).mean())) if shares.all() else 0.0


@dataclass(frozen=True, eq=False)
class CascadeScore:
    """How one design did on the test beats of every split.

    Attributes:
        design: The levels and the vote threshold.
        diagnoses: Whether each subject had an infarction.
        tested: The beats tested, for each split and subject.
        right: Those that were classified rightly.
        sufficient: For each early level, the share of the beats reaching it that it decides.
        features: The features computed for a beat, on average (equation 6, with costs of 1).
        operations: The same in arithmetic operations, with the trees' comparisons.
        least_operations: What ``operations`` would be if one more level decided all that is left,
            which no deeper cascade can go below.
    """

    design: CascadeDesign
    diagnoses: Flags
    tested: Ints
    right: Ints
    sufficient: list[float]
    features: float
    operations: float
    least_operations: float

    @property
    def by_split(self) -> dict[str, Floats]:
        """The G-mean (equation 10), sensitivity and specificity of each split's beats."""
        sensitivity, specificity = (
            self.right[:, members].sum(axis=1) / self.tested[:, members].sum(axis=1)
            for members in (self.diagnoses, ~self.diagnoses)
        )
        g_mean = np.sqrt(sensitivity * specificity)
        return {"g_mean": g_mean, "sensitivity": sensitivity, "specificity": specificity}

    def mean(self, score: str = "g_mean") -> float:
        """The geometric mean of one of those over the splits."""
        return geometric_mean(self.by_split[score])

    @property
    def g_mean_sd(self) -> float | None:
        """The G-mean's standard deviation between splits."""
        return float(self.by_split["g_mean"].std(ddof=1)) if len(self.tested) > 1 else None

    def pooled_g_mean(self, subjects: Collection[int]) -> float:
        """The G-mean of all the tests of some subjects, who are too few to score split by split."""
        chosen = np.isin(np.arange(len(self.diagnoses)), list(subjects))
        classes = (chosen & self.diagnoses, chosen & ~self.diagnoses)
        return math.sqrt(
            math.prod(self.right[:, c].sum() / self.tested[:, c].sum() for c in classes)
        )

    def to_json(self) -> dict[str, Any]:
        """The score as plain values."""
        return {
            "design": asdict(self.design),
            **{score: self.mean(score) for score in self.by_split},
            "g_mean_sd": self.g_mean_sd,
            "by_split": {score: shares.tolist() for score, shares in self.by_split.items()},
            "level_sufficiency": self.sufficient,
            "expected_features": self.features,
            "expected_operations": self.operations,
        }


@dataclass(frozen=True, eq=False)
class Splits:
    """For each split, the beats to test on and a cascade that was trained on all the others."""

    table: BeatTable
    tests: tuple[Flags, ...]
    cascades: tuple[Cascade, ...]
    seed: int

    @classmethod
    def train(
        cls, table: BeatTable, design: CascadeDesign, count: int = SPLITS, seed: int = 0
    ) -> "Splits":
        """Draw the splits, each with the two classes in proportion, and train on each."""
        diagnoses = table.diagnoses
        patients, controls = int(diagnoses.sum()), int((~diagnoses).sum())
        if min(patients, controls) < _FEWEST_OF_A_CLASS:
            raise InputError(
                f"an 80/20 split needs at least {_FEWEST_OF_A_CLASS} subjects of each class, each "
                f"in a folder of their own; there are {patients} patients and {controls} controls"
            )
        splitter = import_extra("sklearn.model_selection", "ml").StratifiedShuffleSplit(
            count, test_size=_TEST_SHARE, random_state=seed
        )
        tests = [np.isin(table.subject, test) for _, test in splitter.split(diagnoses, diagnoses)]
        rate_hz = table.sampling.event_rate_hz
        cascades = [
            train_cascade(*table.examples(~test), design, event_rate_hz=rate_hz, seed=seed)
            for test in track(tests, "splits")
        ]
        return cls(table, tuple(tests), tuple(cascades), seed)

    @property
    def design(self) -> CascadeDesign:
        """What was trained."""
        return self.cascades[0].design

    def deepened(self) -> "Splits":
        """The same splits with one more level in each cascade."""
        pairs = zip(self.cascades, track(self.tests, "splits"), strict=True)
        deeper = (item.deepened(*self.table.examples(~test), self.seed) for item, test in pairs)
        return replace(self, cascades=tuple(deeper))

    def score(self, levels: int | None = None, vote_threshold: float | None = None) -> CascadeScore:
        """Test the cascades, or only their first ``levels``; 0 gives the full forest."""
        levels = self.design.levels if levels is None else levels
        table, rate_hz = self.table, self.table.sampling.event_rate_hz
        diagnoses = table.diagnoses
        tested, right, reached, costs = [], [], [], []
        for trained, test in zip(self.cascades, self.tests, strict=True):
            cascade = trained.limited(levels, vote_threshold)
            decided, who = cascade.classify(table.beats(test)), table.subject[test]
            tested.append(np.bincount(who, minlength=len(diagnoses)))
            correct = who[decided.infarction == diagnoses[who]]
            right.append(np.bincount(correct, minlength=len(diagnoses)))
            reached.append(decided.level)

            sufficient, each = sufficiency(decided.level, levels), cascade.operations(rate_hz)
            design = cascade.design
            one_more = cascade.order[: design.step * (levels + 1)].tolist()
            least = [*each[:-1], design.feature_set.operations(one_more, rate_hz)]
            spent = expected_cost(sufficient, each) + decided.comparisons.mean()
            costs.append((spent, expected_cost(sufficient, least)))
        sufficient = sufficiency(np.concatenate(reached), levels)
        operations, least_operations = np.mean(costs, axis=0).tolist()
        return CascadeScore(
            design=design,
            diagnoses=diagnoses,
            tested=np.array(tested),
            right=np.array(right),
            sufficient=sufficient,
            features=expected_cost(sufficient, design.sizes),
            operations=operations,
            least_operations=least_operations,
        )
