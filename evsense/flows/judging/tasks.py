"""The table of tasks, for ``sweep.jobs``."""

from ...tasks.table import task_named

__all__ = ["task_named"]
