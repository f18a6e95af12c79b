"""Respiration records and their reference breaths, laid out as the BIDMC data set is."""

import re
from pathlib import Path

import numpy as np

from evsense_models import InputError
from evsense_models.signals import Ints
from evsense_models.text import decode_text

from ...files.annotations import decode_annotations
from ...progress import log
from ...readers import Recording
from ...readers.naming import naming
from ...recordings.listing import list_recordings

__all__ = ["breath_records", "read_breath_labels"]

# Files that go with a record. In the numerics, RESP is a rate given once a second.
_COMPANION = re.compile(r"bidmc\d+n\.hea|.*_(Breaths\.csv|Numerics\.csv|Fix\.txt)")
_CSV_STEM = re.compile(r"bidmc_?(\d+)(?:_Signals)?")


def breath_records(dataset: str | Path) -> list[Path]:
    """The respiration records in a folder or a named data set, or else the one recording named."""
    paths = list(list_recordings(dataset).values())
    if len(paths) == 1 and paths[0].suffix == ".zip":
        raise InputError(f"{paths[0]} is an archive; unpack it and give the folder")
    return [path for path in paths if not _COMPANION.fullmatch(path.name)] or paths


def read_breath_labels(record: Recording) -> tuple[Ints, ...]:
    """The sample indices that each annotator marked as breaths. Empty without labels.

    They come from ``NAME_Breaths.csv``, beside the record or in ``bidmc_csv``, which has a column
    for each annotator and counts from 1; or else from the WFDB annotations ``NAME.breath``.
    """
    for path in label_files(record)[:1]:
        parse = _parse_table if path.suffix == ".csv" else _parse_annotations
        with naming(path):
            marks = [np.unique(column) for column in parse(path.read_bytes())]
        return tuple(index[(index >= 0) & (index < record.info.length)] for index in marks)
    return ()


def label_files(record: Recording) -> list[Path]:
    """The files that hold a record's breaths, the most complete first."""
    if (path := record.path) is None:
        return []
    numbered = _CSV_STEM.fullmatch(path.stem)
    table = f"bidmc_{numbered[1]}_Breaths.csv" if numbered else f"{path.stem}_Breaths.csv"
    places = (path.parent / table, path.parent / "bidmc_csv" / table, path.with_suffix(".breath"))
    return [place for place in places if place.is_file()]


def _parse_table(data: bytes) -> list[Ints]:
    rows = [re.split(r"[,;\t]", line) for line in decode_text(data).split("\n")]
    columns: list[list[int]] = [[] for _ in rows[0]]
    for number, row in enumerate(rows, 1):
        cells = [cell.strip(' "') for cell in row]
        if len(cells) <= len(columns) and all(
            re.fullmatch(r"[0-9]{1,15}|NaN|", cell, re.IGNORECASE) for cell in cells
        ):
            for column, cell in zip(columns, cells, strict=False):
                if cell.isdigit():
                    column.append(int(cell) - 1)
        elif number > 1:  # the first line is the heading
            raise InputError(
                f"line {number} should hold a sample number, or NaN, for each of "
                f"{len(columns)} annotators; correct or remove it"
            )
    return [np.array(column, dtype=np.int64) for column in columns]


def _parse_annotations(data: bytes) -> list[Ints]:
    marks = decode_annotations(data)
    annotators = sorted({note for note in marks.note if re.fullmatch(rb"ann\d+", note)})
    if not annotators:
        return [marks.time[[not note.startswith(b"##") for note in marks.note]]]
    if len(annotators) > 1:
        log.warning(
            "the .breath files lose annotator 1's mark wherever both chose the same sample, which "
            "inflates the error between annotators; put the data set's bidmc_csv folder beside them"
        )
    return [marks.time[[note == name for note in marks.note]] for name in annotators]
