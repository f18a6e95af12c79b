"""The proofs of the fan sampler."""

from collections.abc import Iterator
from dataclasses import dataclass

from amaranth import Mux, Signal, Value

from evsense_models.samplers import Fan

from .claims import EQUIVALENT, NO_OVERFLOW, Claim, CoreHarness, expect_events, expect_state


@dataclass(frozen=True)
class _Edge:
    """An edge's registers. ``sign`` is -1 for the high edge, which is stored upside down."""

    name: str
    sign: int
    run: Value
    rise: Value


class FanHarness(CoreHarness[Fan]):
    """Reads the golden model's state out of either variant's registers."""

    def __init__(self, core: Fan, verilog: str) -> None:
        super().__init__(core, verilog)
        self.open = self.pending != 0
        self.y = self.shared(self.last_sample - self.value)
        self.edges = [
            _Edge(name, sign, self[f"{name}_run"], self.signed(f"{name}_rise"))
            for name, sign in (("low", 1), ("high", -1))
        ]
        self.invariant(self.y == 0, when=~self.open)
        if self.serial:
            self.invariant(self["previous"] == self["latest"], when=~self.started)
            for edge in self.edges:
                self.invariant(self[f"{edge.name}_partial"] == 0)

    @classmethod
    def claims(cls, core: Fan) -> Iterator[Claim]:
        """What is claimed of the core."""
        yield from super().claims(core)
        yield Claim("overflow", NO_OVERFLOW, _no_overflow)
        statement = "no sample lies further from the interpolated events than its own threshold"
        yield Claim("bound", statement, _error_bound, nonlinear=True)
        yield Claim("equivalence", EQUIVALENT, _equivalent, nonlinear=True)

    def claim_pivots(self) -> None:
        """Each pivot is one of the segment's samples, moved outwards by a threshold."""
        half = 1 << (self.core.sample_bits - 1)
        for edge in self.edges:
            pivot = self.shared(edge.rise + (self.value if edge.sign > 0 else ~self.value))
            possible = (pivot >= -half - self.core.max_threshold) & (pivot < half)
            self.invariant(possible & (edge.run > 0) & (edge.run <= self.pending), when=self.open)

    def claim_climbs(self) -> None:
        """The single-cycle core's running sums are the products that they stand for."""
        self.claim_pivots()
        for edge in [] if self.serial else self.edges:
            product = edge.rise * (self.pending - edge.run)[: self.core.delta_bits]
            self.invariant(self.signed(f"{edge.name}_climb") == product, when=self.open)


def _no_overflow(h: FanHarness) -> None:
    if h.serial:
        _no_serial_overflow(h)
        return
    h.claim_pivots()
    h.check_next(h.pending == h.past(h["next_pending"]), after=h.counted)
    for edge in h.edges:
        name, tighten = edge.name, h[f"{edge.name}_tighten"]
        climb, over_pivot = h.signed(f"{name}_climb"), h.signed(f"{name}_over_pivot")
        most = (h.pending - edge.run) << (len(edge.rise) - 1)
        h.invariant((climb >= -most) & (climb <= most), when=h.open)
        h.check(over_pivot == edge.sign * h.signed("y") - edge.rise, when=h.open)
        h.check_next(climb == h.past(climb + edge.rise), after=h.counted & ~tighten)
        rise = h.past(edge.sign * h.signed("next_y") - h.threshold)
        h.check_next((edge.rise == rise) & (edge.run == h.pending), after=h.counted & tighten)


def _no_serial_overflow(h: FanHarness) -> None:
    summing = h["testing"] | h["narrowing"]
    counting = h["storing"] & h["last"] & h.started & ~h["flushing"]
    h.check_next(h.pending == h.past(h.pending + 1), after=counting)
    for edge in h.edges:
        name = edge.name
        partial, total = h.signed(f"{name}_partial"), h.signed(f"{name}_total")
        # The terms are added in the design's own order, which makes the search far easier.
        so_far = Mux(h["last"], ~partial, partial) + Mux(h[f"{name}_reach_bit"], edge.run, 0)
        h.check(total == so_far + Mux(edge.rise[0], -1 ^ h.pending, 0), when=summing)
        h.check_next(partial == h.past(total >> 1), after=summing & ~h["last"])
        h.check_serial_sign(f"{name}_y", 1)
        h.check_serial_sign(f"{name}_reach", 1)


def _error_bound(h: FanHarness) -> None:
    """Watch any one sample until the event that ends its segment, and check it there.

    The check reads only the ports and the delta counter, which ``accounting`` proves correct.
    """
    core = h.core
    h.claim_climbs()
    watching = Signal()
    position = Signal(core.delta_bits + 1)  # samples since the last event that left
    pick = h.counted & h.choice("pick")
    watched, tolerance = h.past(h.sample, when=pick), h.past(h.threshold, when=pick)
    origin = h.past(h.value, when=h.sent)
    reached = position <= h.delta
    with h.m.If(pick):
        h.m.d.sync += [watching.eq(1), position.eq(h.pending + 1)]
    with h.m.Elif(h.sent):
        h.m.d.sync += [watching.eq(watching & ~reached), position.eq(position - h.delta)]

    def within(at: Value, span: Value, start: Value, end: Value) -> Value:
        return h.shared(abs((watched - start) * span - (end - start) * at) <= tolerance * span)

    ended = watching & h.valid & reached
    bounded = within(position, h.delta, origin, h.value)
    h.check(bounded, when=ended)

    h.invariant(bounded, when=ended)
    h.invariant(origin == h.value, when=h.started & ~h.valid)
    unsent = Mux(h.valid, h.delta, 0)
    h.invariant((position > 0) & (position <= unsent + h.pending), when=watching)
    at = h.shared((position - unsent)[: core.delta_bits])
    h.invariant(within(at, h.pending, h.value, h.last_sample), when=watching & ~ended)
    for edge in h.edges:
        lowest = edge.sign * (watched - h.value) - tolerance
        h.invariant(edge.rise * at >= lowest * edge.run, when=watching & ~ended)


def _equivalent(h: FanHarness) -> None:
    """The golden model's step, line for line, in arithmetic that cannot overflow."""
    h.claim_climbs()
    low, high = h.edges
    low_y, low_x, high_y, high_x = low.rise, low.run, h.shared(-high.rise), high.run
    x, y = h.shared(h.pending + 1), h.shared(h.y + h.sample - h.last_sample)
    outside = (x > 1) & ((y * low_x < low_y * x) | (y * high_x > high_y * x))
    emits = h.shared(outside | (x > h.core.max_delta))
    expect_events(h, emits, x - 1, h.last_sample)

    raises = h.shared(emits | (x == 1) | ((y - h.threshold) * low_x > low_y * x))
    lowers = h.shared(emits | (x == 1) | ((y + h.threshold) * high_x < high_y * x))
    x, y = h.shared(Mux(emits, 1, x)), h.shared(Mux(emits, h.sample - h.last_sample, y))
    expect_state(h, h.pending, x)
    expect_state(h, h.y, y)
    expect_state(h, low_y, Mux(raises, y - h.threshold, low_y), when=h.open)
    expect_state(h, low_x, Mux(raises, x, low_x), when=h.open)
    expect_state(h, high_y, Mux(lowers, y + h.threshold, high_y), when=h.open)
    expect_state(h, high_x, Mux(lowers, x, high_x), when=h.open)
