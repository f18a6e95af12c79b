"""A two-valued, zero-delay simulator for a netlist, which counts what every cell does.

Verilator takes about a minute to build a netlist with toggle tracing, and counts by net. A
library's power tables ask for more: the state that each cell was in, and the input that moved
it. Here a cell is a look-up in its truth table, so there is nothing to build.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evsense_hdl import timing
from evsense_hdl.synthesis import Netlist
from evsense_models import VerificationError
from evsense_models.kernel import kernel
from evsense_models.samplers import Core
from evsense_models.signals import Ints

from ..batch.engine import RtlEngine
from ..waiting import PATIENCE_CLOCKS
from .activity import Activity

_DRIVEN = ("in_sample", "threshold", "in_flush", "in_valid", "rst_n")
_IN_VALID, _RST_N = _DRIVEN.index("in_valid"), _DRIVEN.index("rst_n")
_RESET_CLOCKS = 2
_CLOCKS_PER_CALL = 1 << 17  # Python sees an interrupt only between calls


class _Circuit(NamedTuple):
    """The netlist and its state as arrays. An ``_at`` array holds offsets into its namesake."""

    flip_flops: int
    # By instance
    state: Ints
    settled: Ints  # the state from which its outputs were last worked out
    states: Ints
    state_at: Ints
    step_at: Ints
    driven_at: Ints
    # By instance and state
    outputs: Ints  # bit k is output k
    clocked: Ints  # the state with the bit that a rising edge stores
    dwell: Ints
    steps: Ints  # by state before and state after
    driven: Ints
    # By net
    value: Ints
    toggles: Ints
    high: Ints
    reader_at: Ints
    reader: Ints
    reader_mask: Ints
    half_clocks: Ints


class _Ports(NamedTuple):
    """A core's ports as nets. ``pins`` has a row of net, port and bit for each driven input."""

    pins: Ints
    clk: int
    in_ready: int
    out_valid: int
    out_delta: Ints
    out_sample: Ints


@kernel
def _simulate(
    c: _Circuit,
    port: _Ports,
    transfers: Ints,
    rst_n: int,
    period: int,
    idle_clocks: int,
    events: Ints,
) -> int:
    """Offer a transfer every ``period`` clocks, then idle. Returns the events' count; -1 on a hang.

    A transfer is a row of sample, threshold and flush. Time spent at a value is summed without its
    start being kept: entering subtracts the time, and leaving adds it.
    """
    # Taken out of the tuple once, which spares a reference count at every use.
    state, settled, states, state_at, step_at = c.state, c.settled, c.states, c.state_at, c.step_at
    outputs, clocked, dwell, steps = c.outputs, c.clocked, c.dwell, c.steps
    driven, driven_at, value, toggles, high = c.driven, c.driven_at, c.value, c.toggles, c.high
    reader, reader_at, reader_mask = c.reader, c.reader_at, c.reader_mask
    pins, clk, in_ready, out_valid, out_delta, out_sample = port

    def toggle(net: int, now: int) -> None:
        value[net] ^= 1
        toggles[net] += 1
        high[net] += (1 - 2 * value[net]) * now
        for at in range(reader_at[net], reader_at[net + 1]):
            state[reader[at]] ^= reader_mask[at]

    def read(nets: Ints) -> int:
        word = 0
        for bit in range(len(nets)):
            word |= value[nets[bit]] << bit
        return word

    taken = count = waited = 0
    now = c.half_clocks[0]
    while taken < len(transfers) or idle_clocks > 0:
        offered = taken < len(transfers) and waited >= 0
        for cell in range(c.flip_flops):
            state[cell] = clocked[state_at[cell] + state[cell]]
        # The inputs move with the registers, as if from a register on the same clock.
        for row in range(len(pins)):
            net, port_number, bit = pins[row, 0], pins[row, 1], pins[row, 2]
            if port_number == _RST_N:
                wanted = rst_n
            elif port_number == _IN_VALID:
                wanted = int(offered)
            else:
                wanted = transfers[taken, port_number] >> bit & 1 if offered else value[net]
            if value[net] != wanted:
                toggle(net, now)
        # Gates are in order, so one pass settles them. The falling edge reaches none.
        for reached in (len(state), c.flip_flops):
            toggle(clk, now)
            for cell in range(reached):
                before, after = settled[cell], state[cell]
                if before == after:
                    continue
                settled[cell] = after
                first = state_at[cell]
                dwell[first + before] += now
                dwell[first + after] -= now
                steps[step_at[cell] + before * states[cell] + after] += 1
                moved, at = outputs[first + before] ^ outputs[first + after], driven_at[cell]
                while moved:
                    if moved & 1:
                        toggle(driven[at], now)
                    moved >>= 1
                    at += 1
            now += 1
        if rst_n and value[out_valid]:
            if count == len(events):
                return -1
            events[count, 0], events[count, 1] = read(out_delta), read(out_sample)
            count += 1
        waited += 1
        if taken == len(transfers):
            idle_clocks -= 1
        elif offered and value[in_ready]:
            taken, waited = taken + 1, 1 - period
        elif waited > PATIENCE_CLOCKS:
            return -1
    c.half_clocks[0] = now
    return count


