"""The value of ``--clock``."""

from evsense_models import InputError
from evsense_models.quantities import parse_quantity, split_quantity

_CLEARLY_HZ = 10_000  # a bare 100 may well mean MHz


def parse_clock(text: str | None) -> float | None:
    """A frequency in hertz. It needs its unit unless it is so large that it must be in hertz."""
    if text is None:
        return None
    try:
        return parse_quantity(text, "Hz", bare=split_quantity(text)[0] >= _CLEARLY_HZ)
    except InputError as error:
        raise InputError(f"--clock: {error}, as in 32.768kHz") from error
