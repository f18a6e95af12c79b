"""Write a sampler, or a bus peripheral around it, to a folder as Verilog."""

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
    design: Peripheral | Sampler | SamplerChoice | str, output: str | Path, *, reset: str = "sync"
) -> list[Path]:
    """Write a design's files and return their paths, the Verilog first.

    Args:
        design: A sampler that has hardware, which gives ``evsense_<name>.v``, or a peripheral,
            which also gives its C header, its driver and a FuseSoC core file.
        output: The folder, which is made if need be.
        reset: ``"sync"`` or ``"async"``. Either is active low.
    """
    check_output_folder(Path(output))
    if isinstance(design, Peripheral):
        files = peripheral_files(design, reset=reset)
    else:
        core = SamplerChoice.of(design).build_core()
        files = {f"{top_name(core)}.v": verilog(core, reset=reset)}
    for name, text in files.items():
        write_text(Path(output, name), text)
    return [Path(output, name) for name in files]
