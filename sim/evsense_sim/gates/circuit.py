"""A two-valued, zero-delay simulator for a netlist, which counts what every cell does.

Verilator takes about a minute to build a netlist with toggle tracing, and counts by net. A
library's power tables ask for more: the state that each cell was in, and the input that moved
it. Here a cell is a look-up in its truth table, so there is nothing to build. A cell is visited
only when one of its inputs moves, so a register behind a closed clock gate costs nothing.
"""

from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evsense_hdl.synthesis import Netlist
from evsense_hdl.synthesis.cells import Cell
from evsense_models.kernel import kernel
from evsense_models.signals import Ints

from .activity import Activity

_BLOCK_BITS = 4  # cells are looked through in blocks of 16, and a quiet block is skipped whole
_MAX_ROUNDS = 1000  # a design whose registers still move after so many rounds oscillates


class Circuit(NamedTuple):
    """The netlist and its state as flat arrays.

    An array named ``..._at`` says where each instance's or net's entries begin in another array:
    ``reader[reader_at[net]]`` is the first cell that reads ``net``.

    ``dwell`` and ``high`` sum the time spent at a value. The current time is subtracted on entering
    that value and added on leaving it, so no start time needs to be stored.
    """

    registers: int  # how many instances, at the front, are flip-flops or latches
    # By instance
    state: Ints
    settled: Ints  # the state from which its outputs were last worked out
    states: Ints
    step_at: Ints
    driven_at: Ints
    # By instance, state before and state after
    reached: Ints  # the state after, with the bit that the cell then stores
    steps: Ints
    # By instance and state
    state_at: Ints
    outputs: Ints  # bit k is output k
    dwell: Ints
    driven: Ints
    # By net
    value: Ints
    toggles: Ints
    high: Ints
    reader_at: Ints
    reader: Ints
    reader_mask: Ints
    # Working space
    touched: Ints  # by block of instances: whether an input of one of them has moved
    moving: Ints  # the nets that move together in the next round
    half_clocks: Ints  # the time


@kernel
def advance(c: Circuit, first: Ints, later: Ints) -> bool:
    """Toggle some input nets, and let the circuit settle. Returns False if it never does.

    The nets in ``first`` move at once, as a clock does. Those in ``later`` move together with the
    registers that this clock reaches, as if they came from such registers.

    Each round settles the gates, which are in order, in one pass. The registers then all look at
    their inputs before any of them moves its output, so there is no race between gated clocks.
    """
    # Taken out of the tuple once, which spares a reference count at every use.
    state, settled, states, state_at, step_at = c.state, c.settled, c.states, c.state_at, c.step_at
    outputs, reached, dwell, steps = c.outputs, c.reached, c.dwell, c.steps
    driven, driven_at, value, toggles, high = c.driven, c.driven_at, c.value, c.toggles, c.high
    reader, reader_at, reader_mask = c.reader, c.reader_at, c.reader_mask
    touched, moving, registers, now = c.touched, c.moving, c.registers, c.half_clocks[0]
    # The gates begin on a new block, so that each block is looked through in one of the passes.
    gates_block = (registers >> _BLOCK_BITS) + 1
    gates_shift = (gates_block << _BLOCK_BITS) - registers

    def toggle(net: int) -> None:
        value[net] ^= 1
        toggles[net] += 1
        high[net] += (1 - 2 * value[net]) * now
        for at in range(reader_at[net], reader_at[net + 1]):
            cell = reader[at]
            state[cell] ^= reader_mask[at]
            touched[(cell if cell < registers else cell + gates_shift) >> _BLOCK_BITS] = 1

    def evaluate(cell: int) -> int:
        """Count a cell's step, and return a bit for each output that moves."""
        before, first_state = settled[cell], state_at[cell]
        row = step_at[cell] + before * states[cell]
        after = state[cell] = settled[cell] = reached[row + state[cell]]
        dwell[first_state + before] += now
        dwell[first_state + after] -= now
        steps[row + after] += 1
        return int(outputs[first_state + before] ^ outputs[first_state + after])

    count = len(first)
    moving[:count] = first
    for round_number in range(_MAX_ROUNDS):
        for at in range(count):
            toggle(moving[at])
        for block in range(gates_block, len(touched)):
            if touched[block]:
                start = (block << _BLOCK_BITS) - gates_shift
                for cell in range(start, min(start + (1 << _BLOCK_BITS), len(state))):
                    if state[cell] != settled[cell]:
                        moved, at = evaluate(cell), driven_at[cell]
                        while moved:
                            if moved & 1:
                                toggle(driven[at])
                            moved, at = moved >> 1, at + 1
                touched[block] = 0
        count = 0
        if round_number == 0:
            count = len(later)
            moving[:count] = later
        for block in range(gates_block):
            if touched[block]:
                touched[block], start = 0, block << _BLOCK_BITS
                for cell in range(start, min(start + (1 << _BLOCK_BITS), registers)):
                    if state[cell] != settled[cell]:
                        moved, at = evaluate(cell), driven_at[cell]
                        while moved:
                            if moved & 1:
                                moving[count] = driven[at]
                                count += 1
                            moved, at = moved >> 1, at + 1
        if count == 0:
            return True
    return False


