"""A running core: the interface that its model and its RTL share, and the golden model."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..events import Counts
from ..signals import Ints

__all__ = ["Engine", "Model"]

SHARED_REGISTERS = ("started", "pending", "previous")
"""Whether a sample has been taken, the samples taken since the last event, and the last sample."""


class Engine(Protocol):
    """A running core: its golden model, or its RTL in a simulator.

    Events come back as ``(delta, value)``. A delta counts samples since the previous event,
    and is 0 for the first sample after a reset.
    """

    def feed(self, codes: ArrayLike, threshold: ArrayLike | None = None) -> tuple[Ints, Ints]:
        """Take samples. ``threshold`` is one value, one for each sample, or the parameter's."""

    def flush(self) -> tuple[Ints, Ints]:
        """Emit the last sample unless it has been sent. Sampling may go on from there."""

    def reset(self) -> None:
        """Forget everything, as the hardware's reset does."""


class _Ports(Protocol):
    """What a model needs of its core's parameters."""

    @property
    def max_delta(self) -> int: ...

    def checked_inputs(
        self, codes: ArrayLike, threshold: ArrayLike | None
    ) -> tuple[Ints, Ints]: ...


class State:
    """A model's registers, each read and written by its name, as in ``state.pending``."""

    _places: dict[str, int]
    _values: Ints

    def __init__(self, names: Sequence[str], values: Ints) -> None:
        vars(self).update(_places={name: i for i, name in enumerate(names)}, _values=values)

    def __getattr__(self, name: str) -> int:
        place = self._place(name)
        return int(self._values[place])

    def __setattr__(self, name: str, value: int) -> None:
        self._values[self._place(name)] = value

    def __repr__(self) -> str:
        return f"State({', '.join(f'{name}={getattr(self, name)}' for name in self._places)})"

    def _place(self, name: str) -> int:
        if name not in vars(self).get("_places", ()):
            raise AttributeError(f"the model has no register {name!r}")
        return self._places[name]


class Model:
    """A core's golden model. Any split of the input into chunks gives the same events.

    Args:
        core: The core's parameters.
        step: Called as ``step(state, samples, thresholds, deltas, values, max_delta, *options)``.
            It advances over the samples, writes at most one event for each into ``deltas`` and
            ``values``, and returns how many it wrote. ``state`` is an array of the registers:
            ``started``, ``pending`` and ``previous``, which all cores share, and then its own.
        registers: The names of its own registers, in order; or the number of all registers.
        options: Whole numbers that ``step`` takes after ``max_delta``.
        kept_by_flush: Its own registers that a flush leaves alone. The others become 0, which
            must mean a segment that starts at the last sample.

    Example:
        ``Model(self, step, ["drift"])``, as the result of a core's ``model``.
    """

    def __init__(
        self,
        core: _Ports,
        step: Callable[..., int],
        registers: int | Sequence[str],
        *options: int,
        kept_by_flush: Sequence[str] = (),
    ) -> None:
        if not isinstance(registers, Sequence):
            registers = [f"register{i}" for i in range(len(SHARED_REGISTERS), registers)]
        names = [*SHARED_REGISTERS, *registers]
        if isinstance(registers, str) or len(set(names)) < len(names):
            raise InputError(
                f"list a model's own registers once each, without {', '.join(SHARED_REGISTERS)}; "
                f"not {registers!r}"
            )
        if unknown := set(kept_by_flush) - set(registers):
            raise InputError(f"kept_by_flush names {min(unknown)!r}, which is not in registers")
        self._core = core
        self._step = step
        self._options = options
        self._names = names
        self._cleared = np.array(
            [name in registers and name not in kept_by_flush for name in names]
        )
        self._state = np.zeros(len(names), dtype=np.int64)

    @property
    def state(self) -> State:
        """The registers by name. All are 0 after a reset."""
        return State(self._names, self._state)

    def feed(self, codes: ArrayLike, threshold: ArrayLike | None = None) -> tuple[Ints, Ints]:
        """Take samples and return ``(delta, value)`` of the events that they cause."""
        samples, thresholds = self._core.checked_inputs(codes, threshold)
        delta, value = np.empty_like(samples), np.empty_like(samples)
        count = self._step(
            self._state, samples, thresholds, delta, value, self._core.max_delta, *self._options
        )
        return delta[:count].copy(), value[:count].copy()

    def flush(self) -> tuple[Ints, Ints]:
        """Emit the last sample unless it has been sent, and start a segment from it."""
        state = self.state
        unsent = [(state.pending, state.previous)] if state.pending else []
        delta, value = np.array(unsent, dtype=np.int64).reshape(-1, 2).T
        state.pending = 0
        self._restart()
        return delta, value

    def reset(self) -> None:
        """Forget everything."""
        self._state[:] = 0

    def take_counts(self) -> Counts:
        """The work done since the last call that the events do not tell."""
        return Counts()

    def _restart(self) -> None:
        self._state[self._cleared] = 0
