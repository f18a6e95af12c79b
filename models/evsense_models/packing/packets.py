"""The frame around a payload.

====== ===========================================================================================
Bytes  Field
====== ===========================================================================================
1      ``101``, the version in two bits, a flag, and the coder in two bits
1      The packet's size less 1
5      The first event's sample index, lowest byte first
1 up   The payload
2      The CRC-16/CCITT-FALSE of all that precedes it, highest byte first
====== ===========================================================================================

In a packet of events the flag says that a gap precedes it. A packet of the *description*, the text
that gives the rate and the scale, holds the whole text's CRC and this part's offset in place of an
index, and its flag marks the last part.
"""

from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..errors import InputError
from ..signals import Ints
from . import payload

VERSION = 1
HEADER_BYTES = 7
FRAMING_BYTES = HEADER_BYTES + 2
"""The bytes of a packet that are not payload."""
MIN_PACKET_BYTES = 20
"""The smallest BLE notification. Any first event fits it."""
MAX_PACKET_BYTES = 256
NOTIFICATION_BYTES = 244
"""The largest BLE notification that is sent as one radio packet."""
MAX_DESCRIPTION_BYTES = 1 << 24
LEAD_MASK = 0xFFFF

MARK = 0b101 << 5
_FLAG = 1 << 2


class Coder(IntEnum):
    """What a packet holds."""

    EVENTS = payload.EVENTS
    """Events, joined by straight lines."""
    LOSSLESS = payload.LOSSLESS
    """Every sample."""
    BOUNDED = payload.BOUNDED
    """Levels, each held until the next, that stay within an error bound of every sample."""
    DESCRIPTION = 3
    """A part of the text that describes the recording."""


@dataclass(frozen=True, eq=False)
class Packet:
    """A packet of events, decoded.

    Attributes:
        coder: How its events give back the signal.
        after_gap: Whether the signal was not observed just before it.
        lead: The low 16 bits of the distance from the event before it, which show a lost packet.
        index: Each event's sample index.
        value: Each event's code.
    """

    coder: Coder
    after_gap: bool
    lead: int
    index: Ints
    value: Ints


@dataclass(frozen=True)
class DescriptionPart:
    """A piece of a description, at ``offset`` in the text whose CRC is ``text_crc``."""

    text_crc: int
    offset: int
    last: bool
    text: bytes


def crc(data: bytes) -> int:
    """The CRC-16/CCITT-FALSE. It is 0 for bytes that end in their own CRC."""
    return crc_hqx(data, 0xFFFF)


def check_packet_bytes(packet_bytes: int) -> None:
    """Refuse a size that the format does not allow."""
    if not MIN_PACKET_BYTES <= packet_bytes <= MAX_PACKET_BYTES:
        raise InputError(
            f"a packet takes {MIN_PACKET_BYTES} to {MAX_PACKET_BYTES} bytes, not {packet_bytes}"
        )


def framed(coder: Coder, flag: bool, position: int, content: bytes) -> bytes:
    """A whole packet around ``content``."""
    first = MARK | VERSION << 3 | _FLAG * flag | coder
    start = bytes([first, FRAMING_BYTES + len(content) - 1]) + position.to_bytes(5, "little")
    return start + content + crc(start + content).to_bytes(2, "big")


def description_packets(text: bytes, packet_bytes: int) -> Iterator[bytes]:
    """The packets that carry a description."""
    room, text_crc = packet_bytes - FRAMING_BYTES, crc(text)
    for offset in range(0, len(text), room):
        last = offset + room >= len(text)
        yield framed(Coder.DESCRIPTION, last, text_crc << 24 | offset, text[offset : offset + room])


def whole_packet(data: bytes, start: int = 0) -> bytes:
    """The packet of any version that begins at ``start``; empty if its size or CRC is wrong."""
    if start + FRAMING_BYTES >= len(data) or data[start] & 0xE0 != MARK:
        return b""
    size = data[start + 1] + 1
    packet = data[start : start + size]
    return packet if FRAMING_BYTES < size == len(packet) and crc(packet) == 0 else b""


def version_of(packet: bytes) -> int:
    """The version of the format that a packet is in."""
    return packet[0] >> 3 & 3


def unpack(data: bytes) -> Packet | DescriptionPart | None:
    """Decode the packet at the start of ``data``.

    Args:
        data: Any bytes, such as one notification or one page of flash.

    Returns:
        Its events or its part of the description; None if it is damaged or of another version.

    Example:
        ``unpack(notification).index``
    """
    packet = whole_packet(data)
    if not packet or version_of(packet) != VERSION:
        return None
    coder, flag = Coder(packet[0] & 3), bool(packet[0] & _FLAG)
    position, content = int.from_bytes(packet[2:HEADER_BYTES], "little"), packet[HEADER_BYTES:-2]
    if coder is Coder.DESCRIPTION:
        return DescriptionPart(position >> 24, position & 0xFFFFFF, flag, content)
    bits = np.unpackbits(np.frombuffer(content, np.uint8))
    events, lead = payload.decode(int(coder), bits, position)
    return Packet(coder, flag, lead, events[0], events[1]) if events.size else None
