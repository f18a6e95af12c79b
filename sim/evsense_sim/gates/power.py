"""Price a netlist's activity with its library's tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from evsense_hdl.synthesis import Netlist
from evsense_hdl.synthesis.cells import Cell, Energy
from evsense_hdl.synthesis.delay import Delays
from evsense_hdl.synthesis.netlist import Instance

from .activity import Activity


@dataclass(frozen=True)
class Consumption:
    """Leakage power, and the energy over a whole activity. Each is None if the library lacks it.

    Attributes:
        leakage_w: The sum over the cells, each weighted by its time in each state.
        internal_j: Spent inside the cells, except on the clock's edges.
        switching_j: Spent on charging the cells' input pins, except the clock pins.
        clock_pin_j: Spent on and behind the registers' clock pins, and in the clock gates.
    """

    leakage_w: float | None
    internal_j: float | None
    switching_j: float | None
    clock_pin_j: float | None

    @property
    def dynamic_j(self) -> float | None:
        """The sum of the three energies."""
        if self.internal_j is None or self.switching_j is None or self.clock_pin_j is None:
            return None
        return self.internal_j + self.switching_j + self.clock_pin_j


def consumption(netlist: Netlist, delays: Delays, activity: Activity) -> Consumption:
    """Leakage and energy, without wires, glitches or a clock tree."""
    leakage_w = internal_j = clock_pin_j = 0.0
    for instance, dwell, steps in zip(
        netlist.instances, activity.dwell, activity.steps, strict=True
    ):
        leakage_w += float(dwell @ instance.cell.leakage_w)
        for pin, joules in _per_toggle(instance, steps, delays).items():
            spent_j = joules * float(activity.toggles[instance.nets[pin]])
            if instance.nets[pin] in netlist.clock_nets:
                clock_pin_j += spent_j
            else:
                internal_j += spent_j

    voltage_v = netlist.library.voltage_v
    if voltage_v is None or not any(instance.cell.energies for instance in netlist.instances):
        return Consumption(leakage_w or None, None, None, None)
    # A rise and a fall draw CV² between them.
    charging_j = [
        sum(load_f) / 2 * voltage_v**2 * toggles / 2
        for load_f, toggles in zip(delays.load_f, activity.toggles.tolist(), strict=True)
    ]
    clock_j = sum(charging_j[net] for net in sorted(netlist.clock_nets))
    return Consumption(
        leakage_w or None, internal_j, sum(charging_j) - clock_j, clock_pin_j + clock_j
    )


def _per_toggle(
    instance: Instance, steps: Mapping[tuple[int, int], int], delays: Delays
) -> dict[str, float]:
    """The mean internal energy of a toggle of each pin."""
    toggles: dict[str, int] = defaultdict(int)
    uses: dict[tuple[str, int, Energy, str, int], float] = defaultdict(float)
    for (before, after), count in steps.items():
        for pin, edge, entries in _charges(instance.cell, before, after):
            toggles[pin] += count
            for entry, cause, cause_edge, share in entries:
                uses[pin, edge, entry, cause, cause_edge] += share * count
    joules = dict.fromkeys(toggles, 0.0)
    for (pin, edge, entry, cause, cause_edge), weight in uses.items():
        slew_s = delays.slew_s[instance.nets[cause]][cause_edge]
        load_f = delays.load_f[instance.nets[pin]][edge] if pin != cause else 0.0
        joules[pin] += entry.joules(slew_s, load_f) * weight / toggles[pin]
    return joules


_Share = tuple[Energy, str, int, float]
"""A table that applies, the input and edge whose slew it takes, and its weight."""


@lru_cache(maxsize=1 << 14)
def _charges(cell: Cell, before: int, after: int) -> list[tuple[str, int, list[_Share]]]:
    """Each pin that moves in a step, with its edge and the tables that give that edge's energy."""
    moved = {
        pin: after >> bit & 1 for bit, pin in enumerate(cell.inputs) if (before ^ after) >> bit & 1
    }
    charges = [
        (pin, edge, list(_shares(cell, pin, edge, pin, edge, before, 1.0)))
        for pin, edge in moved.items()
    ]
    for pin, truth in cell.outputs.items():
        if truth[before] == truth[after]:
            continue
        # Without delays, the order of inputs that move together is unknown. So the toggle is shared
        # among the inputs that matter: those that would change the output if they moved back.
        causes = [cell.clock] if cell.clock in moved else [
            cause for cause in moved if truth[after ^ 1 << cell.inputs.index(cause)] != truth[after]
        ] or list(moved)  # fmt: skip
        edge = int(truth[after])
        shares = [
            share
            for cause in causes
            for share in _shares(cell, pin, edge, cause, moved[cause], before, 1 / len(causes))
        ]
        charges.append((pin, edge, shares))
    return charges


def _shares(
    cell: Cell, pin: str, edge: int, cause: str, cause_edge: int, state: int, weight: float
) -> Iterator[_Share]:
    """For each supply, the entries for this state, or else those for any state."""
    supplies: dict[str, list[Energy]] = defaultdict(list)
    for entry in cell.energies.get((pin, edge), ()):
        if pin == cause or entry.cause in (None, cause):
            supplies[entry.supply].append(entry)
    for entries in supplies.values():
        chosen = [entry for entry in entries if entry.when is not None and entry.when[state]]
        chosen = chosen or [entry for entry in entries if entry.when is None]
        if pin != cause:  # an output's edge always costs energy; an input's, only if listed
            chosen = chosen or entries
        yield from ((entry, cause, cause_edge, weight / len(chosen)) for entry in chosen)
