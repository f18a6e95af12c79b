"""A table with a whole recording in one cell, as a list in brackets. Withings exports these."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from evsense_models import InputError

from ..channels import Channel, Contents, printable, words
from ..limits import MAX_BLOCK_BYTES, MAX_CHANNELS, check_limit
from ..units import is_unit, standard_unit
from .cells import CellError, clean, parse_numbers
from .headings import read_facts
from .lines import is_comment, split_line

_LIST = re.compile(r'"?\[((?:[^][,;]{0,40}+[,;]){15}[^][]*+)(\]?)"?')  # of 16 values or more
# The headings of the other columns that are read.
_RATE = re.compile(r"(sampl\w* )?(frequency|freq|rate)( hz)?|fs")
_UNIT, _NAME, _DATE = ("unit", "units", "format"), ("type", "lead", "channel"), ("date",)
# A device is recognised by a heading that only it uses. Each has a name, a signal and a unit.
_DEVICES = {"wearposition": ("Withings", "ECG", "uV")}
_SEARCHED_LINES = 20


def read_lists(head: Sequence[str], rest: Iterator[str]) -> Contents | None:
    """A channel for each row of such a table. None for any other text."""
    top = next((n for n, line in enumerate(head[:_SEARCHED_LINES]) if _LIST.search(line)), 0)
    above = [line for line in head[:top] if re.search(r"\w", line) and not is_comment(line)]
    separator = max(",;\t", key=above[-1].count) if above else ","
    keys = [words(cell) for cell in split_line(above[-1], separator)] if above else []
    if len(keys) < 2 or not any(_RATE.fullmatch(key) or key == "signal" for key in keys):
        return None
    device = next((_DEVICES[key] for key in keys if key in _DEVICES), None)
    kind, signal, usual_unit = device or ("lists in cells", "signal", "")
    channels: list[Channel] = []
    size = 0
    for number, line in enumerate(chain(head[top:], rest), top + 1):
        if not (found := _LIST.search(line)):
            continue
        if not found[2]:
            raise InputError(f"the list on line {number} is cut short; export it again")
        check_limit(size := size + len(line), MAX_BLOCK_BYTES, "or more characters in lists")
        check_limit(len(channels) + 1, MAX_CHANNELS, "or more lists")
        others = split_line(line[: found.start()] + line[found.end() :], separator)
        cells = dict(zip(keys, (printable(clean(cell)) for cell in others), strict=False))
        items = re.split("[,;]", found[1])
        try:
            values = parse_numbers(items, ".")
        except CellError as error:
            raise InputError(f"line {number}: {items[error.place][:40]!r} {error}") from None
        rate = next((cell for key, cell in cells.items() if _RATE.fullmatch(key)), "")
        unit = next((cells[key] for key in _UNIT if is_unit(cells.get(key, ""))), usual_unit)
        name = next((cells[key] for key in _NAME if cells.get(key, "")[:1].isalpha()), signal)
        date = next((cells[key] for key in _DATE if key in cells), f"line {number}")
        channels.append(
            Channel(
                name=f"{name} {date}",
                alias=name,
                read=partial(iter, [(0, values)]),
                length=len(values),
                fs_hz=read_facts([f"fs: {rate}"]).fs_hz,
                unit=standard_unit(unit),
            )
        )
    return Contents(kind, channels)
