"""Uniform sampling: the sampler that keeps everything, and so every baseline."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..events import EventBlock
from ..signals import Source
from ..traits import Traits
from .base import Sampler

__all__ = ["Uniform"]


@dataclass(frozen=True, kw_only=True)
class Uniform(Sampler):
    """Keeps every sample. Times are implicit, so an event costs only its code."""

    name: ClassVar[str] = "uniform"
    traits: ClassVar[Traits] = Traits(keeps_everything=True)

    def _blocks(self, signal: Source) -> Iterator[EventBlock]:
        for start, codes in signal.chunks():
            stop = start + len(codes)
            yield EventBlock(start, stop, np.arange(start, stop, dtype=np.int64), codes)
