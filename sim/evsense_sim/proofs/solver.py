"""Decide a harness's claim: Yosys turns it into gates, and ABC's Kissat searches them."""

import re
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

from evsense_hdl.synthesis.yosys import run_yosys
from evsense_models import EvsenseError, MissingToolError

from .harness import Harness


def holds(harness: Harness, time_limit_s: float) -> bool | None:
    """Whether the claim is proved, or None if the search does not end in time."""
    gates = _yosys(harness, ["techmap", "opt_expr", "opt_clean", "write_blif -noalias result"])
    return stays_low(gates, harness.clocks + 1, time_limit_s, harness.top)


def stays_low(gates: str, steps: int, time_limit_s: float | None, name: str) -> bool | None:
    """Whether no input can raise a circuit's output, or None if the search does not end in time.

    Args:
        gates: The circuit, as BLIF. A register with no initial value may start at any value.
        steps: How many states are searched, counting the initial one. ABC needs at least two.
        time_limit_s: How long the search may take.
        name: What to call the circuit in an error.
    """
    # Registers without an initial value become inputs, and the steps are laid side by side.
    unroll = f"read_blif gates.blif; undc; strash; zero; frames -F {steps} -i; orpos"
    with tempfile.TemporaryDirectory(prefix="evsense-abc-") as folder:
        Path(folder, "gates.blif").write_text(gates, encoding="utf-8")
        # Kissat is the faster solver, but it aborts if unrolling alone makes the output constant.
        for solver in ("&get; &kissat", "dsat"):
            try:
                done = subprocess.run(
                    [abc_program(), "-s", "-q", f"{unroll}; {solver}"],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    encoding="utf-8",
                    timeout=time_limit_s,
                    check=False,
                )
            except subprocess.TimeoutExpired:
                return None
            said = done.stdout + done.stderr
            verdict = re.search(r"(?:Result: |^)(un)?satisfiable", said, re.I | re.M)
            # ABC would tie an undriven net low, which could hide a fault.
            if verdict and "non-driven" not in said:
                return bool(verdict[1])
    raise EvsenseError(f"ABC gave no verdict on {name}: {said.strip()[-300:]}")


def counterexample(harness: Harness) -> str:
    """A waveform, as VCD, of the clocks in which a claim that does not hold breaks."""
    names = ["base_case", "broken", *(f"design.{name}" for name in harness.widths)]
    shown = " ".join(f"-show {name}" for name in names)
    search = f"sat -seq {harness.clocks + 1} -prove broken 0 {shown} -dump_vcd result"
    return _yosys(harness, ["techmap", search])


def _yosys(harness: Harness, ending: list[str]) -> str:
    files = {"design.v": harness.verilog, "harness.il": harness.rtlil}
    seen = " ".join(f"{harness.top}/w:{name}" for name in harness.seen)
    commands = [
        "read_verilog design.v",
        "proc -norom",
        f"select -set seen {seen}",
        f"expose @seen {harness.top}/x:* %d",
        "read_rtlil harness.il",
        "hierarchy -top harness",
        "proc -norom",
        "setattr -unset init w:* w:frame_* %d",
        "flatten",
        "memory_collect",
        "memory_map",
        "async2sync",
        "dffunmap",
        "opt_expr",
        "opt_merge",
        "wreduce -keepdc",
    ]
    return run_yosys([*commands, *ending], files, "result")


def abc_program() -> Path:
    """The ABC that comes with pyosys."""
    package = find_spec("pyosys")
    program = Path(package.origin).with_name("yosys-abc") if package and package.origin else None
    if program is None or not program.is_file():
        raise MissingToolError("pyosys lacks its ABC; run: pip install --force-reinstall pyosys")
    return program
