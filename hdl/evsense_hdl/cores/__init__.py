"""The samplers' hardware, and the table that finds it from a sampler's parameters."""

from typing import Any

from evsense_models import InputError
from evsense_models.arguments import checked
from evsense_models.samplers import Core, Sampler

from .base import CoreComponent, Timing
from .fan import FanComponent
from .fan_serial import SerialFanComponent
from .lc import LevelCrossingComponent
from .pas import PasComponent
from .pas_serial import SerialPasComponent

__all__ = ["Timing", "component", "timing"]

# Keyed by the sampler's name and its `serial` parameter.
_TABLE: dict[tuple[str, bool], type[CoreComponent[Any]]] = {
    ("pas", False): PasComponent,
    ("pas", True): SerialPasComponent,
    ("lc", False): LevelCrossingComponent,
    ("fan", False): FanComponent,
    ("fan", True): SerialFanComponent,
}


@checked
def component(core: Core) -> CoreComponent[Any]:
    """The Amaranth component that gives the same events as ``core``'s golden model."""
    return _component_type(core)(core)


@checked
def timing(core: Core) -> Timing:
    """How many clocks ``core``'s hardware takes."""
    return _component_type(core).timing(core)


def _component_type(core: Core) -> type[CoreComponent[Any]]:
    if not isinstance(core, Sampler):
        raise InputError(f"give a sampler's parameters, such as Pas(), and not {core!r}")
    key = (core.name, getattr(core, "serial", False))
    if key not in _TABLE:
        names = ", ".join(dict.fromkeys(name for name, _ in _TABLE))
        raise InputError(f"{core.name} has no hardware; the samplers that have are {names}")
    return _TABLE[key]
