"""The task ``mi``."""

from ..protocol import Task


class Infarction(Task):
    """Tells infarction from control beats, with forests that are trained on many subjects."""

    name = channel_for = "mi"
    summary = "myocardial infarction, on PTB"
