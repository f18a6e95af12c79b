"""Open a recording: find it, read it, and choose among its channels."""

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
from ..readers.arrays import from_array, from_signal
from ..readers.channels import (
    Contents,
    find_named,
    listing,
    obvious_channel,
    printable,
    signal_places,
)
from ..readers.formats import read_file
from ..readers.naming import naming
from ..readers.options import ReadOptions
from ..readers.recording import Recording

Readable: TypeAlias = str | os.PathLike[str] | Source | ArrayLike

_AS_SAVED = ReadOptions()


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
        """Find a recording, and read just enough of it to list its channels."""
        if is_signal(recording):
            info = recording.info
            return cls(from_signal(recording), options, info.name, info.synthetic)
        if not isinstance(recording, str | os.PathLike):
            with naming(None):
                return cls(from_array(cast("ArrayLike", recording)), options, "array")
        path = find_record(Path(recording))
        with naming(path):
            contents = read_file(path, options)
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


def _announced(recording: Recording) -> Recording:
    if recording.format != "signal":  # its faults were told when it was read
        for note in recording.notes:
            log.warning("%s: %s", recording.info.name, note)
    return recording


@checked
def open_recording(
    recording: Readable, options: ReadOptions = _AS_SAVED, *, task: str = "qrs"
) -> Recording:
    """Open one channel of a recording, to be read in pieces. It may be longer than memory.

    Args:
        recording: A file, a published record such as ``"mitdb/100"``, an array or a signal.
        options: The channel, rate, unit and gain, where the file lacks them or has them wrong.
        task: Which channel to prefer if ``options`` names none: ``"qrs"``, ``"breath"``,
            ``"activity"`` or ``"mi"``.

    Returns:
        The channel. ``info`` describes it, and ``chunks()`` yields its ADC codes.

    Example:
        ``open_recording("holter.edf", ReadOptions(channel="V5")).duration_s``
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
    """Read one channel of a recording into memory.

    Args:
        recording: A file, a published record such as ``"mitdb/100"``, an array or a signal.
        task: Which channel to prefer if none is named, as for :func:`open_recording`.
        **options: Fields of :class:`ReadOptions`, such as ``channel``, ``fs_hz`` and ``unit``.

    Returns:
        The signal, with its ADC ``codes`` and its ``physical`` values.

    Example:
        ``read_signal("ecg.csv", fs_hz=250, unit="mV").plot()``
    """
    return Signal.load(open_recording(recording, ReadOptions(**options), task=task))
