from dataclasses import replace

import numpy as np
import pytest

from evsense.choice import SamplerChoice
from evsense.files.trained_models import TrainedSampler
from evsense.reproduce import sopic
from evsense.tasks.mi.cutouts import BeatTable
from evsense.tasks.mi.evaluation import evaluate_infarction
from evsense.tasks.mi.labels import Subject
from evsense.tasks.mi.lifetime import Schedule, find_levels
from evsense.tasks.mi.splits import Splits
from evsense.tasks.sampling import Sampling
from evsense_firmware.energy import Node
from evsense_models.tasks.infarction import CascadeDesign
from evsense_models.tasks.infarction.wavelet import WAVELET

pytest.importorskip("sklearn", reason="needs the ml extra")
pytestmark = pytest.mark.usefixtures("small_forests")

FULL = CascadeDesign(levels=0)


def people(separation=0.0, count=60):
    """Six like beats of each subject. Only ``separation`` ties the features to the diagnosis."""
    rng, who = np.random.default_rng(0), np.repeat(np.arange(count), 6)
    features = rng.normal(size=(count, 72))[who] + rng.normal(0, 0.05, (len(who), 72))
    return BeatTable(
        subjects=tuple(Subject(str(number), number % 2 == 1, ()) for number in range(count)),
        subject=who,
        index=np.arange(len(who)),
        features=features + separation * (who % 2)[:, None],
        lead="i",
        sampler=TrainedSampler("uniform", {}, 1000, 2e6),
        sampling=Sampling("uniform", {}, 1000, 1000, 1.0),
        left_out=(),
    )


def test_ten_seeded_splits_each_test_a_fifth_of_each_class():
    table = people()
    splits = Splits.train(table, FULL)
    tested = [set(table.subject[test]) for test in splits.tests]
    assert len({frozenset(subjects) for subjects in tested}) == 10
    for subjects, test in zip(tested, splits.tests, strict=True):
        assert (len(subjects), table.diagnoses[list(subjects)].sum()) == (12, 6)
        assert not subjects & set(table.subject[~test])
    again, other = (Splits.train(table, FULL, 1, seed) for seed in (0, 1))
    assert np.array_equal(again.cascades[0].forests[0].left, splits.cascades[0].forests[0].left)
    assert not np.array_equal(other.tests[0], splits.tests[0])


def test_knowing_who_is_who_scores_no_better_than_chance():
    table = people()
    assert Splits.train(table, FULL, 5).score().mean() < 0.65

    # A planted leak: each beat passes for a subject of its own.
    each = tuple(table.subjects[place] for place in table.subject)
    leaking = replace(table, subjects=each, subject=np.arange(len(each)))
    assert Splits.train(leaking, FULL, 5).score().mean() > 0.95


def test_ranking_scaling_and_trees_never_see_the_test_beats():
    table = people(0.5)
    splits = Splits.train(table, CascadeDesign(levels=1), 1)
    spoilt = table.features.copy()
    spoilt[splits.tests[0], 9] = 1000 * table.examples(splits.tests[0])[1]
    (ours,) = splits.cascades
    (same,) = Splits.train(replace(table, features=spoilt), splits.design, 1).cascades
    for name in ("order", "mean", "deviation"):
        assert np.array_equal(getattr(ours, name), getattr(same, name))
    for first, second in zip(ours.forests, same.forests, strict=True):
        assert np.array_equal(first.threshold, second.threshold)


def test_equation_10_and_the_geometric_mean_over_splits():
    score = replace(
        Splits.train(people(), FULL, 1).score(),
        diagnoses=np.array([True, False]),
        tested=np.array([[10, 20], [10, 20]]),
        right=np.array([[9, 8], [10, 20]]),
    )
    assert score.by_split["g_mean"] == pytest.approx([0.6, 1])
    assert (score.mean(), score.mean("specificity")) == pytest.approx((0.6**0.5, 0.4**0.5))
    assert score.g_mean_sd == pytest.approx(0.4 / 2**0.5)


def test_table_i_is_reproduced():
    currents = [row for row in sopic.currents().rows if "(mA)" in row.label]
    assert len(currents) == 11
    for row in currents:
        assert row.ours == pytest.approx(row.published, abs=0.002), row.label


def test_the_full_forest_takes_the_papers_time_and_a_short_period_overloads_the_node():
    operations = WAVELET.operations(range(72), 0)
    cost = Schedule(Node("inyu")).to_json(operations)
    assert cost["time_per_beat_s"] == pytest.approx(69.95)
    assert cost["battery_life_s"] / 3600 == pytest.approx(710 / 11.677, rel=0.002)
    assert Schedule(Node("inyu"), 60).to_json(operations)["battery_life_s"] is None


@pytest.fixture(scope="module")
def shallow(small_forests):
    return Splits.train(people(0.8), replace(FULL, vote_threshold=0.9), 2)


def life_s(score):
    return Schedule(Node("inyu")).to_json(score.operations)["battery_life_s"]


def test_the_design_flow_takes_the_fewest_levels_that_last(shallow):
    deep = shallow.deepened().deepened()
    lives_s = [life_s(deep.score(levels)) for levels in range(3)]
    assert lives_s == sorted(set(lives_s))
    for levels, enough_s in enumerate(lives_s):
        found, verdict = find_levels(shallow, Schedule(Node("inyu")), 0.999 * enough_s)
        assert (found.design.levels, verdict.met) == (levels, True)


@pytest.mark.parametrize(("hours", "reason"), [(5000, "classified nothing"), (1400, "every beat")])
def test_the_design_flow_ends_when_no_cascade_will_do(shallow, hours, reason):
    verdict = find_levels(shallow, Schedule(Node("inyu")), 3600 * hours)[1]
    assert (verdict.met, reason in verdict.text) == (False, True)


def test_the_design_flow_ends_when_the_features_run_out():
    splits = Splits.train(people(), replace(FULL, step=30, vote_threshold=1), 1)
    beyond_s = 1.001 * life_s(splits.deepened().deepened().score())
    found, verdict = find_levels(splits, Schedule(Node("inyu")), beyond_s)
    assert (found.design.levels <= 2, verdict.met) == (True, False)


def test_shape_features_read_off_events_separate_real_patients(data):
    result = evaluate_infarction(
        data / "ptbdb-lead-i",
        SamplerChoice("pas", "700uV*ms"),
        CascadeDesign(features="shape", ranking="cost"),
        beats_per_subject=10,
    )
    assert (len(result.splits.table.subjects), result.splits.table.diagnoses.sum()) == (104, 52)
    assert result.cascade.mean() > 0.75
    assert result.cascade.operations < WAVELET.operations(range(72), 0) / 1000
