from dataclasses import replace

import numpy as np
import pytest

from evsense_models import InputError
from evsense_models.tasks.infarction import CascadeDesign, expected_cost, train_cascade
from evsense_models.tasks.infarction.cascade import sufficiency
from evsense_models.tasks.infarction.features import MeasuredBeats
from evsense_models.tasks.infarction.forest import VOTES_YES, grow_forest
from evsense_models.tasks.infarction.ranking import rank_by_relevance, rank_by_value

ensemble = pytest.importorskip("sklearn.ensemble", reason="needs the ml extra")


def examples(count, seed):
    """72 features, of which 40, 7 and 66 tell the classes apart, in that order."""
    table = np.random.default_rng(seed).normal(size=(count, 72))
    labels = np.arange(count) % 2 == 1
    table[:, [40, 7, 66]] += np.outer(labels, [2.0, 1.3, 0.7])
    return table, labels


@pytest.fixture(scope="module")
def cascade():
    return train_cascade(*examples(300, 0), CascadeDesign(levels=2), event_rate_hz=1000)


def test_latent_selection_ranks_by_separation_whatever_the_scale():
    table, labels = examples(2000, 0)
    table[:, 3] = 0
    assert rank_by_relevance(table * np.logspace(-2, 2, 72), labels)[:3] == [40, 7, 66]


def test_ranking_by_cost_defers_the_dear_and_the_redundant():
    table, labels = examples(2000, 0)
    table[:, 8] = table[:, 7] + 0.01 * table[:, 8]
    order = rank_by_value(table, labels, lambda some: len(some) + 1e4 * (40 in some))
    assert sorted(order) == list(range(72))
    assert order[0] in (7, 8)
    assert order[1] == 66
    assert rank_by_value(table, labels, len)[0] == 40


def test_the_plain_forest_votes_as_the_trees_it_came_from():
    (table, labels), unseen = examples(200, 0), examples(100, 1)[0]
    theirs = ensemble.RandomForestClassifier(100, class_weight="balanced", random_state=3)
    trees = theirs.fit(table, labels).estimators_
    yes, comparisons = grow_forest(table, labels, 0.0, seed=3).vote(unseen)
    assert yes.tolist() == sum(tree.predict(unseen) for tree in trees).tolist()
    assert comparisons.sum() == sum(tree.decision_path(unseen).sum() - 100 for tree in trees)


def test_the_larger_class_does_not_win_the_vote_by_its_numbers():
    table = np.random.default_rng(0).normal(size=(700, 3))
    yes = grow_forest(table[:500], np.arange(500) >= 50, 0.0, seed=0).vote(table[500:])[0]
    assert 45 < yes.mean() < 68  # nothing tells them apart, and nine in ten were a yes


def test_a_feature_is_computed_once_and_only_for_beats_that_reach_its_level(cascade):
    table, labels = examples(200, 1)
    computed = np.zeros(table.shape, dtype=int)

    class Counting:
        index = np.arange(200)

        def measure(self, feature, rows):
            computed[rows, feature] += 1
            return table[rows, feature]

    decided = cascade.classify(Counting())
    needed = np.array([5, 10, 72])[decided.level]
    assert set(decided.level) == {0, 1, 2}
    assert np.array_equal(computed[:, cascade.order], np.arange(72) < needed[:, None])
    assert np.all(decided.agreement[decided.level < 2] >= 0.7)
    assert np.mean(decided.infarction == labels) > 0.8
    p = sufficiency(decided.level, 2)
    assert expected_cost(p, [5, 10, 72]) == pytest.approx(computed.sum() / 200)


def test_the_threshold_trades_features_for_certainty(cascade):
    beats = MeasuredBeats(np.arange(200), examples(200, 1)[0])
    levels = [cascade.limited(2, share).classify(beats).level.mean() for share in (0.5, 0.7, 1)]
    assert 0 == levels[0] < levels[1] < levels[2]


def test_exactly_the_threshold_is_enough(cascade):
    first = replace(cascade.forests[0], roots=np.repeat([-1, VOTES_YES], [30, 70]))
    exact = replace(cascade, forests=(first, *cascade.forests[1:]))
    decided = exact.classify(MeasuredBeats(np.arange(1), np.zeros((1, 72))))
    assert (decided.level[0], decided.infarction[0]) == (0, True)


def test_equation_6_gives_the_papers_worked_example():
    assert expected_cost([30 / 50], [1024, 10240]) == pytest.approx(4710.4)


def test_a_forest_with_a_cycle_is_refused(cascade):
    forest = cascade.forests[0]
    with pytest.raises(InputError, match="trees"):
        replace(forest, left=np.zeros_like(forest.left))


@pytest.mark.parametrize(
    "design",
    [{"levels": 15}, {"levels": -1}, {"step": 0}, {"vote_threshold": 70}, {"features": "fft"}],
)
def test_impossible_designs_name_their_keyword(design):
    with pytest.raises(InputError, match=f"`{next(iter(design))}`"):
        CascadeDesign(**design)
