"""Run a peripheral's Verilog at its real clock, and compare its events with the model's."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evsense_hdl.peripheral import Peripheral, peripheral_verilog
from evsense_models import Signal, Source

from ..host import BUS_CLOCK_HZ, Player, real_clock_hz
from ..host.verilated import VerilatedBoard
from ..toolchain.tools import BuildError
from .results import RECORDING, Cosimulation
from .stimulus import Action, RandomStimulus
from .user_rtl import UserRtl

_log = logging.getLogger(__name__)

# The cores' scenarios whose samples are played here. The others are about the core's handshake.
_SCENARIOS = ("small steps", "random walks", "full-scale steps")
_MOST_FLAT_BITS = 12  # a flat line fills the delta counter twice, if that is no wider than this
# Upper bounds on the time that the interrupt handler takes for each event. The first is in edges of
# the bus clock. The second is in sampling clocks, for a bus that has no clock of its own.
_EDGES_PER_EVENT, _CLOCKS_PER_EVENT = 300, 12


class _Scenario(NamedTuple):
    signal: Source
    threshold: int
    period_clocks: float
    clocks_per_edge: float


def check_peripheral(
    peripheral: Peripheral,
    signal: Source | None,
    user: UserRtl | None,
    reset: str,
    seed: int | None,
    clock_hz: float | None,
) -> Cosimulation:
    """Play a recording and the random scenarios through the ADC's pins, and read the bus."""
    scenarios = {}
    if signal is not None:
        fs_hz = signal.info.fs_hz
        clock_hz = real_clock_hz(peripheral, fs_hz, clock_hz)
        timing = clock_hz / fs_hz, clock_hz / BUS_CLOCK_HZ / 2
        scenarios[RECORDING] = _Scenario(signal, peripheral.core.register, *timing)
    if seed is not None:
        scenarios |= dict(_random_scenarios(peripheral, seed))

    board = _board(peripheral, user, reset)
    result = Cosimulation(board.simulator, {})
    for name, scenario in scenarios.items():
        _log.info("co-simulating %s: %s", peripheral.top, name)
        player = Player(board, scenario.period_clocks, scenario.clocks_per_edge)
        found = player.play(scenario.signal, scenario.threshold)
        result = replace(result, scenarios={**result.scenarios, name: found}, fault=player.fault)
        if player.fault:
            break
    return result


def _board(peripheral: Peripheral, user: UserRtl | None, reset: str) -> VerilatedBoard:
    if user is None:
        files = {f"{peripheral.top}.v": peripheral_verilog(peripheral, reset=reset)}
        return VerilatedBoard(peripheral, files, peripheral.top)
    try:
        return VerilatedBoard(peripheral, user.files, user.top, user.includes)
    except BuildError as error:
        raise user.refusal(error) from error


def _random_scenarios(peripheral: Peripheral, seed: int) -> Iterator[tuple[str, _Scenario]]:
    """Each has its own threshold, sampling period, and ratio between the two clocks."""
    core, random = peripheral.core, np.random.default_rng(seed)
    made = RandomStimulus(core, seed).short_scenarios()
    played = {name: made[name][made[name]["kind"] == Action.SAMPLE] for name in _SCENARIOS}
    if core.delta_bits <= _MOST_FLAT_BITS:
        played["flat line"] = played[_SCENARIOS[0]][[0] * (2 * core.max_delta + 3)]
    # A serial ADC may have fewer bits than a sample.
    shift = core.sample_bits - peripheral.serial_adc_bits if peripheral.has_serial_adc else 0
    for name, transfers in played.items():
        codes = transfers["sample"].astype(np.int64)
        if np.abs(codes).max() >> core.sample_bits - shift - 1:
            codes >>= shift
        # Every sample may be an event, and the handler must keep up with that.
        reading = 0 if peripheral.has_two_clocks else _CLOCKS_PER_EVENT * peripheral.channels
        period = max(peripheral.clocks_per_sample, reading, _CLOCKS_PER_EVENT) + random.random()
        clocks_per_edge = period / _EDGES_PER_EVENT / peripheral.channels * random.uniform(0.2, 1)
        threshold = int(np.median(transfers["threshold"]))
        yield name, _Scenario(Signal(codes, 1), threshold, period, clocks_per_edge)
