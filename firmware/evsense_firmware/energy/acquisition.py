"""All that comes before the sampler: the front end, the converter, and the wires from it."""

from ..parts.kinds import Adc, Mode, Platform
from .budget import OverloadError, Term
from .load import Load

_PIN_CYCLES_PER_BIT = 1.5
"""The rising edges for each SPI bit: one on the clock, and 0.25 on each of the two data lines."""


def converter_for(load: Load, platform: Platform, *, in_software: bool) -> Adc:
    """The converter to charge.

    A converter that makes events by itself cannot give uniform samples. Where those are needed,
    the ordinary ADC that its file names as ``clocked`` takes its place.
    """
    adc = platform.adc
    if adc.clocked is not None and (load.traits.keeps_everything or in_software):
        return adc.clocked
    if adc.clocked is None or load.sampler in adc.emits_events_of:
        return adc
    raise OverloadError(
        f"the {adc.name} converter gives the events of {', '.join(adc.emits_events_of)}, not "
        f"the samples that {load.sampler} needs; choose another --adc"
    )


def acquisition_terms(load: Load, platform: Platform, adc: Adc, conversions: float) -> list[Term]:
    """The energy of converting. Behind a digital sampler the ADC still converts every sample."""
    duration_s, powered = float(load.duration_s.sum()), load.counts.powered
    powered_s = duration_s if powered is None else powered / load.mean_fs_hz
    terms = steady_terms(platform, adc, powered_s, duration_s, load.burst_share)
    energy = adc.conversion_energy
    terms.append(Term("ADC", energy.value * conversions, conversion_energy=energy))
    if load.prefiltered:
        power = adc.prefilter_power
        terms.append(Term("sampler", power.value * duration_s, prefilter_power=power))
    if not platform.as_published:
        terms.append(spi_term(platform, adc.link_bits * conversions))
        terms.append(clock_line_term(platform, adc.external_clock * powered_s))
    return terms


def steady_terms(
    platform: Platform, adc: Adc, powered_s: float, duration_s: float, burst_share: float = 1.0
) -> list[Term]:
    """The energy of the parts that draw a steady power while they are on.

    The ADC and its driver are off between bursts. If the amplifier is on the same chip, that chip
    stays on.
    """
    front_end, driver = adc.front_end_power, adc.driver_power
    converting_s = powered_s * (burst_share if front_end.value else 1)
    return [
        Term("front end", front_end.value * powered_s, front_end_power=front_end),
        Term("ADC", adc.power.value * converting_s, power=adc.power),
        Term("ADC", driver.value * converting_s, driver_power=driver),
        Term("board", platform.board_power.value * duration_s, board_power=platform.board_power),
    ]


def spi_bit_s(platform: Platform, mode: Mode) -> float:
    """The time of one bit on an SPI bus, whose clock is at most half of the processor's."""
    return 1 / min(platform.spi_clock, mode.clock / 2)


def spi_term(platform: Platform, bits: float) -> Term:
    """The energy of driving an SPI bus's wires for this many bits."""
    return clock_line_term(platform, _PIN_CYCLES_PER_BIT * bits)


def clock_line_term(platform: Platform, cycles: float) -> Term:
    """The energy of taking a wire between two chips high and low again this many times."""
    return Term("link", platform.pin_energy.value * cycles, pin_energy=platform.pin_energy)
