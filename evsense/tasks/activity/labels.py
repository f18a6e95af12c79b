"""The raw inertial recordings of the HAPT data set (Reyes-Ortiz et al.), zipped or unpacked."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evsense_models import InputError, Scale, Signal
from evsense_models.signals import Ints
from evsense_models.tasks.activity import ACTIVITIES
from evsense_models.text import decode_text

from ...datasets.locate import find_dataset
from ...progress import log, track
from ...readers.limits import MAX_ARCHIVE_BYTES, check_limit
from ...readers.naming import library_errors, naming

__all__ = ["Experiment", "read_hapt"]

_Entry: TypeAlias = Path | zipfile.Path

_FS_HZ = 50
# The files hold g and rad/s, but every value is a whole number of these steps: the phone's codes.
_SCALES = {"acc": Scale(720, "g"), "gyro": Scale(1 / math.radians(0.0175), "rad/s")}
_MAX_VALUE = 1e4
_RAW_FILE = re.compile(r"acc_exp(\d+)_user(\d+)\.txt")
_MAX_DEPTH = 5


@dataclass(frozen=True, eq=False)
class Experiment:
    """One session of one subject.

    Attributes:
        subject: The subject's number.
        channels: Acceleration x, y and z, then angular velocity x, y and z.
        spans: Rows of class (from 0), first sample, and the sample after the last.
    """

    subject: int
    channels: tuple[Signal, ...]
    spans: Ints


def read_hapt(dataset: str | Path) -> list[Experiment]:
    """Read every labelled experiment in a folder or a zip, however the two are nested."""
    place = find_dataset(dataset)
    with naming(place), library_errors("the HAPT data set"):
        files = next(_raw_folders(place, _MAX_DEPTH), None)
        if files is None:
            raise InputError(
                "it holds no RawData with labels.txt and acc_expXX_userYY.txt, as the HAPT data "
                "set does. To classify a recording of your own, give --model"
            )
        labels = _table(files["labels.txt"], 5, np.int64)
        found = sorted(filter(None, map(_RAW_FILE.fullmatch, files)), key=lambda name: int(name[1]))
        if absent := set(labels[:, 0].tolist()) - {int(name[1]) for name in found}:
            log.warning("%s: %d labelled experiments have no recording", place, len(absent))
        return [
            _experiment(files, name[0], int(name[2]), labels[labels[:, 0] == int(name[1]), 2:])
            for name in track(found, "reading")
        ]


def _raw_folders(entry: _Entry, depth: int) -> Iterator[dict[str, _Entry]]:
    if entry.is_file() and entry.name.lower().endswith(".zip"):
        entry = zipfile.Path(entry if isinstance(entry, Path) else io.BytesIO(_bytes(entry)))
    if depth == 0 or not entry.is_dir():
        return
    files = {item.name: item for item in entry.iterdir() if not item.name.startswith((".", "__"))}
    if "labels.txt" in files and any(map(_RAW_FILE.fullmatch, files)):
        yield files
    # Folders first, since a copy that is already unpacked is quicker to read.
    for item in sorted(files.values(), key=lambda item: (item.is_file(), item.name)):
        yield from _raw_folders(item, depth - 1)


def _bytes(entry: _Entry) -> bytes:
    if isinstance(entry, zipfile.Path):
        check_limit(entry.root.getinfo(entry.at).file_size, MAX_ARCHIVE_BYTES, "bytes in a member")
    return entry.read_bytes()


def _table(entry: _Entry, width: int, kind: type) -> NDArray[Any]:
    text = decode_text(_bytes(entry))
    try:
        table = np.loadtxt(text.split("\n"), kind, ndmin=2) if text.strip() else np.empty((0, 0))
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] != width:
        raise InputError(f"{entry.name} should hold {width} numbers on each line; copy it again")
    return table


def _experiment(files: dict[str, _Entry], name: str, subject: int, rows: Ints) -> Experiment:
    channels = []
    for sensor, scale in _SCALES.items():
        file = name.replace("acc", sensor)
        if file not in files:
            raise InputError(f"{name} has no {file} beside it; copy the data set again")
        values = _table(files[file], 3, np.float64)
        if not np.all(np.abs(values) < _MAX_VALUE):
            raise InputError(f"{file} holds values that are not in {scale.unit}; copy it again")
        channels += [
            Signal(codes, _FS_HZ, scale=scale, name=file, channel=f"{sensor} {axis}")
            for axis, codes in zip("xyz", np.rint(values.T * scale.gain), strict=True)
        ]
    spans = rows - (1, 1, 0)  # the file counts classes and samples from 1, and includes the last
    length = min(channel.info.length for channel in channels)
    if np.any(spans < 0) or np.any(spans[:, 0] >= len(ACTIVITIES)) or np.any(spans[:, 2] > length):
        raise InputError(
            f"labels.txt names a class beyond 1 to {len(ACTIVITIES)}, or a sample beyond the "
            f"{length} of {name}; one of them is damaged, so copy the data set again"
        )
    return Experiment(subject, tuple(channels), spans)
