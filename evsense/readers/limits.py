"""Sizes beyond which a file is refused at once. Each lies well above real use."""

from evsense_models import InputError

MAX_CHANNELS = 4096
MAX_LINE_CHARACTERS = 1 << 20
MAX_ROW_VECTOR_CHARACTERS = 1 << 23  # a whole channel on one line
MAX_HEADER_LINES = 1000
MAX_HEADER_BYTES = 16 << 20
MAX_SEGMENTS = 100_000
MAX_BLOCK_BYTES = 1 << 28  # what must be held at once: an EDF record, a WFDB frame
MAX_ARCHIVE_BYTES = 1 << 31  # unpacked, of a format that is held in memory
MAX_PACKED_FILE_BYTES = 1 << 32  # unpacked into a temporary file
MAX_STREAMED_BYTES = 1 << 36  # unpacked a piece at a time
MAX_WORKBOOK_BYTES = 1 << 30
MAX_WORKBOOK_CELLS = 1 << 25
# Recordings pack to between a half and a thirtieth of their size. A file that unpacks to more
# than MAX_EXPANSION times its size is refused once it passes ANY_EXPANSION_BYTES.
MAX_EXPANSION = 200
ANY_EXPANSION_BYTES = 1 << 26
MAX_VARIABLES = 100_000
MAX_NESTING = 32
MAX_GAP_S = 31 * 86_400
MAX_SAMPLES = 1 << 36  # two years at 1 kHz
MAX_RATE_HZ = 1e9


def check_limit(count: float, limit: float, what: str) -> None:
    """Refuse more than ``limit`` of ``what``."""
    if count > limit:
        raise InputError(
            f"it has {count:,} {what}, and the limit is {limit:,}. "
            "If it is not damaged, export the part that you need"
        )


def check_unpacked(unpacked: int, packed: int, limit: int) -> None:
    """Refuse a file of ``packed`` bytes that unpacks to more than ``limit``, or implausibly far."""
    check_limit(unpacked, limit, "or more bytes when unpacked")
    if unpacked > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{packed:,} bytes of it unpack to {unpacked:,} or more, and the limit is "
            f"{MAX_EXPANSION} times as many. If it is not damaged, save it uncompressed"
        )
