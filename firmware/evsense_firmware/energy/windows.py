"""Arithmetic on series that have one value for each window."""

import numpy as np

from evsense_models.signals import Floats


def rounded_up(counts: Floats) -> Floats:
    """Round counts of packets, banks or wake-ups up, ignoring floating-point error."""
    return np.ceil(counts - 1e-9).clip(min=0)


def busiest(amounts: Floats, duration_s: Floats) -> tuple[float, float]:
    """The highest amount per second in any window, and the time at which that window starts.

    A recording may end a few samples into its last window, where one wake-up or packet would look
    like a huge rate. So every window counts as at least half as long as the longest.
    """
    rates = amounts / np.maximum(duration_s, duration_s.max() / 2)
    window = int(rates.argmax())
    return float(rates[window]), float(duration_s[:window].sum())


def spread(total: float | None, like: Floats) -> Floats:
    """Divide a total among the windows in proportion to ``like``. For None, return ``like``."""
    return like if total is None else like * (total / (like.sum() or 1))
