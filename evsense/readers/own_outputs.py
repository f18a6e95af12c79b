"""Recognise the tables that evsense writes, so that none is taken for a recording.

They are known by their first line and not by their names, which users choose.
"""

import re
from pathlib import Path

from evsense_models.packing.packets import MAX_PACKET_BYTES, whole_packet

EVENTS_MARK = "evsense-events"
PACKED_SUFFIX = ".evs"

_FIRST_LINES = {
    "an events file": rf"#\s*format:\s*{EVENTS_MARK}.*",
    "a sweep's table": r"sampler,setting,platform,wake,.*",
    "a list of beats or breaths": r"index,time_s(,reliable)?",
    "a list of breaths": r"record,index,time_s,rate_per_min",
    "a list of classified beats": r"index,time_s,resembles,level,.*",
    "a timeline of activities": r"start_s,activity,probability",
}
_ENOUGH_BYTES = 200


def own_output(path: Path) -> str | None:
    """What a file holds, such as "a sweep's table", if evsense wrote it; otherwise None."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if whole_packet(file.read(MAX_PACKET_BYTES)):
                return "a file of packed events"
            file.seek(0)
            line = file.readline(_ENOUGH_BYTES).decode("utf-8-sig", "replace").strip()
    except OSError:
        return None  # whoever reads the file reports it
    return next((kind for kind, first in _FIRST_LINES.items() if re.fullmatch(first, line)), None)
