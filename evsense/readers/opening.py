"""Open a recording: find it, tell its format, and choose among its channels."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard, cast

from numpy.typing import ArrayLike

from evsense_models import InputError, Signal, Source
from evsense_models.arguments import checked

from ..datasets.locate import find_record
from ..progress import log
from .arrays import from_array, from_signal, read_npy, read_npz
from .channels import Contents, find_named, listing, obvious_channel, printable, signal_places
from .edf import BDF_MARK, EDF_MARK, read_edf
from .naming import naming
from .options import ReadOptions
from .recording import Recording
from .sound import read_sound
from .text.columns import read_text
from .wfdb_records import read_wfdb

Readable: TypeAlias = str | os.PathLike[str] | Source | ArrayLike

_AS_SAVED = ReadOptions()
_OTHER_FORMATS = {
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"\xd0\xcf\x11\xe0": "it is an Excel workbook; save the sheet as CSV",
    b"%PDF": "it is a PDF, which holds a picture and no samples; export the data as CSV or EDF",
    b"MATLAB ": "it is a MATLAB file with no WFDB header beside it; export it as CSV",
    b"\x89HDF": "it is an HDF5 file; export it as text, EDF or NumPy",
}


def is_signal(recording: Readable) -> TypeGuard[Source]:
    """Whether a recording is a signal already, rather than a file or an array."""
    return hasattr(recording, "info") and hasattr(recording, "chunks")


@dataclass(frozen=True)
class Opened:
    """A recording whose channels are known but not yet read."""

    contents: Contents
    options: ReadOptions
    name: str
    synthetic: bool = False

    @classmethod
    def of(cls, recording: Readable, options: ReadOptions) -> "Opened":
        """Find a recording and read as much as tells its channels."""
        if is_signal(recording):
            info = recording.info
            return cls(from_signal(recording), options, info.name, info.synthetic)
        if not isinstance(recording, str | os.PathLike):
            with naming(None):
                return cls(from_array(cast("ArrayLike", recording)), options, "array")
        path = find_record(Path(recording))
        with naming(path):
            contents = _read_file(path, options)
            if not contents.channels:
                raise InputError("it holds no signals; choose a file with samples in it")
        return cls(
            contents, options, printable(path.stem if contents.format == "WFDB" else path.name)
        )

    @property
    def path(self) -> Path | None:
        """The file, if there is one."""
        return self.contents.paths[0] if self.contents.paths else None

    def place(self, wanted: str | int) -> int:
        """The place of a channel given by name or number."""
        channels = self.contents.channels
        with naming(self.path):
            return find_named([c.name for c in channels], [c.alias for c in channels], wanted)

    def read(self, place: int) -> Recording:
        """Check one channel."""
        with naming(self.path):
            return Recording(
                self.contents, place, self.options, name=self.name, synthetic=self.synthetic
            )


def _read_file(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise InputError("the file is empty; copy or export it again")
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return read_wfdb(path)
    edf_like = (
        start.startswith(EDF_MARK) and len(start.splitlines()) == 1 and start[170:171] == b"."
    )
    if suffix in (".edf", ".bdf") or start.startswith(BDF_MARK) or edf_like:
        return read_edf(path)
    if suffix == ".wav" or start.startswith((b"RIFF", b"RIFX", b"RF64", b"fLaC")):
        return read_sound(path)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path)
    if start.startswith(b"PK\x03\x04"):
        return read_npz(path)
    for mark, advice in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(advice)
    return read_text(path, options)


def _announced(recording: Recording) -> Recording:
    if recording.format != "signal":  # its faults were told when it was read
        for note in recording.notes:
            log.warning("%s: %s", recording.info.name, note)
    return recording


@checked
def open_recording(
    recording: Readable, options: ReadOptions = _AS_SAVED, *, task: str = "qrs"
) -> Recording:
    """Open one channel of a file, a named record such as ``"mitdb/100"``, an array or a signal.

    Unless ``options`` names the channel, it is the obvious one for ``task``: ``"qrs"``,
    ``"breath"``, ``"activity"`` or ``"mi"``.
    """
    if isinstance(recording, Recording) and options == _AS_SAVED:
        return recording
    opened = Opened.of(recording, options)
    channels, wanted = opened.contents.channels, options.channel
    place = obvious_channel(channels, task) if wanted is None else opened.place(wanted)
    if place is None:
        with naming(opened.path):
            raise InputError(
                f"no channel is plainly the one for the {task} task. "
                f"Choose with --channel from {listing([channel.name for channel in channels])}"
            )
    if len(channels) > 1 and (wanted is None or str(wanted) == str(place)):
        # Without the record's name, so that a whole data set gives this notice once.
        log.warning("using channel %r; --channel chooses another", channels[place].name)
    return _announced(opened.read(place))


def open_channels(
    recording: Readable,
    channels: Sequence[str | int] | None = None,
    options: ReadOptions = _AS_SAVED,
) -> list[Recording]:
    """Open several channels, by name or number; by default all but counters and markers."""
    opened = Opened.of(recording, options)
    every = signal_places(opened.contents.channels)
    places = every if channels is None else [opened.place(channel) for channel in channels]
    return [_announced(opened.read(place)) for place in places]


@checked
def read_signal(recording: Readable, *, task: str = "qrs", **options: Any) -> Signal:
    """Read one channel into memory. The keywords are the fields of :class:`ReadOptions`."""
    return Signal.load(open_recording(recording, ReadOptions(**options), task=task))
