"""One channel: a core between an ADC that cannot wait and a stream of events."""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from evsense_models.samplers import Core

from ..cores import component, timing
from ..cores.base import CoreComponent, named


class Channel(wiring.Component):
    """Holds a sample until the core takes it, or in bypass until it has become an event.

    To stop or to bypass the core, the channel flushes it, waits for its last event and resets
    it. So every sample taken is counted by exactly one event's delta.

    Ports:
        clear: A pulse that resets the channel and its core.
        enable, bypass: Are read when a sample arrives, and decide what becomes of that sample.
        limit: The core's threshold.
        flush: A pulse. The flush follows any sample that is waiting.
        adc_valid, adc_sample: From the ADC.
        overrun: A pulse for each sample dropped because the one before was still waiting.
        busy: High while a sample, a flush or an event has yet to leave the channel.
        event_valid, event_ready, event_sample, event_delta: The stream of events. A delta of 0
            marks the sample right after the previous event.
    """

    def __init__(self, core: Core) -> None:
        self._core = core
        super().__init__(
            {
                "clear": In(1),
                "enable": In(1),
                "bypass": In(1),
                "limit": In(core.threshold_bits),
                "flush": In(1),
                "adc_valid": In(1),
                "adc_sample": In(signed(core.sample_bits)),
                "overrun": Out(1),
                "busy": Out(1),
                "event_valid": Out(1),
                "event_ready": In(1),
                "event_sample": Out(signed(core.sample_bits)),
                "event_delta": Out(core.delta_bits),
            }
        )

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        core = component(self._core)
        restart = Signal()
        m.submodules.core = ResetInserter(restart)(core)

        held = Signal.like(self.adc_sample, name="held")
        full = Signal()
        raw = Signal()  # the held sample arrived in bypass
        live = Signal()  # the core has had a sample since its reset
        closing = Signal()  # it has had its last flush
        flush_due = Signal()

        stopping = named(m, "stopping", live & (~self.enable | self.bypass | full & raw))
        to_core = named(m, "to_core", full & ~raw)
        past_core = named(m, "past_core", full & raw & ~live)
        quiet = named(m, "quiet", self._holds_no_event(m, core))
        m.d.comb += [
            core.threshold.eq(self.limit),
            core.i.valid.eq(~closing & (to_core | flush_due | stopping)),
            core.i.p.sample.eq(held),
            core.i.p.flush.eq(~to_core),
            core.o.ready.eq(self.event_ready),
            self.event_valid.eq(core.o.valid | past_core),
            self.event_sample.eq(Mux(live, core.o.p.sample, held)),
            self.event_delta.eq(Mux(live, core.o.p.delta, 0)),
            restart.eq(closing & quiet),
            self.busy.eq(full | flush_due | stopping | closing | ~quiet),
        ]

        accepted = named(m, "accepted", core.i.valid & core.i.ready)
        flushed = named(m, "flushed", accepted & ~to_core)
        free = named(m, "free", ~full | accepted & to_core | past_core & self.event_ready)
        arrives = named(m, "arrives", self.adc_valid & self.enable)
        m.d.comb += self.overrun.eq(arrives & ~free)
        m.d.sync += [
            full.eq(arrives | ~free),
            flush_due.eq(self.flush | flush_due & ~flushed),
            live.eq(~restart & (live | accepted & to_core)),
            closing.eq(~restart & (closing | flushed & stopping)),
        ]
        with m.If(named(m, "stored", arrives & free)):
            m.d.sync += [held.eq(self.adc_sample), raw.eq(self.bypass)]
        return ResetInserter(self.clear)(m)

    def _holds_no_event(self, m: Module, core: CoreComponent[Any]) -> Value:
        """High when the core has sent every event that its transfers so far will cause."""
        at_rest = core.i.ready & ~core.o.valid
        speed = timing(self._core.bare())
        if speed.latency_clocks <= speed.clocks_per_sample:
            return at_rest
        # A pipelined core looks at rest while an event is still inside it, so its latency is
        # waited out. The wait starts again after each event, which may have stalled the others.
        draining = Signal(range(speed.latency_clocks))
        with m.If(core.i.valid & core.i.ready | core.o.valid):
            m.d.sync += draining.eq(speed.latency_clocks - 1)
        with m.Elif(draining.any()):
            m.d.sync += draining.eq(draining - 1)
        return at_rest & ~draining.any()
