"""Sizes beyond which a file is refused. Each lies well above real use.

Most formats declare their unpacked size, and are refused before anything is unpacked. A gzip, bzip2
or xz file does not declare it reliably, so it is refused once the unpacked part passes a limit.
"""

from evsense_models import InputError

MAX_CHANNELS = 4096  # also of columns and of arrays
MAX_LINE_CHARACTERS = 1 << 20  # in a table
MAX_ROW_VECTOR_CHARACTERS = 1 << 23  # in a line that holds a whole channel
MAX_HEADER_LINES = 1000  # above a table
MAX_HEADER_BYTES = 16 << 20  # of a WFDB header, or of the text that is searched for a table
MAX_SEGMENTS = 100_000  # of a WFDB record, or blocks of a LabChart export
# What must be in memory at once: an EDF record, a WFDB frame, an .xls workbook, all of an .xlsx
# workbook but its sheets, or the lists in a table's cells.
MAX_BLOCK_BYTES = 1 << 28
# The next four limits are unpacked sizes.
MAX_ARCHIVE_BYTES = 1 << 31  # .npz and MATLAB up to version 7, which are held in memory
MAX_PACKED_FILE_BYTES = 1 << 32  # gzip, bzip2 and xz, which go into a temporary file
MAX_STREAMED_BYTES = 1 << 36  # MATLAB 7.3 and .acq, which are read a piece at a time
MAX_WORKBOOK_BYTES = 1 << 30  # .xlsx
MAX_WORKBOOK_CELLS = 1 << 25
# Recordings pack to between a half and a thirtieth of their size. A file that unpacks to more
# than MAX_EXPANSION times its size is refused once it passes ANY_EXPANSION_BYTES.
MAX_EXPANSION = 200
ANY_EXPANSION_BYTES = 1 << 26
MAX_VARIABLES = 100_000  # in a MATLAB file, counting fields and cells too
MAX_NESTING = 32  # of MATLAB's structures and cell arrays
MAX_GAP_S = 31 * 86_400  # one gap in a column of times or an EDF+ file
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
