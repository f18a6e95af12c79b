"""The duty-cycle model: what the processor and its memory spend under one wake-up policy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evsense_models.quantities import format_quantity
from evsense_models.signals import Floats

from ..figure import Figure
from ..parts.kinds import Mode, Platform
from .acquisition import spi_bit_s
from .budget import OverloadError, Term
from .node import Node
from .routes import Route, handler_s
from .windows import busiest, rounded_up


@dataclass(frozen=True)
class Job:
    """Something that the processor computes.

    Attributes:
        cycles: Its cycles in each window, under any policy.
        figures: The figures behind them.
        per_block: Its further cycles each time that a block of inputs comes in.
    """

    cycles: Floats
    figures: Mapping[str, Figure]
    per_block: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Work:
    """What the processor has to do.

    Attributes:
        duration_s: Each window's length.
        inputs: The samples or events that it takes in during each window.
        input_bits: The width of one input.
        sample_period_s: The shortest time between two inputs.
        timer_wakeups: The wake-ups in each window that do not depend on the policy.
        spi_bits: The bits in each window that it sends over SPI, and has to wait for.
        program_bytes: The RAM that the program holds, apart from the buffer.
        jobs: All else that it computes.
    """

    duration_s: Floats
    inputs: Floats
    input_bits: int
    sample_period_s: float
    timer_wakeups: Floats
    spi_bits: Floats | float
    program_bytes: float
    jobs: tuple[Job, ...]


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Some work under one policy: its energy, and how busy it keeps the processor."""

    terms: tuple[Term, ...]
    cycles: float
    wakeups: float
    awake_s: float
    peak_duty_cycle: float
    ram_bytes: int


def schedule(work: Work, route: Route, node: Node) -> Schedule:
    """Wake on each input, when a FIFO reaches its level, or once a window after DMA.

    A FIFO also times out at each window's end, so that no policy delays an event by more than
    a window.
    """
    platform, mode, wake, level = node.parts.platform, node.parts.mode, route.wake, route.level
    by_dma = wake == "window"
    wakeups = rounded_up(work.inputs / level) if wake == "fifo" else work.inputs
    if by_dma:
        wakeups = np.ones_like(work.inputs)
    spi_bits = route.spi_bits_per_wakeup * wakeups + route.spi_bits_per_input * work.inputs
    waiting_s = (spi_bits + work.spi_bits) * spi_bit_s(platform, mode)
    jobs = [Job(job.cycles + job.per_block * wakeups, job.figures) for job in work.jobs]
    if route.spi_bits_per_input and platform.cycles is None:
        each = platform.cycles_per_spi_read
        jobs.append(Job(wakeups * each.value, {"cycles_per_spi_read": each}))
    wakeups = wakeups + work.timer_wakeups
    intake = route.cycles_per_wakeup * wakeups + route.cycles_per_input * work.inputs
    cycle_s = platform.cycle_factor.value / mode.clock
    busy_s = cycle_s * sum((job.cycles for job in jobs), intake)
    awake_s = busy_s + waiting_s + wakeups * mode.wake_time.value
    peak = _peak_duty_cycle(awake_s, work, platform, mode, wake)
    if route.full:
        _check_back_to_back(work, route, node)

    total_s = float(work.duration_s.sum())
    shared = {"active_power": mode.active_power, "cycle_factor": platform.cycle_factor}
    terms = [
        Term(
            "processor",
            mode.active_power.value * cycle_s * job.cycles.sum(),
            **shared,
            **job.figures,
        )
        for job in (Job(intake, route.evidence), *jobs)
    ]
    bursts = float(wakeups.sum()) if wake == "fifo" else None
    terms.append(
        _waiting_term(mode, float(waiting_s.sum()), bursts, route.cycles_per_wakeup * cycle_s)
    )
    terms.append(_wake_term(mode, float(wakeups.sum())))
    name, asleep = "sleep_power", platform.sleep_power
    if by_dma and platform.dma_sleep_power:
        name, asleep = "dma_sleep_power", platform.dma_sleep_power
    terms.append(Term("sleep", asleep.value * (total_s - awake_s.sum()), **{name: asleep}))

    buffered = np.minimum(work.inputs, level)
    if by_dma:
        # More arrives while the last window is processed.
        buffered = work.inputs * (1 + awake_s / work.duration_s.max())
        energy = platform.dma_energy
        terms.append(Term("memory", energy.value * work.inputs.sum(), dma_energy=energy))
    held = work.program_bytes + rounded_up(buffered) * _word_bytes(work.input_bits)
    terms += _retention(held, work, platform, wake)
    return Schedule(
        terms=tuple(terms),
        cycles=float(busy_s.sum()) * mode.clock,
        wakeups=float(wakeups.sum()),
        awake_s=float(awake_s.sum()),
        peak_duty_cycle=peak,
        ram_bytes=int(held.max()),
    )


