"""The PTB Diagnostic ECG Database's infarction patients and healthy controls."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from evsense_models import InputError
from evsense_models.text import decode_text

from ...datasets.locate import find_dataset
from ...progress import log
from ...readers.channels import printable

__all__ = ["Subject", "ptb_subjects"]

_REASON = re.compile(r"^[ \t]*#[ \t]*reason for admission:(.*)$", re.IGNORECASE | re.MULTILINE)
_INFARCTION = {"myocardial infarction": True, "healthy control": False}


@dataclass(frozen=True)
class Subject:
    """One person: their folder's name, their diagnosis, and the header of each of their records."""

    name: str
    infarction: bool
    headers: tuple[Path, ...]


def ptb_subjects(dataset: str | Path) -> list[Subject]:
    """The subjects whose ``Reason for admission`` is an infarction or a healthy control.

    The records in one folder are one subject's, so that a split can keep them together.
    """
    place = find_dataset(dataset)
    folders: dict[Path, dict[Path, bool]] = {}
    others: Counter[str] = Counter()
    for header in sorted(place.rglob("[!.]*.hea")):
        stated = _REASON.search(decode_text(header.read_bytes()))
        reason = stated[1].strip().lower() if stated else "none given"
        if reason in _INFARCTION:
            folders.setdefault(header.parent, {})[header] = _INFARCTION[reason]
        else:
            others[printable(reason)] += 1
    if not folders:
        raise InputError(
            f"{place} holds no WFDB records whose 'Reason for admission' is 'Myocardial "
            "infarction' or 'Healthy control'. Give the unpacked PTB database, or --model to "
            "classify a recording of your own"
        )
    if others:
        counts = ", ".join(f"{count} {reason}" for reason, count in others.most_common(4))
        more = ", ..." if len(others) > 4 else ""
        log.warning("left out %d records of other diagnoses (%s%s)", others.total(), counts, more)

    subjects = []
    for folder, records in folders.items():
        if len(diagnoses := set(records.values())) > 1:
            raise InputError(
                f"{folder} holds both infarction and control records; put each subject's records "
                "in a folder of their own, as PTB does, so that nobody is in both training and test"
            )
        name = printable(folder.relative_to(place).as_posix())
        subjects.append(Subject(name, diagnoses.pop(), tuple(records)))
    return subjects
