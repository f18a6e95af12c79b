"""Read each file format as it was saved, as ADC codes."""

from .options import ReadOptions
from .recording import Recording

__all__ = ["ReadOptions", "Recording"]
