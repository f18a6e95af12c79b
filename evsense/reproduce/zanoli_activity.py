"""Zanoli et al., section V-B: activity recognition behind the polygonal sampler."""

from functools import cache

from evsense_models.host import import_extra

from ..choice import SamplerChoice
from ..tasks.activity.folds import FOLDS, Predictions, cross_validate
from ..tasks.activity.labels import read_hapt
from ..tasks.activity.sensors import sensor_samplers
from .table import PaperTable, Row

_FS_HZ = 50
_REDUCTIONS_PERCENT = (20, 40, 60, 80)
# For each score: its name, the paper's figure on uniform samples, and its loss at each reduction.
_PUBLISHED = {
    "f1": ("7 classes by equation 4", 97.1, (0.0, 0.4, 1.2, 3.5)),
    "twelve_class_f1": ("12 classes", 84.9, (-0.7, 0.4, -0.1, 1.9)),
    "plain_f1": ("7 classes, plain", None, (None,) * 4),
}
_SPLIT = (
    "The paper leaves out one recording at a time, so the tested subject's other recording is in "
    "training. We keep every subject's recordings together."
)
_LOSS = (
    "We reach each reduction with a threshold for each sensor, where the paper has one for both."
)


@cache
def _predictions() -> dict[int, Predictions]:
    import_extra("sklearn", "ml")  # if it is missing, fail before the slow work
    experiments = read_hapt("hapt")
    recordings = [experiment.channels for experiment in experiments]
    samplers = {0: SamplerChoice("uniform")} | {
        percent: SamplerChoice("pas", event_rate_hz=_FS_HZ * (100 - percent) / 100)
        for percent in _REDUCTIONS_PERCENT
    }
    return {
        percent: cross_validate(experiments, sensor_samplers(sampler, None, recordings)).predictions
        for percent, sampler in samplers.items()
    }


def f1_loss() -> PaperTable:
    """Table III: the F1 that activity recognition loses."""
    results, rows = _predictions(), []
    for score, (name, published, losses) in _PUBLISHED.items():
        uniform = 100 * results[0].mean(score)
        rows.append(
            Row(
                f"{name}: F1 on uniform samples (%)",
                published,
                uniform,
                1,
                _SPLIT if published else "",
            )
        )
        for percent, theirs in zip(_REDUCTIONS_PERCENT, losses, strict=True):
            ours = uniform - 100 * results[percent].mean(score)
            label = f"{name}: points lost with {percent}% fewer samples"
            rows.append(Row(label, theirs, ours, 1, _LOSS if published else ""))
    return PaperTable(
        "Table III: activity recognition",
        f"HAPT, in {FOLDS} folds by subject; F1 is the mean over the classes: "
        "`evsense evaluate activity hapt --event-rate 10` for 80%.",
        rows,
    )


def held_out() -> PaperTable:
    """Activity recognition on the subjects that its settings were and were not chosen on."""
    rows = []
    for name, first in (("Odd subjects, tuned on", 1), ("Even subjects, held out", 2)):
        for percent, sampling in ((0, "uniform"), (80, "80% fewer samples")):
            part = _predictions()[percent].of_subjects(range(first, 31, 2))
            rows.append(
                Row(f"{name}: {sampling} (%)", None, 100 * part.mean(), 1, shown=first == 2)
            )
    return PaperTable(
        "Activity recognition on held-out subjects",
        "This is the F1 of 7 classes, from the same folds. The features and the SVMs' settings "
        "were chosen on the odd-numbered subjects alone.",
        rows,
    )


TABLES = (f1_loss, held_out)