class GateEngine(RtlEngine):
    """A core's netlist, given a sample as often as it can take one, its receiver always ready.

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
            _ints(pins),
            inputs["clk"][0],
            outputs["in_ready"][0],
            outputs["out_valid"][0],
            _ints(outputs["out_delta"]),
            _ints(outputs["out_sample"]),
        )
        circuit = self._circuit = _circuit(netlist)
        self.reset()
        for counts in (circuit.dwell, circuit.steps, circuit.toggles, circuit.high):
            counts[:] = 0
        circuit.half_clocks[:] = 0

    def reset(self) -> None:
        """Hold the reset for two clocks."""
        nothing = np.zeros((0, 0), dtype=np.int64)
        _simulate(self._circuit, self._ports, nothing, 0, 1, _RESET_CLOCKS, nothing)

    def activity(self) -> Activity:
        """What has happened since the first reset."""
        c = self._circuit
        now = int(c.half_clocks[0])
        dwell, steps = [], []
        for cell, states in enumerate(c.states.tolist()):
            spent = c.dwell[c.state_at[cell] :][:states] + now * (
                np.arange(states) == c.settled[cell]
            )
            dwell.append(spent / now)
            counts = c.steps[c.step_at[cell] :][: states * states]
            steps.append(
                {divmod(at, states): int(counts[at]) for at in np.flatnonzero(counts).tolist()}
            )
        high = (c.high + now * c.value) / now
        return Activity(now // 2, c.toggles.astype(np.float64), high, dwell, steps)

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


def _ints(values: ArrayLike) -> Ints:
    return np.array(values, dtype=np.int64)


def _offsets(sizes: ArrayLike) -> Ints:
    return np.concatenate([[0], np.cumsum(_ints(sizes))])


def _circuit(netlist: Netlist) -> _Circuit:
    instances = netlist.instances
    value = np.zeros(len(netlist.net_names), dtype=np.int64)
    value[[1, *netlist.inputs["out_ready"]]] = 1
    readers: list[list[tuple[int, int]]] = [[] for _ in value]
    for number, instance in enumerate(instances):
        for bit, pin in enumerate(instance.cell.inputs):
            readers[instance.nets[pin]].append((number, 1 << bit))

    def present(number: int) -> int:
        cell, nets = instances[number].cell, instances[number].nets
        word = sum(int(value[nets[pin]]) << bit for bit, pin in enumerate(cell.inputs))
        return word | (stored[number] << len(cell.inputs) if cell.clock else 0)

    stored: list[int] = np.random.default_rng(0).integers(0, 2, netlist.flip_flops).tolist()
    outputs, clocked = [], []
    for number, instance in enumerate(instances):
        cell = instance.cell
        words = np.arange(cell.states)
        table = sum((truth << bit for bit, truth in enumerate(cell.outputs.values())), 0 * words)
        outputs.append(table)
        if cell.stores is not None:
            words = words % (cell.states // 2) + cell.stores * (cell.states // 2)
        clocked.append(words)
        for pin, truth in cell.outputs.items():
            value[instance.nets[pin]] = truth[present(number)]

    state = _ints([present(number) for number in range(len(instances))])
    states = _ints([instance.cell.states for instance in instances])
    driven = [[instance.nets[pin] for pin in instance.cell.outputs] for instance in instances]
    reader, reader_mask = np.ascontiguousarray(_ints(list(chain(*readers))).T)
    return _Circuit(
        flip_flops=netlist.flip_flops,
        state=state,
        settled=state.copy(),
        states=states,
        state_at=_offsets(states),
        step_at=_offsets(states**2),
        driven_at=_offsets(list(map(len, driven))),
        outputs=_ints(np.concatenate(outputs)),
        clocked=_ints(np.concatenate(clocked)),
        dwell=np.zeros(states.sum(), dtype=np.int64),
        steps=np.zeros((states**2).sum(), dtype=np.int64),
        driven=_ints(list(chain(*driven))),
        value=value,
        toggles=np.zeros_like(value),
        high=np.zeros_like(value),
        reader_at=_offsets(list(map(len, readers))),
        reader=reader,
        reader_mask=reader_mask,
        half_clocks=np.zeros(1, dtype=np.int64),
    )
