"""Find the undamaged packets among a file's bytes, and put them in the order of their times.

A file may be a radio's capture with packets missing or repeated, or a flash's contents with erased
bytes between the packets and the oldest in the middle. One pass reduces it to *stretches*: packets
that follow each other both in the file and in time. So memory grows with the number of gaps and
losses, and not with the file's length.
"""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

from evsense_models.packing import Coder, Packet, unpack
from evsense_models.packing.packets import (
    LEAD_MASK,
    MAX_PACKET_BYTES,
    DescriptionPart,
    crc,
    whole_packet,
)

from ..readers.limits import MAX_SAMPLES

_READ_BYTES = 1 << 16
_FIRST_BYTE = re.compile(rb"[\xa0-\xbf]")  # any byte that can start a packet
_PADDING = b"\xff\0"  # erased flash, and the filling of a notification of fixed size
_REMEMBERED_PACKETS = 256  # a packet is skipped if it repeats one of this many before it


@dataclass(slots=True)
class Stretch:
    """Packets of one coder with no gap or loss between them.

    Attributes:
        start: The position in the file of the first packet's first byte.
        stop: The position after the last packet's last byte.
        first: The first event's sample index.
        last: The last event's sample index.
        events: The number of events.
        coder: The packets' coder.
        after_gap: Whether the first packet follows a gap.
        lead: The distance in samples from the event before the first packet, modulo 2**16.
    """

    start: int
    stop: int
    first: int
    last: int
    events: int
    coder: Coder
    after_gap: bool
    lead: int

    def follows(self, index: int) -> bool:
        """Whether the event at ``index`` could be the one before this stretch."""
        return (self.first - index) & LEAD_MASK == self.lead


@dataclass
class Survey:
    """What a file of packets holds.

    Attributes:
        stretches: Its stretches, in the order of their times.
        description: The first description that is whole, if there is one.
        described_at_end: Whether a part of a description follows the last events.
        damaged_bytes: The bytes that are neither packets nor padding.
        second_recording: The byte at which times start again, if they do. The survey ends there.
        lowest: The lowest value of any event, but at most 0.
        highest: The highest value of any event, but at least 0.
    """

    stretches: list[Stretch] = field(default_factory=list)
    description: bytes | None = None
    described_at_end: bool = False
    damaged_bytes: int = 0
    second_recording: int | None = None
    lowest: int = 0
    highest: int = 0


def pieces(
    file: BinaryIO, start: int = 0, stop: int | None = None
) -> Iterator[tuple[int, bytes, Packet | DescriptionPart | None]]:
    """Yield ``(position, bytes, packet)`` in order. Bytes that are not a packet come with None."""
    file.seek(start)
    data, at, ended = b"", 0, False
    while not ended or at < len(data):
        if not ended and len(data) - at < MAX_PACKET_BYTES:
            start += at
            data, at = data[at:], 0
            wanted = _READ_BYTES if stop is None else min(_READ_BYTES, stop - start - len(data))
            more = file.read(wanted)
            data, ended = data + more, not more
            continue
        raw = whole_packet(data, at)
        packet = unpack(raw)
        if packet is None:  # the size may be what is damaged, so search on from the very next byte
            mark = _FIRST_BYTE.search(data, at + 1)
            raw = data[at : mark.start() if mark else len(data)]
        yield start + at, raw, packet
        at += len(raw)


def survey(file: BinaryIO, stop: int | None = None) -> Survey:
    """Read a file of packets from its start, up to the byte ``stop`` if that is given."""
    found, parts = Survey(), _DescriptionParts()
    recent: deque[bytes] = deque(maxlen=_REMEMBERED_PACKETS)
    current: Stretch | None = None
    events_end = 0
    # A recording's opening packet may come after packets with later times. Then this holds its
    # position in the file, and the earliest stretch seen until then. If the new packets lead up to
    # that stretch, the file is one recording in a flash that wrapped around. If not, it holds two.
    reopened: tuple[int, Stretch] | None = None
    for position, raw, packet in pieces(file, 0, stop):
        if isinstance(packet, DescriptionPart):
            found.described_at_end = True
            parts.add(packet)
            continue
        if packet is None or packet.index[-1] >= MAX_SAMPLES:
            found.damaged_bytes += len(raw.strip(_PADDING))
            if packet is not None:  # a stretch may span padding, but no packet that is left out
                current = None
            continue
        new = Stretch(
            *(position, position + len(raw), int(packet.index[0]), int(packet.index[-1])),
            *(len(packet.index), packet.coder, packet.after_gap, packet.lead),
        )
        place = bisect_right(found.stretches, new.first, key=lambda stretch: stretch.first)
        if _overlaps(found.stretches, place, new):
            if raw not in recent:
                found.second_recording = events_end
                break
            current = None
            continue
        if new.after_gap and new.lead == new.first and place < len(found.stretches):
            reopened = reopened or (events_end, found.stretches[place])
        if current and place and found.stretches[place - 1] is current and _continues(current, new):
            current.stop, current.last = new.stop, new.last
            current.events += new.events
        else:
            found.stretches.insert(place, current := new)
        recent.append(raw)
        events_end, found.described_at_end = new.stop, False
        found.lowest = min(found.lowest, int(packet.value.min()))
        found.highest = max(found.highest, int(packet.value.max()))
    found.description = parts.assembled()
    if reopened:
        byte, earliest = reopened
        before = found.stretches[found.stretches.index(earliest) - 1]
        if found.second_recording is not None or not earliest.follows(before.last):
            return replace(survey(file, byte), second_recording=byte, description=found.description)
    return found


def _continues(stretch: Stretch, new: Stretch) -> bool:
    return new.first - stretch.last == new.lead and not new.after_gap and new.coder is stretch.coder


def _overlaps(stretches: list[Stretch], place: int, new: Stretch) -> bool:
    """Whether a packet covers times that are already known."""
    before = stretches[place - 1] if place else None
    after = stretches[place] if place < len(stretches) else None
    return bool((before and before.last >= new.first) or (after and after.first <= new.last))


class _DescriptionParts:
    """Puts a description together from the parts of any of its copies."""

    def __init__(self) -> None:
        self._texts: dict[int, dict[int, DescriptionPart]] = {}

    def add(self, part: DescriptionPart) -> None:
        """Take a part."""
        self._texts.setdefault(part.text_crc, {})[part.offset] = part

    def assembled(self) -> bytes | None:
        """The first description of which every part has been seen."""
        return next(filter(None, map(self._whole, self._texts)), None)

    def _whole(self, text_crc: int) -> bytes | None:
        parts, text = self._texts[text_crc], bytearray()
        while part := parts.get(len(text)):
            text += part.text
            if part.last:
                return bytes(text) if crc(bytes(text)) == text_crc else None
        return None
