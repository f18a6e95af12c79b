"""The fan sampler, one sample on every clock."""

from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value, signed

from evsense_models.samplers import Fan

from .arithmetic import signed_product
from .base import CoreComponent, named


def height_shape(core: Fan) -> Shape:
    """The shape of a *height*: the difference of two samples, plus or minus the threshold."""
    return signed(max(core.sample_bits, core.threshold_bits) + 2)


class FanComponent(CoreComponent[Fan]):
    """Holds the fan's two edges, and compares slopes with them by cross-multiplying.

    An edge is the line from the anchor (the last event, in ``kept``) through a pivot
    ``(run, rise)``. The high edge is stored upside down, so that the two work alike.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, sample, flush = self.core, self.i.p.sample, self.i.p.flush
        accept = self.handshake(m)
        kept, kept_delta = self.event_registers(m)
        started = Signal()
        previous = Signal(kept.shape())
        pending = Signal(core.delta_bits)

        close = Signal()
        counts = named(m, "counts", started & ~flush)
        advance = named(m, "advance", accept & counts)
        opening = named(m, "opening", close | ~pending.any())
        next_pending = named(m, "next_pending", named(m, "unsent", Mux(close, 0, pending)) + 1)
        y = named(m, "y", sample - kept)
        next_y = named(m, "next_y", Mux(close, named(m, "dy", sample - previous), y))

        def edge(name: str, y: Value, next_y: Value) -> Value:
            """Build one edge. Returns a bit that is high if the sample lies outside it."""
            run = Signal(core.delta_bits, name=f"{name}_run")
            rise = Signal(height_shape(core), name=f"{name}_rise")
            # This is rise * (pending - run). Keeping it as a running sum saves a multiplier.
            climb = Signal(signed(len(rise) + len(run)), name=f"{name}_climb")
            next_climb = named(m, f"{name}_next_climb", climb + rise)
            # The pivot is a sample minus a threshold, so this difference fits in a height too.
            over_pivot = named(m, f"{name}_over_pivot", y - rise, rise.shape())
            # The sample's height above the edge, times the run.
            product = signed_product(m, f"{name}_product", over_pivot, run)
            margin = named(m, f"{name}_margin", product - next_climb)
            allowed = named(m, f"{name}_allowed", self.threshold * run)
            tighten = named(m, f"{name}_tighten", opening | (margin > allowed))
            next_rise = named(m, f"{name}_next_rise", next_y - self.threshold, rise.shape())
            with m.If(advance):
                m.d.sync += climb.eq(Mux(tighten, 0, next_climb))
                with m.If(tighten):
                    m.d.sync += [run.eq(next_pending), rise.eq(next_rise)]
            return margin[-1]

        upside_down = named(m, "minus_y", -y), named(m, "minus_next_y", -next_y)
        outside = named(m, "outside", edge("low", y, next_y) | edge("high", *upside_down))
        m.d.comb += close.eq(pending.any() & outside | pending.all())

        send = named(m, "send", Mux(flush, pending.any(), ~started | close))
        with m.If(accept):
            m.d.sync += [pending.eq(Mux(counts, next_pending[:-1], 0)), self.o.valid.eq(send)]
        with m.If(named(m, "take_sample", accept & ~flush)):
            m.d.sync += [previous.eq(sample), started.eq(1)]
        with m.If(named(m, "take_event", accept & send)):
            m.d.sync += [kept.eq(Mux(started, previous, sample)), kept_delta.eq(pending)]
        return m
