"""State a claim about exported Verilog as a step of an induction.

The induction runs from one idle clock to the next. Its step starts on any idle clock on which
the invariants hold, with any inputs, and must reach the next idle clock within a known number of
clocks, with the invariants intact and no check broken on the way. Its base starts from any state
at all, with the reset low. Every run of the design is a chain of such steps.
"""

import re
from functools import cached_property
from typing import Any

from amaranth import C, Cat, ClockDomain, Instance, Module, Mux, Signal, Value
from amaranth.back import rtlil

from evsense_models import InputError

_DECLARATION = re.compile(r"^  (input|output|reg|wire) (?:\[(\d+):0\] )?([A-Za-z]\w*);", re.M)


class Harness:
    """A design with free inputs, and what is claimed of it.

    Args:
        verilog: Text from :func:`evsense_hdl.export.export`.
        top: The module to look at.
        clocks: The most clocks from one idle clock to the next.

    Attributes:
        m: Holds the claim's own logic. Its ``sync`` registers are reset with the design.
        widths: The bits of each of the design's ports, registers and named wires.
        idle: High on the clocks at which the invariants hold; by default, all of them.
    """

    def __init__(self, verilog: str, top: str, clocks: int = 1) -> None:
        self.verilog, self.top, self.clocks = verilog, top, clocks
        self.m = Module()
        self.idle: Value = C(1)
        module = verilog[verilog.index(f"module {top}(") :].partition("\nendmodule")[0]
        declared = _DECLARATION.findall(module)
        self.widths = {name: int(high or 0) + 1 for _, high, name in declared}
        self.registers = [name for kind, _, name in declared if kind == "reg"]
        self.seen: dict[str, Signal] = {}
        self._inputs = [name for kind, _, name in declared if kind == "input"]
        self._free: list[Signal] = []
        self._invariants: list[Value] = []
        self._checks: list[Value] = []
        self._outcomes: list[Value] = []

    def __getitem__(self, name: str) -> Signal:
        """A port, register or named wire of the design."""
        if name not in self.widths:
            raise InputError(f"{self.top} has no signal {name}, which its proofs refer to")
        if name not in self.seen:
            self.seen[name] = Signal(self.widths[name], name=name)
        return self.seen[name]

    def signed(self, name: str) -> Value:
        """A port, register or named wire of the design, read as two's complement."""
        return self[name].as_signed()

    def choice(self, name: str, bits: int = 1) -> Signal:
        """A value that the solver sets as it likes on every clock."""
        self._free.append(Signal(bits, name=name))
        return self._free[-1]

    def shared(self, value: Any) -> Signal:
        """A value that is built once, however often it is used."""
        signal = Signal(Value.cast(value).shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def past(self, value: Any, *, when: Any = 1) -> Signal:
        """A value as it was on the latest earlier clock on which ``when`` was high."""
        held = Signal(Value.cast(value).shape())
        with self.m.If(when):
            self.m.d.sync += held.eq(value)
        return held

    def invariant(self, claim: Any, *, when: Any = 1) -> None:
        """Claim something of every idle clock. The induction step may assume it at its start."""
        self._invariants.append(_implies(when, claim))

    def check(self, claim: Any, *, when: Any = 1) -> None:
        """Claim something of every clock out of reset."""
        self._checks.append(_implies(when, claim))

    def check_next(self, claim: Any, *, after: Any) -> None:
        """Claim something of the clock that follows each one on which ``after`` is high."""
        self._outcomes.append(_implies(self.past(after), claim))

    @cached_property
    def rtlil(self) -> str:
        """The module ``harness``. Its output ``broken`` must stay low for ``clocks + 1`` clocks.

        Only the registers named ``frame_*`` are meant to start from their initial values.
        Reading this completes the harness: no claim can be added afterwards.
        """
        m = self.m
        m.domains.sync = domain = ClockDomain()
        clock = Signal(range(self.clocks + 1), name="frame_clock", reset_less=True)
        following = Signal(name="frame_following", reset_less=True)
        first = clock == 0
        base = self.choice("base_case")
        m.d.comb += domain.rst.eq(first & base)

        invariants = self.shared(Cat(self._invariants).all())
        checks, outcomes = self.shared(Cat(self._checks).all()), Cat(self._outcomes).all()
        premise = self.idle & invariants
        m.d.sync += clock.eq(clock + 1)
        m.d.sync += following.eq(Mux(first, base | premise, following & ~self.idle))
        # The design can be idle again only after one clock, or after a whole transfer. Saying so
        # lets the solver skip the invariants on all other clocks.
        due = (clock == 1) | (clock == self.clocks)
        sound = outcomes & Mux(self.idle, due & invariants, checks & (clock != self.clocks))
        broken = Signal()
        m.d.comb += broken.eq(Mux(first, ~base & premise & ~checks, following & ~sound))

        inputs = {name: self[name] for name in self._inputs if name not in ("clk", "rst_n")}
        pins = {f"{'i' if name in inputs else 'o'}_{name}": pin for name, pin in self.seen.items()}
        m.submodules.design = Instance(self.top, i_clk=domain.clk, i_rst_n=~domain.rst, **pins)
        ports = [domain.clk, *inputs.values(), *self._free, broken]
        text: str = rtlil.convert(m, "harness", ports=ports, emit_src=False)
        return text


def _implies(condition: Any, claim: Any) -> Value:
    return ~Value.cast(condition).bool() | Value.cast(claim).bool()
