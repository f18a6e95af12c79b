"""Play a recording into a peripheral through its pins, as an ADC and a microcontroller would.

The host is written in Python and hands rows of pin values to a ``Board``, so that one host drives
both Verilog in Verilator and a netlist in the gate-level simulator, which needs no compiler.
"""

from .board import Board
from .player import BUS_CLOCK_HZ, Player, real_clock_hz

__all__ = ["BUS_CLOCK_HZ", "Board", "Player", "real_clock_hz"]
