"""``evsense info``: show what is read from a recording."""

import argparse
from typing import Any

from ...flags.recording import add_recording_options, read_options
from ...outcome import Outcome, columns
from ...recordings.description import describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("recording", help="a file, or a record's name such as mitdb/100")
    add_recording_options(parser)


def execute(args: argparse.Namespace) -> Outcome:
    """Describe the recording."""
    found = describe(args.recording, read_options(args))
    summary = [
        ("recording", found["path"]),
        ("format", found["format"]),
        ("rate", f"{found['fs_hz']:.7g} Hz"),
        ("length", f"{found['samples']:,} samples, {_duration(found['duration_s'])}"),
        ("channel", found["channel"] or "none is the obvious one; choose with --channel"),
    ]
    heading = ("", "channel", "rate", "ADC", "gain", "codes", "gaps", "clipped")
    details = found["channel_details"]
    rows = [_row(place, channel) for place, channel in enumerate(details)]
    problems = dict.fromkeys(channel["problem"] for channel in details if channel["problem"])
    parts = [columns(summary, left=2), columns([heading, *rows], left=2), *problems]
    return Outcome("\n\n".join(parts), found)


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{seconds:.4g} s" if seconds < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _row(place: int, channel: dict[str, Any]) -> tuple[object, ...]:
    def shown(key: str, form: str) -> str:
        return "-" if channel[key] is None else form.format_map(channel)

    return (
        place,
        channel["name"],
        shown("fs_hz", "{fs_hz:.7g} Hz"),
        shown("adc_bits", "{adc_bits} bits"),
        shown("codes_per_unit", "{codes_per_unit:.6g}/{unit}"),
        shown("lowest_code", "{lowest_code} to {highest_code}"),
        shown("gaps", "{gaps:,}"),
        shown("clipped_samples", "{clipped_samples:,}"),
    )
