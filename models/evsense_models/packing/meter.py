"""How many bytes a stream takes in packets, found by running the encoder."""

from dataclasses import dataclass

import numpy as np

from ..arguments import checked
from ..errors import InputError
from ..events import EventBlock, EventInfo, EventSource
from ..signals import Floats, Ints
from .packer import StreamPacker
from .packets import NOTIFICATION_BYTES


@dataclass(frozen=True, eq=False)
class PackedSize:
    """The size of a packed stream, with its framing and without its description.

    Attributes:
        coder: ``"events"``, or for uniform samples ``"lossless"`` or ``"bounded"``.
        duration_s: The stream's length.
        bytes: The bytes in each window. A packet that spans windows is shared among them in
            proportion to its events.
        packets: The packets in each window, shared in the same way.
    """

    coder: str
    duration_s: float
    bytes: Floats
    packets: Floats

    @property
    def bit_rate(self) -> float:
        """The bits for each second of the stream."""
        return 8 * float(self.bytes.sum()) / self.duration_s

    def __repr__(self) -> str:
        return (
            f"<PackedSize: {self.bytes.sum():,.0f} bytes in {self.packets.sum():,.0f} packets, "
            f"{self.bit_rate:,.1f} bit/s, coder {self.coder}>"
        )


class PacketMeter:
    """Measures a stream block by block, for a caller that reads it only once.

    Args:
        info: What is known of the stream.
        packet_bytes: The largest packet, from 20 to 256.
        error: For a stream that keeps every sample, the codes by which each may be wrong.
        window: The samples in each window of the result. By default there is one window.
        deadline: Whether a packet is sent at the end of each window, even if it is not full.
    """

    def __init__(
        self,
        info: EventInfo,
        packet_bytes: int = NOTIFICATION_BYTES,
        *,
        error: int = 0,
        window: int | None = None,
        deadline: bool = False,
    ) -> None:
        if info.traits.sends_projections:
            raise InputError(
                f"{info.sampler} sends sums of samples, and packets hold only events or samples"
            )
        self._duration_s, self._window = info.source.duration_s, window or info.source.length
        self._bytes, self._packets = np.zeros((2, -(-info.source.length // self._window)))
        self._packer = StreamPacker(
            info, packet_bytes, self._count, error=error, window=window if deadline else None
        )

    def feed(self, block: EventBlock) -> None:
        """Take the stream's next block."""
        self._packer.feed(block)

    def finish(self) -> PackedSize:
        """End the stream, and give its size."""
        self._packer.finish()
        coder = self._packer.coder.name.lower()
        return PackedSize(coder, self._duration_s, self._bytes, self._packets)

    def _count(self, packet: bytes, index: Ints) -> None:
        first, last = int(index[0]) // self._window, int(index[-1]) // self._window
        if first == last:
            self._bytes[first] += len(packet)
            self._packets[first] += 1
            return
        shares = np.bincount(index // self._window - first) / len(index)
        self._bytes[first : last + 1] += shares * len(packet)
        self._packets[first : last + 1] += shares


@checked
def packed_size(
    events: EventSource, packet_bytes: int = NOTIFICATION_BYTES, *, error: int = 0
) -> PackedSize:
    """The size of a stream in packets.

    Args:
        events: The stream. That of the ``uniform`` sampler is coded without loss.
        packet_bytes: The largest packet, from 20 to 256.
        error: For uniform samples, the codes by which each may be wrong.

    Returns:
        Its ``bytes``, ``packets`` and ``bit_rate``.

    Example:
        ``packed_size(sample("mitdb/100", "fan")).bit_rate``
    """
    meter = PacketMeter(events.info, packet_bytes, error=error)
    for block in events.blocks():
        meter.feed(block)
    return meter.finish()
