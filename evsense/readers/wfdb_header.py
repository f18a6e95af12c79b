"""A WFDB header, read strictly.

The wfdb package drops whatever is not ASCII, so that µV becomes V, and skips over fields that it
cannot parse. Here such a line is read as it was written, or refused.
"""

import re
from dataclasses import dataclass

from evsense_models import InputError
from evsense_models.text import decode_text

from .channels import printable
from .limits import MAX_CHANNELS, MAX_HEADER_BYTES, MAX_SAMPLES, MAX_SEGMENTS, check_limit
from .units import standard_unit

_REAL = r"[-+]?(?:\d{1,30}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_WHOLE = r"[-+]?\d{1,18}"
_RECORD = re.compile(
    rf"(?P<folder>\S*[/\\](?!\d+ ))?[^/]+?(?:/(?P<segments>\d{{1,18}}))? (?P<signals>\d{{1,18}})"
    rf"(?: (?P<fs>{_REAL})(?:/\S*)?(?: (?P<frames>\d{{1,18}})(?: .*)?)?)?"
)
_SEGMENT = re.compile(r"(\S+) (\d{1,18})")
_SIGNAL = re.compile(
    r"(?P<file>\S+) (?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,9}))?(?::(?P<skew>\d{1,6}))?"
    rf"(?:\+(?P<offset>\d{{1,18}}))?(?: (?P<gain>{_REAL})(?:\((?P<baseline>{_WHOLE})\))?"
    rf"(?:/(?P<unit>\S*))?(?: (?P<bits>\d{{1,2}})(?: (?P<zero>{_WHOLE})(?: (?P<first>{_WHOLE})"
    rf"(?: (?P<checksum>{_WHOLE})(?: \d+)?)?)?)?)?(?: (?P<name>.*))?)?"
)


@dataclass(frozen=True, kw_only=True)
class SignalLine:
    """One signal's specification. A gain or a width of 0 is one that is not given."""

    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    bits: int
    zero: int
    first: int
    checksum: int
    name: str


@dataclass(frozen=True)
class Header:
    """A record, which has either signals or segments. Each segment is ``(name, frames)``.

    A frame is one sample period of all the signals. ``frames`` is 0 if the length is not stated.
    """

    fs_hz: float | None
    frames: int
    signals: list[SignalLine]
    segments: list[tuple[str, int]]

    @property
    def files(self) -> list[str]:
        """The signal files' names."""
        return [name for name in dict.fromkeys(line.file for line in self.signals) if name != "~"]


def parse_header(data: bytes) -> Header:
    """Parse a header's bytes."""
    check_limit(len(data), MAX_HEADER_BYTES, "bytes of header")
    numbered = enumerate((" ".join(line.split()) for line in decode_text(data).split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    if not lines:
        raise InputError("this WFDB header is empty; copy it again")
    record = _matched(_RECORD, *lines[0])
    if record["segments"] and lines[1:] and not _SEGMENT.fullmatch(lines[1][1]):
        # In "mitdb/100", the number is the record's name and not a count of segments.
        record = _matched(_RECORD, lines[0][0], re.sub(r"/\d+ ", "/record ", lines[0][1], count=1))
    if folder := record["folder"]:
        # wrsamp and others write the path that they were given. The files are beside the header.
        lines = [(number, line.removeprefix(folder)) for number, line in lines]
    frames, declared = int(record["frames"] or 0), int(record["segments"] or record["signals"])
    check_limit(int(record["signals"]), MAX_CHANNELS, "signals")
    check_limit(int(record["segments"] or 0), MAX_SEGMENTS, "segments")
    check_limit(frames, MAX_SAMPLES, "samples")
    if declared != len(lines) - 1:
        kind = "segments" if record["segments"] else "signals"
        raise InputError(
            f"this WFDB header declares {declared} {kind} but describes {len(lines) - 1}. "
            "It is cut short or damaged; copy it again"
        )
    fs_hz = float(record["fs"]) if record["fs"] else None
    if record["segments"]:
        segments = (_matched(_SEGMENT, *line) for line in lines[1:])
        return Header(fs_hz, frames, [], [(_local(line[1]), int(line[2])) for line in segments])
    return Header(fs_hz, frames, [_signal(*line) for line in lines[1:]], [])


def _matched(pattern: re.Pattern[str], number: int, line: str) -> re.Match[str]:
    match = pattern.fullmatch(line[:1000])
    if match is None:
        raise InputError(f"line {number}, {line[:80]!r}, is not WFDB header syntax; correct it")
    return match


def _local(name: str) -> str:
    """A header may have been downloaded, so the files that it names must lie beside it."""
    if re.search(r"[/\\:\0]", name) or name in (".", ".."):
        raise InputError(f"it names the file {name!r}; a record's files must lie beside its header")
    return name


def _signal(number: int, line: str) -> SignalLine:
    match = _matched(_SIGNAL, number, line)
    zero = int(match["zero"] or 0)
    return SignalLine(
        file=_local(match["file"]),
        format=match["format"],
        per_frame=int(match["per_frame"] or 0) or 1,
        skew=int(match["skew"] or 0),
        offset=int(match["offset"] or 0),
        gain=float(match["gain"] or 0),
        baseline=int(match["baseline"] or zero),
        unit=standard_unit(printable(match["unit"] or "mV")),
        bits=int(match["bits"] or 0),
        zero=zero,
        first=int(match["first"] or zero),
        checksum=int(match["checksum"] or 0),
        name=printable(match["name"] or "").rstrip(" ,"),
    )
