"""The energy model: a stream's load, window by window, priced on a node.

``load`` reduces a stream to counts, and ``node`` reads the parts. ``design`` then follows the
signal: ``acquisition`` up to the sampler, ``routes`` and ``peripheral`` into the processor,
``work`` and ``processor`` through it, and ``output`` out of the node. ``supply`` adds what the
regulators lose. ``pricing`` sets a design beside its baseline, and ``scope`` says what is left out.
"""

from ..parts.kinds import WAKE_POLICIES
from .budget import Budget, OverloadError, Part
from .duty_cycle import largest_duty_cycle, price_duty_cycle
from .estimate import EnergyEstimate
from .load import Load
from .node import Node
from .pricing import price_design, price_load

__all__ = [
    "WAKE_POLICIES",
    "Budget",
    "EnergyEstimate",
    "Load",
    "Node",
    "OverloadError",
    "Part",
    "largest_duty_cycle",
    "price_design",
    "price_duty_cycle",
    "price_load",
]
