"""The fan sampler, a bit at a time."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from evsense_models.samplers import Fan

from .base import CoreComponent, Timing, named
from .fan import height_shape
from .serial import Sequencer


class SerialFanComponent(CoreComponent[Fan]):
    """The same events as :class:`FanComponent` from one accumulator for each edge.

    Three passes run over the bits of a height: one to test the sample against the edges, one
    to test whether its tolerance tightens them, and one to store the new pivots.
    """

    @classmethod
    def timing(cls, core: Fan) -> Timing:
        """A sample takes three passes, but its event is ready after the first."""
        steps = height_shape(core).width
        return Timing(latency_clocks=1 + steps, clocks_per_sample=1 + 3 * steps)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, height = self.core, height_shape(self.core)
        steps = Sequencer(m, dict.fromkeys(("testing", "narrowing", "storing"), height.width))
        testing, narrowing, storing = steps.running
        accept = self.handshake(m, steps.idle)
        steps.start_on(accept)

        kept, kept_delta = self.event_registers(m)
        started = Signal()
        flushing = Signal()
        latest = Signal(kept.shape())
        previous = Signal(kept.shape())
        pending = Signal(core.delta_bits)
        tolerance = Signal(core.threshold_bits)

        with m.If(accept):
            m.d.sync += [flushing.eq(self.i.p.flush), tolerance.eq(self.threshold)]
            with m.If(~self.i.p.flush):
                m.d.sync += latest.eq(self.i.p.sample)
        # Events are sent from `previous`, so the first sample is copied there at once.
        with m.If(accept | ~started):
            m.d.sync += previous.eq(latest)

        latest_bit = steps.bit_of("latest_bit", latest)
        anchor_bit = steps.bit_of("anchor_bit", kept)
        tolerance_bit = named(
            m, "tolerance_bit", steps.bit_of("threshold_bit", tolerance) & ~testing
        )
        next_pending = named(m, "next_pending", pending + 1, core.delta_bits)
        # Inverting a number negates it and subtracts 1.
        minus_next_pending = named(m, "minus_next_pending", -1 ^ pending)

        def edge(name: str, top: Value, bottom: Value) -> Value:
            """Build one edge. Returns whether ``(top - bottom) * run < rise * next_pending``."""
            run = Signal(core.delta_bits, name=f"{name}_run")
            rise = Signal(height, name=f"{name}_rise")
            partial = Signal(signed(core.delta_bits + 1), name=f"{name}_partial")
            tighten = Signal(name=f"{name}_tighten")
            y = steps.subtract(f"{name}_y", top, bottom)
            reach = steps.subtract(f"{name}_reach", y, tolerance_bit)
            # The last bit of each operand is its sign, so its term must be subtracted. That is
            # done with the same adder, since a - b = ~(~a + b).
            inverted = named(m, f"{name}_inverted", ~partial)
            so_far = named(m, f"{name}_so_far", Mux(steps.last, inverted, partial))
            run_term = named(m, f"{name}_run_term", Mux(reach, run, 0))
            rise_term = named(m, f"{name}_rise_term", Mux(rise[0], minus_next_pending, 0))
            with_run = named(m, f"{name}_with_run", so_far + run_term)
            total = named(m, f"{name}_total", with_run + rise_term, signed(len(partial) + 1))
            with m.If(testing | narrowing):
                # The second pass starts from -1, which makes its comparison strict.
                m.d.sync += partial.eq(Mux(steps.last, testing.replicate(len(partial)), total[1:]))
            with m.If(narrowing & steps.last):
                m.d.sync += tighten.eq(total[-1] | ~pending.any())
            rise_bit = named(m, f"{name}_rise_bit", Mux(storing & tighten, reach, rise[0]))
            with m.If(steps.busy):
                m.d.sync += rise.eq(Cat(rise[1:], rise_bit))
            with m.If(storing & steps.last & tighten):
                m.d.sync += run.eq(next_pending)
            return ~total[-1]

        outside = edge("low", latest_bit, anchor_bit) | edge("high", anchor_bit, latest_bit)
        outside = named(m, "outside", outside)
        close = Mux(started, pending.any() & (flushing | outside) | pending.all(), ~flushing)
        close = named(m, "close", close)

        with m.If(named(m, "send", testing & steps.last & close)):
            m.d.sync += [kept.eq(previous), kept_delta.eq(pending), pending.eq(0)]
            m.d.sync += self.o.valid.eq(1)
        with m.If(storing & steps.last & ~flushing):
            m.d.sync += started.eq(1)
        with m.If(storing & steps.last & ~flushing & started):
            m.d.sync += pending.eq(next_pending)
        return m
