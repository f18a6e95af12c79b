"""Files compressed with gzip, bzip2 or xz, which are unpacked into a temporary folder."""

import bz2
import gzip
import lzma
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from evsense_models import InputError

from .channels import Channel, Contents, Pieces
from .limits import MAX_PACKED_FILE_BYTES, check_unpacked
from .naming import library_errors

PACKED_SUFFIXES = (".gz", ".bz2", ".xz")

# The bytes that such a file may start with, and the method's name and its function for opening.
_METHODS: dict[tuple[bytes, ...], tuple[str, Callable[[Any], Any]]] = {
    (b"\x1f\x8b",): ("gzip", gzip.open),
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): ("bzip2", bz2.open),
    (b"\xfd7zXZ\0",): ("xz", lzma.open),
}
_BLOCK_BYTES = 1 << 20


def is_packed(start: bytes) -> bool:
    """Whether a file's first bytes are those of a compressed file."""
    return any(map(start.startswith, _METHODS))


def unpacked_name(path: Path) -> Path:
    """A path without the suffix that compression added."""
    return path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path


def read_packed(path: Path, start: bytes, read: Callable[[Path], Contents]) -> Contents:
    """Unpack a file, and hand the result to ``read``."""
    method, opener = next(entry for marks, entry in _METHODS.items() if start.startswith(marks))
    suffix = unpacked_name(path).suffix.lower()
    if suffix in (".hea", ".tar", ".tgz"):
        raise InputError("it is an archive or part of a WFDB record; unpack all its files first")
    folder = tempfile.TemporaryDirectory(prefix="evsense-")
    copy = Path(folder.name, unpacked_name(path).name)
    try:
        with path.open("rb") as packed, opener(packed) as source, copy.open("wb") as target:
            while True:
                with library_errors(f"a {method} file"):
                    block = source.read(_BLOCK_BYTES)
                if not block:
                    break
                if not target.tell() and is_packed(block):
                    raise InputError("it is compressed twice; unpack it once first")
                check_unpacked(target.tell() + len(block), packed.tell(), MAX_PACKED_FILE_BYTES)
                target.write(block)
        contents = read(copy)
    except BaseException:
        folder.cleanup()
        raise
    channels = [replace(one, read=partial(_read, one, folder)) for one in contents.channels]
    return replace(contents, channels=channels, paths=[path])


def _read(channel: Channel, folder: object) -> Pieces:
    """Read a channel. Holding ``folder`` keeps the unpacked file from being deleted meanwhile."""
    yield from channel.read()
