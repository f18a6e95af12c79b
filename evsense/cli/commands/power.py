"""``evsense power``: show what is read from a power report."""

import argparse
from pathlib import Path

from evsense_firmware.power_reports import read_power_report
from evsense_models.quantities import format_quantity

from ...outcome import Outcome, columns
from ...progress import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "report",
        type=Path,
        metavar="REPORT",
        help="from Design Compiler, IC Compiler II, PrimeTime, Genus, Innovus, OpenSTA, OpenROAD, "
        "Vivado, Quartus, LibreLane or evsense synth",
    )
    parser.add_argument(
        "--corner", metavar="NAME", help="a corner's name or a part of it (default: the typical)"
    )
    parser.add_argument(
        "--instance", metavar="PATH", help="an instance in the hierarchy (default: the design)"
    )


def execute(args: argparse.Namespace) -> Outcome:
    report = read_power_report(args.report, corner=args.corner, instance=args.instance)
    for note in report.notes:
        log.warning(note)
    names = {
        "tool": report.tool,
        "design": report.design,
        "corner": report.corner,
        "instance": report.instance,
    }
    figures = [
        ("dynamic", report.dynamic_w, "W"),
        ("leakage", report.leakage_w, "W"),
        ("total", report.total_w, "W"),
        ("clock", report.clock_hz, "Hz"),
    ]
    if report.energy_per_sample_j is not None:
        figures.append(("energy per sample", report.energy_per_sample_j, "J"))
    rows = [(label, name) for label, name in names.items() if name]
    rows += [
        (label, "not stated" if value is None else format_quantity(value, unit, 5))
        for label, value, unit in figures
    ]
    return Outcome(columns(rows, left=2), report.to_json())
