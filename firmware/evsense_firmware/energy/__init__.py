"""The energy model: a stream's load, window by window, priced on a node.

The modules, in the order in which an estimate uses them:

- ``load`` reduces a stream to a few counts for each window of time. That summary is the *load*.
- ``node`` reads the files of the node's parts.
- ``design`` prices one load on one node, following the signal. ``acquisition`` covers the front end
  and the ADC, ``routes`` and ``peripheral`` the way into the processor, ``work`` and ``processor``
  the processor itself, and ``output`` the radio and the flash. ``supply`` adds what the regulators
  lose. Each gives *terms*, which are energies together with the figures behind them.
- ``pricing`` sets a design beside its uniform baseline, and ``scope`` says what is left out.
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
