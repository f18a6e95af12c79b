"""Write a sampler, or a bus peripheral around it, to a folder as Verilog."""

from dataclasses import replace
from pathlib import Path

from evsense_hdl import verilog
from evsense_hdl.export import top_name
from evsense_hdl.peripheral import Peripheral, peripheral_files
from evsense_models.arguments import checked
from evsense_models.samplers import Sampler

from ..choice import SamplerChoice
from ..files.outputs import check_output_folder, write_text

__all__ = ["export_verilog"]


@checked
def export_verilog(
    design: Peripheral | Sampler | SamplerChoice | str,
    output: str | Path,
    *,
    reset: str = "sync",
    clock_gating: bool = False,
) -> list[Path]:
    """Write a design's files and return their paths, the Verilog first.

    Args:
        design: A sampler that has hardware, which gives ``evsense_<name>.v``, or a peripheral,
            which also gives its C driver, its timing constraints and a FuseSoC core file.
        output: The folder, which is made if need be.
        reset: ``"sync"`` or ``"async"``. Either is active low. A peripheral with two clocks
            always has an asynchronous reset.
        clock_gating: Clock each register only when it may change. A peripheral also has this
            among its own parameters.

    Example:
        ``export_verilog(Peripheral(Fan(serial=True), bus="spi"), "ip")``
    """
    check_output_folder(Path(output))
    if isinstance(design, Peripheral):
        gated = replace(design, clock_gating=design.clock_gating or clock_gating)
        files = peripheral_files(gated, reset=reset)
    else:
        core = SamplerChoice.of(design).build_core()
        files = {f"{top_name(core)}.v": verilog(core, reset=reset, clock_gating=clock_gating)}
    for name, text in files.items():
        write_text(Path(output, name), text)
    return [Path(output, name) for name in files]
