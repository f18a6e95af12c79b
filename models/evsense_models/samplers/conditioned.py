"""A core's golden model behind the mains filter and the threshold tracker."""

from collections.abc import Callable
from typing import TypeAlias

from numpy.typing import ArrayLike

from ..conditioning.mains import MainsDesign, MainsFilter
from ..conditioning.tracker import Tracker, TrackerDesign
from ..events import Counts
from ..signals import Ints
from .engine import Model

_Check: TypeAlias = Callable[[ArrayLike, ArrayLike | None], tuple[Ints, Ints]]


class Conditioner:
    """What lies between a design's ports and its core: a filter, a tracker, both or neither.

    Args:
        check: Refuses samples and thresholds that do not fit the ports.
        mains: The filter's constants, if there is one.
        tracker: The tracker's, if there is one. It reads the filter's output.
    """

    def __init__(
        self, check: _Check, mains: MainsDesign | None, tracker: TrackerDesign | None
    ) -> None:
        self._check = check
        self._filter = MainsFilter(mains) if mains else None
        self._tracker = Tracker(tracker) if tracker else None

    def feed(self, codes: ArrayLike, threshold: ArrayLike | None = None) -> tuple[Ints, Ints]:
        """Take what the ports are given, and return the core's samples and thresholds."""
        samples, thresholds = self._check(codes, threshold)
        if self._filter:
            samples = self._filter.feed(samples)
        if self._tracker:
            thresholds = self._tracker.feed(samples, thresholds)
        return samples, thresholds

    def reset(self) -> None:
        """Forget everything."""
        if self._filter:
            self._filter.reset()
        if self._tracker:
            self._tracker.reset()


class ConditionedModel:
    """An engine that feeds a core's model through a :class:`Conditioner`."""

    def __init__(self, conditioner: Conditioner, model: Model) -> None:
        self._conditioner, self._model = conditioner, model

    def feed(self, codes: ArrayLike, threshold: ArrayLike | None = None) -> tuple[Ints, Ints]:
        """Take samples and return ``(delta, value)`` of the events that they cause."""
        return self._model.feed(*self._conditioner.feed(codes, threshold))

    def flush(self) -> tuple[Ints, Ints]:
        """Flush the core. The filter and the tracker keep what they have learnt."""
        return self._model.flush()

    def reset(self) -> None:
        """Forget everything."""
        self._conditioner.reset()
        self._model.reset()

    def take_counts(self) -> Counts:
        """The core's work since the last call."""
        return self._model.take_counts()
