"""What a command hands back: its result as text and as JSON."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """A command's result as text and as JSON, and whether its comparison or proof held."""

    text: str
    data: Mapping[str, Any]
    passed: bool = True


def columns(rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Align a table: the first ``left`` columns to the left and the rest to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
