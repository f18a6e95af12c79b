"""Static timing from the library's tables, with ideal clocks, ideal inputs and no wires."""

import math
from dataclasses import dataclass

from .cells import FALL, RISE
from .netlist import CONSTANTS, Netlist


@dataclass(frozen=True)
class Delays:
    """What timing analysis finds.

    Attributes:
        load_f: Each net's load, for a falling and a rising edge.
        slew_s: Each net's slowest transition, likewise.
        longest_s: The longest path to an output, or to a register or a clock gate with its
            set-up. None if the library has no delay tables.
    """

    load_f: list[list[float]]
    slew_s: list[list[float]]
    longest_s: float | None


def analyse_delays(netlist: Netlist) -> Delays:
    """Propagate arrival times and slews from the inputs and the clock."""
    load = [[0.0, 0.0] for _ in netlist.net_names]
    slew = [[0.0, 0.0] for _ in netlist.net_names]
    arrival = [[-math.inf, -math.inf] for _ in netlist.net_names]
    for nets in (*netlist.inputs.values(), netlist.clock_nets):
        for net in nets:
            arrival[net] = [0.0, 0.0]
    for instance in netlist.instances:
        for pin, capacitance_f in instance.cell.capacitance_f.items():
            for edge in (FALL, RISE):
                load[instance.nets[pin]][edge] += capacitance_f[edge]

    for instance in netlist.instances:
        for arc in instance.cell.arcs:
            source, target = instance.nets.get(arc.source, 0), instance.nets[arc.target]
            if source < CONSTANTS or target in netlist.clock_nets:
                continue
            edge = arc.target_edge
            point = slew[source][arc.source_edge], load[target][edge]
            reached = arrival[source][arc.source_edge] + arc.delay_s(*point)
            arrival[target][edge] = max(arrival[target][edge], reached)
            if arc.slew_s:
                slew[target][edge] = max(slew[target][edge], arc.slew_s(*point))

    ends = [max(arrival[net]) for nets in netlist.outputs.values() for net in nets]
    for instance in netlist.instances:
        cell = instance.cell
        for pin in cell.inputs if cell.clock else ():
            net = instance.nets[pin]
            for edge in (FALL, RISE):
                setup = cell.setup_s.get((pin, edge))
                ends.append(arrival[net][edge] + (setup(0.0, slew[net][edge]) if setup else 0.0))
    timed = all(item.cell.arcs or not item.cell.inputs for item in netlist.instances)
    return Delays(load, slew, max(ends) if timed else None)
