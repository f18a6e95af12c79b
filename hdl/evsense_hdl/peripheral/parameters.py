"""The peripheral's parameters."""

from dataclasses import KW_ONLY, dataclass
from numbers import Integral

from evsense_models import InputError
from evsense_models.arguments import checked_fields
from evsense_models.errors import WrongTypeError
from evsense_models.samplers import Core

from ..cores import timing
from ..export import top_name
from .registers import FIELDS, MAX_CHANNELS

_MAX_FIFO_DEPTH = 256


@checked_fields
@dataclass(frozen=True)
class Peripheral:
    """The parameters of an APB peripheral around a core.

    Attributes:
        core: Each channel's sampler. Its threshold is not used, since that is a register.
        channels: How many channels share the FIFO, from 1 to 8.
        fifo_depth: How many events the FIFO holds, from 1 to 256.
        time_bits: The width of an event's time. The driver extends a narrower one, which saves
            area, as long as fewer than ``2**time_bits`` samples lie between two events read.
    """

    core: Core
    _: KW_ONLY
    channels: int = 1
    fifo_depth: int = 32
    time_bits: int = 32

    def __post_init__(self) -> None:
        core = self.core
        if not isinstance(core, Core):
            raise WrongTypeError(
                f"a peripheral takes a core's parameters, such as Pas(), not {core!r}"
            )
        limits = {
            "channels": (self.channels, 1, MAX_CHANNELS),
            "fifo-depth": (self.fifo_depth, 1, _MAX_FIFO_DEPTH),
            "time-bits": (self.time_bits, core.delta_bits, FIELDS["EVENT_TIME.INDEX"].bits),
            "sample-bits": (core.sample_bits, 2, FIELDS["EVENT_DATA.VALUE"].bits),
            "threshold-bits": (core.threshold_bits, 1, FIELDS["THRESHOLD.VALUE"].bits),
        }
        for name, (value, low, high) in limits.items():
            if not isinstance(value, Integral) or not low <= value <= high:
                raise InputError(f"the APB peripheral needs --{name} {low} to {high}, not {value}")

    @property
    def top(self) -> str:
        """The name of its module, and of its file without ``.v``."""
        return f"{top_name(self.core)}_apb"

    @property
    def clocks_per_sample(self) -> int:
        """How far apart a channel's samples must be: the core's time, and its turn at the FIFO."""
        return timing(self.core).clocks_per_sample + self.channels - 1
