"""Open a MATLAB file, and apply what is known of the program or the data set that it is from."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from evsense_models.signals import CHUNK_SAMPLES, Floats

from ..channels import Channel, Contents, Pieces
from ..limits import MAX_CHANNELS, check_limit
from ..naming import library_errors
from ..options import ReadOptions
from ..units import standard_unit
from .classic import OBJECT, is_version_4, read_classic
from .hdf5 import read_hdf5
from .variables import Matrix, Variables, variable_channels

_VERSION_5, _VERSION_7_3 = (b"\0\1IM", b"\1\0MI"), (b"\0\2IM", b"\2\0MI")  # at byte 124
# Data sets whose files state neither rate nor unit. A key is a pattern for the file's name, the
# name of its one variable, and that variable's length. A value is the set's name, rate and unit.
_DATA_SETS = {(r"data_\d{5}\.mat", "ecg", 5000): ("CPSC 2019", 500.0, "mV")}


def is_matlab(start: bytes) -> bool:
    """Whether a file's first bytes are those of a MATLAB file."""
    return start[124:128] in _VERSION_5 + _VERSION_7_3 or is_version_4(start)


def read_matlab(path: Path, start: bytes, options: ReadOptions) -> Contents:
    """The channels of a MATLAB file whose first bytes are ``start``."""
    variables = read_hdf5(path) if start[124:128] in _VERSION_7_3 else read_classic(path, start)
    if "data" in variables.matrices and {"datastart", "dataend"} <= {
        *variables.matrices,
        *variables.numbers,
    }:
        with library_errors("a LabChart export"):
            return Contents("LabChart MATLAB", list(_labchart(variables)), [path])
    channels = variable_channels(variables, options)
    for (pattern, name, length), (title, fs_hz, unit) in _DATA_SETS.items():
        found = [(channel.name, channel.length, channel.fs_hz) for channel in channels]
        if re.fullmatch(pattern, path.name) and found == [(name, length, None)]:
            note = f"it is named and shaped as {title}'s files are, so it is taken as "
            notes = [] if options.fs_hz and options.unit else [f"{note}{fs_hz:g} Hz in {unit}"]
            channels = [replace(channels[0], fs_hz=fs_hz, unit=unit, notes=notes)]
    objects = [name for name, kind in variables.unread.items() if kind == OBJECT]
    passed = [f"{name!r} is passed over, as it is {OBJECT}" for name in objects[:3]]
    return Contents("MATLAB", channels, [path], passed)


def _labchart(variables: Variables) -> Iterator[Channel]:
    """LabChart joins every block of every channel into ``data``, and says where each lies."""
    titles, data = variables.texts["titles"], variables.matrices["data"]
    check_limit(len(titles), MAX_CHANNELS, "channels")

    def by_block(name: str) -> Floats:
        """A variable with a row for each channel and a column for each block."""
        if name in variables.numbers:
            return np.array([[variables.numbers[name]]])
        matrix = variables.matrices[name]
        rows = np.array([matrix.piece(n, 0, matrix.length) for n in range(matrix.width)], float)
        return rows.T if matrix.length == len(titles) else rows

    tables = map(by_block, ("datastart", "dataend", "samplerate", "unittextmap"))
    for title, starts, ends, rates, units in zip(titles, *tables, strict=True):
        used = np.flatnonzero(starts > 0)  # -1 marks a channel that was off
        if not len(used):
            continue
        if len({(rates[n], units[n]) for n in used}) > 1 or "scaleunits" in {
            *variables.matrices,
            *variables.numbers,
        }:
            raise ValueError("its blocks differ in rate or unit, or it was saved as 16-bit codes")
        spans = [(int(starts[n]) - 1, int(ends[n])) for n in used]
        if not all(start < stop <= data.length for start, stop in spans):
            raise ValueError("a block lies outside its data")
        joined = f"its {len(spans)} blocks are joined, with one missing sample between each two"
        yield Channel(
            name=title,
            read=partial(_blocks, data, spans),
            length=sum(stop - start + 1 for start, stop in spans) - 1,
            fs_hz=float(rates[used[0]]),
            unit=standard_unit(variables.texts["unittext"][int(units[used[0]]) - 1]),
            notes=[joined] * (len(spans) > 1),
        )


def _blocks(data: Matrix, spans: list[tuple[int, int]]) -> Pieces:
    index = 0
    for start, stop in spans:
        for at in range(start, stop, CHUNK_SAMPLES):
            yield index + at - start, data.piece(0, at, min(at + CHUNK_SAMPLES, stop))
        index += stop - start + 1
