"""EDF, EDF+ and BDF, decoded by edfio a few data records at a time.

edfio would hold a whole BDF file in memory and does not place discontinuous records, so it is
handed the header with one run of records at a time.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from evsense_models import InputError, Scale
from evsense_models.signals import Floats, Ints
from evsense_models.text import decode_text

from .channels import Channel, Contents, Pieces, printable
from .limits import MAX_BLOCK_BYTES, MAX_CHANNELS, MAX_GAP_S, check_limit
from .naming import library_errors
from .units import standard_unit

EDF_MARK = b"0       "
BDF_MARK = b"\xffBIOSEMI"

_BLOCK = 256  # the fixed header's size, and each signal's share of the rest
_KIND, _RECORDS, _SIGNALS = slice(192, 197), slice(236, 244), slice(252, 256)
_LABEL_BYTES, _COUNT_BYTES, _BEFORE_COUNTS = 16, 8, 216
_READ_BYTES = 1 << 21


@dataclass(frozen=True)
class _File:
    path: Path
    header: bytes
    record_bytes: int
    records: int
    onsets_s: Floats | None = None

    def runs(self) -> Iterator[tuple[int, bytes]]:
        """Yield ``(first record, bytes)``."""
        step = max(_READ_BYTES // self.record_bytes, 1)
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for first in range(0, self.records, step):
                yield first, file.read(min(step, self.records - first) * self.record_bytes)

    def decode(self, records: bytes) -> Any:
        import edfio

        read = edfio.read_bdf if self.header.startswith(BDF_MARK) else edfio.read_edf
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # edfio warns that the header counts more records
            return read(self.header + records, header_encoding="latin-1")


def read_edf(path: Path) -> Contents:
    """The channels of an EDF or BDF file. The patient's details are never read."""
    with library_errors("EDF or BDF"), path.open("rb") as stream:
        header = stream.read(_BLOCK)
        count = int(header[_SIGNALS])
        check_limit(count, MAX_CHANNELS, "signals")
        header += stream.read(_BLOCK * max(count, 0))
        kind, sample_bytes = ("BDF", 3) if header.startswith(BDF_MARK) else ("EDF", 2)
        labels = _fields(header, _BLOCK, _LABEL_BYTES, count)
        counts = _fields(header, _BLOCK + _BEFORE_COUNTS * count, _COUNT_BYTES, count)
        sizes = [sample_bytes * int(samples) for samples in counts]
        if min(sizes) < 0:
            raise ValueError("a negative number of samples")
        check_limit(sum(sizes), MAX_BLOCK_BYTES, "bytes in a data record")
        stored, declared = (path.stat().st_size - len(header)) // sum(sizes), int(header[_RECORDS])
        if stored < 1:
            raise InputError("it holds a header but no samples; copy or export it again")
        notes = []
        if declared not in (stored, -1):  # -1 while it is being recorded
            notes.append(
                f"it holds {stored:,} data records where its header declares {declared:,}, "
                "so it may be cut short or damaged; those that it holds are read"
            )
        file = _File(path, header, sum(sizes), stored)
        edf = file.decode(stream.read(file.record_bytes))
        if header[_KIND].endswith(b"+D"):
            clock = [label.strip() for label in labels].index(f"{kind} Annotations".encode())
            file = replace(file, onsets_s=_onsets_s(file, sum(sizes[:clock]), sizes[clock]))
        channels = [_channel(file, place, signal) for place, signal in enumerate(edf.signals)]
    if not channels:
        raise InputError("it holds only annotations; give the file with the signals")
    return Contents(kind + "+" * (header[_KIND][3:4] == b"+"), channels, [path], notes)


def _fields(header: bytes, start: int, size: int, count: int) -> list[bytes]:
    return [header[at : at + size] for at in range(start, start + size * count, size)]


def _onsets_s(file: _File, offset: int, size: int) -> Floats:
    """When each record starts: the time of its first annotation."""
    onsets = np.empty(file.records)
    for first, data in file.runs():
        for record, at in enumerate(range(offset, len(data), file.record_bytes), first):
            stamp = re.match(rb"[-+]\d{1,12}(\.\d*)?(?=[\x14\x15])", data[at : at + size])
            if stamp is None:
                raise ValueError(f"data record {record} has no start time")
            onsets[record] = float(stamp[0])
    check_limit(round(np.diff(onsets).max(initial=0)), MAX_GAP_S, "seconds in one gap")
    relative: Floats = onsets - onsets[0]
    return relative


def _text(field: str) -> str:
    return printable(decode_text(field.encode("latin-1")))


def _channel(file: _File, place: int, signal: Any) -> Channel:
    name = _text(signal.label) or f"signal {place}"
    low, high = signal.digital_min, signal.digital_max
    scale = None
    # An unused channel often has equal or blank limits, which must not stop the others.
    with suppress(ZeroDivisionError, ValueError):
        gain = (high - low) / (signal.physical_max - signal.physical_min)
        unit = standard_unit(_text(signal.physical_dimension))
        scale = Scale(gain, unit, low - signal.physical_min * gain)
    size, fs_hz = signal.samples_per_data_record, signal.sampling_frequency
    return Channel(
        name=name,
        read=partial(_read, file, place, size, fs_hz),
        length=int(_starts(file, size, fs_hz)[-1]) + size,
        fs_hz=fs_hz,
        scale=scale,
        bits=min(abs(high - low).bit_length(), 24) or None,
        rails=(low, high),
        auxiliary=name.lower() == "status",
        notes=[] if scale else [f"{name!r} has no usable physical range, and so no unit"],
    )


def _starts(file: _File, size: int, fs_hz: float) -> Ints:
    """Each record's first sample index."""
    starts = np.arange(file.records, dtype=np.int64) * size
    if file.onsets_s is None:
        return starts
    pauses = np.diff(file.onsets_s, prepend=-size / fs_hz) * fs_hz - size
    if np.any(pauses < -0.5):
        raise InputError("its data records overlap in time; export it again")
    # Only a pause of half a sample or more is a gap, so that rounded start times cannot make one.
    late = np.where(pauses >= 0.5, np.rint(file.onsets_s * fs_hz) - starts, 0)
    return starts + np.maximum.accumulate(late).astype(np.int64)


def _read(file: _File, place: int, size: int, fs_hz: float) -> Pieces:
    starts = _starts(file, size, fs_hz)
    for first, data in file.runs():
        with library_errors("EDF or BDF"):
            codes = file.decode(data).signals[place].digital
        here = starts[first : first + len(data) // file.record_bytes]
        edges = [0, *(np.flatnonzero(np.diff(here) != size) + 1).tolist(), len(here)]
        for begin, end in pairwise(edges):
            yield int(here[begin]), codes[begin * size : end * size]
