"""The classifier of Sopic et al.: a series of forests, of which the first that is sure decides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arguments import checked_fields
from ...errors import InputError
from ...signals import Floats, Ints
from .features import Beats, FeatureSet
from .forest import Flags, Forest, grow_forest
from .ranking import rank_by_relevance, rank_by_value
from .shape import SHAPE
from .wavelet import WAVELET

FEATURE_SETS = {features.name: features for features in (WAVELET, SHAPE)}
RANKINGS = ("ilfs", "cost")


@checked_fields
@dataclass(frozen=True, kw_only=True)
class CascadeDesign:
    """What to train. The defaults are the published design.

    Attributes:
        features: ``"wavelet"`` or ``"shape"``.
        ranking: ``"ilfs"`` orders features by relevance, ``"cost"`` by relevance for their cost.
        levels: The forests before the one on all features (the paper's m).
        step: The features that each of those adds (K).
        vote_threshold: The share of trees that must agree for a level to decide.
    """

    features: str = "wavelet"
    ranking: str = "ilfs"
    levels: int = 4
    step: int = 5
    vote_threshold: float = 0.7

    def __post_init__(self) -> None:
        for flag, offered in (("features", tuple(FEATURE_SETS)), ("ranking", RANKINGS)):
            if (given := getattr(self, flag)) not in offered:
                raise InputError(f"--{flag} must be {' or '.join(offered)}, not {given!r}")
        count = len(self.feature_set.features)
        if not (isinstance(self.step, int) and 1 <= self.step < count):
            raise InputError(f"--step must be from 1 to {count - 1}, not {self.step}")
        if not (isinstance(self.levels, int) and 0 <= self.levels <= self.max_levels):
            raise InputError(
                f"--levels must be from 0 to {self.max_levels} when each adds {self.step} of "
                f"{count} features, not {self.levels}"
            )
        if not 0.5 <= self.vote_threshold <= 1:
            raise InputError(f"--vote-threshold must be from 0.5 to 1, not {self.vote_threshold}")

    @property
    def feature_set(self) -> FeatureSet:
        """The features to choose from."""
        return FEATURE_SETS[self.features]

    @property
    def max_levels(self) -> int:
        """The most levels that each have fewer features than the full forest."""
        return (len(self.feature_set.features) - 1) // self.step

    @property
    def sizes(self) -> list[int]:
        """The features of each forest, the full one last."""
        early = [self.step * level for level in range(1, self.levels + 1)]
        return [*early, len(self.feature_set.features)]


@dataclass(frozen=True, eq=False)
class Decisions:
    """For each beat: its class, the level that decided from 0, that level's agreement, and the
    comparisons that all the trees consulted have made."""

    infarction: Flags
    level: Ints
    agreement: Floats
    comparisons: Ints


@dataclass(frozen=True, eq=False)
class Cascade:
    """A trained cascade.

    Attributes:
        design: Its features, levels and vote threshold.
        order: The features as ranked. Each forest reads the first few.
        mean: Each feature's mean in training.
        deviation: Each feature's standard deviation in training.
        forests: One for each level, and the full one.
    """

    design: CascadeDesign
    order: Ints
    mean: Floats
    deviation: Floats
    forests: tuple[Forest, ...]

    def __post_init__(self) -> None:
        sizes = self.design.sizes
        if not (
            sorted(self.order.tolist()) == list(range(sizes[-1]))
            and self.mean.shape == self.deviation.shape == self.order.shape
            and np.all(self.deviation > 0)
            and len(self.forests) == len(sizes)
            and all(
                np.all((forest.feature >= 0) & (forest.feature < size))
                for forest, size in zip(self.forests, sizes, strict=True)
            )
        ):
            raise InputError("a cascade's ranking, scaling and forests do not fit its design")

    def classify(self, beats: Beats) -> Decisions:
        """Decide each beat, computing a feature only for the beats that reach its level."""
        count = len(beats.index)
        result = Decisions(*(np.zeros(count, kind) for kind in (bool, np.int64, float, np.int64)))
        known = np.empty((count, len(self.order)))
        rows, have = np.arange(count), 0
        for level, (forest, size) in enumerate(zip(self.forests, self.design.sizes, strict=True)):
            if len(rows) == 0:
                break
            for place, feature in enumerate(self.order[have:size].tolist(), have):
                value = beats.measure(feature, rows)
                known[rows, place] = (value - self.mean[feature]) / self.deviation[feature]
            yes, comparisons = forest.vote(known[rows, :size])
            trees = len(forest.roots)
            result.infarction[rows] = 2 * yes > trees
            result.level[rows] = level
            result.agreement[rows] = np.maximum(yes, trees - yes) / trees
            result.comparisons[rows] += comparisons
            rows, have = rows[result.agreement[rows] < self.design.vote_threshold], size
        return result

    def limited(self, levels: int, vote_threshold: float | None = None) -> "Cascade":
        """The same forests with only the first ``levels`` before the full one."""
        threshold = self.design.vote_threshold if vote_threshold is None else vote_threshold
        design = replace(self.design, levels=levels, vote_threshold=threshold)
        return replace(self, design=design, forests=(*self.forests[:levels], self.forests[-1]))

    def deepened(self, table: Floats, labels: Flags, seed: int) -> "Cascade":
        """The same cascade with one more level, trained on the same beats."""
        design = replace(self.design, levels=self.design.levels + 1)
        ranked = ((table - self.mean) / self.deviation)[:, self.order[: design.sizes[-2]]]
        forest = grow_forest(ranked, labels, design.feature_set.leaf_share, seed)
        return replace(self, design=design, forests=(*self.forests[:-1], forest, self.forests[-1]))

    def operations(self, event_rate_hz: float) -> list[float]:
        """The operations that each forest's features take, including those of earlier levels."""
        cost, order = self.design.feature_set.operations, self.order.tolist()
        return [cost(order[:size], event_rate_hz) for size in self.design.sizes]


def train_cascade(
    table: Floats, labels: Flags, design: CascadeDesign, *, event_rate_hz: float, seed: int = 0
) -> Cascade:
    """Scale and rank the features of some beats, and grow every forest on them.

    ``table`` has a row for each beat. ``event_rate_hz`` sets what reading events costs.
    """
    if labels.all() or not labels.any():
        raise InputError("training needs beats both with and without infarction")
    mean, spread = table.mean(axis=0), table.std(axis=0)
    deviation = np.where(spread > 0, spread, 1.0)
    scaled, features = (table - mean) / deviation, design.feature_set
    if design.ranking == "cost":
        order = rank_by_value(scaled, labels, lambda some: features.operations(some, event_rate_hz))
    else:
        order = rank_by_relevance(scaled, labels)
    full = grow_forest(scaled[:, order], labels, features.leaf_share, seed)
    cascade = Cascade(replace(design, levels=0), np.array(order), mean, deviation, (full,))
    for _ in range(design.levels):
        cascade = cascade.deepened(table, labels, seed)
    return cascade


def sufficiency(level: Ints, levels: int) -> list[float]:
    """For each early level, the share of the beats that it decides, of those that reach it.

    The paper calls this p.
    """
    return [int(np.sum(level == i)) / max(int(np.sum(level >= i)), 1) for i in range(levels)]


def expected_cost(sufficient: Sequence[float], costs: Sequence[float]) -> float:
    """The mean cost of classifying a beat, by the paper's equation 6.

    ``costs`` holds the cost of each forest's features, with the full forest's last.
    """
    expected, reached = 0.0, 1.0
    for probability, cost in zip([*sufficient, 1.0], costs, strict=True):
        expected += reached * probability * cost
        reached *= 1 - probability
    return expected
