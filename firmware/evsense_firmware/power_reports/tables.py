"""Read the whitespace-aligned tables of Synopsys, Cadence and OpenSTA by their headings.

The tools order their columns differently, and one tool does so between its own tables, so a
column is always found by its name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from .sections import NUMBER, Power, add, is_figure, unit_watts, watts

_HEADINGS = {
    "int": "internal", "internal": "internal", "switch": "switching", "switching": "switching",
    "leak": "leakage", "leakage": "leakage", "net": "net", "dynamic": "dynamic", "total": "total",
    "peak": "other", "glitch": "other", "x-tran": "other",
}  # fmt: skip
_COUNT_COLUMNS = {"cells", "pct_cells", "lvl", "area", "voltage"}
_RULE = re.compile(r"[-=*_ ]*")
# Design Compiler moves a share and its attributes to a line of their own after a wide figure.
_ROW_END = re.compile(r" +\( *[^\s()]+%?\)( +\w{1,3})?")
_OTHER_CELL = re.compile(rf"{NUMBER}%|[\d.]+-[\d.]+", re.ASCII)  # a share, or a peak's time

Cell = tuple[str, float | None]
"""A figure's text, and the unit that stands beside it or over its column."""


@dataclass(frozen=True)
class ReportRow:
    """A table's row. ``indent`` gives its level in a hierarchy."""

    name: str
    indent: int
    cells: dict[str, Cell]

    def power(self, dynamic_unit_w: float | None, leakage_unit_w: float | None) -> Power:
        """The row's figures, in the given units wherever the table states none."""

        def figure(column: str) -> float | None:
            token, unit_w = self.cells.get(column, ("N/A", None))
            return watts(
                token, unit_w or (leakage_unit_w if column == "leakage" else dynamic_unit_w)
            )

        if "dynamic" in self.cells:
            dynamic = figure("dynamic")
        elif "net" in self.cells:  # beside "Net", Cadence's "Switching" is the sum
            dynamic = add(figure("internal"), figure("net"))
        else:
            dynamic = add(figure("internal"), figure("switching"))
        return Power(dynamic, figure("leakage"), figure("total"))


@dataclass
class ReportTable:
    """A table: the words of its heading, its rows, and whether the file ends inside a row."""

    heading: list[str]
    rows: list[ReportRow] = field(default_factory=list)
    cut: bool = False

    def row(self, name: str) -> ReportRow | None:
        """The row with this name."""
        return next((row for row in self.rows if row.name == name), None)

    def instances(
        self, dynamic_unit_w: float | None, leakage_unit_w: float | None
    ) -> dict[str, Power]:
        """Each row's power by its path, which follows from the indentation."""
        paths = nested_paths([(row.indent, row.name.split()[0]) for row in self.rows])
        found: dict[str, Power] = {}
        for path, row in zip(paths, self.rows, strict=True):
            # The first of a name counts: a path that is cut short repeats its parent's.
            found.setdefault(path, row.power(dynamic_unit_w, leakage_unit_w))
        return found


def nested_paths(names: list[tuple[int, str]]) -> Iterator[str]:
    """Turn ``(indent, name)`` into paths. A name that is the whole path stays as it is."""
    parents: list[tuple[int, str]] = []
    for indent, name in names:
        while parents and parents[-1][0] >= indent:
            parents.pop()
        parent = f"{parents[-1][1]}/" if parents else ""
        # An ungrouped level leaves a slash in a name that is still relative.
        path = name.strip("/") if name.startswith(("/", parent)) else parent + name
        parents.append((indent, path))
        yield path


def read_tables(text: str) -> list[ReportTable]:
    """Every table that has a leakage column and at least two more of power."""
    lines = text.split("\n")
    tables, at = [], 0
    while at < len(lines):
        if _columns(lines[at]):
            table, at = _read_table(lines, at)
            tables.append(table)
        else:
            at += 1
    return tables


def _columns(line: str) -> list[str]:
    words = line.lower().split()
    found = [_HEADINGS[word] for word in words if word in _HEADINGS]
    named = len(found) >= 3 and "leakage" in found
    return found if named and not any(map(is_figure, words)) else []


def _counts(line: str) -> int:
    """How many columns of other numbers a line of the heading names before those of power."""
    words = line.lower().split()
    before = takewhile(lambda word: word not in _HEADINGS and not word.startswith("power"), words)
    return sum(word in _COUNT_COLUMNS for word in before)


