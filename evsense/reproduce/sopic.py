"""Sopic et al.: the infarction cascade's quality, complexity and battery life."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from evsense_firmware.energy import Budget, Node, price_duty_cycle
from evsense_models import InputError
from evsense_models.host import import_extra
from evsense_models.tasks.infarction import CascadeDesign, expected_cost
from evsense_models.tasks.infarction.cascade import FEATURE_SETS

from ..choice import SamplerChoice
from ..datasets.locate import find_dataset
from ..readers import ReadOptions
from ..tasks.mi.cutouts import BeatTable, measure_subjects
from ..tasks.mi.lifetime import DELINEATION_DUTY, Schedule
from ..tasks.mi.splits import CascadeScore, Splits
from .table import Curves, PaperTable, Row

_SAMPLERS = {"uniform": SamplerChoice("uniform"), "pas": SamplerChoice("pas", "700uV*ms")}
# Every second subject of each class, among 52 patients and the 52 controls.
_TUNED_ON = {
    f"patient{number:03d}"
    for number in (
        1, 5, 9, 13, 17, 21, 25, 29, 33, 37, 41, 45, 49, 53, 57, 61, 65, 69, 73, 77, 81, 85, 89,
        93, 97, 101, 104, 116, 121, 131, 155, 165, 169, 172, 174, 182, 185, 214, 233, 235, 237,
        239, 241, 243, 245, 247, 251, 255, 263, 266, 276, 279,
    )
}  # fmt: skip
_LEAD = (
    'The paper reads "Lead 11", which is II or V5, and gives neither its features\' parameters nor '
    "its splits. Ours is lead I."
)
_DUTY = (
    "The paper's text takes a duty cycle of 26.97% where its table has 33.04%, and both its lives "
    "need about 0.2 mA more than the table lists. Ours follow from the table."
)
_TIME = (
    "We divide the paper's 69.95 s for all 72 features among them by their operations. The result "
    "depends on which features rank first, which the paper does not say."
)


def _dataset() -> Path:
    try:
        return find_dataset("ptbdb-lead-i")  # a small copy with the one lead that is read
    except InputError:
        return find_dataset("ptbdb")


@cache
def _beats(features: str, sampler: str) -> BeatTable:
    import_extra("sklearn", "ml")  # if it is missing, fail before the slow work
    return measure_subjects(_dataset(), _SAMPLERS[sampler], FEATURE_SETS[features], ReadOptions())


@cache
def _splits(features: str, ranking: str, sampler: str) -> Splits:
    return Splits.train(
        _beats(features, sampler), CascadeDesign(features=features, ranking=ranking)
    )


def _population(table: BeatTable) -> str:
    patients = int(table.diagnoses.sum())
    return f"{patients} patients and {len(table.subjects) - patients} controls, lead {table.lead}"


def _sd_percent(score: CascadeScore) -> float | None:
    return score.g_mean_sd and 100 * score.g_mean_sd


def _life_h(score: CascadeScore) -> float:
    return float(Schedule(Node("inyu")).to_json(score.operations)["battery_life_s"]) / 3600


def classification() -> PaperTable:
    """Section VII: the cascade's G-mean and expected complexity."""
    splits = _splits("wavelet", "ilfs", "uniform")
    cascade, full = splits.score(), splits.score(0)
    rows = []
    for name, score, published in (
        ("Full forest", full, (83.26, 87.95, 78.82)),
        ("Cascade", cascade, (80.32, 81.02, 79.63)),
    ):
        for key, theirs in zip(score.by_split, published, strict=True):
            label = f"{name}: {key.replace('g_', 'G-')} (%)"
            rows.append(Row(label, theirs, 100 * score.mean(key), 2, _LEAD))
        rows.append(
            Row(f"{name}: G-mean's SD between splits", None, _sd_percent(score), shown=True)
        )
    time_s = Schedule(Node("inyu")).time_s(cascade.operations)
    losses = full.by_split["g_mean"] - cascade.by_split["g_mean"]
    rows += [
        Row(
            "G-mean lost by the cascade (points)",
            2.94,
            100 * (full.mean() - cascade.mean()),
            2,
            _LEAD,
        ),
        Row("Standard error of that loss", None, 100 * losses.std(ddof=1) / len(losses) ** 0.5),
        Row("Features computed for a beat", 7.7, cascade.features, 1, _LEAD),
        Row(
            "Times fewer than the full forest's",
            72 / 7.7,
            full.features / cascade.features,
            1,
            _LEAD,
        ),
        Row("Time for a beat (s)", 24.27, time_s, 2, _TIME),
        Row("Battery life of our cascade (h)", 155.41, _life_h(cascade), 1, _TIME),
    ]
    return PaperTable(
        "Section VII: the cascade",
        f"PTB, {_population(splits.table)}; ten 80/20 splits by subject; four levels of five "
        "features and a vote threshold of 0.7: `evsense evaluate mi DATASET`.",
        rows,
    )


