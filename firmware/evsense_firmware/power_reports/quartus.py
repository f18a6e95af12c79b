"""Quartus's Power Analyzer: the ``.pow.summary`` file, and the whole ``.pow.rpt``."""

import re
from collections.abc import Iterator

from .sections import (
    FPGA_STATIC_NOTE,
    NUMBER,
    Power,
    ReportError,
    Section,
    add,
    find,
    single_clock,
    truncated,
    unit_watts,
    watts,
)
from .tables import nested_paths

_TOOL = "Quartus"
# The Pro edition says "On-Chip" for "Thermal", and "Device Static" for "Core Static".
_LABELS = {
    "Core Dynamic": "Core Dynamic",
    "Core Static": "(?:Core|Device) Static",
    "Total": "Total",
}
_DISSIPATION = "(?:Thermal|On-Chip) Power Dissipation"
_STATUS = "(?:PowerPlay )?Power Analyzer Status"
_FIGURE = re.compile(r"([^\s(]+) +(.?W)\b")


def read_quartus(text: str) -> Iterator[Section]:
    """The summary, with the clock domains and the hierarchy where the report has them."""
    status = _value(_STATUS, text)
    if status is None and _value(f"Total {_DISSIPATION}", text) is None:
        return
    if status and status.startswith("Failed"):
        raise ReportError("Quartus's Power Analyzer failed, as its status says. Run it again")
    figures, notes = [], [FPGA_STATIC_NOTE]
    for label, pattern in _LABELS.items():
        cell = _value(f"{pattern} {_DISSIPATION}", text) or ""
        if not _FIGURE.match(cell):
            raise truncated(_TOOL, f"it has no whole line '{label} Thermal Power Dissipation'")
        figures.append(_watts(cell))
        if not figures[-1]:
            notes.append(f"'{label}' is given as {cell}, below the report's resolution")
    if (_value("Power Estimation Confidence", text) or "").startswith("Low"):
        notes.append("the report's confidence level is Low: activity is largely unannotated")
    dynamic, static, total = figures
    clock_hz, clock_notes = single_clock(_periods_s(text))
    yield Section(
        tool=_TOOL,
        power=Power(dynamic, static, total),
        design=_value("Top-level Entity Name", text),
        instances=_hierarchy(text),
        clock_hz=clock_hz,
        notes=notes + clock_notes,
        total_has_more="the I/O pins and any transceivers",
    )


def _value(label: str, text: str) -> str | None:
    """The summary file sets a value off with a colon, and the whole report with semicolons."""
    return find(rf"^;? *{label} *[:;] *([^;\n]+)", text)


def _watts(cell: str) -> float | None:
    """A cell's first figure. A second one, in brackets, leaves out the levels below."""
    match = _FIGURE.match(cell.strip())
    return watts(match[1], unit_watts(match[2])) if match else None


def _table(text: str, first_heading: str) -> list[dict[str, str]]:
    """The rows of the table with this first column, by heading and with their indentation."""
    pattern = rf"^(; *{first_heading} *;.*)\n+\+[-+]+\n+((?:;.*\n+)*+)(\+?)"
    if (match := re.search(pattern, text, re.MULTILINE)) is None:
        return []
    if not match[3]:
        raise truncated(_TOOL, "it stops inside a table")
    headings = [heading.strip() for heading in match[1].split(";")[1:]]
    rows = (line.split(";")[1:] for line in match[2].split("\n") if line)
    return [dict(zip(headings, row, strict=False)) for row in rows]


def _cell(row: dict[str, str], heading: str) -> str:
    return next((cell for name, cell in row.items() if re.match(heading, name)), "")


def _periods_s(text: str) -> list[float]:
    cells = (_cell(row, r"Clock Frequency \(MHz\)") for row in _table(text, "Clock Domain"))
    rates_mhz = (float(cell) for cell in cells if re.fullmatch(f" *{NUMBER} *", cell))
    return [1e-6 / rate for rate in rates_mhz if rate]


def _hierarchy(text: str) -> dict[str, Power]:
    """A node is written ``|entity:instance``. Dynamic power is that of blocks and routing."""
    rows = _table(text, "Compilation Hierarchy Node")
    nodes = [_cell(row, "Compilation") for row in rows]
    paths = nested_paths(
        [(len(node) - len(node.lstrip()), node.strip("| ").rpartition(":")[2]) for node in nodes]
    )
    return {
        path: Power(
            add(_watts(_cell(row, "Block .*Dynamic")), _watts(_cell(row, "Routing .*Dynamic"))),
            total_w=_watts(_cell(row, "Total")),
        )
        for path, row in zip(paths, rows, strict=True)
    }
