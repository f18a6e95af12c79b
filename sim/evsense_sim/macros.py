"""Fit a bench's Verilog to a core."""

import re
from pathlib import Path

from evsense_models.samplers import Core


def bench_verilog(path: Path, core: Core, top: str, **more: int | str) -> str:
    """A bench with its macros replaced as text, since a `define could clash with a user's own."""
    macros = {
        "CORE": top,
        "SAMPLE_BITS": core.sample_bits,
        "DELTA_BITS": core.delta_bits,
        "THRESHOLD_BITS": core.threshold_bits,
        **more,
    }
    return re.sub(r"`([A-Z_]+)", lambda name: f"{macros[name[1]]} ", path.read_text("utf-8"))
