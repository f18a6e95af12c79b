"""The ``metrics.csv`` of LibreLane and OpenLane."""

import math
import re
from collections.abc import Iterator

from .opensta import read_metrics
from .sections import Power, ReportError, Section, truncated

_TOOL = "LibreLane or OpenLane 2"  # LibreLane continues OpenLane 2, and writes the same file
_ROW = re.compile(
    r'^ *"?(\w*power__[^,;"\s]+)"? *[,; ] *"?([^,;"\s]*)"?[,; ]*(\n|\Z)', re.MULTILINE
)
_HEADING = re.compile(r'^ *"?Metric"? *[,; ] *"?Value\b', re.MULTILINE | re.IGNORECASE)
_FIRST_VERSION = re.compile(r"\bpower_(?:typical|slowest|fastest)_internal_uW\b")


def read_openlane(text: str) -> Iterator[Section]:
    """A section for each corner of a table of metrics, one to a row. They are in watts."""
    if not _HEADING.search(text):
        return
    rows = _ROW.findall(text)
    sections = list(read_metrics({key: value for key, value, _ in rows if value}, _TOOL))
    if not sections:
        raise ReportError(
            f"these {_TOOL} metrics hold no power. Run the flow through its last timing analysis"
        )
    for section in sections:
        power = section.power or Power()
        if power.dynamic_w is None or power.leakage_w is None:
            raise truncated(_TOOL, "it lacks its internal, switching or leakage power")
        # A last line with no line end may have lost digits. It is accepted if the figures add up.
        adds_up = math.isclose(power.dynamic_w + power.leakage_w, power.total_w or 0, rel_tol=1e-6)
        if not (rows[-1][2] or adds_up):
            raise truncated(_TOOL, "it stops inside its last line")
    yield from sections


def refuse_first_openlane(text: str) -> None:
    """Refuse OpenLane 1's metrics, which hold watts in columns that are named in µW."""
    if _FIRST_VERSION.search(text):
        raise ReportError(
            "it is OpenLane 1's metrics.csv, whose unit is in doubt: its columns say µW, but the "
            "values in real files look like watts, a million times more. Give the OpenSTA report "
            "that they came from, *power.rpt under the run's reports/signoff"
        )
