"""Replace a load's fitted cycle counts by those of the firmware running on its stream."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evsense_models import EventSource, SignalInfo
from evsense_models.samplers import Uniform
from evsense_models.signals import CHUNK_SAMPLES, Ints

from .load import Load
from .node import Node
from .work import runs_detector

_log = logging.getLogger(__name__)


def with_emulation(load: Load, events: EventSource, node: Node) -> Load:
    """The load with emulated cycles, or as it is if our detector would not run on this node."""
    platform, wait_states = node.parts.platform, node.parts.mode.wait_states
    detects = runs_detector(load, streaming=node.processing == "stream")
    if platform.cpu is None or platform.cycles or not detects:
        return load
    from ..emulation import emulate

    _log.info("emulating the firmware")
    own = baseline = emulate(events, platform.cpu, wait_states, load.window_s)
    if not load.traits.keeps_everything:
        uniform = Uniform().stream(_Interpolated(events))
        baseline = emulate(uniform, platform.cpu, wait_states, load.window_s)
    return replace(
        load,
        emulated_on=(platform.cpu, wait_states),
        emulated_cycles=np.asarray(own.detector_cycles, dtype=np.float64),
        emulated_baseline_cycles=np.asarray(baseline.detector_cycles, dtype=np.float64),
    )


@dataclass(frozen=True)
class _Interpolated:
    """The signal as the events give it back, which is all that an events file knows of it."""

    events: EventSource

    @property
    def info(self) -> SignalInfo:
        return self.events.info.source

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        stop = -1
        for block in self.events.blocks():
            if block.start != stop:  # no line crosses a gap
                index, value = block.index[:0], block.value[:0]
            stop = block.stop
            if not len(block.index):
                continue
            begin = int(index[-1]) + 1 if len(index) else int(block.index[0])
            index = np.concatenate([index[-1:], block.index])
            value = np.concatenate([value[-1:], block.value])
            end = int(index[-1]) + 1
            for first in range(begin, end, CHUNK_SAMPLES):
                at = np.arange(first, min(first + CHUNK_SAMPLES, end))
                yield first, np.rint(np.interp(at, index, value)).astype(np.int64)
