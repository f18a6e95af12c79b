"""Say what an estimate stands for: what to know of its parts, and what it leaves out."""

import math
from collections.abc import Iterator

from evsense_models.quantities import format_quantity

from ..parts.kinds import Component
from .design import Design
from .supply import excessive_pulses


def caveats(design: Design) -> Iterator[str]:
    """What a reader should know of the parts, each as a clause that names its part."""
    for part in _parts(design):
        if part.caveat.startswith("its "):
            yield f"the {part.name}'s {part.caveat.removeprefix('its ')}"
        elif part.caveat:
            yield f"{part.name}: {part.caveat}"
    if design.node.parts.platform.as_published:
        yield f"the {design.node.parts.platform.name} platform keeps its paper's own accounting"


def left_out(design: Design) -> Iterator[str]:
    """What a real node would draw power for, and this design is not charged."""
    platform, adc = design.node.parts.platform, design.adc
    if design.radio is None and design.flash:
        yield "a radio"
    elif design.radio is None:
        yield "a radio, so nothing leaves this node"
    elif platform.built_in_ble is None or design.radio.idle_power.value:
        yield "the link to the radio's chip"
    for part in _parts(design):
        yield from part.leaves_out
    if platform.as_published or not (adc.link_bits or adc.name == "none"):
        yield "the link from the ADC"
    if design.has_core and design.best.route.bus is None:
        yield "the peripheral's registers, bus and driver"
    if bus := design.best.route.bus:
        yield "the peripheral's " + "pads, " * (bus == "spi") + "clock tree and wiring"
        if adc.needs_setup:
            yield f"logic to set up and read the {adc.name}, which our peripheral cannot do itself"
    if design.unregulated:
        yield "the regulators of parts that run below the battery's voltage"
    yield "lead-off detection and other sensors"
    yield "temperature, and the cell's sag and ageing"


def warnings(design: Design) -> Iterator[str]:
    """Reasons why the design would not run as it is priced."""
    parts, radio, adc = design.node.parts, design.radio, design.adc
    platform, fs_hz = parts.platform, design.load.fs_hz
    if platform.as_published:
        return
    if adc.rates and not any(math.isclose(rate, fs_hz, rel_tol=1e-3) for rate in adc.rates):
        offered = ", ".join(f"{rate:g}" for rate in sorted(adc.rates))
        yield (
            f"the {adc.name} samples at {offered} Hz, and these events were made at "
            f"{format_quantity(fs_hz, 'Hz')}, at which it is priced all the same; "
            "make them at one of its rates with --adc-rate"
        )
    bus, asked = design.best.route.bus, design.node.bus
    if bus and platform.buses and bus not in platform.buses:
        yield (
            f"the {platform.name} cannot host a peripheral on {bus.upper()}, so this is the price "
            f"of a chip of your own with the same processor; --bus {platform.buses[0]} fits"
        )
    if bus and asked and bus != asked:
        yield f"--bus has no effect: the power report is of a peripheral on {bus.upper()}"
    pulses = {f"the {platform.name}": (parts.mode.active_power.value, platform.supply)}
    if radio:
        peak = radio.lora.transmit_power if radio.lora else radio.peak_power
        pulses[f"the {radio.name} radio"] = (peak.value, radio.supply or platform.supply)
    if flash := design.flash:
        peak_w = max(flash.program_power.value, flash.erase_power.value)
        pulses[f"the {flash.name} flash"] = (peak_w, flash.supply or platform.supply)
    yield from excessive_pulses(pulses, parts)
    packed = design.output.packed_bytes is not None
    if packed and design.node.error_codes and design.load.traits.keeps_everything:
        yield f"the coder adds an error of up to {design.node.error_codes} codes to these samples"


def _parts(design: Design) -> list[Component]:
    parts = design.node.parts
    platform = parts.platform
    used = (platform, design.adc, design.radio, design.flash, platform.regulator, parts.battery)
    return [part for part in used if part is not None]
