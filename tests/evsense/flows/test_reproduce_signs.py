"""The savings and losses that ``reproduce`` works out have the right sign and size.

Each table is given made-up results with round numbers in place of a whole data set's.
"""

from functools import cache
from types import SimpleNamespace

import pytest

from evsense.reproduce import surrel_sampling, zanoli_activity, zanoli_design, zanoli_qrs
from evsense_models.tasks.qrs import BeatScore


def ours(table, words):
    return [row.ours for row in table.rows if words in row.label]


@cache
def evaluated(sampler):
    """Uniform samples give an F1 of 100% at 360 Hz, and any other sampler 98% at 18 Hz."""
    uniform = sampler.name == "uniform"
    total = BeatScore(100, 0, 0) if uniform else BeatScore(98, 2, 2)
    half = SimpleNamespace(total=total)
    return SimpleNamespace(total=total, halves=[half, half], event_rate_hz=360 if uniform else 18)


@pytest.mark.parametrize(("best_uw", "saved"), [(30, 25), (50, -25)])
def test_a_design_that_draws_less_than_the_working_point_saves(monkeypatch, best_uw, saved):
    def design(power_uw, label="pas at threshold 612"):
        return SimpleNamespace(
            label=label,
            platform="stm32l151",
            wake="fifo",
            power_w=power_uw * 1e-6,
            quality=0.998,
            event_rate_hz=17.0,
            saving=1 - power_uw / 100,
        )

    result = SimpleNamespace(
        records=["a"],
        designs=[design(40), design(20, "serial pas at threshold 612")],
        best_by_platform={"stm32l151": design(best_uw)},
    )
    monkeypatch.setattr(zanoli_design, "sweep", lambda *_, **__: result)
    table = zanoli_design.recommended_designs()
    assert ours(table, "(µW)") == pytest.approx([40, best_uw, best_uw])
    assert ours(table, "against the working point") == pytest.approx([saved, saved])
    assert ours(table, "against uniform") == pytest.approx([60, 100 - best_uw, 100 - best_uw])


def test_a_twentieth_of_the_rate_is_95_percent_fewer_samples(monkeypatch):
    monkeypatch.setattr(zanoli_qrs, "_evaluated", evaluated)
    assert ours(zanoli_qrs.working_point(), "fewer samples") == pytest.approx([95])


def test_a_lower_f1_of_beats_is_a_loss(monkeypatch):
    monkeypatch.setattr(surrel_sampling, "_evaluated", evaluated)
    table = surrel_sampling.table_i()
    assert ours(table, "F1 lost") == pytest.approx(10 * [2])
    assert ours(surrel_sampling.figure_5(), "F1 lost") == pytest.approx(6 * [2])
    published = [row.published for row in table.rows if "F1 lost (points)" in row.label]
    assert published[:3] == pytest.approx([0.06, 0.05, 0.06])


def test_a_lower_f1_of_activities_is_a_loss(monkeypatch):
    results = {0: SimpleNamespace(mean=lambda _: 0.9)} | dict.fromkeys(
        zanoli_activity._REDUCTIONS_PERCENT, SimpleNamespace(mean=lambda _: 0.85)
    )
    monkeypatch.setattr(zanoli_activity, "_predictions", lambda: results)
    assert {round(loss, 6) for loss in ours(zanoli_activity.f1_loss(), "points lost")} == {5}
