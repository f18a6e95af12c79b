"""The level-crossing sampler, one sample on every clock."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value, signed

from evsense_models.samplers import LevelCrossing

from .arithmetic import remainder
from .base import CoreComponent, named


class LevelCrossingComponent(CoreComponent[LevelCrossing]):
    """Finds the levels on either side of each sample, and sends the last one crossed."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, sample, flush = self.core, self.i.p.sample, self.i.p.flush
        accept = self.handshake(m)
        kept, kept_delta = self.event_registers(m)
        started = Signal()
        previous = Signal(kept.shape())
        pending = Signal(core.delta_bits)

        # A level lies less than a step below the lowest code, or at most one above the highest.
        levels = signed(max(core.sample_bits, core.threshold_bits) + 1)
        step, below, above = (self._shifter if core.power_of_two else self._divider)(m)
        below, above = named(m, "below", below, levels), named(m, "above", above, levels)

        if core.hysteresis:
            level = Signal(levels)
            moved = named(m, "moved", sample - level)
            up = named(m, "up", moved >= step)
            down = named(m, "down", named(m, "moved_and_step", moved + step) <= 0)
            crossed = named(m, "crossed", Mux(down & (below != sample), above, below))
            with m.If(accept & ~flush & (up | down | ~started)):
                m.d.sync += level.eq(Mux(started, crossed, below))
            lowest = C(-1 << (core.sample_bits - 1), kept.shape())
            value = Mux(crossed < lowest, lowest, crossed)
        else:
            up, down = named(m, "up", below > previous), named(m, "down", above <= previous)
            value = Mux(up, below, above)
        value = named(m, "value", value)

        next_pending = named(m, "next_pending", pending + named(m, "counts", started & ~flush))
        crossing = named(m, "crossing", started & (up | down))
        send = named(
            m, "send", Mux(flush, pending.any(), ~started | crossing | next_pending[:-1].all())
        )
        with m.If(accept):
            m.d.sync += [pending.eq(Mux(send, 0, next_pending)), self.o.valid.eq(send)]
            with m.If(named(m, "is_sample", ~flush)):
                m.d.sync += [previous.eq(sample), started.eq(1)]
            with m.If(send):
                m.d.sync += kept.eq(Mux(flush, previous, Mux(crossing, value, sample)))
                m.d.sync += kept_delta.eq(next_pending)
        return m

    def _divider(self, m: Module) -> tuple[Value, Value, Value]:
        """Returns the step, the level at or below the sample, and the next level up."""
        sample, threshold = self.i.p.sample, self.threshold
        lowest_bit = named(m, "step_is_odd", threshold[0] | ~threshold.any())
        step = named(m, "step", Cat(lowest_bit, threshold[1:]))
        # Levels mirror about zero, so a negative sample is divided as its complement, -sample - 1.
        negative = sample[-1]
        inverted = named(m, "sample_inverted", ~sample[:-1])
        rest = remainder(m, named(m, "mirrored", Mux(negative, inverted, sample[:-1])), step)
        # The inner level is the one nearer to zero. To subtract x, these add ~x = -x - 1, and the
        # sums below add the missing 1.
        to_inner = Mux(negative, rest, named(m, "rest_inverted", -1 ^ rest))
        to_outer = Mux(negative, named(m, "step_inverted", -1 ^ step), step)
        inner = named(m, "inner_less_1", sample + named(m, "to_inner", to_inner))
        inner = named(m, "inner", inner + 1)
        outer = named(m, "near_outer", inner + named(m, "to_outer", to_outer))
        outer = named(m, "outer", outer + negative)
        return step, Mux(negative, outer, inner), Mux(negative, inner, outer)

    def _shifter(self, m: Module) -> tuple[Value, Value, Value]:
        """Like ``_divider``, with the threshold rounded down to a power of two as the step."""
        sample, threshold = self.i.p.sample, self.threshold
        smeared = [
            named(m, f"set_above_{place}", threshold[place + 1 :].any())
            for place in range(len(threshold) - 1)
        ]
        mask = named(m, "mask", Cat(*smeared, 0))
        high_bits = named(m, "high_bits", -1 ^ mask)
        step = named(m, "step", Cat(1, mask[:-1]) & high_bits[:-1])
        return step, sample & high_bits, named(m, "filled", sample | mask) + 1
