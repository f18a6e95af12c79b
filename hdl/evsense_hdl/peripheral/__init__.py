"""A peripheral around any core, for an APB or an SPI bus, with its C driver."""

from .bus import ApbSignature
from .files import peripheral_files, peripheral_verilog
from .parameters import Peripheral
from .top import PeripheralComponent

__all__ = [
    "ApbSignature",
    "Peripheral",
    "PeripheralComponent",
    "peripheral_files",
    "peripheral_verilog",
]
