"""The components as an Amaranth user meets them. Co-simulation tests their Verilog at length."""

import random
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given
from hypothesis import strategies as st

from evsense_hdl import component, timing, verilog
from evsense_hdl.synthesis import map_to_cells, read_library
from evsense_models import InputError
from evsense_models.samplers import Core, Fan, LevelCrossing, Pas
from evsense_sim import rtl_engine

CORES = {
    "pas": Pas(),
    "pas-no-peak": Pas(peak_rule=False),
    "pas-serial": Pas(serial=True),
    "pas-serial-no-peak": Pas(serial=True, peak_rule=False),
    "lc": LevelCrossing(),
    "lc-hysteresis": LevelCrossing(hysteresis=True),
    "lc-shifter": LevelCrossing(power_of_two=True),
    "lc-hysteresis-shifter": LevelCrossing(hysteresis=True, power_of_two=True),
    "fan": Fan(),
    "fan-serial": Fan(serial=True),
}
every_core = pytest.mark.parametrize("core", CORES.values(), ids=CORES)


def simulate(core, transfers, rng, *, stall=0.0):
    """Offer ``(sample, flush, threshold)`` transfers, with noise on the inputs at all other times.

    Gives the clocks that accept a transfer, and ``(clock, delta, value)`` of each event.
    """
    design, accepted, events = component(core), [], []

    async def bench(sim):
        clock = 0
        while len(accepted) < len(transfers) or clock <= accepted[-1] + timing(core).latency_clocks:
            more = len(accepted) < len(transfers)
            sim.set(design.o.ready, not more or rng.random() >= stall)
            offer = more and sim.get(design.i.ready) and rng.random() >= stall
            noise = [
                rng.getrandbits(bits) for bits in (core.sample_bits - 1, 1, core.threshold_bits)
            ]
            sample, flush, threshold = transfers[len(accepted)] if offer else noise
            sim.set(design.i.valid, offer)
            sim.set(design.i.payload, {"sample": sample, "flush": flush})
            sim.set(design.threshold, threshold)
            if offer:
                accepted.append(clock)
            if sim.get(design.o.valid & design.o.ready):
                events.append((clock, sim.get(design.o.p.delta), sim.get(design.o.p.sample)))
            await sim.tick()
            clock += 1

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return accepted, events


@every_core
@pytest.mark.parametrize("widths", [(2, 2, 1), (7, 3, 4), (4, 5, 9)], ids=str)
def test_gives_the_models_events_from_inputs_that_last_one_clock(core, widths):
    core = replace(
        core, threshold=0, sample_bits=widths[0], delta_bits=widths[1], threshold_bits=widths[2]
    )
    rng, model, half = random.Random(1), core.model(), 1 << (core.sample_bits - 1)
    transfers, expected, sample = [], [], 0
    for _ in range(150):
        spread = rng.choice([0, 0, 1, 3, 2 * half])
        sample = min(max(sample + rng.randint(-spread, spread), -half), half - 1)
        flush, threshold = (
            rng.random() < 0.05,
            rng.choice([0, *[rng.randint(0, core.max_threshold)] * 5]),
        )
        transfers.append((sample, flush, threshold))
        expected += zip(*(model.flush() if flush else model.feed([sample], threshold)), strict=True)
    _, events = simulate(core, transfers, rng, stall=0.3)
    assert len(expected) > 15
    assert [event[1:] for event in events] == expected


@every_core
def test_keeps_to_its_stated_timing(core):
    transfers = [(0, 0, 1), (1000, 0, 1), (-1000, 0, 1), (7, 0, 1), (0, 1, 1)]
    accepted, events = simulate(core, transfers, random.Random(0))
    stated = timing(core)
    assert set(np.diff(accepted)) == {stated.clocks_per_sample}
    assert len(events) == 4
    assert {clock - stated.latency_clocks for clock, _, _ in events} <= set(accepted)
    assert stated.clocks_per_sample <= (64 if getattr(core, "serial", False) else 1)


@pytest.fixture(scope="module", params=[False, True], ids=["single-cycle", "serial"])
def fan_engine(request):
    return rtl_engine(Fan(serial=request.param))


codes = st.integers(-32768, 32767)
sample_and_threshold = st.tuples(
    codes | st.integers(-40, 40) | st.sampled_from([-32768, 32767]),
    st.integers(0, 65535) | st.integers(0, 60),
)


@given(transfers=st.lists(sample_and_threshold, min_size=2, max_size=80))
def test_fan_rtl_stays_within_each_samples_threshold_at_full_width(fan_engine, transfers):
    samples, thresholds = np.array(transfers).T
    fan_engine.reset()
    deltas, values = np.hstack([fan_engine.feed(samples, thresholds), fan_engine.flush()])
    index = np.cumsum(deltas)
    assert index[-1] == len(samples) - 1
    error = np.interp(np.arange(len(samples)), index, values) - samples
    assert np.all(np.abs(error) <= thresholds + 1e-6)


@pytest.mark.parametrize(("core", "limit_um2"), [(Pas(), 21_000), (Pas(serial=True), 14_500)])
def test_pas_area_does_not_grow(data, core, limit_um2):
    pytest.importorskip("pyosys")
    library = read_library(data / "liberty" / "sg13g2_stdcell_typ_1p20V_25C.lib")
    assert map_to_cells(verilog(core), "evsense_pas", library).area_um2 <= limit_um2


def test_a_core_without_hardware_is_refused():
    @dataclass(frozen=True, kw_only=True)
    class Other(Core):
        name: ClassVar[str] = "other"

        def model(self):
            return Pas().model()

    with pytest.raises(InputError, match=r"other has no hardware.*pas, lc, fan"):
        component(Other())


def test_a_renamed_subclass_has_its_parents_component():
    class Renamed(Pas):
        name: ClassVar[str] = "my-pas"

    assert "module evsense_my_pas(" in verilog(Renamed())
