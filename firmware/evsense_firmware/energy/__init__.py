"""The energy model: a stream's load, window by window, priced on a node."""

from ..parts.kinds import WAKE_POLICIES
from .budget import Budget, EnergyEstimate, OverloadError, Part
from .load import Load
from .node import Node
from .pricing import largest_duty_cycle, price_duty_cycle, price_load

__all__ = [
    "WAKE_POLICIES",
    "Budget",
    "EnergyEstimate",
    "Load",
    "Node",
    "OverloadError",
    "Part",
    "largest_duty_cycle",
    "price_duty_cycle",
    "price_load",
]
