"""Read the ``synthesis.json`` of ``evsense synth`` as a power report."""

import math
from collections.abc import Iterator
from typing import Any

from .sections import Power, ReportError, Section
from .stamp import known_facts

RESULT_FILE = "synthesis.json"
FORMAT = "evsense-synthesis"
VERSION = 1


def read_own(document: Any) -> Iterator[Section]:
    """The one section of a synthesis result."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        return
    version = _number(document.get("version"))
    if not (version >= 1 and version.is_integer()):
        raise ReportError("this synthesis result has no valid version. Run evsense synth again")
    if version > VERSION:
        raise ReportError(
            f"this synthesis result has format version {version:g}, and this evsense reads up "
            f"to {VERSION}. Upgrade evsense, or run evsense synth again"
        )

    def figure(key: str) -> float | None:
        value = document.get(key, "missing")
        if value is None:
            return None
        if not 0 <= _number(value) < 1e30:
            raise ReportError(f"{key} is missing or not a figure. Run evsense synth again")
        return _number(value)

    facts, peripheral = known_facts(document), document.get("peripheral")
    if isinstance(peripheral, dict):
        facts |= known_facts(peripheral)
        facts["idle_energy_per_clock_j"] = figure("idle_energy_per_clock_j")
    notes = document.get("notes")
    yield Section(
        tool="evsense synth",
        power=Power(figure("dynamic_w"), figure("leakage_w"), figure("total_w")),
        design=str(document.get("design") or "") or None,
        corner=str(document.get("library") or "") or None,
        clock_hz=figure("clock_hz") or None,
        energy_per_sample_j=figure("energy_per_sample_j"),
        facts=facts,
        notes=[str(note) for note in notes] if isinstance(notes, list) else [],
    )


def _number(value: Any) -> float:
    """A number, even if an editor saved it as text. Anything else is NaN."""
    try:
        return float(str(value))
    except ValueError:
        return math.nan
