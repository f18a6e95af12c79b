"""A standard cell as simulation, timing and power see it, in SI units."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evsense_models.signals import Floats

from .logic import Truth

FALL, RISE = 0, 1
"""An edge is numbered by the value at which it ends."""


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
        joules: By the cause's slew and the output's load.
    """

    cause: str | None
    when: Truth | None
    supply: str
    joules: LookupTable


@dataclass(frozen=True, eq=False)
class Cell:
    """A gate or a flip-flop.

    A state is a number whose bit ``k`` is input ``k``. A flip-flop's stored bit lies above them.

    Attributes:
        outputs: Each output's value in each state.
        clock: A flip-flop's clock pin.
        stores: For a flip-flop, the bit that a rising edge stores in each state.
        capacitance_f: Each input's, for a falling and a rising edge.
        setup_s: By pin and edge.
        energies: By pin and edge.
        leakage_w: In each state.
    """

    name: str
    area_um2: float
    inputs: tuple[str, ...]
    outputs: Mapping[str, Truth]
    clock: str | None
    stores: Truth | None
    capacitance_f: Mapping[str, tuple[float, float]]
    arcs: Sequence[Arc]
    setup_s: Mapping[tuple[str, int], LookupTable]
    energies: Mapping[tuple[str, int], Sequence[Energy]]
    leakage_w: Floats

    @property
    def states(self) -> int:
        """How many states there are."""
        return len(self.leakage_w)
