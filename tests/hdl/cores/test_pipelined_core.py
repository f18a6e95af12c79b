"""A user's core may take a sample on every clock while earlier events are still inside it."""

from itertools import pairwise

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from evsense_hdl import CoreComponent, Timing
from evsense_hdl.cores.fan import FanComponent
from evsense_hdl.peripheral.channel import Channel
from evsense_models.samplers import Fan

STAGES = 3


class PipelinedComponent(CoreComponent):
    """The stock fan, followed by registers that all stand still while the output is stalled."""

    @classmethod
    def timing(cls, core):
        return Timing(latency_clocks=1 + STAGES, clocks_per_sample=1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.fan = fan = FanComponent(self.core)
        wiring.connect(m, wiring.flipped(self.i), fan.i)
        m.d.comb += [fan.threshold.eq(self.threshold), fan.o.ready.eq(~self.o.valid | self.o.ready)]
        stages = [fan.o, *(self.o.signature.create() for _ in range(STAGES - 1)), self.o]
        with m.If(fan.o.ready):
            for source, sink in pairwise(stages):
                m.d.sync += [sink.valid.eq(source.valid), sink.payload.eq(source.payload)]
        return m


class Pipelined(Fan):
    def component_type(self):
        return PipelinedComponent


@pytest.mark.parametrize("ready_every", [1, 3])
def test_a_channel_that_stops_is_busy_until_the_last_event_has_left(ready_every):
    core, codes = Pipelined(threshold=2, sample_bits=8), [0, 40, 41, 42, -7, 9, 10, 11]
    channel, events = Channel(core), []

    async def bench(sim):
        sim.set(channel.limit, core.threshold)
        clock, sampling_clocks = 0, 4 * len(codes)
        while clock < sampling_clocks or sim.get(channel.busy):
            sim.set(channel.adc_valid, clock % 4 == 0)
            sim.set(channel.adc_sample, codes[clock // 4 % len(codes)])
            sim.set(channel.event_ready, clock % ready_every == 0)
            if sim.get(channel.event_valid & channel.event_ready):
                events.append((sim.get(channel.event_delta), sim.get(channel.event_sample)))
            sim.set(channel.enable, clock < sampling_clocks - 1)
            await sim.tick()
            clock += 1
            assert clock < 100

    simulator = Simulator(channel)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    model = core.model()
    assert events == [*zip(*model.feed(codes), strict=True), *zip(*model.flush(), strict=True)]
