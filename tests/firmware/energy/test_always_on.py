"""What is always on is charged for the whole time, whatever the sampler switches off."""

import numpy as np
import pytest

from evsense.flows.energy import Node, estimate_energy
from evsense_firmware.energy import price_duty_cycle

WITH_BOARD_POWER = {"fifo_depth": 'board_power = "7 uW"\nfifo_depth'}
BURSTS = [(start, start + 10) for start in range(0, 10_000, 100)]
STREAMS = {
    "the front end is always on": {},
    "half of the recording is a gap": {"index": np.arange(0, 5000, 10), "observed": [(0, 5000)]},
    "the front end is on for a fifth": {
        "index": np.concatenate([np.arange(*burst) for burst in BURSTS]),
        "sampler": "jit",
        "observed": BURSTS,
        "conversions": 1000,
        "powered": 2000,
        "operations": 5000,
    },
    "the ADC is on for a quarter": {
        "index": np.arange(10_000),
        "sampler": "prefilter",
        "settings": {"burst_share": 0.25},
        "sent": 2000,
        "conversions": 2000,
    },
}


@pytest.mark.parametrize("case", STREAMS)
def test_the_board_s_power_is_charged_in_full(board, stream, microwatts, case):
    events = stream(**STREAMS[case])
    bare = estimate_energy(events, platform=board(name="bare.toml"))
    loaded = estimate_energy(events, platform=board(WITH_BOARD_POWER))
    for before, after in ((bare.design, loaded.design), (bare.baseline, loaded.baseline)):
        assert microwatts(after) == pytest.approx(microwatts(before) | {"board": 7})
        assert after.power_w - before.power_w == pytest.approx(7e-6)


@pytest.mark.parametrize("case", STREAMS)
def test_a_core_s_leakage_is_charged_in_full(board, stream, case):
    events = stream(**STREAMS[case])
    before, after = (
        estimate_energy(events, platform=board({'"0.5 uW"': leakage}, name), wake="event")
        for leakage, name in (('"0.5 uW"', "tight.toml"), ('"2.5 uW"', "leaky.toml"))
    )
    has_core = events.info.sampler == "pas"
    assert after.average_power_w - before.average_power_w == pytest.approx(2e-6 * has_core)


@pytest.mark.parametrize("duty_cycle", [0, 0.3, 1])
def test_the_board_s_power_does_not_follow_the_duty_cycle(board, microwatts, duty_cycle):
    budget = price_duty_cycle(duty_cycle, Node(board(WITH_BOARD_POWER)))
    assert microwatts(budget)["board"] == pytest.approx(7)
