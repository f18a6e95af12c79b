"""Play a recording into a peripheral through its pins, as an ADC and a microcontroller would."""

from .board import Board
from .player import Player, real_clock_hz

__all__ = ["Board", "Player", "real_clock_hz"]
