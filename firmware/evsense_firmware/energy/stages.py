"""Stages that run on every sample ahead of the sampler, such as a filter.

Every stage is charged in the same way. If the node may have a custom chip, it is a circuit,
with leakage, energy for each sample and area. Otherwise it is C, with cycles and memory. To
charge a new one, give it a line in :func:`stages_of`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from evsense_models.conditioning.mains import MAINS_HZ, MAX_FS_HZ, MIN_FS_HZ, MainsDesign
from evsense_models.traits import CoreUse, Setting

from ..software import SoftwareCost, stage_cost
from .load import Load
from .node import Node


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

    def circuit_on(self, node: Node) -> CoreUse | None:
        """The circuit that this node is charged; None if the stage runs as C there."""
        return None if node.placement == "software" else self.circuit


def stages_of(load: Load) -> Iterator[Stage]:
    """The stages that a stream's settings ask for."""
    core = load.core.settings if load.core else {}
    built: dict[str, Setting] = {
        "serial": bool(core.get("serial")),
        **{key: core[key] for key in ("sample_bits", "threshold_bits", "fs_hz") if key in core},
    }
    if (mains_hz := load.settings.get("mains")) in MAINS_HZ:
        # A load that joins several recordings may have a rate outside the filter's range. Only the
        # number of tones matters here, so the nearest rate within the range will do.
        fs_hz = min(max(load.fs_hz, MIN_FS_HZ), MAX_FS_HZ)
        design = MainsDesign(int(mains_hz or 0), fs_hz)
        two_tones = len(design.tones_hz) > 1
        oscillates = two_tones and not design.alternates  # an alternating tone costs little area
        # A uniform rival may have the circuit too. Other samplers in software filter in C.
        circuit = None
        if core.get("mains") or load.traits.keeps_everything:
            circuit = CoreUse("mains", {"fs_hz": fs_hz, **built, "two_oscillators": oscillates})
        software = partial(stage_cost, "mains" if two_tones else "mains_one_tone")
        yield Stage(name="mains", circuit=circuit, software=software)
    if core.get("track"):
        software = partial(stage_cost, "track")
        yield Stage(name="track", circuit=CoreUse("track", built), software=software)
