"""The task ``mi``."""

from evsense_models.traits import Traits

from ..protocol import Task


class Infarction(Task):
    """Tells infarction from control beats, with forests that are trained on many subjects."""

    name = channel_for = "mi"
    summary = "myocardial infarction, on PTB"

    def sampler_obstacle(self, traits: Traits) -> str | None:
        if traits.switches_front_end:
            return "it sees the signal only in bursts, and the task needs whole beats"
        return None
