"""Play a recording into a peripheral through its pins, as an ADC and a microcontroller would."""

from .board import Board
from .player import BUS_CLOCK_HZ, Player, real_clock_hz

__all__ = ["BUS_CLOCK_HZ", "Board", "Player", "real_clock_hz"]
