"""Write results whole or not at all, and never over an input."""

import csv
import errno
import json
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evsense_models import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def refuse_overwrite(path: Path, inputs: Iterable[Path]) -> None:
    """Raise if ``path`` is one of ``inputs``, by any name."""
    if path.exists() and any(item.exists() and path.samefile(item) for item in inputs):
        raise InputError(f"{path} is an input of this command; choose another output")


def check_output_file(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise if ``path`` could not be written. Call this before the work; it leaves nothing."""
    try:
        refuse_overwrite(path, inputs)
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; name a file to write")
        if path.is_file() or not path.exists():  # a device or a pipe is written in place
            _try_writing_in(Path(os.path.realpath(path)).parent)
    except OSError as error:
        raise _unwritable(path, error) from error


def check_output_folder(
    folder: Path, names: Iterable[str] = (), inputs: Sequence[Path] = ()
) -> None:
    """Raise if ``folder`` could not be made, or the files ``names`` could not be written in it."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder; choose another output")
        _try_writing_in(folder.absolute())
    except OSError as error:
        raise _unwritable(folder, error) from error
    for name in names:
        check_output_file(folder / name, inputs)


def _try_writing_in(folder: Path) -> None:
    """Write to a nameless file in the folder, or in the nearest one above it that exists.

    Permission bits would not tell of a full disk, a quota or a network share's own rules.
    """
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), None)
    if nearest is None:  # a drive that does not exist
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
    with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
        file.write(b"\n")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror}; choose another output")


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a scratch path to write to, which becomes ``path`` if the block succeeds."""
    refuse_overwrite(path, inputs)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise _unwritable(path, error) from error
    try:
        yield scratch
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str, inputs: Iterable[Path] = ()) -> None:
    """Write UTF-8 text with Unix line ends."""
    with replacing(path, inputs) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def json_text(result: Mapping[str, Any]) -> str:
    """Strict JSON, with NumPy values and paths as their plain equivalents."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else os.fspath(value)

    return json.dumps(result, indent=2, allow_nan=False, default=plain) + "\n"


def csv_cell(value: object) -> object:
    """Keep text from being run as a formula by a spreadsheet."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def write_csv(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    inputs: Iterable[Path] = (),
) -> None:
    """Write a CSV table, in which a spreadsheet will not take any text for a formula."""
    with (
        replacing(path, inputs) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, header))
        writer.writerows(map(csv_cell, row) for row in rows)
