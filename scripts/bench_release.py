"""Time a warm `run` and the default `sweep` against a checkout of an earlier release.

Usage: python scripts/bench_release.py CHECKOUT [--only run|sweep] [--repeats N]

Make the checkout with `git worktree add ../release af098dc`. Both sides use this Python and its
packages. Each command runs once untimed, which compiles its models and its RTL, and then the two
sides take turns. The time is the CPU time of the command and all its children, which a loaded
machine disturbs far less than it does the wall time.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
PACKAGE_FOLDERS = ("", "models", "hdl", "sim", "firmware")
COMMANDS = {"run": ["run", "mitdb/100"], "sweep": ["sweep", "mitdb", "--jobs", "2"]}
TARGETS = {"run": 1.3, "sweep": 1.5}
REPEATS = {"run": 3, "sweep": 1}


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(checkout: Path, words: list[str]) -> tuple[float, float]:
    """The CPU time and the wall time of one command, into an empty folder."""
    path = os.pathsep.join(str(checkout / folder) for folder in PACKAGE_FOLDERS)
    with tempfile.TemporaryDirectory() as folder:
        cpu_s, wall_s = _children_cpu_s(), time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "evsense", *words, "-o", "out"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            sys.exit(f"evsense {' '.join(words)} failed in {checkout}:\n{done.stderr}")
        return _children_cpu_s() - cpu_s, time.perf_counter() - wall_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("checkout", type=Path, help="the folder of the earlier release")
    parser.add_argument("--only", choices=COMMANDS)
    parser.add_argument("--repeats", type=int, help="timed runs (default: 3 of run, 1 of sweep)")
    parser.add_argument("--warm", action="store_true", help="skip the untimed first runs")
    args = parser.parse_args()
    if not (args.checkout / "evsense/__main__.py").is_file():
        parser.error(f"{args.checkout} is no checkout of evsense")

    print("| Command | Release, CPU s | Now, CPU s | Ratio | Target | Ratio of wall times |")
    print("|---|--:|--:|--:|--:|--:|")
    met = True
    for name in [args.only] if args.only else COMMANDS:
        sides, words = (args.checkout.resolve(), HERE), COMMANDS[name]
        for side in () if args.warm else sides:
            timed(side, words)
        rounds = [
            [timed(side, words) for side in sides] for _ in range(args.repeats or REPEATS[name])
        ]
        (then_s, then_wall_s), (now_s, now_wall_s) = map(min, zip(*rounds, strict=True))
        print(
            f"| `evsense {' '.join(words)}` | {then_s:.1f} | {now_s:.1f} | {now_s / then_s:.2f} | "
            f"{TARGETS[name]} | {now_wall_s / then_wall_s:.2f} |",
            flush=True,
        )
        met &= now_s <= TARGETS[name] * then_s
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
