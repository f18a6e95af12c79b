"""A random forest as plain arrays, so that it can be saved as text and run without its trainer."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...host import import_extra
from ...signals import Floats, Ints

Flags: TypeAlias = NDArray[np.bool_]

TREES = 100
VOTES_NO, VOTES_YES = -1, -2
"""In place of a node's number, a leaf."""

# The classes count as even if the smaller is at least this share of the larger. The paper's are
# equal, but the whole of PTB has three patients for each control.
_EVEN_CLASSES = 0.8


@dataclass(frozen=True, eq=False)
class Forest:
    """Trees whose inner nodes are numbered in one sequence, each before its children.

    Attributes:
        roots: Each tree's first node.
        feature: The column that each node tests.
        threshold: Values up to this go left.
        left: Each node's child for low values.
        right: Each node's child for high values.
    """

    roots: Ints
    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints

    def __post_init__(self) -> None:
        nodes = np.arange(len(self.feature))
        links = ((self.roots, -1), (self.left, nodes), (self.right, nodes))
        if not (
            len(self.roots) > 0
            and len(self.threshold) == len(self.left) == len(self.right) == len(nodes)
            # A child that came before its parent could make a vote go round for ever.
            and all(
                np.all(np.where(to < 0, to >= VOTES_YES, (to > source) & (to < len(nodes))))
                for to, source in links
            )
        ):
            raise InputError("a forest's nodes do not form trees")

    def vote(self, features: Floats) -> tuple[Ints, Ints]:
        """For each row, the trees that vote yes, and the comparisons made."""
        values = features.astype(np.float32)  # as the trees saw them in training
        node = np.tile(self.roots, (len(values), 1))
        comparisons = np.zeros(len(values), dtype=np.int64)
        while (inner := node >= 0).any():
            at = node[inner]
            low = values[np.nonzero(inner)[0], self.feature[at]] <= self.threshold[at]
            node[inner] = np.where(low, self.left[at], self.right[at])
            comparisons += inner.sum(axis=1)
        return (node == VOTES_YES).sum(axis=1), comparisons


def grow_forest(features: Floats, labels: Flags, leaf_share: float, seed: int) -> Forest:
    """Grow 100 trees, each on a bootstrap sample, with the classes weighed alike.

    A leaf holds at least ``leaf_share`` of the sample, so 0 grows them to full depth.
    """
    ensemble = import_extra("sklearn.ensemble", "ml")
    few, many = sorted((np.flatnonzero(labels), np.flatnonzero(~labels)), key=len)
    drawn = None
    if len(few) < _EVEN_CLASSES * len(many):
        # Class weights have little effect on leaves that hold one class, so each tree is trained on
        # about as many beats of the larger class as of the smaller.
        rows, drawn = np.r_[many, np.resize(few, len(many))], 2 * len(few)
        features, labels = features[rows], labels[rows]
    trained = ensemble.RandomForestClassifier(
        TREES,
        class_weight="balanced",
        max_samples=drawn,
        min_weight_fraction_leaf=leaf_share,
        random_state=seed,
    )
    parts, count = [], 0
    for tree in (estimator.tree_ for estimator in trained.fit(features, labels).estimators_):
        inner = tree.children_left >= 0
        leaf = np.where(tree.value[:, 0, 1] > tree.value[:, 0, 0], VOTES_YES, VOTES_NO)
        number = np.where(inner, count + np.cumsum(inner) - 1, leaf)
        left, right = number[tree.children_left[inner]], number[tree.children_right[inner]]
        parts.append((number[:1], tree.feature[inner], tree.threshold[inner], left, right))
        count += int(inner.sum())
    return Forest(*(np.concatenate(column) for column in zip(*parts, strict=True)))
