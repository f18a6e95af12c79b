"""Zanoli et al., section V-A: beat detection behind the polygonal sampler."""

from functools import cache

from evsense_models.samplers import Fan, Pas, Sampler, Uniform

from ..tasks.qrs.evaluation import QrsEvaluation, evaluate_qrs
from .table import Curves, PaperTable, Row, percent

_METHOD = (
    "The 46 MIT-BIH records with lead MLII, whole, matched within 150 ms, with counts summed over "
    "the records: `evsense evaluate qrs mitdb --sampler S --threshold T`."
)
_OWN_DETECTOR = "The detector is ours; the paper's is gqrs and its event-based version."
_TWO_REDUCTIONS = "The paper also gives 92.7% for this point, which does not fit its 17.1 Hz."
_SAMPLES_HZ = 360
# The paper's working point is an event rate. This is the threshold that `--event-rate 17.1` finds
# on MIT-BIH, and every table of that point uses it.
WORKING_HZ, WORKING_POINT = 17.1, Pas(threshold=612)
_UNIFORM_F1, _WORKING_F1 = 99.75, 99.69
_CURVE = (50, 140, 400, 1200, 2400, 4800, 9600)


@cache
def _evaluated(sampler: Sampler) -> QrsEvaluation:
    return evaluate_qrs("mitdb", sampler)


def _f1_rows(label: str, sampler: Sampler, published: float | None = None) -> list[Row]:
    result = _evaluated(sampler)
    note = "" if published is None else _OWN_DETECTOR
    return [
        Row(f"{label}: F1 (%)", published, percent(result.total.f1), note=note),
        *(
            Row(f"{label}: F1 on the records {name} (%)", None, percent(half.total.f1))
            for name, half in zip(("tuned on", "held out"), result.halves, strict=False)
        ),
    ]


def working_point() -> PaperTable:
    """Section V-A: beat detection at the working point."""
    rate_hz = _evaluated(WORKING_POINT).event_rate_hz
    fewer = 100 * (1 - rate_hz / _SAMPLES_HZ)
    label = f"pas, threshold {WORKING_POINT.threshold}"
    rows = [
        *_f1_rows("Uniform", Uniform(), _UNIFORM_F1),
        Row(f"{label}: rate (Hz)", WORKING_HZ, rate_hz, fitted="chosen"),
        Row(f"{label}: fewer samples (%)", 95.2, fewer, 1, _TWO_REDUCTIONS, "chosen"),
        *_f1_rows(label, WORKING_POINT, _WORKING_F1),
    ]
    for label, sampler in (
        ("pas without the peak rule, threshold 300", Pas(threshold=300, peak_rule=False)),
        ("fan, threshold 30", Fan(threshold=30)),
    ):
        rows.append(Row(f"{label}: rate (Hz)", None, _evaluated(sampler).event_rate_hz))
        rows += _f1_rows(label, sampler)
    method = f"{_METHOD} The detector was tuned on every second record, from 100 on."
    return PaperTable("Section V-A: beat detection at the working point", method, rows)


def figure_6() -> PaperTable:
    """Figure 6: F1 against the event rate."""
    rows, points = [], []
    for threshold in _CURVE:
        result = _evaluated(Pas(threshold=threshold))
        label = f"Threshold {threshold}, {result.event_rate_hz:.1f} Hz: F1 (%)"
        rows.append(Row(label, None, percent(result.total.f1)))
        points.append((result.event_rate_hz, rows[-1].ours))
    method = (
        f"The same records, with `pas` at thresholds from {_CURVE[0]} to {_CURVE[-1]}. The paper "
        "finds no gain above 35 Hz, and a steep fall once the threshold nears the area of a QRS "
        "complex."
    )
    curves = Curves(
        "pas",
        "Events/s",
        "F1 (%)",
        {"pas": points},
        [(WORKING_HZ, _WORKING_F1)],
        (5, 10, 20, 35, 60),
    )
    return PaperTable("Figure 6: F1 against the event rate", method, rows, curves)


TABLES = (working_point, figure_6)
