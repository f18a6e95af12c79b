"""The four papers, and computing their tables."""

import importlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass

from evsense_models import InputError, MissingToolError
from evsense_models.options import naming_flags

from ..progress import log
from .table import PaperTable


@dataclass(frozen=True)
class Paper:
    """A paper's citation, and the modules here whose ``TABLES`` reproduce it.

    A module's ``JSON_ONLY`` lists the slow tables that have no row on the page. They are computed
    only for ``--json``.
    """

    citation: str
    modules: tuple[str, ...]


PAPERS = {
    "zanoli": Paper(
        "Zanoli et al. 2023, An Error-Based Approximation Sensing Circuit for Event-Triggered "
        "Low-Power Wearable Sensors",
        (
            "zanoli_circuit",
            "zanoli_qrs",
            "zanoli_activity",
            "zanoli_breath",
            "zanoli_energy",
            "zanoli_design",
        ),
    ),
    "surrel": Paper(
        "Surrel et al. 2020, Event-Triggered Sensing for High-Quality and Low-Power "
        "Cardiovascular Monitoring Systems",
        ("surrel_sampling", "surrel_energy"),
    ),
    "sopic": Paper(
        "Sopic et al. 2018, Real-Time Event-Driven Classification Technique for Early Detection "
        "and Prevention of Myocardial Infarction on Wearable Systems",
        ("sopic",),
    ),
    "hua": Paper(
        "Hua et al., Just-in-time Sampling and Pre-filtering for Wearable Physiological Sensors",
        ("hua",),
    ),
}


def reproduce(
    papers: Sequence[str], jobs: int | None = None, *, for_json: bool = True
) -> dict[str, list[PaperTable]]:
    """Each paper's tables. One that lacks its data or an extra has no rows, and says why."""
    import joblib

    work = [(paper, module) for paper in papers for module in PAPERS[paper].modules]
    parallel = joblib.Parallel(
        min(jobs or joblib.cpu_count(), len(work)), return_as="generator", batch_size=1
    )
    log.info("computing the tables; each paper takes a few minutes")
    results = parallel(joblib.delayed(_tables)(module, for_json) for _, module in work)
    found: dict[str, list[PaperTable]] = {paper: [] for paper in papers}
    for done, ((paper, module), tables) in enumerate(zip(work, results, strict=True), 1):
        log.info("%d of %d: %s", done, len(work), module.replace("_", " "))
        found[paper] += tables
    return found


@naming_flags()  # a worker does not know that its parent is the command line
def _tables(name: str, for_json: bool) -> list[PaperTable]:
    tables, level = [], log.level
    log.setLevel(logging.ERROR)  # hide the notices, as each table's method already says the same
    try:
        module = importlib.import_module(f"{__package__}.{name}")
        for compute in module.TABLES:
            if compute in getattr(module, "JSON_ONLY", ()) and not for_json:
                continue
            try:
                tables.append(compute())
            except (InputError, MissingToolError) as error:
                title = (compute.__doc__ or compute.__name__.replace("_", " ")).splitlines()[0]
                tables.append(PaperTable(title.rstrip("."), f"Not computed: {error}.", ()))
    finally:
        log.setLevel(level)
    return tables