def _read_table(lines: list[str], at: int) -> tuple[ReportTable, int]:
    columns = _columns(lines[at])
    table = ReportTable(lines[at].split())
    counts = _counts(lines[at])
    at += 1
    while at < len(lines) and not lines[at].strip():
        at += 1
    if at < len(lines) and re.search(r"\bPower\b.*\bPower\b|\(.?W\).*\(.?W\)", lines[at]):
        table.heading += lines[at].split()
        counts += _counts(lines[at])
        at += 1
    units: list[float | None] = [
        unit_watts(unit) for unit in re.findall(r"\(.?W\)", " ".join(table.heading))
    ]
    if len(units) != len(columns):
        units = [None] * len(columns)

    spilled: set[int] = set()  # the lines that were joined to a row above them
    wrapped = ""  # a long name has a line to itself, and its figures follow on the next
    for at in range(at, len(lines)):  # noqa: B020
        line, unfinished = lines[at], at == len(lines) - 1
        if at in spilled or _RULE.fullmatch(line):
            continue
        if table.rows and not unfinished and _ROW_END.fullmatch(line):
            continue
        tokens = _with_wrapped_figures(lines, at, counts + len(columns), spilled)
        named = 0 if _is_cell(tokens[0]) else _name_length(tokens)
        cells, rest = _cells(tokens[named:], counts + len(columns))
        whole = len(cells) == counts + len(columns) and (named or wrapped or rest)
        if whole and (not unfinished or _ends_whole(cells, rest, table.heading)):
            label = line if named else wrapped
            name = " ".join(tokens[:named]) or wrapped.strip() or rest[-1]
            filled = zip(columns, cells[counts:], units, strict=True)
            by_column = {column: (token, own or unit) for column, (token, own), unit in filled}
            table.rows.append(ReportRow(name, len(label) - len(label.lstrip()), by_column))
            wrapped = ""
        elif not wrapped and not unfinished and named and re.fullmatch(r"\s*\S+( +\(\S+\))?", line):
            wrapped = line
        else:
            table.cut = unfinished and bool(wrapped or line[0] == " " or len(cells) > 1)
            return table, at
    return table, len(lines)


def _with_wrapped_figures(lines: list[str], at: int, wanted: int, spilled: set[int]) -> list[str]:
    """A row's words, with those of the next lines if its figures run on there."""
    tokens = lines[at].split()
    joined = list(tokens)
    for below in range(at + 1, min(at + wanted, len(lines) - 1)):
        cells, rest = _cells(joined[_name_length(joined) :], wanted)
        more = lines[below].split()
        if rest or not 0 < len(cells) < wanted or not more or not _is_cell(more[0]):
            break
        joined += more
        if len(_cells(joined[_name_length(joined) :], wanted)[0]) == wanted:
            spilled.update(range(at + 1, below + 1))
            return joined
    return tokens


def _is_cell(token: str) -> bool:
    return is_figure(token) or bool(_OTHER_CELL.fullmatch(token))


def _name_length(tokens: list[str]) -> int:
    return next((place for place, token in enumerate(tokens) if _is_cell(token)), len(tokens))


def _cells(tokens: list[str], wanted: int) -> tuple[list[Cell], list[str]]:
    """Up to ``wanted`` leading figures, each with the unit that follows it, and what is left."""
    cells: list[Cell] = []
    for place, token in enumerate(tokens):
        if cells and (unit_w := unit_watts(token)):
            cells[-1] = (cells[-1][0], unit_w)
        elif len(cells) < wanted and _is_cell(token):
            cells.append((token, None))
        else:
            return cells, tokens[place:]
    return cells, []


def _ends_whole(cells: list[Cell], rest: list[str], heading: list[str]) -> bool:
    """Whether a row with no line end after it surely holds all of its last figure and unit."""
    if cells[-1][1] or cells[-1][0] in ("N/A", "NA"):
        return True
    if rest:
        return cells[0][1] is None  # where cells carry units, the rest is half of one
    if any("%" in word for word in heading):
        return False
    last, before = (re.sub(r"\d", "0", token.partition(".")[2]) for token, _ in cells[-1:-3:-1])
    return bool(last) and last == before
