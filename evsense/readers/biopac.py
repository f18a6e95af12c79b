"""Biopac's ``.acq`` files from AcqKnowledge and Student Lab, decoded by the bioread package."""

import io
import logging
import math
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from evsense_models import InputError, Scale
from evsense_models.host import import_extra
from evsense_models.signals import CHUNK_SAMPLES

from .channels import Channel, Contents, Pieces, printable
from .limits import MAX_BLOCK_BYTES, MAX_STREAMED_BYTES, check_limit, check_unpacked
from .naming import library_errors
from .units import standard_unit

_KIND = "an AcqKnowledge file"
_HEADER_READS = 100_000  # enough for 50,000 markers
_PATTERN_BYTES = 32  # what bioread holds for each slot in the cycle of interleaved samples
_CODE_BITS = 16


class _Rationed(io.BufferedReader):
    """A file that allows only so many reads, since a damaged header can make bioread loop."""

    reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += 1
        if self.reads > _HEADER_READS or not 0 <= (size or 0) <= MAX_BLOCK_BYTES:
            raise ValueError("its headers do not end")
        return super().read(size)


def read_biopac(path: Path) -> Contents:
    """The channels of a file, compressed or not, each at its own rate."""
    bioread = import_extra("bioread", "formats")
    logging.getLogger("bioread").disabled = True  # it prints faults in parts that we do not use
    size = path.stat().st_size
    with library_errors(_KIND), _Rationed(io.FileIO(path)) as file:
        reader = bioread.reader_for_streaming(file)
        if reader.datafile is None:
            raise ValueError("its headers are cut short, or of an unknown version")
        stored = reader.datafile.channels
        if any(one.point_count < 0 or one.frequency_divider < 1 for one in stored):
            raise ValueError("a channel has a negative length or rate")
        declared = sum(one.data_length for one in stored)
        if reader.is_compressed:
            check_unpacked(declared, size, MAX_STREAMED_BYTES)
            if len(reader.channel_compression_headers) != len(stored):
                raise ValueError("it is cut short")
        elif reader.data_start_offset + declared > size:
            raise InputError("it is shorter than its header declares; copy it again")
        else:
            cycle = math.lcm(*(one.frequency_divider for one in stored)) * len(stored)
            check_limit(cycle * _PATTERN_BYTES, MAX_BLOCK_BYTES, "bytes in one cycle of samples")
        channels = [_channel(path, reader, place) for place in range(len(stored))]
    return Contents("AcqKnowledge", channels, [path])


def _channel(path: Path, reader: Any, place: int) -> Channel:
    stored = reader.datafile.channels[place]
    unit, step = standard_unit(printable(stored.units)), stored.raw_scale_factor
    coded = stored.dtype.kind == "i"
    scaled = coded and 1e-30 < abs(step) < 1e30 and math.isfinite(stored.raw_offset)
    return Channel(
        name=printable(stored.name) or f"channel {place}",
        read=partial(_inflated if reader.is_compressed else _interleaved, path, reader, place),
        length=stored.point_count,
        fs_hz=round(stored.samples_per_second, 9),
        unit="" if coded else unit,
        scale=Scale(1 / step, unit, -stored.raw_offset / step) if scaled and unit else None,
        bits=_CODE_BITS if coded else None,
        rails=(-(1 << _CODE_BITS - 1), (1 << _CODE_BITS - 1) - 1) if coded else None,
    )


def _interleaved(path: Path, reader: Any, place: int) -> Pieces:
    chunks = import_extra("bioread.data_reader", "formats").DataReader
    with library_errors(_KIND), path.open("rb") as file:
        for buffers in chunks(file, reader.datafile, reader.data_start_offset).stream([place]):
            yield buffers[place].channel_slice.start, buffers[place].buffer


def _inflated(path: Path, reader: Any, place: int) -> Pieces:
    """Unpack a compressed channel piece by piece. bioread would do it at once, with no limit."""
    stored, header = reader.datafile.channels[place], reader.channel_compression_headers[place]
    with library_errors(_KIND), path.open("rb") as file:
        file.seek(header.compressed_data_offset)
        inflater = zlib.decompressobj()
        for start in range(0, stored.point_count, CHUNK_SAMPLES):
            wanted = min(CHUNK_SAMPLES, stored.point_count - start) * stored.sample_size
            data = b""
            while len(data) < wanted:
                packed = inflater.unconsumed_tail or file.read(1 << 16)
                more = inflater.decompress(packed, wanted - len(data))
                if not more and (inflater.eof or not packed):
                    raise ValueError("a channel is cut short")
                data += more
            yield start, np.frombuffer(data, stored.dtype)
