"""The options work in Amaranth's own simulator, inside a design that has its own clocks."""

import pytest
from amaranth import ClockDomain, ClockSignal, Module, ResetSignal
from amaranth.sim import Simulator

from evsense_hdl.peripheral import Peripheral, PeripheralComponent
from evsense_hdl.peripheral.registers import OFFSETS
from evsense_models.samplers import LevelCrossing


@pytest.mark.parametrize("apart", [False, True], ids=["one clock", "two clocks"])
def test_dma_reads_one_event_for_each_rising_edge_of_a_held_valid_pin(apart):
    options = {"dma": True, "adc_valid": "edge", "fifo_storage": "latches", "clock_gating": True}
    core = LevelCrossing(power_of_two=True, threshold=1)
    design = PeripheralComponent(Peripheral(core, fifo_depth=4, separate_clocks=apart, **options))
    m, apb, words = Module(), design.apb, []
    m.submodules.sampler = design
    m.domains += [ClockDomain("sync"), ClockDomain("slow")]
    if apart:
        m.d.comb += [design.pclk.eq(ClockSignal()), design.clk.eq(ClockSignal("slow"))]
        m.d.comb += design.rst_n.eq(~ResetSignal())

    async def access(sim, name, word=None):
        pins = {"psel": 1, "paddr": OFFSETS[name], "pwrite": bool(word), "pwdata": word or 0}
        for pin, value in pins.items():
            sim.set(getattr(apb, pin), value)
        await sim.tick()
        sim.set(apb.penable, 1)
        (read,) = await sim.tick().sample(apb.prdata).until(apb.pready)
        sim.set(apb.psel, 0)
        sim.set(apb.penable, 0)
        return read

    async def bench(sim):
        await access(sim, "CONTROL", 0x101)
        assert await access(sim, "CONTROL") == 0x101
        for value in (5, 9):
            sim.set(design.adc_data, value)
            for valid in (1, 0):
                sim.set(design.adc_valid, valid)
                await sim.tick().repeat(20)
        while sim.get(design.dma_request):
            words.append(await access(sim, "EVENT_STREAM"))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_clock(3.7e-6, domain="slow")
    simulator.add_testbench(bench)
    simulator.run()
    assert words == [5 << 5 | 1, 0, 9 << 5 | 1, 1]
