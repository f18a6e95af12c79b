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
            up, down = named(m, "up", moved >= step), named(m, "down", moved + step <= 0)
            crossed = named(m, "crossed", Mux(down & (below != sample), above, below))
            with m.If(accept & ~flush & (up | down | ~started)):
                m.d.sync += level.eq(Mux(started, crossed, below))
            lowest = C(-1 << (core.sample_bits - 1), kept.shape())
            value = Mux(crossed < lowest, lowest, crossed)
        else:
            up, down = named(m, "up", below > previous), named(m, "down", above <= previous)
            value = Mux(up, below, above)
        value = named(m, "value", value)

        next_pending = named(m, "next_pending", pending + (started & ~flush))
        crossing = named(m, "crossing", started & (up | down))
        send = named(
            m, "send", Mux(flush, pending.any(), ~started | crossing | next_pending[:-1].all())
        )
        with m.If(accept):
            m.d.sync += [pending.eq(Mux(send, 0, next_pending)), self.o.valid.eq(send)]
            with m.If(~flush):
                m.d.sync += [previous.eq(sample), started.eq(1)]
            with m.If(send):
                m.d.sync += kept.eq(Mux(flush, previous, Mux(crossing, value, sample)))
                m.d.sync += kept_delta.eq(next_pending)
        return m

    def _divider(self, m: Module) -> tuple[Value, Value, Value]:
        """The step, the level at or below the sample and the next one up, for any step."""
        sample, threshold = self.i.p.sample, self.threshold
        step = named(m, "step", Cat(threshold[0] | ~threshold.any(), threshold[1:]))
        # Levels mirror about zero, so a negative sample is divided as its complement, -sample - 1.
        negative = sample[-1]
        rest = remainder(m, named(m, "mirrored", Mux(negative, ~sample[:-1], sample[:-1])), step)
        inner = named(m, "inner", sample + Mux(negative, rest, -1 ^ rest) + 1)
        outer = named(m, "outer", inner + Mux(negative, -1 ^ step, step) + negative)
        return step, Mux(negative, outer, inner), Mux(negative, inner, outer)

    def _shifter(self, m: Module) -> tuple[Value, Value, Value]:
        """The same for the power of two at or below the threshold."""
        sample, threshold = self.i.p.sample, self.threshold
        smeared = Cat(threshold[place + 1 :].any() for place in range(len(threshold)))
        mask = named(m, "mask", smeared)
        step = named(m, "step", Cat(1, mask[:-1]) & ~mask)
        return step, sample & (-1 ^ mask), (sample | mask) + 1
