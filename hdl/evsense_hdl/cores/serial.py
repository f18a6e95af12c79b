"""Bit-serial arithmetic: numbers pass through one-bit adders, lowest bit first."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from .base import named


class Sequencer:
    """Runs a list of passes once for each accepted transfer, one step on every clock.

    Every register here is zero while idle, and a pass ends with all carries cleared.

    Args:
        m: The module to build in.
        passes: The name of each pass and its number of steps, in order.

    Attributes:
        running: For each pass, a register that is high during it.
        step: Counts from 0 in each pass.
        ending: For each pass, high on its last step.
        last: High on the last step of any pass.
        busy, idle: High while a pass runs, and while none does.
    """

    def __init__(self, m: Module, passes: Mapping[str, int]) -> None:
        self._m, self._passes = m, passes
        self.running = [Signal(name=name) for name in passes]
        self.step = Signal(range(max(passes.values())), name="step")
        self.busy = named(m, "busy", Cat(self.running).any())
        self.idle = named(m, "idle", ~self.busy)
        self.ending = [
            named(m, f"{on.name}_ends", on & (self.step == steps - 1))
            for on, steps in zip(self.running, passes.values(), strict=True)
        ]
        self.last = named(m, "last", Cat(self.ending).any())
        self._going = named(m, "going", self.busy & ~self.last)
        next_step = named(m, "next_step", self.step + 1, len(self.step))
        m.d.sync += self.step.eq(Mux(self._going, next_step, 0))
        self._shifting: dict[tuple[str, int], Signal] = {}

    def start_on(self, accept: Value) -> None:
        """Begin the first pass on the clock after ``accept``."""
        with self._m.If(named(self._m, "next_pass", accept | self.last)):
            self._m.d.sync += Cat(self.running).eq(Cat(accept, self.running[:-1]))

    def carried(self, name: str) -> tuple[Signal, Signal]:
        """A carry between steps. Returns the bit from the last step and the bit for the next."""
        held, following = Signal(name=f"carry_{name}"), Signal(name=f"carry_out_{name}")
        self._m.d.sync += held.eq(self._going & following)
        return held, following

    def add(self, name: str, a: Any, b: Any) -> Signal:
        """This step's bit of ``a + b``."""
        carry, following = self.carried(name)
        self._m.d.comb += following.eq(a & b | (a ^ b) & carry)
        return named(self._m, f"{name}_bit", a ^ b ^ carry)

    def subtract(self, name: str, a: Any, b: Any) -> Signal:
        """This step's bit of ``a - b``."""
        borrow, following = self.carried(name)
        self._m.d.comb += following.eq(~a & b | ~(a ^ b) & borrow)
        return named(self._m, f"{name}_bit", a ^ b ^ borrow)

    def shift(self, during: Signal, register: Signal, bit: Any) -> None:
        """Shift ``bit`` into the top of ``register`` during a pass, until all its bits are new."""
        enable, bits = during, len(register)
        if bits < self._passes[during.name]:
            if (during.name, bits) not in self._shifting:
                name = f"{during.name}_first_{bits}"
                self._shifting[during.name, bits] = named(
                    self._m, name, during & (self.step < bits)
                )
            enable = self._shifting[during.name, bits]
        with self._m.If(enable):
            self._m.d.sync += register.eq(Cat(register[1:], bit))

    def bit_of(self, name: str, register: Signal) -> Signal:
        """This step's bit of a register that is not shifted. Past its top, its sign or 0."""
        shifted = named(self._m, f"{register.name}_from_step", register >> self.step)
        return named(self._m, name, shifted[0])

    def signed_bit(self, register: Signal) -> Signal:
        """This step's bit of a register that is being rotated. Past its top, its sign."""
        bit = Mux(self.step < len(register), register[0], register[-1])
        return named(self._m, f"{register.name}_bit", bit)
