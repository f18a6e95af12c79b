"""Hua et al.: just-in-time sampling on MIT-BIH, and the conditioning of the pre-filter."""

import statistics
from functools import cache

import numpy as np

from evsense_models.samplers import Jit
from evsense_models.samplers.projections.prefilter import burst_matrix

from ..tasks.qrs.evaluation import QrsEvaluation, evaluate_qrs
from .table import PaperTable, Row

# The records in which at least 98% of the beats are normal.
_TUNED = ("100", "103", "108", "113", "115", "117", "122")
_HELD_OUT = ("101", "105", "112", "121", "123", "230", "234")
_REGULAR = _TUNED + _HELD_OUT
_GOOD = 0.96
_FEATURES = {
    "Range and speed alone": Jit(peak_span=False, matched_filter=False),
    "With peak-span": Jit(matched_filter=False),
    "With the matched filter": Jit(peak_span=False),
}
_SEEDS = 500
_UNKNOWNS = 10
_PUBLISHED_CONDITION = {(1000, 10): 17.0, (10_000, 100): 1.6}


@cache
def _all_records() -> QrsEvaluation:
    return evaluate_qrs("mitdb", Jit())


def _part(names: tuple[str, ...]) -> QrsEvaluation:
    result = _all_records()
    return QrsEvaluation(result.detector, tuple(r for r in result.records if r.name in names))


def _rows(label: str, result: QrsEvaluation, shown: int) -> list[Row]:
    """The rows of scores for some records. ``shown`` is how many of them the page shows."""
    scores, total, timing = [record.score for record in result.records], result.total, result.timing
    good = sum(min(score.sensitivity or 0, score.predictivity or 0) >= _GOOD for score in scores)
    figures = (
        ("sensitivity (%)", 100, total.sensitivity),
        ("predictivity (%)", 100, total.predictivity),
        ("median on-time (%)", 100, result.on_time_share),
        ("median R-peak error (ms)", 1000, timing.timing_error_s),
        ("median SDNN error (ms)", 1000, timing.sdnn_error_s),
        ("median RMSSD error (ms)", 1000, timing.rmssd_error_s),
    )
    return [
        Row(
            f"{label}: records of {len(scores)} with both at 96% or more",
            None,
            good,
            0,
            shown=shown > 2,
        ),
        *(
            Row(
                f"{label}: {name}",
                None,
                None if value is None else factor * value,
                shown=place < shown,
            )
            for place, (name, factor, value) in enumerate(figures)
        ),
    ]


def just_in_time() -> PaperTable:
    """Section 3.4: just-in-time sampling."""
    method = (
        "The paper has sensitivity and predictivity above 96% on most Apnea-ECG records, at an "
        "on-time under 20%. Ours is on MIT-BIH, lead MLII, with settling and calibration counted "
        "as on-time. Regular records have at least 98% normal beats; half of them were held out "
        "from tuning. Sensitivity and predictivity are summed over records."
    )
    rows = [
        *_rows("Regular", _part(_REGULAR), shown=3),
        *_rows("Regular, held out", _part(_HELD_OUT), shown=2),
        *_rows("All", _all_records(), shown=3),
    ]
    return PaperTable("Section 3.4: just-in-time sampling", method, rows)


def features() -> PaperTable:
    """Figure 12c: what each feature adds."""
    rows = []
    for label, sampler in _FEATURES.items():
        rows += _rows(label, evaluate_qrs("mitdb", sampler, records=_REGULAR), shown=2)
    method = (
        "The 14 regular records, with range and speed alone, and then with one feature added to "
        "those two. The paper finds that peak-span raises sensitivity and slightly lowers "
        "predictivity. Ours helps only when the matched filter checks its guesses, as it does in "
        "the table above."
    )
    return PaperTable(
        "Figure 12c: what each feature adds",
        method,
        rows + _rows("With both", _part(_REGULAR), shown=0),
    )


def conditioning() -> PaperTable:
    """Figures 2 and 4: the pre-filter's condition number."""
    rows = []
    for (n, m), published in _PUBLISHED_CONDITION.items():
        waves = np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(_UNKNOWNS)) / n)
        drawn = [float(np.linalg.cond(burst_matrix(waves, m, seed))) for seed in range(_SEEDS)]
        low, *_, high = statistics.quantiles(drawn, n=20)
        better = 100 * sum(value <= published for value in drawn) / _SEEDS
        size = f"n = {n}, m = {m}"
        rows += [
            Row(f"{size}: median", published, statistics.median(drawn)),
            Row(f"{size}: 5th percentile", None, low),
            Row(f"{size}: 95th percentile", None, high),
            Row(f"{size}: seeds as good as the paper's draw (%)", None, better, 0, shown=True),
        ]
        for label, matrix in (
            ("no pre-filter", waves[:m]),
            ("modulator alone", burst_matrix(waves, m, 0, spread=False)),
            ("filter alone", burst_matrix(waves, m, 0, modulate=False)),
        ):
            singular = np.linalg.svd(matrix, compute_uv=False)
            rank = int(np.count_nonzero(singular > singular[0] / 100))
            rows.append(Row(f"{size}, {label}: singular values over 1% of the largest", 2, rank, 0))
    method = (
        f"The paper's complex matrix with b = {_UNKNOWNS} unknowns, over {_SEEDS} seeds. "
        "Each published condition number is a single draw."
    )
    return PaperTable("Figures 2 and 4: the pre-filter's condition number", method, rows)


TABLES = (just_in_time, features, conditioning)
