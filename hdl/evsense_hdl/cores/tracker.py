"""The threshold tracker. ``conditioning/tracker.py`` explains its terms."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from evsense_models.conditioning.tracker import (
    FLOOR_SHIFT,
    NOISE_FRACTION_BITS,
    PEAK_SIXTEENTHS,
    SMOOTHING_BITS,
    TICKS_IN_WINDOW,
    TrackerDesign,
)

from .arithmetic import constant_product
from .base import named


def _larger(a: Value, b: Value) -> Value:
    return Mux(a > b, a, b)


def _smaller(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)


def _size(m: Module, value: Signal) -> Value:
    return Mux(value[-1], named(m, f"minus_{value.name}", -value), value)


class TrackerComponent(wiring.Component):
    """Watches the samples that a core takes, and gives the threshold for the next one.

    Ports:
        sample: What the core is offered.
        advance: A pulse when the core takes it.
        ceiling: The highest threshold.
        threshold: The threshold for the core. A change of ``ceiling`` acts on the same clock.
    """

    def __init__(self, design: TrackerDesign, sample_bits: int, threshold_bits: int) -> None:
        self.design = design
        super().__init__(
            {
                "sample": In(signed(sample_bits)),
                "advance": In(1),
                "ceiling": In(threshold_bits),
                "threshold": Out(threshold_bits),
            }
        )

    @property
    def fraction_bits(self) -> int:
        """The fraction bits of the smoothed copy, without the low ones that always stay 0."""
        smoothing = self.design.smoothing
        return SMOOTHING_BITS - ((smoothing & -smoothing).bit_length() - 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, sample, bits = self.design, self.sample, len(self.sample)
        fraction = self.fraction_bits
        started = Signal()
        settled = Signal()  # a whole window has passed
        previous = Signal(signed(bits))
        smooth = Signal(signed(bits + fraction))
        peak = Signal(bits)
        noise = Signal(bits + design.noise_shift)
        level = Signal(bits + NOISE_FRACTION_BITS)
        count = Signal(range(design.tick))
        ticks = Signal(range(TICKS_IN_WINDOW))

        lowest = self.ceiling.shift_right(FLOOR_SHIFT)
        raised = named(m, "raised", _larger(level.shift_left(design.area_shift), lowest))
        m.d.comb += self.threshold.eq(
            _smaller(named(m, "at_least_1", raised | (raised == 0)), self.ceiling)
        )

        distance = named(m, "distance", sample - smooth.shift_right(fraction))
        reach = named(m, "reach", _size(m, distance), bits)
        stride = named(m, "stride", _size(m, named(m, "dy", sample - previous)), bits)
        pull = constant_product(
            m, "distance", distance, design.smoothing >> SMOOTHING_BITS - fraction
        )
        next_peak = named(m, "next_peak", _larger(peak, reach))
        next_noise = named(m, "noise_and_stride", noise + stride) - noise.shift_right(
            design.noise_shift
        )
        next_noise = named(m, "next_noise", next_noise, noise.shape())

        tick_ends = named(m, "tick_ends", count == design.tick - 1)
        window_ends = named(m, "window_ends", tick_ends & (ticks == TICKS_IN_WINDOW - 1))
        wanted = constant_product(m, "peak", next_peak, PEAK_SIXTEENTHS)
        wanted = named(m, "wanted", wanted.shift_right(4), bits)
        risen = named(m, "risen", named(m, "level_and_quarter", level + level.shift_right(2)) + 1)
        followed = Mux(window_ends, Mux(settled & (risen < wanted), risen, wanted), level)
        followed = named(m, "followed", followed, level.shape())
        four_steps = next_noise.shift_right(design.noise_shift - NOISE_FRACTION_BITS)
        above_noise = named(m, "above_noise", four_steps - four_steps.shift_right(2), level.shape())

        pulled = named(m, "pulled", smooth + pull, smooth.shape())
        next_count = named(m, "next_count", count + 1, len(count))
        next_ticks = named(m, "next_ticks", ticks + 1, len(ticks))
        with m.If(self.advance):
            m.d.sync += [
                started.eq(1),
                previous.eq(sample),
                smooth.eq(Mux(started, pulled, sample.shift_left(fraction))),
                count.eq(Mux(tick_ends, 0, next_count)),
            ]
        with m.If(self.advance & started):
            m.d.sync += [peak.eq(Mux(window_ends, 0, next_peak)), noise.eq(next_noise)]
        with m.If(self.advance & tick_ends):
            m.d.sync += [
                level.eq(_larger(followed, above_noise)),
                ticks.eq(next_ticks),
                settled.eq(settled | window_ends),
            ]
        return m
