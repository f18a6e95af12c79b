"""Replace a load's fitted cycle counts by those of the firmware running on its stream."""

import logging
from dataclasses import replace

import numpy as np

from evsense_models import EventSource
from evsense_models.samplers import Uniform

from .interpolated import Interpolated
from .load import Load
from .node import Node
from .work import runs_detector

_log = logging.getLogger(__name__)


def with_emulation(load: Load, events: EventSource, node: Node) -> Load:
    """The load with emulated cycles, or as it is if our detector would not run on this node."""
    platform, wait_states = node.parts.platform, node.parts.mode.wait_states
    detects = runs_detector(load, hands_on=node.processing in ("stream", "record"))
    if platform.cpu is None or platform.cycles or not detects:
        return load
    from ..emulation import emulate

    _log.info("emulating the firmware")
    own = baseline = emulate(events, platform.cpu, wait_states, load.window_s)
    if not load.traits.keeps_everything:
        uniform = Uniform().stream(Interpolated(events))
        baseline = emulate(uniform, platform.cpu, wait_states, load.window_s)
    return replace(
        load,
        emulated_on=(platform.cpu, wait_states),
        emulated_cycles=np.asarray(own.detector_cycles, dtype=np.float64),
        emulated_baseline_cycles=np.asarray(baseline.detector_cycles, dtype=np.float64),
    )
