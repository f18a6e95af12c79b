"""Choose a library's clock gate and latch, which Yosys does not map by itself."""

from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import product

import numpy as np

from evsense_models import InputError

from ..gating import GATE_MODULE
from .cells import RISE, Cell, Kind
from .library import Library
from .netlist import escaped


def gating_wrappers(library: Library, dont_use: Sequence[str]) -> tuple[str, str]:
    """Verilog that puts the library's smallest clock gate and latch in the place of ours.

    Returns:
        The gate's module, to be read before the design, and a map of latches for ``techmap``.
        Each is empty if the library has no such cell. Our own gate is then built from a latch.
    """

    def usable(kind: Kind, left_out: Iterable[str]) -> Iterator[Cell]:
        for name in library.names(kind):
            if not any(fnmatchcase(name, pattern) for pattern in left_out):
                try:
                    yield library.cell(name)
                except InputError:
                    continue  # a design that needs no such cell must not fail for it

    # Libraries mark their clock gates `dont_use` to keep them out of logic. That is ignored here.
    gates = list(usable(Kind.CLOCK_GATE, dont_use))
    gates.sort(key=lambda cell: library.clock_gate_pins(cell.name).test_enable is None)
    latches = usable(Kind.LATCH, [*dont_use, *library.unfit_for_logic()])
    return (
        _gate_module(library, gates[0]) if gates else "",
        next(filter(None, map(_latch_map, latches)), ""),
    )


def clock_gate_model(library: Library, name: str) -> str:
    """A simulation model of one of the library's clock gates."""
    cell, pins = library.cell(name), library.clock_gate_pins(name)
    clock = escaped(pins.clock)
    enable = " | ".join(escaped(pin) for pin in (pins.enable, pins.test_enable) if pin)
    return (
        f"\n{_heading(cell)}\n"
        "  reg passing;\n"
        f"  always @* if (!{clock}) passing <= {enable};\n"
        f"  assign {escaped(pins.gated_clock)} = {clock} & passing;\n"
        "endmodule\n"
    )


def _gate_module(library: Library, cell: Cell) -> str:
    pins = library.clock_gate_pins(cell.name)
    nets = {pins.clock: "clk", pins.enable: "enable | test_enable", pins.gated_clock: "gated_clk"}
    if pins.test_enable:
        nets |= {pins.enable: "enable", pins.test_enable: "test_enable"}
    return (
        f"`define {GATE_MODULE.upper()}\n"
        f"(* blackbox *) {_heading(cell)} endmodule\n"
        f"module {GATE_MODULE}(input clk, enable, test_enable, output gated_clk, load);\n"
        f"  {_instance(cell, 'gate', nets)}\n"
        "  assign load = 1'b1;\n"
        "endmodule\n"
    )


def _latch_map(cell: Cell) -> str:
    """A ``techmap`` file that builds Yosys's active-high and active-low latches from this cell.

    Any further pins, such as a reset, are tied off. Returns "" if no tying leaves a plain latch.
    """
    assert cell.clock is not None
    assert cell.follows is not None
    state = np.arange(cell.states)
    level = {pin: state >> bit & 1 == 1 for bit, pin in enumerate(cell.inputs)}
    stored, is_open = state >= cell.states // 2, level[cell.clock] == cell.clock_edge
    output = next((pin for pin, truth in cell.outputs.items() if (truth == stored).all()), None)
    others = [pin for pin in cell.inputs if pin != cell.clock]
    for data in others if output else ():
        tied = [pin for pin in others if pin != data]
        for values in product((0, 1), repeat=len(tied)):
            ties = dict(zip(tied, values, strict=True))
            reached = np.all([state >= 0, *(level[pin] == ties[pin] for pin in tied)], axis=0)
            if (cell.follows == np.where(is_open, level[data], stored))[reached].all():
                nets = {data: "D", str(output): "Q"} | {pin: f"1'b{ties[pin]}" for pin in tied}
                own, other = "PN" if cell.clock_edge == RISE else "NP"
                return "".join(
                    f"module \\$_DLATCH_{sense}_ (input E, D, output Q);\n"
                    "  wire inverted;\n"
                    "  \\$_NOT_ inverter(.A(E), .Y(inverted));\n"
                    f"  {_instance(cell, '_TECHMAP_REPLACE_', {**nets, cell.clock: enable})}\n"
                    "endmodule\n"
                    for sense, enable in ((own, "E"), (other, "inverted"))
                )
    return ""


def _heading(cell: Cell) -> str:
    ports = [f"input {escaped(pin)}" for pin in cell.inputs]
    ports += [f"output {escaped(pin)}" for pin in cell.outputs]
    return f"module {escaped(cell.name)}({', '.join(ports)});"


def _instance(cell: Cell, name: str, nets: dict[str, str]) -> str:
    pins = ", ".join(f".{escaped(pin)}({net})" for pin, net in nets.items())
    return f"{escaped(cell.name)} {name}({pins});"
