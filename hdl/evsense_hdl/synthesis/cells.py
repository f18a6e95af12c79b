"""A standard cell as simulation, timing and power see it, in SI units."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from evsense_models.signals import Floats, Ints

from .logic import Truth

FALL, RISE = 0, 1
"""An edge's number is the value that the signal has after it."""


class Kind(Enum):
    """What a cell does. Every kind but a gate stores one bit."""

    GATE = "gate"
    FLIP_FLOP = "flip-flop"
    LATCH = "latch"
    CLOCK_GATE = "clock gate"


class Axis(NamedTuple):
    """A table's axis: which argument of the look-up it follows, its points, and its stride."""

    argument: int
    points: Sequence[float]
    stride: int


@dataclass(frozen=True)
class LookupTable:
    """A look-up table, interpolated between its points and extrapolated beyond them."""

    axes: Sequence[Axis]
    values: Sequence[float]

    def __call__(self, slew_s: float, other: float) -> float:
        """``other`` is the load in farads or, in a set-up table, the data's slew."""
        corners = [(0, 1.0)]
        for argument, points, stride in self.axes:
            position = other if argument else slew_s
            low = min(max(bisect_right(points, position) - 1, 0), len(points) - 2)
            share = (position - points[low]) / (points[low + 1] - points[low])
            corners = [
                (offset + (low + step) * stride, weight * (share if step else 1 - share))
                for offset, weight in corners
                for step in (0, 1)
            ]
        return sum(self.values[offset] * weight for offset, weight in corners)


@dataclass(frozen=True)
class Arc:
    """How one edge of an input leads to one edge of an output."""

    source: str
    source_edge: int
    target: str
    target_edge: int
    delay_s: LookupTable
    slew_s: LookupTable | None


@dataclass(frozen=True, eq=False)
class Energy:
    """What an edge of a pin costs inside the cell.

    Attributes:
        cause: For an output, the input that moved it, if the library tells them apart.
        when: The states in which this holds; None for those that no other entry covers.
        supply: The supply pin, since a library may list each one's share apart.
        joules: The energy, as a function of the cause's slew and the output's load.
    """

    cause: str | None
    when: Truth | None
    supply: str
    joules: LookupTable


@dataclass(frozen=True, eq=False)
class Cell:
    """A gate, a flip-flop, a latch or a clock gate.

    A state is a number whose bit ``k`` is input ``k``. The stored bit, if any, lies above them.

    Attributes:
        outputs: Each output's value in each state.
        clock: The clock pin, or a latch's enable. None for a gate.
        clock_edge: The edge of that pin which stores a bit, or opens a latch.
        stores: For a flip-flop, the bit that this edge stores in each state.
        follows: The stored bit that each state leads to without an edge, as it does through an
            open latch or an asynchronous reset. None for a gate.
        capacitance_f: Each input's capacitance, for a falling and a rising edge.
        setup_s: The set-up time, by pin and edge.
        energies: The internal energies, by pin and edge.
        leakage_w: The leakage in each state.
    """

    name: str
    kind: Kind
    area_um2: float
    inputs: tuple[str, ...]
    outputs: Mapping[str, Truth]
    clock: str | None
    clock_edge: int
    stores: Truth | None
    follows: Truth | None
    capacitance_f: Mapping[str, tuple[float, float]]
    arcs: Sequence[Arc]
    setup_s: Mapping[tuple[str, int], LookupTable]
    energies: Mapping[tuple[str, int], Sequence[Energy]]
    leakage_w: Floats

    @property
    def is_register(self) -> bool:
        """Whether it is a flip-flop or a latch, at which paths start and end."""
        return self.kind in (Kind.FLIP_FLOP, Kind.LATCH)

    @property
    def states(self) -> int:
        """How many states there are."""
        return len(self.leakage_w)

    def settle(self, before: Ints, after: Ints) -> Ints:
        """Update the stored bit of each state in ``after``, given the state just ``before``."""
        if self.clock is None or self.follows is None:
            return after
        top, clock = self.states // 2, self.inputs.index(self.clock)
        if self.stores is not None:
            edge = ((before ^ after) >> clock & 1 == 1) & (after >> clock & 1 == self.clock_edge)
            after = np.where(edge, after % top + top * self.stores[before], after)
        settled: Ints = after % top + top * self.follows[after]
        return settled
