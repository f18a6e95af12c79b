"""Synthesis: map Verilog to a Liberty library's cells or to an iCE40, and time the result."""

from .ice40 import Ice40Fit, fit_ice40
from .library import Library, read_library
from .mapping import map_to_cells
from .netlist import Netlist

__all__ = ["Ice40Fit", "Library", "Netlist", "fit_ice40", "map_to_cells", "read_library"]