@kernel
def read(value: Ints, nets: Ints) -> int:
    """The unsigned number on some nets, the lowest bit first."""
    word = 0
    for bit in range(len(nets)):
        word |= value[nets[bit]] << bit
    return word


def build_circuit(netlist: Netlist, high_inputs: Mapping[str, int]) -> Circuit:
    """A netlist at power-on. Its registers hold arbitrary values, so a missing reset shows.

    Args:
        netlist: The design.
        high_inputs: The value of each input port that does not start at 0.
    """
    instances = netlist.instances
    value = np.zeros(len(netlist.net_names), dtype=np.int64)
    value[1] = 1
    for name, word in high_inputs.items():
        value[netlist.inputs[name]] = [word >> bit & 1 for bit in range(len(netlist.inputs[name]))]
    readers: list[list[tuple[int, int]]] = [[] for _ in value]
    for number, instance in enumerate(instances):
        for bit, pin in enumerate(instance.cell.inputs):
            readers[instance.nets[pin]].append((number, 1 << bit))

    def present(number: int) -> int:
        cell, nets = instances[number].cell, instances[number].nets
        word = sum(int(value[nets[pin]]) << bit for bit, pin in enumerate(cell.inputs))
        return word | (stored[number] << len(cell.inputs) if cell.clock else 0)

    stored: list[int] = np.random.default_rng(0).integers(0, 2, len(instances)).tolist()
    for number, instance in enumerate(instances):
        for pin, truth in instance.cell.outputs.items():
            value[instance.nets[pin]] = truth[present(number)]

    cells = [instance.cell for instance in instances]
    tables = {cell: (_reached(cell), _outputs(cell)) for cell in set(cells)}
    settled = ints([present(number) for number in range(len(instances))])
    states = ints([cell.states for cell in cells])
    driven = [[instance.nets[pin] for pin in instance.cell.outputs] for instance in instances]
    reader, reader_mask = np.ascontiguousarray(ints(list(chain(*readers))).T)
    # An open latch, or a reset that is active from the start, acts in the first round.
    state = ints([tables[cell][0][at, at] for cell, at in zip(cells, settled, strict=True)])
    return Circuit(
        registers=sum(cell.is_register for cell in cells),
        state=state,
        settled=settled,
        states=states,
        step_at=_offsets(states**2),
        driven_at=_offsets(list(map(len, driven))),
        reached=np.concatenate([tables[cell][0].ravel() for cell in cells]),
        steps=np.zeros((states**2).sum(), dtype=np.int64),
        state_at=_offsets(states),
        outputs=np.concatenate([tables[cell][1] for cell in cells]),
        dwell=np.zeros(states.sum(), dtype=np.int64),
        driven=ints(list(chain(*driven))),
        value=value,
        toggles=np.zeros_like(value),
        high=np.zeros_like(value),
        reader_at=_offsets(list(map(len, readers))),
        reader=reader,
        reader_mask=reader_mask,
        touched=np.ones((len(cells) >> _BLOCK_BITS) + 2, dtype=np.int64),
        moving=np.zeros_like(value),
        half_clocks=np.zeros(1, dtype=np.int64),
    )


def restart_counts(c: Circuit) -> None:
    """Forget what has happened so far. The circuit's state stays as it is."""
    for counts in (c.dwell, c.steps, c.toggles, c.high, c.half_clocks):
        counts[:] = 0


def counted_activity(c: Circuit) -> Activity:
    """What has happened since the counts were restarted."""
    now = int(c.half_clocks[0])
    dwell, steps = [], []
    for cell, states in enumerate(c.states.tolist()):
        spent = c.dwell[c.state_at[cell] :][:states] + now * (np.arange(states) == c.settled[cell])
        dwell.append(spent / now)
        counts = c.steps[c.step_at[cell] :][: states * states]
        steps.append(
            {divmod(at, states): int(counts[at]) for at in np.flatnonzero(counts).tolist()}
        )
    high = (c.high + now * c.value) / now
    return Activity(now // 2, c.toggles.astype(np.float64), high, dwell, steps)


def ints(values: ArrayLike) -> Ints:
    """The one type of array that the kernels are compiled for."""
    return np.array(values, dtype=np.int64)


def _offsets(sizes: ArrayLike) -> Ints:
    return np.concatenate([[0], np.cumsum(ints(sizes))])


def _outputs(cell: Cell) -> Ints:
    bits = (truth << bit for bit, truth in enumerate(cell.outputs.values()))
    return ints(sum(bits, np.zeros(cell.states, dtype=np.int64)))


def _reached(cell: Cell) -> Ints:
    before, after = np.indices((cell.states, cell.states))
    return ints(cell.settle(before, after))
