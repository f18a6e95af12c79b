"""WFDB records with reference beat labels, such as the MIT-BIH Arrhythmia Database."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evsense_models import InputError
from evsense_models.tasks.qrs import BeatLabels

from ...files.annotations import decode_annotations
from ...progress import log, track
from ...readers import ReadOptions, Recording
from ...readers.channels import obvious_channel
from ...readers.naming import naming
from ...readers.wfdb_header import parse_header
from ...recordings import open_recording
from ...recordings.listing import LeftOut, list_recordings, without_standard_lead
from ...recordings.opening import Opened

__all__ = ["BeatRecord", "beat_records", "read_beat_labels"]

# N L R a V F J A S E j / Q, then B ? e n f r
_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
_FLUTTER_START, _FLUTTER_END = 32, 33
_AS_SAVED = ReadOptions()


@dataclass(frozen=True)
class BeatRecord:
    """One channel of a record, and its reference beats."""

    name: str
    recording: Recording
    labels: BeatLabels


def annotation_path(header: Path, annotator: str = "atr") -> Path:
    """Where a record keeps an annotator's labels."""
    if not re.fullmatch(r"\w+", annotator):
        raise InputError(f"an annotator is a file's extension, such as atr, not {annotator!r}")
    return header.with_suffix(f".{annotator}")


def read_beat_labels(record: Recording | str | Path, annotator: str = "atr") -> BeatLabels | None:
    """The reference beats beside a WFDB record, or None if it has none.

    Episodes of ventricular flutter are marked to be ignored, as ANSI/AAMI EC57 asks.
    """
    recording = record if isinstance(record, Recording) else open_recording(record)
    header, length = recording.path, recording.info.length
    if header is None or recording.format != "WFDB":
        return None
    path = annotation_path(header, annotator)
    if not path.is_file():
        return None
    with naming(path):
        marks = decode_annotations(path.read_bytes())
    # Annotations count frames unless they state a rate, and a frame may hold several samples.
    layout = parse_header(header.read_bytes())
    frame_hz = layout.fs_hz or recording.info.fs_hz
    per_frame = length / layout.frames if layout.frames else recording.info.fs_hz / frame_hz
    per_tick = max(round(per_frame), 1) * frame_hz / (marks.fs_hz or frame_hz)
    index = np.rint(marks.time * per_tick).astype(np.int64)

    beats = np.sort(index[np.isin(marks.code, _BEAT_CODES) & (index >= 0) & (index < length)])
    if len(beats) == 0:
        return None
    ends = np.sort(np.r_[index[marks.code == _FLUTTER_END] + 1, length])
    starts = index[(marks.code == _FLUTTER_START) & (index < length)]
    return BeatLabels(beats, np.c_[starts, ends[np.searchsorted(ends, starts, side="right")]])


def _headers(dataset: str | Path, records: Sequence[str] | None, annotator: str) -> dict[str, Path]:
    """The records to score, by name: those asked for, or else all that have labels."""
    headers = list_recordings(dataset, records)
    if any(path.suffix != ".hea" for path in headers.values()):
        raise InputError(f"{dataset} holds no WFDB records (.hea files); give an unpacked folder")
    if records:
        return headers
    labelled = {
        name: path for name, path in headers.items() if annotation_path(path, annotator).is_file()
    }
    if not labelled:
        raise InputError(
            f"{dataset} has no beat labels (.{annotator} files beside the headers); "
            "if they have another extension, give it with --annotator"
        )
    if len(labelled) < len(headers):
        log.warning("%d records have no .%s file", len(headers) - len(labelled), annotator)
    return labelled


def _place(opened: Opened, channel: str | int | None) -> int:
    if channel is not None:
        return opened.place(channel)
    # Beat labels are made on the first signal unless a data set says otherwise.
    return obvious_channel(opened.contents.channels, "qrs") or 0


def scan_beat_records(
    dataset: str | Path,
    options: ReadOptions = _AS_SAVED,
    records: Sequence[str] | None = None,
    annotator: str = "atr",
) -> Iterator[BeatRecord | LeftOut]:
    """Read a data set's records one at a time. See :func:`beat_records`."""
    headers = _headers(dataset, records, annotator)
    if options.channel is None and not records:
        for item in without_standard_lead(headers):
            del headers[item.name]
            yield item
    for name, header in track(headers.items(), "records"):
        try:
            opened = Opened.of(header, options)
            recording = opened.read(_place(opened, options.channel))
            labels = read_beat_labels(recording, annotator)
        except InputError as error:
            yield LeftOut(name, str(error))
            continue
        for note in recording.notes:
            log.warning("%s: %s", name, note)
        if labels is None:
            yield LeftOut(name, f"it has no beat labels in a .{annotator} file")
        else:
            yield BeatRecord(name, recording, labels)


def nothing_to_score(dataset: str | Path, left_out: Sequence[LeftOut]) -> InputError:
    """The error for a data set of which every record was left out."""
    first = left_out[0]
    return InputError(f"no record of {dataset} can be scored. {first.name}: {first.reason}")


def beat_records(
    dataset: str | Path,
    options: ReadOptions = _AS_SAVED,
    records: Sequence[str] | None = None,
    annotator: str = "atr",
) -> list[BeatRecord]:
    """The labelled records of a WFDB folder, a named data set such as ``"mitdb"``, or one record.

    Unless ``options`` names a channel, each record gives its obvious ECG lead, or else its first.
    Where at least half have MLII and ``records`` names none, those without it are left out, which
    gives the usual 46 of MIT-BIH. A record that is left out or cannot be read gets a notice.
    """
    scanned = list(scan_beat_records(dataset, options, records, annotator))
    left_out = [item for item in scanned if isinstance(item, LeftOut)]
    if len(left_out) == len(scanned):
        raise nothing_to_score(dataset, left_out)
    for item in left_out:
        log.warning("left out %s: %s", item.name, item.reason)
    return [item for item in scanned if isinstance(item, BeatRecord)]
