"""Find the fallback energies in a Liberty file, so that a copy can be made without them.

A pin may list an energy for each of several states (``when``), and one with no condition: the
fallback for the other states. OpenSTA adds the fallback in every state, which overstates power.
"""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

_CELL = re.compile(rb'\bcell\s*\(\s*"?([^\s")]+)')
_PIN = re.compile(rb"\bpin\s*\(")
_INTERNAL_POWER = re.compile(rb"\binternal_power\s*\([^()]*\)\s*\{(?:[^{}]++|\{[^{}]*+\})*+\}")
_RELATED = re.compile(rb'\b(related_pin|related_pg_pin)\s*:\s*"?([^";]*)')
_WHEN = re.compile(rb"\bwhen\s*:")


def fallback_spans(data: bytes, cells: Collection[str]) -> Iterator[tuple[int, int]]:
    """The start and the end of each fallback in some cells, in the order of the file."""
    found = list(_CELL.finditer(data))
    for cell, end in zip(found, [*(item.start() for item in found[1:]), len(data)], strict=False):
        if cell[1].decode(errors="replace") in cells:
            pins = [pin.start() for pin in _PIN.finditer(data, cell.start(), end)]
            for start, stop in pairwise([*pins, end]):
                entries = list(_INTERNAL_POWER.finditer(data, start, stop))
                covered = [_related(entry) for entry in entries if _WHEN.search(entry[0])]
                for entry in entries:
                    if not _WHEN.search(entry[0]) and _related(entry) in covered:
                        yield entry.span()


def _related(entry: re.Match[bytes]) -> list[tuple[bytes, bytes]]:
    return sorted(_RELATED.findall(entry[0]))
