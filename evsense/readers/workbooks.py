"""Excel workbooks. Each sheet is read as a table of text is; no macro or formula is run."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, TypeAlias

from evsense_models import InputError

from .channels import Contents, printable, set_short_ones_aside
from .limits import (
    MAX_BLOCK_BYTES,
    MAX_CHANNELS,
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_CELLS,
    check_limit,
    check_unpacked,
)
from .naming import library_errors
from .options import ReadOptions
from .text.columns import read_table

OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"

Sheets: TypeAlias = Iterable[tuple[str, Iterable[Sequence[Any]]]]
"""The name and the rows of each sheet."""

_KIND = "an Excel workbook"
_SHEET_ROWS = 1 << 20  # Excel's own limit
_OTHER_WORKBOOKS = {"xl/workbook.bin": "a binary workbook (.xlsb)", "content.xml": "an ODS file"}
_UNCOMPUTED = re.compile(rb"</f>\s*(<v ?/>|<v></v>|</c>)")
_FORMULA_NOTE = (
    "some formulas have no stored result, and evsense runs none; "
    "open and save it in a spreadsheet program to compute them"
)


def is_workbook(path: Path) -> bool:
    """Whether a zip archive is a workbook."""
    with library_errors("a workbook or a NumPy archive"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if kind := next((_OTHER_WORKBOOKS[name] for name in names if name in _OTHER_WORKBOOKS), None):
        raise InputError(f"it is {kind}; save it as .xlsx or CSV")
    return any(name.startswith("xl/") for name in names)


def read_workbook(path: Path, options: ReadOptions) -> Contents:
    """An ``.xlsx`` or ``.xlsm`` file, whose rows are unpacked as they are read."""
    import openpyxl

    with library_errors(_KIND), zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        sheets = [part for part in parts if part.filename.startswith("xl/worksheets/")]
        size = sum(part.file_size for part in parts)
        check_unpacked(size, path.stat().st_size, MAX_WORKBOOK_BYTES)
        held = size - sum(part.file_size for part in sheets)
        check_limit(held, MAX_BLOCK_BYTES, "bytes of strings, styles and pictures")
        uncomputed = any(_UNCOMPUTED.search(archive.open(part).read(1 << 16)) for part in sheets)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of each style that it does not know
        with library_errors(_KIND):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in shown:
                sheet.reset_dimensions()  # some programs declare a wrong size
        try:
            contents = _contents(path, [(sheet.title, sheet.values) for sheet in shown], options)
        except InputError as error:
            raise InputError(f"{_FORMULA_NOTE} ({error})") if uncomputed else error from None
    return replace(contents, notes=[*contents.notes, *[_FORMULA_NOTE] * uncomputed])


def read_old_workbook(path: Path, options: ReadOptions) -> Contents:
    """An ``.xls`` file of Excel 97 to 2003, which is read whole."""
    import xlrd

    check_limit(path.stat().st_size, MAX_BLOCK_BYTES, "bytes")
    data = path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError("it is a workbook with a password; save it without one")
    with library_errors(_KIND):
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(name: str) -> Iterator[list[Any]]:
        sheet = book.sheet_by_name(name)
        yield from ([*map(value, row)] for row in sheet.get_rows() if not sheet.visibility)
        book.unload_sheet(name)

    return _contents(path, [(name, rows(name)) for name in book.sheet_names()], options)


class _Lines:
    """A sheet's rows as lines of text with tabs, so that a line's number is its row's."""

    def __init__(self) -> None:
        self.rows = 0  # of the last sheet
        self.damage: InputError | None = None
        self._cells = 0

    def of(self, rows: Iterable[Sequence[Any]]) -> Iterator[str]:
        self.rows = 0
        try:
            with library_errors(_KIND):
                yield from self._lines(rows)
        except InputError as error:
            self.damage = error
            raise

    def _lines(self, rows: Iterable[Sequence[Any]]) -> Iterator[str]:
        blanks, width, lone_above = 0, 0, False
        for number, row in enumerate(rows, 1):
            self._cells += max(len(row), width)
            check_limit(number, _SHEET_ROWS, "or more rows in a sheet")
            check_limit(self._cells, MAX_WORKBOOK_CELLS, "or more cells")
            line = "\t".join(map(_text, row)).rstrip("\t")
            if not line:
                blanks += 1
                continue
            width = max(width, line.count("\t") + 1)
            check_limit(width, MAX_CHANNELS, "columns")
            # In a sheet of one column, an empty cell between two numbers is a missing sample.
            lone = width == 1 and isinstance(row[0], int | float)
            yield from ["NaN" if lone and lone_above else ""] * blanks
            yield line + "\t" * (width - 1 - line.count("\t"))
            blanks, lone_above, self.rows = 0, lone, self.rows + 1


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # 1.234 might be read as a thousand
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return f"{value.days} days {_text((datetime.min + value % timedelta(1)).time())}"
    return "" if value is None else re.sub(r'[\t\r\n"]', " ", str(value)).strip()


def _contents(path: Path, sheets: Sheets, options: ReadOptions) -> Contents:
    """The channels of every sheet that holds a table. With several, each is named by its sheet."""
    lines, read, refused = _Lines(), [], []
    for title, rows in sheets:
        try:
            contents = read_table(lines.of(rows), options)
        except InputError as error:
            if lines.damage:
                raise
            refused.append((lines.rows, f"sheet {printable(title)!r}: {error}"))
        else:
            read.append((lines.rows, printable(title), contents))
    refused = sorted((one for one in refused if one[0]), reverse=True)
    # If the longest sheet cannot be read, perhaps for want of a flag, show its error. A shorter
    # sheet is probably a summary, and must not be taken in its place.
    usable = max((rows for rows, _, contents in read if contents.channels), default=0)
    if not usable or (refused and refused[0][0] > usable and options.channel is None):
        raise InputError(refused[0][1] if refused else "its sheets hold no samples")
    channels, notes = [], []
    for _, title, contents in read:
        prefix = f"{title} " * (len(read) > 1)
        for channel in contents.channels:
            alias = channel.alias or (title if len(contents.channels) == 1 else channel.name)
            own = [*contents.notes, *channel.notes]
            channels.append(replace(channel, name=prefix + channel.name, alias=alias, notes=own))
    check_limit(len(channels), MAX_CHANNELS, "channels")
    notes += [f"passed over {why}" for _, why in refused[:3]]
    return Contents("Excel workbook", set_short_ones_aside(channels), [path], notes)
