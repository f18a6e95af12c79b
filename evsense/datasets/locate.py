"""Find a record or a data set: as a path, under ``EVSENSE_DATA``, in the cache, or online."""

import os
import re
from pathlib import Path

from evsense_models import InputError
from evsense_models.host import cache_root

from .publishers import (
    HAPT,
    PHYSIONET,
    RECORD_NAME,
    download_dataset,
    download_record,
    is_published,
)

__all__ = ["find_dataset", "find_record"]

# A WFDB record may be named by its signal or annotation file.
_WFDB_PART = re.compile(r"\.(dat|d\d+|mat|atr|qrs|breath|ecg|xyz)", re.IGNORECASE)


def _cache() -> Path:
    return cache_root() / "datasets"


def _places(name: Path) -> list[Path]:
    """The paths at which a user's own copy may be: the name itself, then under ``EVSENSE_DATA``."""
    data = os.environ.get("EVSENSE_DATA")
    return [Path(os.path.expanduser(name)), *([Path(data).expanduser() / name] if data else [])]


def _searched(name: Path) -> str:
    data = os.environ.get("EVSENSE_DATA")
    return f" here or in {data}" if data and not name.is_absolute() else ""


def find_dataset(name_or_path: str | Path) -> Path:
    """Find a data set's folder or archive. A published one, such as ``"mitdb"``, is downloaded."""
    name = Path(name_or_path)
    for place in _places(name):
        for path in (place, f"{place}.zip"):
            if os.path.exists(path):
                return Path(path)
    if is_published(name.as_posix()):
        return download_dataset(name.as_posix(), _cache())
    raise InputError(
        f"{name}: there is no such data set{_searched(name)}. Give its folder, or one of the "
        f"names that are downloaded: {', '.join([*PHYSIONET, HAPT])}"
    )


def find_record(name: str | Path) -> Path:
    """Find a recording's file, which for a WFDB record is its header.

    A published record, such as ``"mitdb/100"``, is downloaded if there is no copy here.
    """
    name = Path(name)
    for place in (*_places(name), _cache() / name):
        stem = place.with_suffix("") if _WFDB_PART.fullmatch(place.suffix) else None
        headers = [f"{stem}.hea", f"{stem}.HEA"] if stem else []
        for path in (*headers, str(place), f"{place}.hea", f"{place}.HEA"):
            if os.path.isfile(path):
                return Path(path)
    if folder := next(filter(os.path.isdir, _places(name)), None):
        example = next((path.stem for path in sorted(folder.glob("*.hea"))), "FILE")
        raise InputError(f"{name} is a folder; name one recording, such as {name / example}")
    if os.path.exists(name):
        raise InputError(f"{name} is a pipe or a device; save the recording to a file first")
    bare = name.suffix == ".hea" or _WFDB_PART.fullmatch(name.suffix)
    parts = (name.with_suffix("") if bare else name).parts
    for length in (2, 1):  # with a version, or without
        dataset, record = "/".join(parts[:length]), "/".join(parts[length:])
        if is_published(dataset) and dataset != HAPT and RECORD_NAME.fullmatch(record):
            return download_record(dataset, record, _cache())
    raise InputError(f"{name}: there is no such file or record{_searched(name)}; check the name")
