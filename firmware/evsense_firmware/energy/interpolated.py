"""The signal that a baseline is given when only the events are known."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evsense_models import EventSource, SignalInfo
from evsense_models.signals import CHUNK_SAMPLES, Ints


@dataclass(frozen=True)
class Interpolated:
    """The straight lines between the events, standing in for a recording that is not at hand."""

    events: EventSource

    @property
    def info(self) -> SignalInfo:
        """The description of the signal that the events were made from."""
        return self.events.info.source

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        """Pieces of the lines between the events, each with its first sample's number."""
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
