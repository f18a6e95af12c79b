"""The mains filter, in one clock or in several. ``conditioning/mains.py`` explains its terms."""

from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from evsense_models.conditioning.mains import COEFFICIENT_BITS, FRACTION_BITS, MainsDesign

from .arithmetic import constant_product, saturated
from .base import named

TONE_NAMES = ("hum", "harmonic")


class MainsComponent(wiring.Component):
    """Subtracts the hum that it has predicted, and then predicts the next sample's.

    The prediction is ready before the sample comes, so the filter adds no latency.

    Ports:
        sample: The input.
        filtered: ``sample`` without its hum, on the same clock. It is valid only while idle.
        advance: A pulse that takes the sample. It is ignored unless the filter is idle.
        idle: High when the filter can take a sample.
    """

    def __init__(self, design: MainsDesign) -> None:
        self.design = design
        code = signed(design.sample_bits)
        super().__init__(
            {"sample": In(code), "filtered": Out(code), "advance": In(1), "idle": Out(1)}
        )

    @classmethod
    def clocks_per_sample(cls, design: MainsDesign) -> int:
        """The clocks from one sample to the earliest next."""
        return 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = self.design.tone_bits
        tones = self._tones(bits)
        m.d.comb += self.idle.eq(1)
        error, last, _ = self._subtract(m, tones, self.advance)
        for (now, before), name, coefficient in zip(
            tones, TONE_NAMES, self.design.coefficients, strict=False
        ):
            if isinstance(before, C):
                error = self._alternating_error(m, self.filtered, last)
            nudged = self._nudged(m, name, now, before, error)
            product = constant_product(m, name, nudged, coefficient)
            following = named(
                m, f"{name}_following", product.shift_right(COEFFICIENT_BITS) - before
            )
            limited = saturated(m, following, bits)
            with m.If(self.advance):
                m.d.sync += now.eq(limited)
                if isinstance(before, Signal):
                    m.d.sync += before.eq(nudged)
        return m

    def _tones(self, now_bits: int) -> list[tuple[Signal, Value]]:
        """Each tone's value and its earlier one, which is the constant 0 if the tone alternates.

        The earlier value is stored after its nudge, which can add a quarter of the range. It
        therefore has one more bit.
        """
        design = self.design
        tones: list[tuple[Signal, Value]] = []
        for name in TONE_NAMES[: len(design.coefficients)]:
            before: Value = Signal(signed(design.tone_bits + 1), name=f"{name}_before")
            if tones and design.alternates:
                before = C(0, signed(2))
            tones.append((Signal(signed(now_bits), name=f"{name}_now"), before))
        return tones

    def _alternating_error(self, m: Module, newer: Value, earlier: Value) -> Value:
        """The error for a tone that alternates in sign: the scaled change between two outputs."""
        stride = named(m, "stride", newer - earlier)
        return stride.shift_left(FRACTION_BITS - self.design.gain_shift - 1)

    def _subtract(
        self, m: Module, tones: list[tuple[Signal, Value]], take: Value
    ) -> tuple[Value, Signal, Signal]:
        """Drive the output. Returns the error that nudges the tones, and the last two outputs."""
        design = self.design
        last = Signal(signed(design.sample_bits))
        older = Signal(signed(design.sample_bits))
        predicted = named(m, "predicted", reduce(add, (now for now, _ in tones)))
        # Adding the highest fraction bit rounds to the nearest code.
        hum = predicted.shift_right(FRACTION_BITS) + predicted[FRACTION_BITS - 1]
        difference = named(m, "difference", self.sample - named(m, "hum", hum))
        m.d.comb += self.filtered.eq(saturated(m, difference, design.sample_bits))
        with m.If(take):
            m.d.sync += [last.eq(self.filtered), older.eq(last)]
        change = named(m, "change", self.filtered - older)
        return change.shift_left(FRACTION_BITS - design.gain_shift), last, older

    def _nudged(self, m: Module, name: str, now: Value, before: Value, error: Value) -> Signal:
        """A tone's value plus the error. The error is first clamped to a share of the tone."""
        error = named(m, f"{name}_error", error)
        now_size, before_size = (
            named(m, f"{name}_{when}_size", value[:-1] ^ value[-1].replicate(len(value) - 1))
            for when, value in (("now", now), ("before", before))
        )
        size = named(m, f"{name}_size", now_size | before_size)
        limit = named(m, f"{name}_limit", Cat(1, size[self.design.limit_shift + 1 :]))
        # The limit is odd, so its negative is its inverse with the lowest bit set.
        bound = Mux(
            error[-1], Cat(1, named(m, f"{name}_limit_inverted", ~limit[1:]), 1), limit
        ).as_signed()
        bound = named(m, f"{name}_bound", bound)
        within = (error < bound) ^ error[-1]
        nudge = named(m, f"{name}_nudge", Mux(within, error, bound), bound.shape())
        return named(m, f"{name}_nudged", now + nudge, signed(self.design.tone_bits + 1))


