"""``evsense beats RECORDING -o beats.csv``."""

import argparse
from pathlib import Path

from evsense_models import EventSource, InputError

from ...choice import SamplerChoice
from ...files.beats import FORMATS, beats_format, write_beats
from ...files.events import open_events
from ...files.outputs import check_output_file, refuse_overwrite
from ...flags.recording import add_recording_options, read_options
from ...flags.sampler import add_sampler_options, sampler_choice
from ...flows.beats import beats_in, ecg_events, median_rate_bpm
from ...outcome import Outcome
from ...readers import ReadOptions
from ...recordings import open_recording
from ...tasks.qrs.labels import annotation_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "recording", nargs="?", metavar="RECORDING", help="a file, or a name like mitdb/100"
    )
    source.add_argument(
        "--events", type=Path, metavar="FILE", help="an events file, in place of a recording"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="beats.csv for a table, or a name like 100.qrs for WFDB annotations",
    )
    parser.add_argument(
        "--format", choices=FORMATS, help="the output's format (default: by its extension)"
    )
    add_sampler_options(parser)
    add_recording_options(parser)


def _events(args: argparse.Namespace) -> tuple[EventSource, list[Path]]:
    """The stream to search, and the files that the output must not replace."""
    choice, options = sampler_choice(args), read_options(args)
    if args.events is not None:
        if (choice, options) != (SamplerChoice(), ReadOptions()):
            raise InputError("an events file states its sampler and signal; leave out their flags")
        events = open_events(args.events)
        if events.info.source.scale is None:
            raise InputError(f"{args.events} states no gain; sample its recording with --gain")
        return events, [args.events]
    recording = open_recording(args.recording, options)
    # The reference labels are not read here, but detections must never take their place.
    inputs = [*recording.paths, *(annotation_path(path) for path in recording.paths[:1])]
    return ecg_events(recording, choice), inputs


def execute(args: argparse.Namespace) -> Outcome:
    if args.output:
        check_output_file(args.output)
        beats_format(args.output, args.format)
    events, inputs = _events(args)
    info, sampler = events.info.source.as_recorded(), events.info.sampler
    if args.output:
        refuse_overwrite(args.output, inputs)

    beats = beats_in(events)
    rate_bpm = median_rate_bpm(beats, info.fs_hz)
    text = f"{info.name}: {len(beats):,} beats in {info.duration_s:,.1f} s with {sampler}"
    if rate_bpm is not None:
        text += f", median rate {rate_bpm:.0f} a minute"
    if args.output:
        write_beats(args.output, beats, info, inputs, format=args.format)
        text += f"\nwrote {args.output}"
    return Outcome(
        text,
        {
            "recording": info.name,
            "channel": info.channel,
            "fs_hz": info.fs_hz,
            "adc_rate_hz": events.info.source.fs_hz,
            "duration_s": info.duration_s,
            "sampler": sampler,
            "settings": dict(events.info.settings),
            "beats": len(beats),
            "heart_rate_hz": None if rate_bpm is None else rate_bpm / 60,
            "output": args.output,
        },
    )
