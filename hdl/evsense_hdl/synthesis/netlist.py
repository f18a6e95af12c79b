"""A flat netlist of a library's cells."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .cells import Cell, Kind
from .library import Library

CONSTANTS = 2
"""How many nets are constants: net 0 is always low, and net 1 always high."""


@dataclass(frozen=True)
class Instance:
    """A cell in the netlist, and the net on each of its pins."""

    name: str
    cell: Cell
    nets: Mapping[str, int]


@dataclass(frozen=True)
class Netlist:
    """A design mapped to cells.

    Attributes:
        top: The module's name.
        library: The library of its cells.
        inputs: Each input port's nets, from the lowest bit.
        outputs: Each output port's nets, from the lowest bit.
        instances: The flip-flops and latches, and then each other cell after all that drive it.
        net_names: The name of each net. A net on a port has that port's name.
    """

    top: str
    library: Library
    inputs: Mapping[str, Sequence[int]]
    outputs: Mapping[str, Sequence[int]]
    instances: Sequence[Instance]
    net_names: Sequence[str]

    @property
    def area_um2(self) -> float:
        """The sum of the cells' areas, which libraries give in µm² by convention."""
        return sum(instance.cell.area_um2 for instance in self.instances)

    def count(self, kind: Kind) -> int:
        """How many instances are of a kind."""
        return sum(instance.cell.kind is kind for instance in self.instances)

    @property
    def flip_flops(self) -> int:
        """How many instances are flip-flops."""
        return self.count(Kind.FLIP_FLOP)

    @property
    def flip_flop_area_um2(self) -> float:
        """The flip-flops' part of the area."""
        cells = (instance.cell for instance in self.instances)
        return sum(cell.area_um2 for cell in cells if cell.kind is Kind.FLIP_FLOP)

    @cached_property
    def clock_nets(self) -> frozenset[int]:
        """The nets on clock pins, and those from which buffers and inverters derive them."""
        nets = {item.nets[item.cell.clock] for item in self.instances if item.cell.clock}
        for item in reversed(self.instances):
            cell = item.cell
            if len(cell.inputs) == 1 and any(item.nets[pin] in nets for pin in cell.outputs):
                nets.add(item.nets[cell.inputs[0]])
        return frozenset(net for net in nets if net >= CONSTANTS)

    @property
    def clocks(self) -> list[str]:
        """The input ports that are clocks."""
        return [name for name, nets in self.inputs.items() if self.clock_nets.issuperset(nets)]

    @property
    def cell_counts(self) -> dict[str, int]:
        """How often each cell is used, the commonest first."""
        return dict(Counter(instance.cell.name for instance in self.instances).most_common())

    def verilog(self) -> str:
        """Structural Verilog, plain enough for any sign-off tool."""
        ports = {"input": self.inputs, "output": self.outputs}
        on_ports = {net for side in ports.values() for nets in side.values() for net in nets}
        lines = [
            f"// {self.top}, mapped by evsense to the cells of {plain_name(self.library.name)}.",
            f"module {self.top} ({', '.join([*self.inputs, *self.outputs])});",
        ]
        for direction, side in ports.items():
            for port, nets in side.items():
                width = f"[{len(nets) - 1}:0] " if len(nets) > 1 else ""
                lines.append(f"  {direction} {width}{port};")
        inner = range(CONSTANTS, len(self.net_names))
        lines += [f"  wire {self.net_names[net]};" for net in inner if net not in on_ports]
        for instance in self.instances:
            pins = (f".{escaped(pin)}({self.net_names[net]})" for pin, net in instance.nets.items())
            lines.append(f"  {escaped(instance.cell.name)} {instance.name} ({', '.join(pins)});")
        for name, net in port_bits(self.outputs).items():
            if self.net_names[net] != name:
                lines.append(f"  assign {name} = {self.net_names[net]};")
        return "\n".join([*lines, "endmodule", ""])


def port_bits(ports: Mapping[str, Sequence[int]]) -> dict[str, int]:
    """The net of each bit of some ports, by its name in Verilog."""
    return {
        port if len(nets) == 1 else f"{port}[{bit}]": net
        for port, nets in ports.items()
        for bit, net in enumerate(nets)
    }


def plain_name(text: str) -> str:
    """Text with only what an identifier may hold."""
    return re.sub(r"\W+", "_", text, flags=re.ASCII)


def escaped(name: str) -> str:
    """A name as a Verilog identifier."""
    return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else f"\\{name} "