class _Step(NamedTuple):
    """The control lines for one clock of the serial filter.

    Attributes:
        tone: Which tone's registers are read and written.
        nudging: Add the error, which the accumulator holds, to the tone.
        clearing: Set the accumulator to 0.
        adding: Add the tone to the accumulator.
        subtracting: Subtract instead.
        halving: Shift the sum right by one bit.
        storing: Subtract the tone's earlier value, and store the result as its next.
    """

    tone: int = 0
    nudging: int = 0
    clearing: int = 0
    adding: int = 0
    subtracting: int = 0
    halving: int = 0
    storing: int = 0


def _program(design: MainsDesign) -> Iterator[_Step]:
    """The steps that follow a sample: nudge each tone, and then multiply each by its constant."""
    coefficients = design.coefficients
    for tone in range(len(coefficients)):
        yield _Step(tone, nudging=1, clearing=tone == len(coefficients) - 1)
    for tone, coefficient in enumerate(coefficients):
        whole, fraction = divmod(coefficient, 1 << COEFFICIENT_BITS)
        # Halving after each bit, lowest first, rounds down just as one shift of the product does.
        for place in range(COEFFICIENT_BITS):
            if fraction % (2 << place):  # until the first set bit, the sum is 0
                yield _Step(tone, adding=fraction >> place & 1, halving=1)
        for _ in range(abs(whole)):
            yield _Step(tone, adding=1, subtracting=whole < 0)
        yield _Step(tone, subtracting=1, storing=1, clearing=1)


class SerialMainsComponent(MainsComponent):
    """The same output, from one accumulator that takes the coefficients a bit at a time."""

    @classmethod
    def clocks_per_sample(cls, design: MainsDesign) -> int:
        """The clocks for one sample, at most 37. The core works on that sample meanwhile."""
        return 1 + len(list(_program(design)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, program = self.design.tone_bits, [_Step(), *_program(self.design)]
        step = Signal(range(len(program)))  # 0 while idle
        m.d.comb += self.idle.eq(step == 0)
        take = named(m, "take", self.advance & self.idle)
        next_step = named(m, "next_step", step + 1, len(step))
        with m.If(take | ~self.idle):
            m.d.sync += step.eq(Mux(step == len(program) - 1, 0, next_step))

        def control(line: str) -> Signal:
            column = sum(getattr(row, line) << place for place, row in enumerate(program))
            return named(m, line, named(m, f"{line}_from_step", C(column, len(program)) >> step)[0])

        tone, nudging, clearing, adding, subtracting, halving, storing = map(control, _Step._fields)
        tones = self._tones(bits + 1)  # between its nudge and its storing, `now` needs that bit
        now = named(m, "now", Mux(tone, tones[-1][0], tones[0][0]))
        before = named(m, "before_now", Mux(tone, tones[-1][1], tones[0][1]))
        at_rest = [(value[:bits].as_signed(), earlier) for value, earlier in tones]
        error, last, older = self._subtract(m, at_rest, take)

        accumulator = Signal(signed(max(bits + 3, len(error))))
        operand = named(m, "operand", Mux(storing, before, Mux(adding, now, 0)))
        inverted = operand ^ subtracting.replicate(len(operand)).as_signed()
        total = named(m, "near_total", accumulator + named(m, "signed_operand", inverted))
        total = named(m, "total", total + subtracting)
        summed = named(m, "summed", Mux(halving, total.shift_right(1), total))
        following = named(
            m, "next_accumulator", Mux(take, error, Mux(clearing, 0, summed)), accumulator.shape()
        )
        with m.If(take | adding | halving | clearing):
            m.d.sync += accumulator.eq(following)

        wanted: Value = accumulator
        if self.design.alternates:
            wanted = Mux(tone, self._alternating_error(m, last, older), accumulator)
        nudged = self._nudged(m, "tone", now, before, wanted)
        result = named(m, "result", Mux(nudging, nudged, saturated(m, total, bits)))
        for index, (own_now, own_before) in enumerate(tones):
            with m.If((tone == index) & (nudging | storing)):
                m.d.sync += own_now.eq(result)
            if isinstance(own_before, Signal):
                with m.If((tone == index) & storing):
                    m.d.sync += own_before.eq(own_now)
        return m
