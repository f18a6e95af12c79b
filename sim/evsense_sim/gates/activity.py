"""What a netlist's nets and cells did over some clocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from evsense_hdl.synthesis import Netlist
from evsense_hdl.synthesis.netlist import CONSTANTS, Instance
from evsense_models.signals import Floats


@dataclass(frozen=True)
class Activity:
    """Counts over ``clocks`` clocks.

    Attributes:
        toggles: For each net, how often it rose or fell.
        high: For each net, the share of the time that it was 1.
        dwell: For each instance, the share of the time that it was in each state.
        steps: For each instance, how often it went from one state to another.
    """

    clocks: int
    toggles: Floats
    high: Floats
    dwell: Sequence[Floats]
    steps: Sequence[Mapping[tuple[int, int], int]]


def uniform_activity(netlist: Netlist, toggles_per_clock: float) -> Activity:
    """The activity of one clock if all nets toggle equally often and all states are equally likely.

    No circuit behaves so, but any tool can be told to assume it, so it serves to compare them.
    """
    toggles = np.full(len(netlist.net_names), toggles_per_clock)
    high = np.full(len(netlist.net_names), 0.5)
    toggles[:CONSTANTS], high[:CONSTANTS] = 0, (0, 1)
    toggles[list(netlist.clock_nets)] = 2
    dwell, steps = zip(*map(_any_step, netlist.instances), strict=True)
    return Activity(1, toggles, high, dwell, steps)


def _any_step(instance: Instance) -> tuple[Floats, dict[tuple[int, int], int]]:
    cell = instance.cell
    states, free = np.arange(cell.states), []
    for bit, pin in enumerate(cell.inputs):
        if (net := instance.nets[pin]) < CONSTANTS:
            states = states[states >> bit & 1 == net]
        else:
            free.append(1 << bit)
    steps = {
        (state, int(after)): 1
        for mask in free
        for state, after in zip(states.tolist(), cell.settle(states, states ^ mask), strict=True)
    }
    return np.bincount(states, minlength=cell.states) / len(states), steps
