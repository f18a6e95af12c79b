"""OpenSTA and OpenROAD, as text and as JSON. Both always report in watts."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from .sections import Power, Section, add, find, split_before, truncated, watts
from .tables import read_tables

_TOOL = "OpenSTA"
_OLD_VERSION = (
    "this is an old OpenSTA's layout: version 2.0.17 charges a rise and a fall for each toggle, "
    "so its internal power is at least twice too high"
)
_BANNER = r" *=+ *(\S[^=\n]*?) Corner *=+"
_HEADING = re.compile(r"(Group )?Internal Switching Leakage Total( Power){4}( \(Watts\))?")
_METRIC = re.compile(
    r"(?:(\w+?)__)?power__(?:(internal|switching|leakage)__)?total(?:__corner:(.+))?"
)
_STAGES = (
    "synth", "floorplan", "globalplace", "placeopt", "detailedplace", "cts", "globalroute",
    "detailedroute", "finish",
)  # fmt: skip


def read_opensta(text: str) -> Iterator[Section]:
    """A section for each table, under the corner that a flow's banner names."""
    corners: list[str | None] = []
    for part in split_before(_BANNER.replace("(", "(?:"), text):
        corner = find(f"^{_BANNER}", part)
        tables = [
            table for table in read_tables(part) if _HEADING.fullmatch(" ".join(table.heading))
        ]
        if corner and not tables and corners:
            raise truncated(_TOOL, f"the corner {corner} has no table")
        for table in tables:
            section = Section(tool=_TOOL, power=None, corner=corner)
            if "(Watts)" not in table.heading:
                section.notes.append(_OLD_VERSION)
            if table.heading[0] == "Group":
                if (row := table.row("Total")) is None:
                    raise truncated(_TOOL, "its table has no whole Total row")
                section.power = row.power(1.0, 1.0)
            elif table.cut or not table.rows:
                raise truncated(_TOOL, "its table stops inside a row")
            else:
                section.instances = table.instances(1.0, 1.0)
            corners.append(corner)
            yield section
    if corners == ["Slowest"]:  # OpenLane writes this one first of three
        raise truncated(_TOOL, "it stops after the slowest corner, before the typical one")


def read_opensta_json(document: Any) -> Iterator[Section]:
    """``report_power -format json``, for a design or its instances, and a flow's metrics."""
    if isinstance(document, list):
        named = [item for item in document if isinstance(item, dict) and "name" in item]
        if instances := {str(item["name"]): _power(item) for item in named if "leakage" in item}:
            yield Section(tool=_TOOL, power=None, instances=instances)
    elif isinstance(document, dict):
        if isinstance(total := document.get("Total"), dict) and "leakage" in total:
            yield Section(tool=_TOOL, power=_power(total))
        else:
            yield from read_metrics(document, "OpenROAD")


def read_metrics(document: Mapping[str, Any], tool: str) -> Iterator[Section]:
    """A section for each corner in a flow's metrics, at its last stage."""
    stages: dict[str, dict[str | None, dict[str, Any]]] = {}
    for key, value in _flat(document):
        if match := _METRIC.fullmatch(key):
            stage, part, corner = match.groups()
            stages.setdefault(stage or "", {}).setdefault(corner, {})[part or "total"] = value
    if not stages:
        return
    last = max(stages, key=lambda stage: _STAGES.index(stage) if stage in _STAGES else -1)
    notes = [f"the figures are those of the flow's stage '{last}'"] if len(stages) > 1 else []
    for corner, figures in stages[last].items():
        if corner is not None or len(stages[last]) == 1:  # else it repeats one of the corners
            yield Section(tool=tool, power=_power(figures), corner=corner, notes=list(notes))


def _flat(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Metrics come either with the stage in each key, or grouped under it."""
    for key, value in document.items():
        if isinstance(value, dict):
            yield from ((f"{key}__{inner}", figure) for inner, figure in value.items())
        else:
            yield key, value


def _power(figures: Mapping[str, Any]) -> Power:
    def figure(name: str) -> float | None:
        value = figures.get(name)
        return None if value is None else watts(str(value), 1.0)

    return Power(add(figure("internal"), figure("switching")), figure("leakage"), figure("total"))
