"""The harness that all cores' proofs build on, and the claims that hold for every core."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from amaranth import Mux, Signal, Value

from evsense_hdl import timing
from evsense_hdl.export import top_name
from evsense_models.samplers import Core

from .harness import Harness

_C = TypeVar("_C", bound=Core)

NO_OVERFLOW = "no register or narrowed wire overflows"
EQUIVALENT = "the events and the state are those of a plain datapath"


@dataclass(frozen=True)
class Claim:
    """A property of a core.

    Attributes:
        name: A short name for it.
        statement: What it says, in words.
        state: A function that adds the property to a harness.
        nonlinear: Whether it involves products, which the solver handles only at small widths.
        settings: Parameters that it holds for, in place of the core's own.
    """

    name: str
    statement: str
    state: Callable[[Any], None]
    nonlinear: bool = False
    settings: dict[str, Any] = field(default_factory=dict)


class CoreHarness(Harness, Generic[_C]):
    """A core under proof. A sampler's subclass adds the invariants of its own registers.

    Attributes:
        accept: A transfer is accepted. It is a ``flush`` or a sample to ``take``.
        counted: A sample other than the first is accepted.
        sent: An event leaves.
    """

    def __init__(self, core: _C, verilog: str) -> None:
        super().__init__(verilog, top_name(core), timing(core).clocks_per_sample)
        self.core = core
        self.serial = self.clocks > 1
        self.sample, self.threshold = self.signed("in_sample"), self["threshold"]
        self.valid, self.delta = self["out_valid"], self["out_delta"]
        self.value = self.signed("out_sample")
        self.started, self.pending = self["started"], self["pending"]

        self.accept = self["in_valid"] & self["in_ready"]
        self.flush, self.take = self.accept & self["in_flush"], self.accept & ~self["in_flush"]
        self.counted = self.take & self.started
        self.sent = self.valid & self["out_ready"]

        self.invariant((self.pending == 0) & ~self.valid, when=~self.started)
        if self.serial:
            self.idle = self["idle"]
            for name in self.registers:
                if name == "step" or name.startswith("carry_"):
                    self.invariant(self[name] == 0)

    @property
    def last_sample(self) -> Value:
        """On an idle clock, the last sample taken. The shared claims do not need it."""
        return self.signed("latest" if self.serial else "previous")

    @classmethod
    def claims(cls, core: _C) -> Iterator[Claim]:
        """What is claimed of the core."""
        yield Claim("steady", "an event holds steady under back-pressure", _steady)
        yield Claim(
            "pace", "transfers are accepted at the stated rate while the output is free", _pace
        )
        statement = "the deltas sent and the count pending account for every sample taken"
        yield Claim("accounting", statement, _accounting)
        if timing(core).clocks_per_sample > 1:
            yield Claim("still", "no register changes while the core is idle", _still)

    def check_serial_sign(self, name: str, when: Any) -> None:
        """Claim that a serial sum does not overflow: at the sign bit, carry in equals carry out."""
        self.check(self[f"carry_{name}"] == self[f"carry_out_{name}"], when=when & self["last"])


def _steady(h: CoreHarness[Any]) -> None:
    same = h.valid & (h.value == h.past(h.value)) & (h.delta == h.past(h.delta))
    h.check_next(same, after=h.valid & ~h["out_ready"])


def _pace(h: CoreHarness[Any]) -> None:
    # That the core is idle again in time needs no check here: every induction step shows it.
    h.check(h["in_ready"] == (h.idle & (~h.valid | h["out_ready"])))


def _accounting(h: CoreHarness[Any]) -> None:
    begun = h.past(1, when=h.take)
    unsent = Signal(h.core.delta_bits + 2)
    h.m.d.sync += unsent.eq(unsent + (h.take & begun) - Mux(h.sent, h.delta, 0))
    h.invariant(begun == h.started)
    h.invariant(unsent == h.pending + Mux(h.valid, h.delta, 0))
    h.invariant(h.pending == 0, when=h.past(h.flush, when=h.accept))


def _still(h: CoreHarness[Any]) -> None:
    for name in h.registers:
        quiet = ~h.sent if name == "out_valid" else 1
        h.check_next(h[name] == h.past(h[name]), after=h.idle & ~h.accept & quiet)


def expect_events(h: CoreHarness[Any], emits: Any, delta: Any, value: Any) -> None:
    """Claim that the core sends one event for each sample that ``emits``, and no others.

    The first sample and a flush are handled here, as they are the same in every core.
    """
    due = Mux(h.flush, h.pending != 0, ~h.started | emits)
    due_delta = h.past(Mux(h.counted, delta, h.pending), when=h.accept)
    due_value = h.past(Mux(h.counted, value, Mux(h.flush, h.last_sample, h.sample)), when=h.accept)
    owed = Signal()
    h.m.d.sync += owed.eq(Mux(h.accept, due, owed & ~h.sent))
    right = owed & (h.delta == due_delta) & (h.value == due_value)
    h.check(right, when=h.valid)
    h.invariant(Mux(h.valid, right, ~owed))
    h.invariant(h.started == h.past(1, when=h.take))
    h.invariant(h.last_sample == h.past(h.sample, when=h.take))


def expect_state(h: CoreHarness[Any], actual: Value, following: Any, *, when: Any = 1) -> None:
    """Claim that a sample leaves ``actual`` at ``following``, and any other transfer at 0."""
    h.invariant(actual == h.past(Mux(h.counted, following, 0), when=h.accept), when=when)
