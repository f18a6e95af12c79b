"""What leaves the processor: results or values by radio, or values to a flash."""

from dataclasses import dataclass, field

import numpy as np

from evsense_models import InputError
from evsense_models.signals import Floats

from ..parts.kinds import Flash, Radio
from .acquisition import spi_term
from .budget import OverloadError, Term
from .load import Load
from .node import PAGE_BYTES, Node
from .radio import radio_terms
from .windows import busiest

_COMMAND_BYTES = 8
"""The SPI bytes sent with each page: wake up, enable writing, the command and address, sleep."""


@dataclass(frozen=True, kw_only=True)
class Output:
    """What a node hands on in each window, and what that costs outside the processor.

    Attributes:
        values: The events or samples that are handed on; None if only results are.
        packed_bytes: What the encoder makes of them; None if they go in fixed fields.
        terms: The energy of the radio and the flash.
        radio_bits: The payload that is sent, in all.
        stored_bytes: What is written to the flash, in all.
        wakeups: The wake-ups that the flash adds.
        spi_bits: The bits that the processor waits for on their way to the flash.
        notes: Warnings.
    """

    values: Floats | None
    packed_bytes: Floats | None
    terms: list[Term]
    radio_bits: float = 0.0
    stored_bytes: float = 0.0
    wakeups: Floats | float = 0.0
    spi_bits: Floats | float = 0.0
    notes: list[str] = field(default_factory=list)


def output_of(
    load: Load, node: Node, processing: str, radio: Radio | None, values: Floats, value_bits: int
) -> Output:
    """Price what leaves the node: the task's results, or else the streamed or recorded values.

    ``values`` counts the events or samples in each window. Unless they are packed, each takes
    ``value_bits``.
    """
    platform, duration_s = node.parts.platform, load.duration_s
    notes: list[str] = []
    if processing == "on-node":
        rate = platform.result_rate
        bits = rate.value * duration_s
        terms = radio_terms(radio, bits, None, duration_s, notes, result_rate=rate) if radio else []
        sent = float(bits.sum()) if radio else 0.0
        return Output(values=None, packed_bytes=None, terms=terms, radio_bits=sent, notes=notes)

    packed, packets = _packed(load, node)
    bits = values * value_bits if packed is None else 8 * packed
    if processing == "stream":
        assert radio is not None  # pricing refuses to stream without one
        terms = radio_terms(radio, bits, packets, duration_s, notes)
        sent = float(bits.sum())
        return Output(values=values, packed_bytes=packed, terms=terms, radio_bits=sent, notes=notes)

    assert platform.flash is not None  # the loader gives a platform that names none the default
    pages = bits / (8 * PAGE_BYTES) if packets is None else packets  # each packet has its own page
    spi_bits = 8 * (PAGE_BYTES + _COMMAND_BYTES) * pages
    terms = [*_flash_terms(platform.flash, pages, duration_s), spi_term(platform, spi_bits.sum())]
    if radio:  # it stays connected, with nothing to send
        terms += radio_terms(radio, np.zeros_like(bits), None, duration_s, notes)
    return Output(
        values=values,
        packed_bytes=packed,
        terms=terms,
        stored_bytes=PAGE_BYTES * float(pages.sum()),
        wakeups=pages,  # to send the flash back to sleep once the page is written
        spi_bits=spi_bits,
        notes=notes,
    )


def _packed(load: Load, node: Node) -> tuple[Floats, Floats] | tuple[None, None]:
    """The bytes and the packets in each window, if the node packs this stream."""
    if node.packet_format is None or load.projected:
        return None, None
    if load.packed_as != node.packet_format or load.packed_bytes is None or load.packets is None:
        raise InputError(
            "this load was not packed as the node packs; summarise its stream again with this node"
        )
    return load.packed_bytes, load.packets


def _flash_terms(flash: Flash, pages: Floats, duration_s: Floats) -> list[Term]:
    """The flash's energy. Each page that is written also pays its share of erasing a block."""
    program_s = pages * flash.program_time.value
    erase_s = pages * PAGE_BYTES / flash.block.value * flash.erase_time.value
    if (share := busiest(program_s + erase_s, duration_s)[0]) > 1:
        raise OverloadError(
            f"the {flash.name} flash would be busy for {share:.0%} of the busiest window; "
            "record fewer events, or choose another --flash"
        )
    asleep_s = float((duration_s - program_s - erase_s).sum())
    return [
        Term(
            "flash",
            flash.program_power.value * program_s.sum(),
            program_power=flash.program_power,
            program_time=flash.program_time,
        ),
        Term(
            "flash",
            flash.erase_power.value * erase_s.sum(),
            erase_power=flash.erase_power,
            erase_time=flash.erase_time,
            block=flash.block,
        ),
        Term("flash", flash.sleep_power.value * asleep_s, sleep_power=flash.sleep_power),
    ]
