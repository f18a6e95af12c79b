"""The polygonal approximation sampler, a bit at a time."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed

from evsense_models.samplers import Pas

from .base import CoreComponent, Timing, named
from .serial import Sequencer


def _passes(core: Pas) -> dict[str, int]:
    # The widest number to pass is threshold + area + pending * dy - y, with its sign.
    widest = (core.max_delta + 1) * ((1 << core.sample_bits) - 1) + 2 * core.max_threshold
    return {
        "measuring": widest.bit_length() + 1,
        "updating": max(core.sample_bits, core.delta_bits),
    }


class SerialPasComponent(CoreComponent[Pas]):
    """The same events as :class:`PasComponent` from shift registers and one word-wide adder.

    The first pass forms ``area + pending * dy - y`` and compares it with the threshold. The
    second updates the samples and the counts, according to whether the segment has closed.
    """

    @classmethod
    def timing(cls, core: Pas) -> Timing:
        """A transfer takes one clock to be accepted, and then the two passes."""
        clocks = 1 + sum(_passes(core).values())
        return Timing(latency_clocks=clocks, clocks_per_sample=clocks)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self.core
        steps = Sequencer(m, _passes(core))
        measuring, updating = steps.running
        accept = self.handshake(m, steps.idle)
        steps.start_on(accept)

        kept, kept_delta = self.event_registers(m)
        started = Signal()
        flushing = Signal()
        close = Signal()
        latest = Signal(kept.shape())
        previous = Signal(kept.shape())
        anchor = Signal(kept.shape(), name="anchor") if core.peak_rule else kept
        pending = Signal(core.delta_bits)
        # The threshold waits in the area's register, and shifts out as the new area shifts in.
        area = Signal(signed(core.threshold_bits + 1))
        partial = Signal(signed(max(core.threshold_bits, core.delta_bits) + 1))

        with m.If(accept):
            m.d.sync += [flushing.eq(self.i.p.flush), area.eq(self.threshold)]
            m.d.sync += partial.eq(Mux(close, 0, area))
            with m.If(~self.i.p.flush):
                m.d.sync += latest.eq(self.i.p.sample)

        previous_bit = steps.signed_bit(previous)
        dy = steps.subtract("dy", steps.signed_bit(latest), previous_bit)
        y = steps.subtract("y", previous_bit, steps.signed_bit(anchor))
        row = named(m, "row", Mux(dy, pending, 0))
        total = named(m, "total", partial + row, signed(len(partial) + 1))
        area_bit = steps.subtract("area", total[0], y)
        threshold_bit = named(m, "threshold_bit", area[0] & (steps.step < len(area)))
        # On the last step these are the signs of threshold - area and of threshold + area.
        over = steps.subtract("over", threshold_bit, area_bit)
        under = steps.add("under", threshold_bit, area_bit)
        exceeded = named(m, "exceeded", over | under)
        closing = Mux(flushing, pending.any(), ~started | exceeded | pending.all())
        closing = named(m, "closing", closing)

        with m.If(measuring):
            m.d.sync += partial.eq(total[1:])
        steps.shift(measuring, area, area_bit)
        for register in (latest, previous, anchor):
            steps.shift(measuring, register, register[0])
        decide = named(m, "decide", measuring & steps.last)
        with m.If(decide):
            m.d.sync += close.eq(closing)

        keep = close
        if core.peak_rule:
            keep = Signal()
            has_peak = Signal()
            turned = named(m, "turned", _turned(m, steps, y, dy))
            with m.If(decide):
                m.d.sync += keep.eq(flushing | ~has_peak & (closing | turned))
                m.d.sync += has_peak.eq(~closing & (has_peak | turned))

        picked = named(m, "picked_bit", Mux(keep, Mux(started, previous[0], latest[0]), kept[0]))
        delta = named(m, "delta_bit", Mux(keep, pending[0], kept_delta[0]))
        unsent = steps.subtract("unsent", pending[0], close & delta)
        increment = named(m, "increment", started & ~flushing & (steps.step == 0))
        counted = steps.add("counted", unsent, increment)
        steps.shift(updating, latest, latest[0])
        steps.shift(updating, previous, latest[0])
        steps.shift(updating, kept, picked)
        steps.shift(updating, kept_delta, delta)
        steps.shift(updating, pending, counted)
        if core.peak_rule:
            anchor_in = named(m, "next_anchor_bit", Mux(close, picked, anchor[0]))
            steps.shift(updating, anchor, anchor_in)
        with m.If(named(m, "finish", updating & steps.last)):
            m.d.sync += [started.eq(started | ~flushing), self.o.valid.eq(close)]
        return m


def _turned(m: Module, steps: Sequencer, y: Value, dy: Value) -> Value:
    """On the last step, whether ``|y + dy| + 1 < |y|``.

    That is so when ``dy`` and ``2y + dy`` have opposite signs and neither is -1, 0 or 1.
    """

    def at_least_two(name: str, bit: Value) -> Value:
        had_zero, has_zero = steps.carried(f"{name}_had_zero")
        had_one, has_one = steps.carried(f"{name}_had_high_one")
        m.d.comb += [has_zero.eq(had_zero | ~bit), has_one.eq(had_one | bit & steps.step.any())]
        return Mux(bit, had_zero, had_one)

    doubled, following = steps.carried("doubled_y")
    m.d.comb += following.eq(y)
    span = steps.add("span", doubled, dy)
    return (dy ^ span) & at_least_two("dy", dy) & at_least_two("span", span)
