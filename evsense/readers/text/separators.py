"""Tell what separates a table's cells."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from evsense_models import InputError

from .cells import clean, is_meant_as_number
from .clock import is_stamp
from .lines import ONE_COLUMN, split_line

_USUAL = "\t;| ,"
_SPLIT_NUMBER = re.compile(r"([-+]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?")
_ENOUGH_ROWS = 40


def is_value(cell: str) -> bool:
    """Whether a clean cell is a number or a time."""
    return is_meant_as_number(cell) or is_stamp(cell)


def declared_separator(line: str) -> str | None:
    """The separator that Excel's ``sep=`` line names."""
    match = re.match(r' *"?sep=(\\t|[^"\w.+-])', line, re.IGNORECASE)
    return match and match[1].replace("\\t", "\t")


def find_separator(sample: Sequence[str], head: Sequence[str], decimal: str | None) -> str:
    """The separator under which most of the digits in ``sample`` belong to values."""
    symbols = Counter(re.findall(r"""[^\w\s.,+"'()\[\]-]""", "".join(sample[-20:])))
    unusual = "".join(symbol for symbol, _ in symbols.most_common(3))
    present = [
        mark for mark in _USUAL + unusual if 2 * sum(mark in line for line in sample) > len(sample)
    ]
    # A tie goes to a usual separator, then to none at all, so that 12:00:01 stays whole.
    ranked = sorted([ONE_COLUMN, *present], key=lambda mark: mark not in _USUAL)
    separator = max(ranked, key=lambda mark: _digits_in_values(sample, mark))
    if separator == "," and _commas_are_decimal(sample, head, decimal):
        return ONE_COLUMN
    return separator


def _digits_in_values(sample: Sequence[str], separator: str) -> int:
    cells = (clean(cell) for line in sample for cell in split_line(line, separator))
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))


def _commas_are_decimal(sample: Sequence[str], head: Sequence[str], decimal: str | None) -> bool:
    """Decide whether a line such as ``12,5`` is one decimal number, rather than two columns."""
    rows = [row for line in sample if (row := _SPLIT_NUMBER.fullmatch(clean(line)))]
    if 2 * len(rows) <= len(sample) or not any(row[2] for row in rows):
        return False
    if decimal:
        return decimal == "comma"
    start = next(place for place, line in enumerate(head) if _SPLIT_NUMBER.fullmatch(clean(line)))
    above = [line.lstrip("#% ") for line in head[:start] if line.strip()][-1:]
    names = [cell for line in above for cell in split_line(line, ",")]
    wholes, parts = [row[1] for row in rows], [row[2] or "" for row in rows]
    if any(re.match(r"-?0\d", whole) for whole in wholes):
        return False
    telling = "-0" in wholes or any(re.match(r"0\d", part) for part in parts)
    if telling and not (len(names) == 2 and above[0] in head and "-0" not in wholes):
        return True
    counting = len(rows) > 2 and all(int(b[:20]) > int(a[:20]) for a, b in pairwise(wholes))
    # Among many fractions of two digits or more, some would start with a zero.
    long = sum(len(part) > 1 for part in parts) >= _ENOUGH_ROWS and len(set(parts)) > 9
    signed = any(re.fullmatch(r"-?\d+,-\d+", clean(line)) for line in sample)
    if len(names) == 2 or counting or signed or (long and all(parts)):
        return False
    if len(names) == 1 or sum(not part for part in parts) > 1:
        return True
    raise InputError(
        f"a line such as {rows[0][0][:40]!r} could be two columns or one decimal number. "
        "Give --decimal point for two columns, or --decimal comma for one"
    )
