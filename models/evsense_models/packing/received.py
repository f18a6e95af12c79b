"""Uniform samples as a receiver gets them from the coder that has an error bound."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..events import EventBlock, EventInfo, EventSource, EventView
from . import payload
from .packer import held_step


def as_received(events: EventSource, error_codes: int) -> EventSource:
    """The stream with each sample replaced by the level that the bounded coder holds there.

    Coding the result with the same bound gives the same packets. Events, and samples that are
    coded without loss, arrive as they are.
    """
    if not error_codes or not events.info.traits.keeps_everything:
        return events
    return _Received(events.info, events, error_codes)


@dataclass(frozen=True, repr=False)
class _Received(EventView):
    info: EventInfo
    events: EventSource
    error_codes: int

    def blocks(self) -> Iterator[EventBlock]:
        stop, level = None, None
        for block in self.events.blocks():
            level = level if block.start == stop else None  # the coder starts afresh after a gap
            stop = block.stop
            if not len(block.value):
                yield block
                continue
            level = int(block.value[0]) if level is None else level
            step = held_step(self.error_codes)
            places, levels = payload.hold(block.value, level, self.error_codes, step)
            held = np.repeat(np.r_[level, levels], np.diff(np.r_[0, places, len(block.value)]))
            level = int(held[-1])
            yield replace(block, value=held)
