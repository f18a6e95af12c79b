"""Write the times of beats, as a CSV table or as WFDB annotations."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from evsense_models import InputError, SignalInfo
from evsense_models.arguments import checked
from evsense_models.signals import as_integers

from .annotations import encode_beats
from .outputs import replacing, write_csv

__all__ = ["write_beats"]

FORMATS = ("csv", "wfdb")
_CSV_SUFFIXES = ("", ".csv", ".txt")
# Any other extension names a WFDB annotator, but whoever gives one of these expects something else.
_FOREIGN_SUFFIXES = (
    ".json",
    ".tsv",
    ".xls",
    ".xlsx",
    ".npy",
    ".npz",
    ".mat",
    ".edf",
    ".hea",
    ".dat",
)


def beats_format(path: Path, format: str | None) -> str:
    """The format that was asked for, or else the one that a file's name implies."""
    suffix = path.suffix.lower()
    if format is None and suffix in _FOREIGN_SUFFIXES:
        raise InputError(
            f"beats are not written as {suffix}: name a .csv file for a table, or one like "
            "100.qrs for WFDB annotations, or give --format"
        )
    if format not in (None, *FORMATS):
        raise InputError(f"beats are written as {' or '.join(FORMATS)}, not {format!r}")
    return format or ("csv" if suffix in _CSV_SUFFIXES else "wfdb")


@checked
def write_beats(
    path: str | Path,
    beats: ArrayLike,
    info: SignalInfo,
    inputs: Iterable[Path] = (),
    *,
    format: str | None = None,
) -> None:
    """Write beats as a CSV table of ``index,time_s``, or as WFDB annotations.

    Args:
        path: The file to write.
        beats: Sample indices, in rising order.
        info: The description of the recording, which gives its sampling rate.
        inputs: Files that must not be replaced.
        format: ``"csv"`` or ``"wfdb"``. By default, a name that ends in ``.csv`` or ``.txt``, or
            has no extension, means CSV.

    Example:
        ``write_beats("100.qrs", find_beats(signal), signal.info)``
    """
    path, indices = Path(path), as_integers(beats, "beats")
    if (np.diff(indices, prepend=0) < 0).any():
        raise InputError("beats must be sample indices from 0 up, in order")
    if beats_format(path, format) == "csv":
        rows = ((index, f"{index / info.fs_hz:.6f}") for index in indices.tolist())
        write_csv(path, ("index", "time_s"), rows, inputs)
    else:
        with replacing(path, inputs) as scratch:
            scratch.write_bytes(encode_beats(indices, info.fs_hz))
