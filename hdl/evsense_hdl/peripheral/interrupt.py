"""The interrupt, and the flags that software reads about it."""

from amaranth import Cat, Module, Mux, Signal, Value

from ..cores.base import named
from .crossing import PostedWrite, delayed, synchronised
from .queue import EventQueue
from .register_file import RegisterFile


def add_interrupt(
    m: Module,
    cells: bool,
    irq: Signal,
    registers: RegisterFile,
    queue: EventQueue,
    overrun: Value,
    posted: PostedWrite | None,
) -> dict[str, Value]:
    """Drive ``irq``, and return the fields of ``IRQ_STATUS`` as the bus sees them.

    The causes are worked out on the sampling clock, so that they can wake a processor whose bus
    clock has stopped. ``posted`` is None if there is only one clock.
    """
    wanted, waiting = registers("IRQ_LEVEL.EVENTS"), named(m, "waiting", queue.held.any())
    causes: dict[str, Value] = {
        "LEVEL": named(m, "level_reached", waiting & (queue.held >= wanted)),
        "TIMEOUT": _timeout(m, waiting, registers("IRQ_TIMEOUT.CLOCKS")),
        "OVERFLOW": registers.raise_flag("IRQ_STATUS.OVERFLOW", queue.dropped),
        "OVERRUN": registers.raise_flag("IRQ_STATUS.OVERRUN", overrun),
    }
    enabled = Cat(causes.values()) & Cat(registers(f"IRQ_ENABLE.{name}") for name in causes)
    raised = irq if posted is None else Signal(name="irq_raised")
    m.d.sync += raised.eq(named(m, "enabled_causes", enabled).any())

    if posted is not None:
        # The sampling side takes some clocks to learn that its interrupt has been served. The
        # pin is held low meanwhile, or the handler would be entered again and again.
        m.d.comb += irq.eq(raised & ~posted.unfinished & ~_just_emptied(m, cells, queue))
        timed_out = Signal()
        m.d.sync += timed_out.eq(causes["TIMEOUT"])
        timeout_seen = synchronised(m, cells, "timed_out_seen", timed_out, "bus")
        causes = {
            "LEVEL": named(m, "level_reached_seen", queue.available & (queue.level >= wanted)),
            "TIMEOUT": named(m, "timeout_seen", queue.available & timeout_seen),
            **{
                name: synchronised(m, cells, f"{name.lower()}_seen", causes[name], "bus")
                for name in ("OVERFLOW", "OVERRUN")
            },
        }
    return {f"IRQ_STATUS.{name}": cause for name, cause in causes.items()}


def _timeout(m: Module, waiting: Value, limit: Signal) -> Value:
    """High once ``waiting`` has been high for ``limit`` clocks. The counter then stops."""
    waited = Signal(len(limit))
    expired = named(m, "expired", waited >= limit)
    unexpired = named(m, "unexpired", ~expired)
    next_waited = named(m, "next_waited", waited + unexpired, len(waited))
    m.d.sync += waited.eq(Mux(waiting, next_waited, 0))
    return named(m, "timeout", waiting & expired)


def _just_emptied(m: Module, cells: bool, queue: EventQueue) -> Signal:
    """High from the read that empties the FIFO until the sampling side has updated ``irq``."""
    emptied = Signal(name="emptied")  # toggles each time
    with m.If(queue.take & (queue.level == 1)):
        m.d.bus += emptied.eq(~emptied)
    seen = synchronised(m, cells, "emptied_seen", emptied, "sync")
    # Three more clocks are needed. The FIFO's count may cross one clock later than `emptied`, and
    # the interrupt's register takes another. The third prevents a glitch on `irq`, by keeping the
    # two inputs of its AND gate from changing on the same clock.
    return named(m, "just_emptied", emptied ^ delayed(m, "emptied_noted", seen, 3))
