"""Events packed into self-contained packets: the golden model of the firmware's packer.

docs/packed-events.md defines the format.
"""

from .meter import PackedSize, PacketMeter, packed_size
from .packer import Packer, StreamPacker
from .packets import FRAMING_BYTES, Coder, Packet, unpack

__all__ = [
    "FRAMING_BYTES",
    "Coder",
    "PackedSize",
    "Packer",
    "Packet",
    "PacketMeter",
    "StreamPacker",
    "packed_size",
    "unpack",
]
