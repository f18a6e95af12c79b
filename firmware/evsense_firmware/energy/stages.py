"""Stages that run on every sample ahead of the sampler, such as a filter.

Every stage is charged in the same way. Beside a core it is a circuit, with leakage, energy for each
sample and area. Anywhere else it is C, with cycles and memory. To charge a new one, give it a line
in :func:`stages_of`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from evsense_models.traits import CoreUse

from ..software import SoftwareCost
from .load import Load


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One stage, and where to find what it costs.

    Attributes:
        name: One word, which begins the keys of its figures.
        circuit: Its row among our synthesised cores. Without one it always runs as C.
        software: Gives the cost of its C from the CPU and the wait states. The inputs and the
            outputs are both samples, and a call handles one block.
        wakeups_per_s: How often it wakes the processor by itself, under any policy.
    """

    name: str
    circuit: CoreUse | None
    software: Callable[[str, int], SoftwareCost]
    wakeups_per_s: float = 0.0


def stages_of(load: Load) -> Iterator[Stage]:
    """The stages that a stream's settings ask for."""
    yield from ()
