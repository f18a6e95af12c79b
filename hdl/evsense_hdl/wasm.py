"""Run a tool that is shipped as WebAssembly: Amaranth's Yosys, or nextpnr.

Their runtime, wasmtime, reserves more than 8 GB of address space so that it need not check each
memory access. Almost none of that is used, but it all counts against ``ulimit -v``, which
clusters often set. Under such a limit the tool is told to reserve little and check instead.
"""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from evsense_models import EvsenseError
from evsense_models.host import address_space_limit, out_of_memory

_AMPLE_BYTES = 16 << 30  # room for wasmtime's usual reservations and the tool itself

# The tools make their own configuration and take no options for it, so its class is replaced.
# It compiles on one thread, because each thread would reserve more address space.
_RESERVE_LITTLE = """
import wasmtime

class Config(wasmtime.Config):
    def __init__(self):
        super().__init__()
        self.memory_reservation = 0
        self.memory_reservation_for_growth = 64 << 20
        self.memory_guard_size = 64 << 10
        self.parallel_compilation = False

wasmtime.Config = Config
"""
_NO_MEMORY = re.compile(
    r"mmap failed|failed to map segment|cannot allocate memory|MemoryError|out of memory"
    r"|memory allocation of \d+ bytes failed|bad_alloc",
    re.IGNORECASE,
)


def run_wasm_tool(
    name: str, program: str, arguments: Sequence[str], *, stdin: str = "", cwd: Path | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a tool in a process of its own, and give its exit status and what it printed.

    Args:
        name: What to call the tool in an error.
        program: The Python statements that start it.
        arguments: Its command line.
        stdin: What it reads.
        cwd: The folder to run it in.

    Raises:
        EvsenseError: The tool ran out of memory.
    """
    limit = address_space_limit()
    if limit is not None and limit < _AMPLE_BYTES:
        program = _RESERVE_LITTLE + program
    done = subprocess.run(
        # -P keeps a user's file in the current folder from being imported in a library's place.
        [sys.executable, "-P", "-c", program, *arguments],
        input=stdin,
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode and _NO_MEMORY.search(done.stderr):
        raise EvsenseError(out_of_memory(name))
    return done
