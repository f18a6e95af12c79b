"""The mains filter and the tracker as Verilog modules of their own, to prove and to measure."""

from evsense_models.conditioning.mains import MainsDesign
from evsense_models.samplers import Core

from .cores.conditioned import mains_type
from .cores.mains import MainsComponent
from .cores.tracker import TrackerComponent
from .export import Port, export

MAINS_TOP, TRACKER_TOP = "evsense_mains", "evsense_tracker"


def mains_verilog(core: Core, *, reset: str = "sync") -> str:
    """The filter of a core that has one, as the module ``evsense_mains``."""
    design = core.mains_design()
    assert design is not None
    return _filter_verilog(mains_type(core)(design), reset, clock_gating=False)


def lone_filter_verilog(design: MainsDesign, *, reset: str, clock_gating: bool) -> str:
    """The module ``evsense_mains`` for a sampler that has no core, such as uniform sampling."""
    return _filter_verilog(MainsComponent(design), reset, clock_gating)


def _filter_verilog(part: MainsComponent, reset: str, clock_gating: bool) -> str:
    design = part.design
    ports = [
        Port("sample", part.sample, "two's complement"),
        Port("advance", part.advance, "takes the sample, while idle"),
        Port("filtered", part.filtered, "the sample without its hum, while idle", output=True),
        Port("idle", part.idle, "a sample can be taken", output=True),
    ]
    about = [f"Removes hum at {design.mains_hz} Hz from samples at {design.fs_hz:g} Hz."]
    return export(part, MAINS_TOP, ports, about, reset=reset, clock_gating=clock_gating)


def tracker_verilog(core: Core, *, reset: str = "sync") -> str:
    """The tracker of a core that has one, as the module ``evsense_tracker``."""
    design = core.tracker_design()
    assert design is not None
    part = TrackerComponent(design, core.sample_bits, core.threshold_bits)
    ports = [
        Port("sample", part.sample, "two's complement"),
        Port("advance", part.advance, "takes the sample"),
        Port("ceiling", part.ceiling, "the highest threshold"),
        Port("threshold", part.threshold, "the threshold for this sample", output=True),
    ]
    about = [f"Sets a threshold from the size of recent beats, in samples at {design.fs_hz:g} Hz."]
    return export(part, TRACKER_TOP, ports, about, reset=reset)
