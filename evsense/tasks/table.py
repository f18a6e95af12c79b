"""The table of tasks. A new task is one package beside this file, and one entry here."""

from evsense_models import InputError
from evsense_models.detector.heart_rates import HeartRates

from .activity.task import Activity
from .breath.task import Breath
from .mi.task import Infarction
from .protocol import Task
from .qrs.task import Qrs
from .waveform.task import Waveform

TASKS: dict[str, Task] = {
    task.name: task for task in (Qrs(), Breath(), Activity(), Infarction(), Waveform())
}

DEFAULT_TASK = Qrs.name
FALLBACK_TASK = Waveform.name
"""What ``run`` judges by when no task is named and the signal does not allow the default."""


def judging_tasks() -> dict[str, Task]:
    """The tasks by which ``run`` and ``sweep`` can judge a sampler."""
    return {name: task for name, task in TASKS.items() if task.key}


def evaluated_tasks() -> dict[str, Task]:
    """The tasks that ``evsense evaluate`` scores on a data set."""
    return {name: task for name, task in TASKS.items() if task.summary}


def task_named(name: str, heart_rates: HeartRates | None = None) -> Task:
    """Look up a task for ``run`` or ``sweep``, and fit it to the heart if one is described."""
    offered = judging_tasks()
    if name in offered:
        return offered[name] if heart_rates is None else offered[name].for_heart(heart_rates)
    problem = f"there is no task {name!r}"
    if name in TASKS:
        problem = f"{name} is scored only on a whole data set, by evsense evaluate {name}"
    raise InputError(f"{problem}; choose from {', '.join(offered)}")
