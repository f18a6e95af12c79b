"""Reproduced tables as cells, and as the manual's results page."""

from collections.abc import Mapping, Sequence

from .papers import PAPERS
from .table import PaperTable

_INTRODUCTION = """\
# Results

The papers' figures beside ours. `evsense reproduce -o docs/results.md` writes this page. A
published number is only ever a column to compare with; the difference is ours less theirs. The
[data sets](recordings.md#data-sets) carry their own credits.
"""


def cells(table: PaperTable) -> tuple[list[list[str]], list[str]]:
    """A header and the rows, and the notes that the last column refers to by number."""
    notes = list(dict.fromkeys(row.note for row in table.rows if row.note))
    rows = [["", "Published", "Ours", "Difference", "Note"]]
    for row in table.rows:
        numbers = [
            "-" if value is None else f"{value:{sign}z,.{row.decimals}f}"
            for value, sign in ((row.published, ""), (row.ours, ""), (row.difference, "+"))
        ]
        rows.append([row.label, *numbers, str(notes.index(row.note) + 1) if row.note else ""])
    return (rows if notes else [row[:-1] for row in rows]), notes


def markdown(results: Mapping[str, Sequence[PaperTable]]) -> str:
    """The results page."""
    parts = [_INTRODUCTION]
    for paper, tables in results.items():
        parts.append(f"## {PAPERS[paper].citation}\n")
        for table in tables:
            parts += [f"### {table.title}\n", f"{table.method}\n"]
            if table.rows:
                rows, notes = cells(table)
                rows.insert(1, ["---", *["--:"] * (len(rows[0]) - 1)])
                escaped = ([cell.replace("|", "\\|") for cell in row] for row in rows)
                parts.append("".join(f"| {' | '.join(row)} |\n" for row in escaped))
                if notes:
                    parts.append("".join(f"{n}. {note}\n" for n, note in enumerate(notes, 1)))
    return "\n".join(parts)
