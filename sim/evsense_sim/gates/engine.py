"""A core's netlist behind the same interface as its golden model."""

from typing import NamedTuple

import numpy as np

from evsense_hdl import timing
from evsense_hdl.synthesis import Netlist
from evsense_models import VerificationError
from evsense_models.kernel import kernel
from evsense_models.samplers import Core
from evsense_models.signals import Ints

from ..batch.engine import RtlEngine
from ..waiting import PATIENCE_CLOCKS
from .activity import Activity
from .circuit import Circuit, advance, build_circuit, counted_activity, ints, read, restart_counts

_DRIVEN = ("in_sample", "threshold", "in_flush", "in_valid", "rst_n")
_IN_VALID, _RST_N = _DRIVEN.index("in_valid"), _DRIVEN.index("rst_n")
_RESET_CLOCKS = 2
_CLOCKS_PER_CALL = 1 << 17  # Python notices Ctrl-C only between calls


class _Ports(NamedTuple):
    """A core's ports as nets. ``pins`` has a row of net, port and bit for each driven input."""

    pins: Ints
    clk: Ints
    in_ready: int
    out_valid: int
    out_delta: Ints
    out_sample: Ints


@kernel
def _simulate(
    c: Circuit,
    port: _Ports,
    transfers: Ints,
    rst_n: int,
    period: int,
    idle_clocks: int,
    events: Ints,
) -> int:
    """Offer a transfer every ``period`` clocks, then idle. Returns the events' count; -1 on a hang.

    A transfer is a row of sample, threshold and flush.
    """
    pins, clk, in_ready, out_valid, out_delta, out_sample = port
    value, moving = c.value, np.empty(len(pins), dtype=np.int64)
    taken = count = waited = 0
    while taken < len(transfers) or idle_clocks > 0:
        offered = taken < len(transfers) and waited >= 0
        moves = 0
        for row in range(len(pins)):
            net, port_number, bit = pins[row, 0], pins[row, 1], pins[row, 2]
            if port_number == _RST_N:
                wanted = rst_n
            elif port_number == _IN_VALID:
                wanted = int(offered)
            else:
                wanted = transfers[taken, port_number] >> bit & 1 if offered else value[net]
            if value[net] != wanted:
                moving[moves] = net
                moves += 1
        # The inputs move on the rising edge, as if from a register on the same clock.
        for later in (moves, 0):
            if not advance(c, clk, moving[:later]):
                return -1
            c.half_clocks[0] += 1
        if rst_n and value[out_valid]:
            if count == len(events):
                return -1
            events[count, 0], events[count, 1] = read(value, out_delta), read(value, out_sample)
            count += 1
        waited += 1
        if taken == len(transfers):
            idle_clocks -= 1
        elif offered and value[in_ready]:
            taken, waited = taken + 1, 1 - period
        elif waited > PATIENCE_CLOCKS:
            return -1
    return count


class GateEngine(RtlEngine):
    """Runs a core's netlist at its full rate, with a receiver that is always ready.

    The flip-flops start with arbitrary values, so a missing reset shows.
    """

    simulator = "gate-level simulation"

    def __init__(self, core: Core, netlist: Netlist) -> None:
        super().__init__(core)
        self._netlist, self._timing = netlist, timing(core)
        self._transfers_per_call = _CLOCKS_PER_CALL // self._timing.clocks_per_sample
        inputs, outputs = netlist.inputs, netlist.outputs
        pins = [
            (net, number, bit)
            for number, name in enumerate(_DRIVEN)
            for bit, net in enumerate(inputs[name])
        ]
        self._ports = _Ports(
            ints(pins),
            ints(inputs["clk"]),
            outputs["in_ready"][0],
            outputs["out_valid"][0],
            ints(outputs["out_delta"]),
            ints(outputs["out_sample"]),
        )
        self._circuit = build_circuit(netlist, {"out_ready": 1})
        self.reset()
        restart_counts(self._circuit)

    def reset(self) -> None:
        """Hold the reset for two clocks."""
        nothing = np.zeros((0, 0), dtype=np.int64)
        _simulate(self._circuit, self._ports, nothing, 0, 1, _RESET_CLOCKS, nothing)

    def activity(self) -> Activity:
        """What has happened since the first reset."""
        return counted_activity(self._circuit)

    def _run(self, samples: Ints, thresholds: Ints, *, flush: bool) -> tuple[Ints, Ints]:
        transfers = np.column_stack([samples, thresholds, np.full(len(samples), int(flush))])
        period, latency = self._timing.clocks_per_sample, self._timing.latency_clocks
        events = np.empty((len(samples) + latency, 2), dtype=np.int64)
        count = _simulate(self._circuit, self._ports, transfers, 1, period, latency, events)
        if count < 0:
            raise VerificationError(
                f"the netlist of {self._netlist.top} stops taking samples, or sends more events "
                "than it takes samples"
            )
        sign = 1 << (self._core.sample_bits - 1)
        return events[:count, 0].copy(), (events[:count, 1] ^ sign) - sign
