"""What is exported: the Verilog, the register header, the C driver and a FuseSoC core file."""

from importlib.resources import files

from evsense_models.arguments import checked

from ..export import Port, describe, export
from .parameters import Peripheral
from .registers import VERSION, c_header
from .top import PeripheralComponent

_DRIVER = ("evsense_apb.h", "evsense_apb.c")

_FUSESOC = """\
CAPI=2:
name: evsense:ip:{top}:{version}
description: An APB peripheral that turns ADC samples into events with the {sampler} sampler

filesets:
  rtl:
    files: [{top}.v]
    file_type: verilogSource-2005
  driver:
    files:
      - evsense_apb_regs.h: {{is_include_file: true}}
      - evsense_apb.h: {{is_include_file: true}}
      - evsense_apb.c
    file_type: cSource

targets:
  default:
    filesets: [rtl]
    toplevel: {top}
  driver:
    filesets: [driver]
  lint:
    filesets: [rtl]
    toplevel: {top}
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
"""


@checked
def peripheral_verilog(peripheral: Peripheral, *, reset: str = "sync") -> str:
    """The module ``evsense_<name>_apb``, with a ``"sync"`` or ``"async"`` active-low reset."""
    design = PeripheralComponent(peripheral)
    apb = design.apb
    ports = [
        Port("psel", apb.psel, "APB4, clocked by clk"),
        Port("penable", apb.penable, "high in the second clock of an access"),
        Port("pwrite", apb.pwrite, "high for a write"),
        Port("paddr", apb.paddr, "byte address; the two lowest bits are ignored"),
        Port("pwdata", apb.pwdata, "the word to write"),
        Port("pstrb", apb.pstrb, "its byte lanes; tie high for APB3"),
        Port("prdata", apb.prdata, "the word read", output=True),
        Port("pready", apb.pready, "always high", output=True),
        Port("pslverr", apb.pslverr, "no such register, or it cannot be written", output=True),
        Port("irq", design.irq, "high while an enabled cause is", output=True),
        Port("adc_strobe", design.adc_strobe, "one clock in each sampling period", output=True),
        Port("adc_valid", design.adc_valid, "a bit a channel; one clock with each sample"),
        Port("adc_data", design.adc_data, "two's complement; channel 0 in the lowest bits"),
    ]
    about = [
        f"The {peripheral.core.name} sampler as an APB peripheral. "
        "Its registers are in evsense_apb_regs.h.",
        "",
        *describe(peripheral.core),
        *(
            f"  {name} = {getattr(peripheral, name)}"
            for name in ("channels", "fifo_depth", "time_bits")
        ),
        "",
        "Timing",
        f"  clocks per sample = {peripheral.clocks_per_sample}, for each channel",
        "",
        "This one file holds the submodules too, so their names cannot match its name.",
        "verilator lint_off DECLFILENAME",
    ]
    return export(design, peripheral.top, ports, about, reset=reset)


@checked
def peripheral_files(peripheral: Peripheral, *, reset: str = "sync") -> dict[str, str]:
    """Each file's text by its name, the Verilog first."""
    top = peripheral.top
    return {
        f"{top}.v": peripheral_verilog(peripheral, reset=reset),
        "evsense_apb_regs.h": c_header(),
        **{name: files(__package__).joinpath(name).read_text("utf-8") for name in _DRIVER},
        f"{top}.core": _FUSESOC.format(
            top=top, version=VERSION, sampler=peripheral.core.module_name.removeprefix("evsense_")
        ),
    }
