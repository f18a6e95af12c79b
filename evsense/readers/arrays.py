"""NumPy files, and arrays and signals in memory."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evsense_models import InputError, Source, WrongTypeError
from evsense_models.signals import CHUNK_SAMPLES

from .channels import Channel, Contents, Pieces, printable, words
from .limits import MAX_ARCHIVE_BYTES, MAX_CHANNELS, check_limit, check_unpacked
from .naming import library_errors

_RATE_KEYS = ("fs", "fs hz", "sfreq", "sample rate", "sampling rate")


def from_signal(signal: Source) -> Contents:
    """Wrap a signal that is in memory as the contents of a file with one channel."""
    info = signal.info
    channel = Channel(
        name=info.channel,
        read=signal.chunks,
        length=info.length,
        fs_hz=info.fs_hz,
        scale=info.scale,
        bits=info.bits,
    )
    return Contents("signal", [channel])


def from_array(values: ArrayLike) -> Contents:
    """A sequence of samples, or a matrix whose longer side is time. Masked values are gaps."""
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError("its rows differ in length; give one channel, or a matrix") from error
    if isinstance(array, np.ma.MaskedArray) and array.dtype.kind in "iuf":
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return Contents("array", _channels(partial(np.asarray, array)))


def read_npy(path: Path) -> Contents:
    """A ``.npy`` file. Pickled objects are never loaded."""
    return Contents("NumPy", _channels(partial(_mapped, path)), [path])


def read_npz(path: Path) -> Contents:
    """A ``.npz`` file: each array of numbers gives channels, and one named ``fs`` the rate."""
    with library_errors("NumPy data"):
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        if not members or not all(member.filename.endswith(".npy") for member in members):
            raise InputError("it is a zip archive. Unpack it, and name one of its files")
        check_limit(len(members), MAX_CHANNELS, "arrays")
        unpacked = sum(member.file_size for member in members)
        check_unpacked(unpacked, path.stat().st_size, MAX_ARCHIVE_BYTES)
        with np.load(path) as stored:
            arrays = {key: array for key, array in stored.items() if array.dtype.kind in "iuf"}
    rates = [
        float(a.item()) for key, a in arrays.items() if a.size == 1 and words(key) in _RATE_KEYS
    ]
    channels = [
        channel
        for key, array in arrays.items()
        if array.size > 1
        for channel in _channels(partial(np.asarray, array), key, rates[0] if rates else None)
    ]
    return Contents("NumPy", channels, [path])


def _mapped(path: Path) -> NDArray[Any]:
    with library_errors("NumPy data"):
        array: NDArray[Any] = np.load(path, mmap_mode="r")
    return array


def _columns(array: NDArray[Any]) -> dict[str, NDArray[Any]]:
    if array.dtype.names and array.ndim == 1:
        return {name: array[name] for name in array.dtype.names if array[name].ndim == 1}
    if array.size == 0:
        raise InputError("it holds no samples")
    matrix = np.atleast_2d(array.squeeze())
    if matrix.ndim > 2:
        raise InputError(f"it has the shape {array.shape}; give one channel, or a matrix")
    rows = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
    check_limit(len(rows), MAX_CHANNELS, "channels")
    return {f"channel {place}": row for place, row in enumerate(rows)}


def _channels(
    load: Callable[[], NDArray[Any]], name: str = "", fs_hz: float | None = None
) -> list[Channel]:
    array = load()
    columns = {key: column for key, column in _columns(array).items() if column.dtype.kind in "iuf"}
    if not columns:
        raise WrongTypeError(f"it holds {array.dtype} values; give integers or floats")
    return [
        Channel(
            name=printable(name if name and len(columns) == 1 else f"{name} {key}"),
            read=partial(_read, load, key, len(column)),
            length=len(column),
            fs_hz=fs_hz,
        )
        for key, column in columns.items()
    ]


def _read(load: Callable[[], NDArray[Any]], key: str, length: int) -> Pieces:
    # Mapped anew for each piece, so that the pages already read do not stay resident.
    for start in range(0, length, CHUNK_SAMPLES):
        yield start, np.array(_columns(load())[key][start : start + CHUNK_SAMPLES])
