"""Describe a recording and each of its channels, even where one cannot yet be used."""

from typing import Any

from evsense_models import InputError

from ..progress import log
from ..readers.channels import obvious_channel, signal_places
from ..readers.naming import naming
from ..readers.options import ReadOptions
from ..readers.quantise import UnitNeededError
from ..readers.recording import Recording, channel_rate_hz
from .opening import Opened, Readable

# Reading one channel may decode them all, so in a large file only the chosen one is checked.
_DECODED_SAMPLES = 1 << 28


def describe(recording: Readable, options: ReadOptions) -> dict[str, Any]:
    """What ``evsense info`` shows. The rate and length are those of the channel to be used."""
    opened = Opened.of(recording, options)
    channels = opened.contents.channels
    named = options.channel is not None
    chosen = opened.place(options.channel or 0) if named else obvious_channel(channels, "qrs")
    main = signal_places(channels)[0] if chosen is None else chosen
    with naming(opened.path):
        fs_hz = channel_rate_hz(channels[main], options)
    small = len(channels) * sum(channel.length for channel in channels) <= _DECODED_SAMPLES
    details, notes = [], opened.contents.notes
    for place, channel in enumerate(channels):
        read = problem = None
        try:
            read = opened.read(place) if small or place == main else None
        except InputError as error:
            if place == main and not isinstance(error, UnitNeededError):
                raise
            problem = str(error)
        if read and place == chosen:
            notes = read.notes
        rate_hz = options.fs_hz or channel.fs_hz
        known = {"name": channel.name, "fs_hz": rate_hz, "samples": channel.length}
        details.append({**known, **_findings(read), "problem": problem})
    for note in notes:
        log.warning("%s: %s", opened.name, note)
    return {
        "path": opened.path,
        "format": opened.contents.format,
        "fs_hz": fs_hz,
        "samples": channels[main].length,
        "duration_s": channels[main].length / fs_hz,
        "channels": [channel.name for channel in channels],
        "channel": None if chosen is None else channels[chosen].name,
        "channel_details": details,
        "notes": list(notes),
    }


def _findings(read: Recording | None) -> dict[str, Any]:
    scale = read and read.info.scale
    return {
        "adc_bits": read and read.info.bits,
        "unit": scale and scale.unit,
        "codes_per_unit": scale and scale.gain,
        "zero_code": scale and scale.zero,
        "lowest_code": read and read.code_range[0],
        "highest_code": read and read.code_range[1],
        "gaps": read and read.gaps,
        "missing_samples": read and read.missing,
        "clipped_samples": read and read.clipped,
    }
