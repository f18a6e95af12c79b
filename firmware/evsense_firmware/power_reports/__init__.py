"""Where a sampler's power comes from: a tool's report, or our own synthesis."""

from .reader import PowerReport, read_power_report
from .shipped import CoreFigures, PeripheralFigures, peripheral_figures, shipped_figures

__all__ = [
    "CoreFigures",
    "PeripheralFigures",
    "PowerReport",
    "peripheral_figures",
    "read_power_report",
    "shipped_figures",
]
