"""The task ``activity``."""

from ..protocol import Task


class Activity(Task):
    """Recognises activities in six inertial channels, with SVMs trained on many subjects."""

    name = channel_for = "activity"
    has_heartbeats = False
    summary = "activity recognition, on HAPT"
