"""Amaranth components, Verilog export and synthesis."""

from .cores import CoreComponent, Timing, component, named, timing
from .export import verilog

__all__ = ["CoreComponent", "Timing", "component", "named", "timing", "verilog"]