def levels_and_thresholds() -> PaperTable:
    """Figures 6 to 8: G-mean and complexity by levels and vote threshold."""
    splits, rows, points = _splits("wavelet", "ilfs", "uniform"), [], {}
    for levels, threshold in ((1, 0.7), (2, 0.7), (3, 0.7), (4, 0.6), (4, 0.7), (4, 0.8), (4, 0.9)):
        score, label = splits.score(levels, threshold), f"m = {levels}, threshold {threshold}"
        rows.append(Row(f"{label}: G-mean (%)", None, 100 * score.mean(), 1))
        rows.append(Row(f"{label}: features for a beat", None, score.features, 1))
        points[levels, threshold] = score.features, 100 * score.mean()
    lines = {
        "1 to 4 levels, threshold 0.7": [xy for key, xy in points.items() if key[1] == 0.7],
        "4 levels, threshold 0.6 to 0.9": [xy for key, xy in points.items() if key[0] == 4],
    }
    return PaperTable(
        "Figures 6 to 8: levels and vote threshold",
        "More `--levels` need fewer features. A higher `--vote-threshold` needs more, and scores "
        "better.",
        rows,
        Curves("cascade", "Features computed for a beat", "G-mean (%)", lines),
    )


def variants() -> PaperTable:
    """Beyond the paper: shape features, and ranking by cost."""
    rows = []
    for features, ranking, sampler in (
        ("wavelet", "ilfs", "uniform"),
        ("wavelet", "cost", "uniform"),
        ("shape", "ilfs", "uniform"),
        ("shape", "cost", "pas"),
    ):
        splits = _splits(features, ranking, sampler)
        score, subjects = splits.score(), enumerate(splits.table.subjects)
        unseen = [place for place, subject in subjects if Path(subject.name).name not in _TUNED_ON]
        rate_hz = splits.table.sampling.event_rate_hz
        name = f"{features} by {ranking}, {sampler} at {rate_hz:.0f} events/s"
        shape = features == "shape"
        rows += [
            Row(f"{name}: G-mean (%)", None, 100 * score.mean(), 1, shown=shape),
            Row(f"{name}: its SD between splits", None, _sd_percent(score), 1),
            Row(
                f"{name}: on held-out subjects (%)",
                None,
                100 * score.pooled_g_mean(unseen),
                1,
                shown=shape,
            ),
            Row(f"{name}: features for a beat", None, score.features, 1),
            Row(
                f"{name}: operations for a beat",
                None,
                score.operations,
                0,
                shown=shape or ranking == "ilfs",
            ),
            Row(f"{name}: battery life (h)", None, _life_h(score), 0),
        ]
    return PaperTable(
        "Beyond the paper: cheaper cascades",
        'Each row names its features, their ranking and its sampler. So "shape by cost, pas" is '
        "`--features shape --ranking cost --sampler pas --threshold '700uV*ms'`, and the first row "
        "is the paper's design. The features and settings were chosen on 26 patients and 26 "
        "controls, and the others are held out. Battery life, in `--json`, leaves out the "
        "sampler's own power.",
        rows,
    )


def _milliamps(budget: Budget, node: Node, *parts: str) -> float:
    watts = sum(part.power_w for part in budget.parts if not parts or part.name in parts)
    return 1000 * watts / node.supply_v


def currents() -> PaperTable:
    """Table I: the board's currents, and the battery life that follows."""
    node, rows, lives_h = Node("inyu"), [], []
    delineation = _milliamps(price_duty_cycle(DELINEATION_DUTY, node), node, "processor")
    for name, duty, (processing, idle, subsystem, total), life_h in (
        ("Cascade", 0.3304, (4.757, 0.012, 4.805, 5.245), 155.41),
        ("Full forest", 0.7778, (11.197, 0.004, 11.237, 11.677), 59.83),
    ):
        budget = price_duty_cycle(DELINEATION_DUTY + duty, node)
        busy, asleep = (_milliamps(budget, node, part) for part in ("processor", "sleep"))
        lives_h.append((budget.battery_life_s or 0) / 3600)
        rows += [
            Row(f"{name}: MI processing (mA)", processing, busy - delineation, 3, shown=False),
            Row(f"{name}: idle (mA)", idle, asleep, 3, shown=False),
            Row(f"{name}: data processing subsystem (mA)", subsystem, busy + asleep, 3),
            Row(f"{name}: total (mA)", total, _milliamps(budget, node), 3),
            Row(f"{name}: battery life (h)", life_h, lives_h[-1], 2, _DUTY),
        ]
    acquisition = _milliamps(budget, node, "ADC", "front end", "board")
    radio = "The table's 0.0007% for the radio must be 0.07% to give its own current."
    rows = [
        Row("Signal acquisition subsystem (mA)", 0.432, acquisition, 3),
        Row("ECG delineation (mA)", 0.036, delineation, 3, shown=False),
        Row("Wireless subsystem (mA)", 0.008, _milliamps(budget, node, "radio"), 3, radio),
        *rows,
        Row("Factor of battery life", 2.60, lives_h[0] / lives_h[1], 2, _DUTY),
    ]
    return PaperTable(
        "Table I: currents and battery life",
        "The `inyu` platform through equation 8, at the table's duty cycles of 33.04% and 77.78%. "
        "The parts' currents are the paper's, so this checks the accounting and measures nothing.",
        [replace(row, fitted="calibrated") for row in rows],
    )


def worked_example() -> PaperTable:
    """Section III: the expected complexity of the motivating example."""
    cost = expected_cost([30 / 50], [2**10, 2**10 * 10])
    return PaperTable(
        "Section III: the motivating example",
        "Equation 6, when a first level of cost n decides 30 of 50 samples and the full classifier "
        "costs n log n, for n = 1024.",
        [Row("Expected complexity", 4710.4, cost, 1)],
    )


TABLES = (worked_example, classification, levels_and_thresholds, currents, variants)
