"""The ways in which values can reach the processor. A design takes the cheapest allowed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from evsense_models.signals import Floats

from ..figure import Figure
from ..parts.kinds import Adc, Firmware
from .acquisition import spi_bit_s
from .budget import OverloadError, Term
from .load import Load
from .node import Node

FIRMWARE_BUFFER = 32
"""The values that the exported firmware's buffer holds, and so the most for one interrupt."""


@dataclass(frozen=True, kw_only=True)
class Route:
    """One way for values to reach the processor.

    Attributes:
        name: The way, in words.
        wake: Its wake-up policy.
        level: The values that gather before the processor wakes, under the ``fifo`` policy.
        full: Whether there is then no room for another, so the handler must be quick.
        cycles_per_wakeup: The processor's cycles for each interrupt.
        cycles_per_input: Its cycles for moving one value.
        evidence: Where those counts come from, by the keys to show.
        spi_bits_per_wakeup: The bits on an SPI bus that the processor waits for at each interrupt.
        spi_bits_per_input: Those that it waits for with each value.
        terms: The energy of the hardware that this way needs.
        bus: The bus of our peripheral, if the way leads through one.
        peripheral_flags: The flags that export that peripheral.
        area_um2: That peripheral's area.
        notes: What a user must know to build it.
    """

    name: str
    wake: str
    level: int = 1
    full: bool = False
    cycles_per_wakeup: float
    cycles_per_input: float
    evidence: Mapping[str, Figure]
    spi_bits_per_wakeup: float = 0.0
    spi_bits_per_input: float = 0.0
    terms: tuple[Term, ...] = ()
    bus: str | None = None
    peripheral_flags: tuple[str, ...] = ()
    area_um2: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Intake:
    """What the processor has to take in.

    Attributes:
        load: The stream.
        node: The node, whose ``wake`` and ``fifo_level`` limit the choice.
        adc: The converter in use.
        firmware: The cycles of the interrupt handler.
        from_circuit: Whether the values are a circuit's events rather than the ADC's samples.
        values: How many there are in each window.
        bits: The width of one.
    """

    load: Load
    node: Node
    adc: Adc
    firmware: Firmware
    from_circuit: bool
    values: Floats
    bits: int

    def levels(self, depth: int) -> list[int]:
        """The levels worth trying for a FIFO of this depth, if the user has not chosen one."""
        if level := self.node.fifo_level:
            return [level] if level <= depth else []
        if self.node.parts.platform.cycles is None:  # the firmware is ours
            depth = min(depth, FIRMWARE_BUFFER)
        return sorted({depth, *(1 << n for n in range(depth.bit_length()))})


def policies(load: Load, node: Node) -> tuple[str, ...]:
    """The wake-up policies that the user, the platform and the sampler all allow."""
    platform, wake, level = node.parts.platform, node.wake, node.fifo_level
    if wake not in (*platform.wake, "best"):
        raise OverloadError(
            f"{platform.name} has no --wake {wake}; choose {', '.join(platform.wake)} or best"
        )
    if level and level > platform.fifo_depth:
        raise OverloadError(
            f"the FIFO of {platform.name} holds {platform.fifo_depth} events; lower --fifo-level"
        )
    allowed = platform.wake if wake == "best" else (wake,)
    steered_by_events = load.core and load.counts.operations and not load.counts.timer_wakeups
    if not (load.switched or load.traits.wakes_on_each_event or steered_by_events):
        return allowed
    if "event" not in allowed:
        raise OverloadError(
            f"{load.sampler} is steered by the processor as it samples, so it needs "
            "--wake event, on a platform that has it"
        )
    return ("event",)


def plain_routes(intake: Intake, wake: str) -> Iterator[Route]:
    """The routes that add no hardware: an interrupt for each value, DMA, or the ADC's own FIFO."""
    direct = _direct(intake)
    if wake == "event":
        yield direct
    elif wake == "window":
        unattended = {"cycles_per_input": 0, "spi_bits_per_wakeup": 0, "spi_bits_per_input": 0}
        yield replace(direct, name="DMA", wake=wake, full=False, **unattended)  # type: ignore[arg-type]
    elif intake.adc.fifo_depth and not intake.from_circuit:
        depth = intake.adc.fifo_depth
        for level in intake.levels(depth)[-1:]:  # this FIFO is free, so let it fill
            name = f"the {intake.adc.name}'s own FIFO"
            yield replace(direct, name=name, wake=wake, level=level, full=level == depth)


def bare_fifo_routes(intake: Intake) -> Iterator[Route]:
    """A FIFO that is charged only for its bits' leakage, where no peripheral is charged."""
    platform, duration_s = intake.node.parts.platform, float(intake.load.duration_s.sum())
    leak = platform.fifo_bit_power
    for level in intake.levels(platform.fifo_depth):
        term = Term("memory", leak.value * level * intake.bits * duration_s, fifo_bit_power=leak)
        yield replace(
            _direct(intake), name="a bare FIFO", wake="fifo", level=level, full=False, terms=(term,)
        )


def handler_s(route: Route, node: Node) -> float:
    """The time from an interrupt until its first value has been read."""
    platform, mode = node.parts.platform, node.parts.mode
    cycles = (route.cycles_per_wakeup + route.cycles_per_input) * platform.cycle_factor.value
    wire_s = (route.spi_bits_per_wakeup + route.spi_bits_per_input) * spi_bit_s(platform, mode)
    return mode.wake_time.value + cycles / mode.clock + wire_s


def _direct(intake: Intake) -> Route:
    profile, adc = intake.firmware.profile, intake.adc
    wired = not (intake.from_circuit or intake.node.parts.platform.as_published)
    cycles = float(profile.per_interrupt + profile.per_transfer)
    return Route(
        name="an interrupt for each value",
        wake="event",
        full=True,
        cycles_per_wakeup=profile.per_interrupt,
        cycles_per_input=profile.per_transfer,
        evidence={"interrupt_cycles": replace(intake.firmware.evidence, value=cycles)},
        spi_bits_per_wakeup=adc.link_bits_per_read * wired,
        spi_bits_per_input=adc.link_bits * wired,
    )
