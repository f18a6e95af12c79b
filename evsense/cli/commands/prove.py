"""``evsense prove``: a core's formal properties, proved of its exported Verilog."""

import argparse
from pathlib import Path

from evsense_hdl.export import RESETS, top_name
from evsense_models.quantities import parse_quantity
from evsense_sim.proofs import Proof, prove

from ...files.leftovers import mention_leftover
from ...files.outputs import write_text
from ...flags.sampler import add_sampler_options, sampler_choice
from ...outcome import Outcome, columns
from ..waveforms import can_keep_waveforms

_DEFAULT_OUTPUT = Path("out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--property",
        action="append",
        default=[],
        metavar="NAME",
        help="prove only this one, such as overflow or equivalence; may be repeated",
    )
    parser.add_argument(
        "--time-limit",
        default="60",
        metavar="SECONDS",
        help="for each search; a property that needs more is proved at smaller widths "
        "(default: 60)",
    )
    parser.add_argument(
        "--reset", choices=RESETS, default="sync", help="the active-low reset (default: sync)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=_DEFAULT_OUTPUT,
        metavar="DIR",
        help="the folder for the waveform of a failure (default: out)",
    )
    add_sampler_options(parser, default=None, hardware=True, adc_rate=False)


def execute(args: argparse.Namespace) -> Outcome:
    writable = can_keep_waveforms(args.output, _DEFAULT_OUTPUT)
    core = sampler_choice(args).build_core()
    limit_s = parse_quantity(args.time_limit, "s", bare=True)
    result = prove(core, only=args.property, reset=args.reset, time_limit_s=limit_s)
    data, proofs = result.to_json(), result.properties

    rows = [(proof.name, proof.status, _widths(proof), proof.statement) for proof in proofs]
    proved = sum(proof.status == "proved" for proof in proofs)
    lines = [
        columns([("property", "result", "bits", "statement"), *rows], left=4),
        "",
        f"{top_name(core)}: {proved} of {len(proofs)} proved by induction. "
        "Bits are of sample/delta/threshold.",
    ]
    if any(proof.status == "proved" and not proof.full_width for proof in proofs):
        lines.append("* Narrower than the core; a higher --time-limit may reach further.")
    for proof, entry in zip(proofs, data["properties"], strict=True):
        waveform = args.output / f"{top_name(core)}_{proof.name}.vcd"
        if writable and not proof.waveform:
            mention_leftover(waveform)
        if writable and proof.waveform:
            entry["waveform"] = waveform
            write_text(entry["waveform"], proof.waveform)
            lines.append(f"The counterexample to {proof.name} is in {entry['waveform']}")
        elif proof.status == "undecided":
            lines.append(f"The time ran out on {proof.name}; raise --time-limit.")
    return Outcome("\n".join(lines), data, result.passed)


def _widths(proof: Proof) -> str:
    return proof.widths + ("" if proof.full_width else "*")
