"""Decode text as people's editors, spreadsheets and tools save it."""

import codecs
import re

__all__ = ["decode_text", "detect_encoding"]

_MARKS = (
    # UTF-32's mark is tried first, because it starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5", "cp1252"]
# The micro prefix decides a factor of a million, so it is looked for in each code page.
_MICRO = (
    ("utf-8", b"(?:\xc2\xb5|\xce\xbc)"),
    ("cp932", b"\x83\xca"),
    ("gb18030", b"\xa6\xcc"),
    ("cp850", b"\xe6"),
)


def detect_encoding(data: bytes) -> str:
    """The codec for a file that starts with ``data``."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    wide = len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if 4 * faults <= wide else _code_page(data)  # a stray byte does not decide


def _code_page(data: bytes) -> str:
    for encoding, micro in _MICRO:
        if re.search(rb"(?<![A-Za-z\x80-\xff])" + micro + rb"[VWAJs]\b", data):
            return encoding
    # Guessing a code page takes whole words. A lone accent or symbol is read as Western European.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(worded[: 1 << 16], cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a legacy code page. It never fails.

    Byte-order marks and a DOS end-of-file mark are dropped, and lines end in ``"\\n"``.
    """
    text = data.decode(detect_encoding(data), "replace").replace("\ufeff", "")
    return re.sub(r"\r*\n|\r", "\n", text).removesuffix("\x1a")
