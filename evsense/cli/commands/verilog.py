"""``evsense verilog``: a core, or a bus peripheral around it, as Verilog."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from evsense_hdl import timing
from evsense_hdl.export import RESETS, fixed_settings
from evsense_hdl.peripheral import Peripheral
from evsense_models import InputError

from ...choice import flag
from ...flags.sampler import add_sampler_options, sampler_choice
from ...flows.export import export_verilog
from ...outcome import Outcome, columns
from ...progress import log

_BUS_OPTIONS = {
    "channels": "how many cores, each with its own threshold",
    "fifo_depth": "how many events the FIFO holds",
    "time_bits": "width of an event's time stamp",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder to write to (default: the current one)",
    )
    parser.add_argument(
        "--reset", choices=RESETS, default="sync", help="the active-low reset (default: sync)"
    )
    add_sampler_options(parser, default=None, hardware=True, adc_rate=False)
    group = parser.add_argument_group("peripheral")
    group.add_argument(
        "--bus", choices=["apb"], help="wrap the core in a peripheral, with its C driver"
    )
    for name, meaning in _BUS_OPTIONS.items():
        default = getattr(Peripheral, name)
        group.add_argument(
            flag(name), type=int, metavar="N", help=f"{meaning} (default: {default})"
        )


def execute(args: argparse.Namespace) -> Outcome:
    core = sampler_choice(args).build_core()
    given = {name: getattr(args, name) for name in _BUS_OPTIONS if getattr(args, name) is not None}
    if given and not args.bus:
        raise InputError(f"{flag(next(iter(given)))} is for a peripheral; add --bus apb")
    peripheral = Peripheral(core, **given) if args.bus else None
    paths = export_verilog(peripheral or core, args.output, reset=args.reset)
    if args.threshold is not None:
        log.warning("the threshold is not in the Verilog: set it to %d at run time", core.threshold)

    top, speed = paths[0].stem, timing(core)
    data: dict[str, Any] = {"top": top, "files": paths, "sampler": core.name}
    data |= {"settings": fixed_settings(core), "reset": args.reset, **asdict(speed)}
    if peripheral:
        data |= {"bus": args.bus, **{name: getattr(peripheral, name) for name in _BUS_OPTIONS}}
        data["clocks_per_sample"] = peripheral.clocks_per_sample
        del data["latency_clocks"]  # the core's, which says nothing of the bus
    bits = f"{core.sample_bits} sample, {core.delta_bits} delta, {core.threshold_bits} threshold"
    rows = [
        ("module", top),
        ("bits", bits),
        ("reset", f"{RESETS[args.reset]}, active low"),
        ("clocks per sample", data["clocks_per_sample"]),
        *(("" if place else "written to", path) for place, path in enumerate(paths)),
    ]
    return Outcome(columns(rows, left=2), data)
