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
        last: High on the last step of any pass.
        idle: High when no pass runs.
    """

    def __init__(self, m: Module, passes: Mapping[str, int]) -> None:
        self._m, self._passes = m, passes
        self.running = [Signal(name=name) for name in passes]
        self.step = Signal(range(max(passes.values())), name="step")
        self.idle = named(m, "idle", ~Cat(self.running).any())
        ends = zip(self.running, passes.values(), strict=True)
        self.last = named(m, "last", Cat(on & (self.step == steps - 1) for on, steps in ends).any())
        self._going = named(m, "going", ~self.idle & ~self.last)
        m.d.sync += self.step.eq(Mux(self._going, (self.step + 1)[:-1], 0))

    def start_on(self, accept: Value) -> None:
        """Begin the first pass on the clock after ``accept``."""
        with self._m.If(accept | self.last):
            self._m.d.sync += Cat(self.running).eq(Cat(accept, self.running[:-1]))

    def carried(self, name: str) -> tuple[Signal, Signal]:
        """A bit handed from each step to the next: what this step reads, and what it writes."""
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
        """Over one pass, replace ``register`` by the stream ``bit`` while its own bits leave."""
        shorter = len(register) < self._passes[during.name]
        with self._m.If(during & (self.step < len(register)) if shorter else during):
            self._m.d.sync += register.eq(Cat(register[1:], bit))

    def signed_bit(self, register: Signal) -> Signal:
        """This step's bit of a register that is being rotated, and then its sign."""
        bit = Mux(self.step < len(register), register[0], register[-1])
        return named(self._m, f"{register.name}_bit", bit)
