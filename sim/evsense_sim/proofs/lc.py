"""The proofs of the level-crossing sampler."""

from collections.abc import Iterator

from amaranth import C, Mux, Value

from evsense_models.samplers import LevelCrossing

from .claims import EQUIVALENT, NO_OVERFLOW, Claim, CoreHarness, expect_events, expect_state


class LevelCrossingHarness(CoreHarness[LevelCrossing]):
    """Adds two invariants: the delta counter never rests at its limit, and ``level`` is a code."""

    def __init__(self, core: LevelCrossing, verilog: str) -> None:
        super().__init__(core, verilog)
        self.lowest_code = -1 << (core.sample_bits - 1)
        self.invariant(self.pending < core.max_delta)
        if core.hysteresis:
            self.invariant(self.signed("level") < -self.lowest_code)

    @classmethod
    def claims(cls, core: LevelCrossing) -> Iterator[Claim]:
        """What is claimed of the core."""
        yield from super().claims(core)
        yield Claim("overflow", NO_OVERFLOW, _no_overflow)
        yield Claim("equivalence", EQUIVALENT, _equivalent, nonlinear=not core.power_of_two)


def _no_overflow(h: LevelCrossingHarness) -> None:
    below, above = h.signed("below"), h.signed("above")
    h.check((below <= h.sample) & (h.sample < above) & (above - below == h["step"]))
    h.check_next(h.pending + Mux(h.valid, h.delta, 0) == h.past(h.pending + 1), after=h.counted)
    h.check_next(h.value == h.past(h.signed("value")), after=h.take & h["crossing"])
    if h.core.hysteresis:
        stored = h.signed("level") == h.past(Mux(h.started, h.signed("crossed"), below))
        h.check_next(stored, after=h.take & (h["crossing"] | ~h.started))


def _equivalent(h: LevelCrossingHarness) -> None:
    """The golden model's step, line for line, in arithmetic that cannot overflow."""
    core, sample = h.core, h.sample
    step: Value = Mux(h.threshold, h.threshold, 1)
    if core.power_of_two:
        step = C(1)
        for place in range(core.threshold_bits):
            step = Mux(h.threshold[place], 1 << place, step)
    step = h.shared(step)
    below = h.shared(sample - sample % step)
    if core.hysteresis:
        level = h.signed("level")
        up, down = sample - level >= step, level - sample >= step
        above = Mux(below == sample, below, below + step)
    else:
        above = below + step
        up, down = below > h.last_sample, above <= h.last_sample

    x, crossing, crossed = h.pending + 1, h.shared(up | down), h.shared(Mux(up, below, above))
    emits = crossing | (x == core.max_delta)
    value = Mux(crossing, Mux(crossed < h.lowest_code, h.lowest_code, crossed), sample)
    expect_events(h, emits, x, value)
    expect_state(h, h.pending, Mux(emits, 0, x))
    if core.hysteresis:
        moved = h.take & (crossing | ~h.started)
        h.invariant(level == h.past(Mux(h.started, crossed, below), when=moved))
