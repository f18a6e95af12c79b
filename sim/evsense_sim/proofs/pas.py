"""The proofs of the polygonal approximation sampler."""

from collections.abc import Iterator

from amaranth import C, Mux, Value

from evsense_models.samplers import Pas

from .claims import EQUIVALENT, NO_OVERFLOW, Claim, CoreHarness, expect_events, expect_state


class PasHarness(CoreHarness[Pas]):
    """Reads the golden model's state out of either variant's registers."""

    def __init__(self, core: Pas, verilog: str) -> None:
        super().__init__(core, verilog)
        self.has_peak = self["has_peak"] if core.peak_rule else C(0)
        self.anchor = self.signed("anchor" if core.peak_rule else "kept")
        self.y = self.shared(self.last_sample - self.anchor)
        self.area = self.signed("area")
        if self.serial:
            self.area = self.shared(Mux(self["close"], 0, self.area))
            self.invariant(self["previous"] == self["latest"])

        self.invariant((self.y == 0) & (self.area == 0), when=self.pending == 0)
        self.invariant(self.area >= -core.max_threshold)
        waiting = ~self.valid & (self.delta > 0) & (self.delta < self.pending)
        self.invariant(waiting, when=self.has_peak)

    @classmethod
    def claims(cls, core: Pas) -> Iterator[Claim]:
        """What is claimed of the core."""
        yield from super().claims(core)
        yield Claim("overflow", NO_OVERFLOW, _no_overflow)
        statement = "without the peak rule, the area term stays within the last sample's threshold"
        yield Claim("bound", statement, _area_bound, settings={"peak_rule": False})
        yield Claim("equivalence", EQUIVALENT, _equivalent, nonlinear=True)
        if not core.serial:
            statement = f"given a correct multiplier, {EQUIVALENT}"
            yield Claim("datapath", statement, _equivalent_around_multiplier)
            statement = "the folded multiplier is exact, or flags a product that is out of reach"
            yield Claim("multiplier", statement, _multiplier, nonlinear=True)


def _no_overflow(h: PasHarness) -> None:
    if h.serial:
        _no_serial_overflow(h)
        return
    tail, falling = h["tail"], ~h["rising"]
    h.check(h.pending == tail + Mux(h.has_peak, h.delta, 0))
    h.check(h.signed("dy") == h.sample - h.last_sample - falling)
    h.check(h.signed("y") == h.y - falling)
    h.check(h["distance"] == abs(h.sample - h.last_sample))
    h.check_next(tail == h.past(tail + 1), after=h.counted & ~h["keep"])
    h.check_next(h.area == h.past(h.signed("next_area")), after=h.counted & ~h["close"])


def _no_serial_overflow(h: PasHarness) -> None:
    measuring, total = h["measuring"], h.signed("total")
    addend = Mux(h["dy_bit"], h.pending, 0)
    h.check(total == h.signed("partial") + addend, when=measuring)
    h.check_next(h.signed("partial") == h.past(total >> 1), after=measuring)
    # What is left of the product when the pass ends is only its sign.
    h.check((total >> 1) - addend == -total[0], when=measuring & h["last"])
    for name in ("dy", "y", "area", "over", "under", *(["span"] * h.core.peak_rule)):
        h.check_serial_sign(name, measuring)
    # At the count's top bit, any borrow from subtracting the delta is matched by a carry from the
    # increment.
    top_bit = h["updating"] & (h["step"] == h.core.delta_bits - 1)
    h.check(h["carry_out_unsent"] == h["carry_out_counted"], when=top_bit)
    # Either the area fits its register, so that the higher bits repeat its sign, or the segment
    # closes.
    beyond = measuring & (h["step"] >= len(h["area"]))
    differed = h.past(beyond, when=h.idle | (beyond & (h["area_bit"] != h["area"][-1])))
    h.invariant(~differed | h["close"])


def _area_bound(h: PasHarness) -> None:
    h.invariant(abs(h.area) <= h.past(h.threshold, when=h.take))


def _reach(core: Pas) -> int:
    """The largest product for which the new area may still be within the threshold."""
    return 2 * core.max_threshold + (1 << core.sample_bits) - 1


def _multiplier(h: PasHarness) -> None:
    exact = h.shared(h.pending * h["distance"])
    h.check(Mux(h["product_large"], exact > _reach(h.core), exact == h["product"]))


def _equivalent(h: PasHarness) -> None:
    """The golden model's step, line for line, in arithmetic that cannot overflow."""
    length = abs(h.y) + h.pending
    dy = h.shared(h.sample - h.last_sample)
    x, y = h.shared(h.pending + 1), h.shared(h.y + dy)
    _expect_step(h, y, f=h.shared(h.area + x * dy - y), shorter=abs(y) + x < length)


def _equivalent_around_multiplier(h: PasHarness) -> None:
    """Prove equivalence with any value in the product's place that ``multiplier`` allows.

    With the product gone, all the arithmetic is linear. Terms that stand on both sides of the
    model's sums are cancelled here, since a solver that has to find that out bit by bit does not
    reach the full width.
    """
    large = h.choice("large_product", h.core.sample_bits + h.core.delta_bits) + _reach(h.core) + 1
    product = h.shared(Mux(h["product_large"], large, h["product"]))
    dy, y = h.shared(h.sample - h.last_sample), h.shared(h.sample - h.anchor)
    h.check(h["distance"] == abs(dy))
    f = h.shared(h.area - h.y + Mux(dy < 0, -product, product))
    _expect_step(h, y, f, shorter=abs(y) + 1 < abs(h.y))


def _expect_step(h: PasHarness, y: Value, f: Value, shorter: Value) -> None:
    """The rest of the model's step, from the new ``y`` and ``f`` and the peak rule's test."""
    x = h.shared(h.pending + 1)
    peak_x, peak_value = Mux(h.has_peak, h.delta, 0), h.value
    if h.core.peak_rule:
        turned = h.shared((peak_x == 0) & shorter)
        peak_x = h.shared(Mux(turned, x - 1, peak_x))
        peak_value = h.shared(Mux(turned, h.last_sample, peak_value))

    emits = h.shared((abs(f) > h.threshold) | (x > h.core.max_delta))
    delta, value = Mux(peak_x, peak_x, x - 1), Mux(peak_x, peak_value, h.last_sample)
    expect_events(h, emits, delta, value)
    expect_state(h, h.pending, Mux(emits, x - delta, x))
    expect_state(h, h.y, Mux(emits, h.sample - value, y))
    expect_state(h, h.area, Mux(emits, 0, f))
    expect_state(h, Mux(h.has_peak, h.delta, 0), Mux(emits, 0, peak_x))
    expect_state(h, h.value, peak_value, when=h.has_peak)
