"""Zanoli et al., section V-C: breath rate behind the polygonal sampler."""

from functools import cache

from ..choice import SamplerChoice
from ..tasks.breath.evaluation import BreathEvaluation, evaluate_breath
from ..tasks.breath.noise import SNR_STEPS_DB
from .table import Curves, PaperTable, Row

_FS_HZ = 125
_PUBLISHED_UNIFORM = {1: 0.5, 2: 0.3}
_PUBLISHED = {
    1: {96: 0.26, 97: 0.30, 98: 0.36, 99: 0.49},
    2: {96: 0.12, 97: 0.13, 98: 0.17, 99: 0.29},
}
# The odd records, and the other records of the same patients.
_TUNED_ON = {f"bidmc{number:02d}" for number in (*range(1, 54, 2), 6, 8, 20, 22, 38)}
_OWN_CONSTANTS = (
    "The paper leaves most of Algorithm 2's constants open, so ours are our own. Small changes to "
    "them move the median over records by about 0.1."
)


def _pas(reduction_percent: int) -> SamplerChoice:
    return SamplerChoice("pas", event_rate_hz=_FS_HZ * (100 - reduction_percent) / 100)


@cache
def _evaluated(reduction_percent: int) -> BreathEvaluation:
    return evaluate_breath("bidmc", _pas(reduction_percent))


def rms_increase() -> PaperTable:
    """Table IV: the breath rate's RMS increase."""
    rows = [Row("RMSE between the annotators (breaths/min)", None, _evaluated(98).annotators_rmse)]
    for annotator, published in _PUBLISHED.items():
        uniform = _evaluated(98).rms_increase(annotator, uniform=True)
        label = f"RMS increase against annotator {annotator}"
        rows.append(
            Row(f"{label}, uniform", _PUBLISHED_UNIFORM[annotator], uniform, 2, _OWN_CONSTANTS)
        )
        for percent, theirs in published.items():
            ours = _evaluated(percent).rms_increase(annotator)
            rows.append(Row(f"{label}, {percent}% fewer samples", theirs, ours, 2, _OWN_CONSTANTS))
    return PaperTable(
        "Table IV: breath rate",
        "All 53 BIDMC records, with one pas threshold for all that gives each reduction. The RMS "
        "increase is the median RMSE over the records minus that between the two annotators, in "
        "breaths/min: `evsense evaluate breath bidmc --event-rate 2.5` for 98%.",
        rows,
    )


def held_out() -> PaperTable:
    """Breath rate on the records that the detector was and was not tuned on."""
    rows = []
    for name, tuned in (("tuned on", True), ("held out", False)):
        records = _evaluated(98).records
        part = BreathEvaluation(
            tuple(item for item in records if (item.recording.info.name in _TUNED_ON) == tuned)
        )
        label = f"{len(part.records)} records {name}"
        rows += [
            Row(f"{label}: RMSE between the annotators", None, part.annotators_rmse),
            Row(
                f"{label}: RMS increase, uniform",
                None,
                part.rms_increase(2, uniform=True),
                shown=not tuned,
            ),
            Row(
                f"{label}: RMS increase, 98% fewer samples",
                None,
                part.rms_increase(2),
                shown=not tuned,
            ),
        ]
    return PaperTable(
        "Breath rate on held-out records",
        "These are against annotator 2. The detector's constants were chosen on the other records, "
        "those of the patients who have an odd-numbered one.",
        rows,
    )


def noise_stress() -> PaperTable:
    """Figure 10: the breath rate's RMS increase under noise."""
    rows, levels = [], evaluate_breath("bidmc", _pas(98), snr_db=SNR_STEPS_DB).noisy
    for snr_db, noisy in levels.items():
        events = f"pas ({noisy.sampling.reduction:.1%} fewer samples)"
        rows += [
            Row(f"{snr_db:g} dB, uniform", None, noisy.rms_increase(2, uniform=True)),
            Row(f"{snr_db:g} dB, {events}", None, noisy.rms_increase(2)),
        ]
    lines = {
        name: [
            (snr_db, noisy.rms_increase(2, uniform=name == "uniform"))
            for snr_db, noisy in levels.items()
        ]
        for name in ("uniform", "pas")
    }
    return PaperTable(
        "Figure 10: breath rate under noise",
        "`evsense evaluate breath bidmc --snr` adds the paper's noise, and keeps the threshold "
        "that gives 98% fewer samples without it. The paper finds no significant effect down to "
        "20 dB, and events better than uniform samples down to 10 dB.",
        rows,
        Curves("breath", "Signal-to-noise ratio (dB)", "RMS increase (breaths/min)", lines),
    )


TABLES = (rms_increase, held_out, noise_stress)