def _word_bytes(bits: int) -> int:
    """A buffer holds values in 1, 2, 4 or 8 bytes."""
    return 1 << ((bits - 1) // 8).bit_length()


def _waiting_term(mode: Mode, waiting_s: float, bursts: float | None, interrupt_s: float) -> Term:
    """The processor's energy while it waits for SPI transfers.

    It may doze through a FIFO's burst while DMA moves it, at the price of a second interrupt.
    """
    active, dozing = mode.active_power, mode.transfer_power
    polling_j = active.value * waiting_s
    if dozing and bursts:
        dozing_j = dozing.value * waiting_s + active.value * interrupt_s * bursts
        if dozing_j < polling_j:
            return Term("link", dozing_j, active_power=active, transfer_power=dozing)
    return Term("link", polling_j, active_power=active)


def _wake_term(mode: Mode, wakeups: float) -> Term:
    if mode.wake_energy:
        return Term("wake-up", wakeups * mode.wake_energy.value, wake_energy=mode.wake_energy)
    energy_j = wakeups * mode.wake_time.value * mode.active_power.value
    return Term("wake-up", energy_j, wake_time=mode.wake_time, active_power=mode.active_power)


def _retention(held: Floats, work: Work, platform: Platform, wake: str) -> list[Term]:
    """The energy of retaining the memory banks that each window needs. The others are off."""
    if platform.ram and held.max() > platform.ram.value:
        remedy = "shorten --window or choose another --wake"
        if work.program_bytes > platform.ram.value:
            remedy = "choose another --platform or sampler"
        raise OverloadError(
            f"with --wake {wake} the buffer and the program need {held.max() / 1024:,.1f} kB, and "
            f"{platform.name} has {platform.ram.value / 1024:,.4g} kB of RAM; {remedy}"
        )
    if platform.bank_size is None:
        return []
    banks = np.maximum(rounded_up(held / platform.bank_size.value), 1)
    energy_j = platform.bank_power.value * (banks * work.duration_s).sum()
    return [Term("memory", energy_j, bank_power=platform.bank_power, bank_size=platform.bank_size)]


def _peak_duty_cycle(
    awake_s: Floats, work: Work, platform: Platform, mode: Mode, wake: str
) -> float:
    peak, start_s = busiest(awake_s, work.duration_s)
    if peak > 1:
        raise OverloadError(
            f"the load does not fit the clock: with --wake {wake}, {_clocked(platform, mode)} "
            f"would be awake for {peak:.0%} of the window at {start_s:g} s; "
            + _remedy(platform, mode)
        )
    return peak


def _check_back_to_back(work: Work, route: Route, node: Node) -> None:
    """With no room left, an input must be taken before the next, which may be one sample later."""
    platform, mode = node.parts.platform, node.parts.mode
    if (taken_s := handler_s(route, node)) > work.sample_period_s:
        raise OverloadError(
            f"the load does not fit the clock: with --wake {route.wake}, "
            f"{_clocked(platform, mode)} takes {format_quantity(taken_s, 's')} to wake and read an "
            f"event, and the next may come after {format_quantity(work.sample_period_s, 's')}; "
            + _remedy(platform, mode)
        )


def _clocked(platform: Platform, mode: Mode) -> str:
    return f"{platform.name} at {format_quantity(mode.clock, 'Hz')}"


def _remedy(platform: Platform, mode: Mode) -> str:
    faster = [
        format_quantity(other.clock, "Hz") for other in platform.modes if other.clock > mode.clock
    ]
    clock = f"a faster --clock ({', '.join(faster)})" if faster else "a faster --platform"
    return f"choose {clock}, another --wake, or fewer events"
