"""Try every setting on every recording, doing only what the journal does not hold."""

import contextlib
import glob
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from evsense_models import InputError

from ...progress import log, track
from ...readers import ReadOptions
from ...recordings.listing import LeftOut
from ...recordings.opening import Opened
from ...tasks.protocol import Task
from ..energy import Node
from ..judging.trial import Trial
from .axes import Candidate
from .jobs import Finished, Job
from .journal import Journal, fingerprint, sampler_digest, trial_key


@dataclass(frozen=True)
class TrialGrid:
    """Settings that ran on all the usable recordings, so that their figures compare.

    Attributes:
        records: Those recordings.
        settings: Each setting with its trials, in the order of ``records``.
        left_out: The recordings that could not be used.
        notes: How recordings were read, and which settings were dropped.
        reused: How many trials the journal held.
    """

    records: list[str]
    settings: list[tuple[Candidate, list[Trial]]]
    left_out: list[LeftOut]
    notes: list[str]
    reused: int


def run_trials(
    recordings: Mapping[str, Path],
    choices: Sequence[Candidate],
    task: Task,
    options: ReadOptions,
    node: Node,
    journal: Journal,
    runner: Callable[[Sequence[Job]], Iterator[Finished]],
    mains: int = 0,
) -> TrialGrid:
    """Run what is missing through ``runner``, keeping each result as it arrives."""
    depends = node.load_key
    identities = [(item, sampler_digest(item.choice), mains) for item in choices]
    keys: dict[str, list[str]] = {}
    jobs = []
    for name, path in recordings.items():
        state = fingerprint(_files_of(path, options))
        keys[name] = [trial_key(state, options, task, depends, item) for item in identities]
        missing: dict[type, dict[str, Candidate]] = {}  # one job for each kind of sampler
        for key, candidate in zip(keys[name], choices, strict=True):
            if key not in journal.trials:
                missing.setdefault(candidate.choice.kind, {})[key] = candidate
        jobs += [Job(name, path, options, task, node, own, mains) for own in missing.values()]
    reused = len(recordings) * len(choices) - sum(len(job.choices) for job in jobs)
    if reused:
        log.info("%d trials are already done", reused)

    errors: dict[str, str] = {}
    refusals: dict[str, str] = {}
    if jobs:
        log.info("settings to try: %d; recordings: %d", len(choices), len(recordings))
        for finished in track(runner(jobs), "sweeping", len(jobs)):
            journal.add(finished.trials, finished.notes)
            refusals |= finished.refusals
            if finished.error:
                errors[finished.name] = finished.error

    records = [name for name in recordings if name not in errors]
    left_out = [LeftOut(name, errors[name]) for name in recordings if name in errors]
    if not records:
        raise InputError(f"no recording can be used. {left_out[0].name}: {left_out[0].reason}")
    notes = _grouped({name: journal.notes.get(keys[name][0], ()) for name in records})
    settings = []
    for place, choice in enumerate(choices):
        column = {name: keys[name][place] for name in records}
        if refused := next((name for name, key in column.items() if key in refusals), None):
            notes.append(f"{choice} is left out. {refused}: {refusals[column[refused]]}")
        else:
            settings.append((choice, [journal.trials[key] for key in column.values()]))
    asked, left = {item.choice.kind for item in choices}, {item.choice.kind for item, _ in settings}
    if len(left) < min(len(asked), 2):  # nothing is left to compare with uniform sampling
        raise InputError(notes[-1])
    return TrialGrid(records, settings, left_out, notes, reused)


def _grouped(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note once, with the recordings that it is about."""
    about: dict[str, list[str]] = {}
    for name, texts in notes.items():
        for text in texts:
            about.setdefault(text, []).append(name)
    return [
        f"{first} and {len(others)} more: {text}" if others else f"{first}: {text}"
        for text, (first, *others) in about.items()
    ]


def _files_of(path: Path, options: ReadOptions) -> list[Path]:
    """A recording's files, with the labels that lie beside it."""
    files = [path]
    if path.suffix == ".hea":
        files += path.parent.glob(f"{glob.escape(path.stem)}.*")
        with contextlib.suppress(InputError, OSError):  # the job reports it
            files += Opened.of(path, options).contents.paths
    return files
