"""Prove by induction that the event queue keeps order and time, whatever it has to drop."""

import pytest
from amaranth import Array, C, Cat, Mux, Signal

from evsense_hdl.export import Port, export
from evsense_hdl.peripheral import Peripheral
from evsense_hdl.peripheral.queue import EventQueue
from evsense_models.samplers import Pas
from evsense_sim.proofs.harness import Harness
from evsense_sim.proofs.solver import holds

pytest.importorskip("pyosys")

SIZES = Peripheral(Pas(), channels=3, fifo_depth=5)


def queue_verilog(peripheral):
    queue = EventQueue(peripheral)
    ports = [
        Port("take", queue.take, ""),
        Port("oldest_event", queue.head.bits, "", output=True),
        Port("level", queue.level, "", output=True),
        Port("dropped", queue.dropped, "", output=True),
        Port("lost", queue.lost, "", output=True),
    ]
    for number, port in enumerate(queue.arrivals):
        ports += [
            Port(f"valid{number}", port.valid, ""),
            Port(f"ready{number}", port.ready, "", output=True),
            Port(f"sample{number}", port.sample, ""),
            Port(f"delta{number}", port.delta, ""),
        ]
    return export(queue, "queue", ports, [], reset="sync")


def proved(peripheral, text):
    """Whether the queue acts as a plain list of events, stamped with the sums of their deltas."""
    claims = Harness(text, "queue")
    m, channels, depth = claims.m, peripheral.channels, peripheral.fifo_depth
    level, lost, dropped = claims["level"], claims["lost"], claims["dropped"]
    oldest, vacant = (claims[name] if depth > 1 else 0 for name in ("oldest", "vacant"))
    turn = claims["turn"] if channels > 1 else 0

    arrivals, entry = [], Signal(len(claims["oldest_event"]))
    for n in range(channels):
        valid, ready, delta = (claims[f"{name}{n}"] for name in ("valid", "ready", "delta"))
        samples, after_loss = Signal(peripheral.time_bits), Signal()
        waited = Signal(range(channels + 1))
        counted = (samples + Mux(delta, delta, 1))[: len(samples)]
        arrivals.append(valid & ready)
        with m.If(arrivals[-1]):
            m.d.sync += [samples.eq(counted), after_loss.eq(dropped)]
            stamp = (counted - 1)[: len(samples)]
            m.d.comb += entry.eq(Cat(claims[f"sample{n}"], stamp, after_loss, C(n, 3)))
        m.d.sync += waited.eq(Mux(valid & ~ready, waited + 1, 0))
        claims.invariant(claims[f"time{n}"] == (samples - 1)[: len(samples)])
        claims.invariant(claims[f"loss{n}"] == after_loss)
        # No channel waits for longer than one turn of each of the others.
        claims.invariant(waited + (n + channels - turn) % channels < channels)

    arrives, leaves = Cat(arrivals).any(), claims["take"] & level.any()
    listed, count, losses = (
        [Signal.like(entry) for _ in range(depth)],
        Signal.like(level),
        Signal(32),
    )
    no_room = (count == depth) & ~leaves
    m.d.sync += [count.eq(count + (arrives & ~no_room) - leaves), losses.eq(losses + dropped)]
    slots = Array(claims[f"slot{n}"] for n in range(depth))
    for place, (item, following) in enumerate(zip(listed, [*listed[1:], 0], strict=True)):
        joins = arrives & (count - leaves == place)
        m.d.sync += item.eq(Mux(joins, entry, Mux(leaves, following, item)))
        claims.invariant(slots[(oldest + place) % depth] == item, when=place < count)
    claims.invariant((level == count) & (count <= depth) & (lost == losses))
    claims.invariant(Cat(turn < channels, oldest < depth, vacant == (oldest + count) % depth).all())
    claims.check(sum(arrivals) <= 1)
    claims.check(dropped == arrives & no_room)
    claims.check(claims["oldest_event"] == Mux(count, listed[0], 0))
    return holds(claims, 120)


@pytest.mark.parametrize(
    "peripheral",
    [SIZES, Peripheral(Pas(), fifo_depth=1), Peripheral(Pas(), channels=8, fifo_depth=4)],
    ids=lambda item: f"{item.channels} channels, {item.fifo_depth} deep",
)
def test_the_queue_keeps_order_and_time(peripheral):
    assert proved(peripheral, queue_verilog(peripheral)) is True


@pytest.mark.parametrize(
    ("sound", "faulty"),
    [("(level != 3'h5)", "(level != 3'h6)"), ("valid1 & ready1", "valid1 & ready1 & ~dropped")],
    ids=["overwrites", "time stands still on a loss"],
)
def test_a_planted_fault_fails_the_proof(sound, faulty):
    text = queue_verilog(SIZES)
    assert text.count(sound) == 1
    assert proved(SIZES, text.replace(sound, faulty)) is False
