"""The ADC rates that are worth trying on a recording."""

import math
from collections.abc import Sequence

from evsense_models import InputError, SignalInfo
from evsense_models.resampling import slowed_info

from ...tasks.protocol import Task

# Round rates in each decade, at most a third apart.
_ROUND_RATES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
# The slowest round rate is this share of the recording's, or 1 Hz if that is less.
_SLOWEST_SHARE = 0.1


def slower_rates(info: SignalInfo, task: Task, offered: Sequence[float] | None) -> list[float]:
    """The rates in hertz below the recording's at which the task can run, from the lowest up.

    They are those in ``offered``, or round rates if that is None because any rate will do.
    """
    slowest = min(1, _SLOWEST_SHARE * info.fs_hz)
    decades = range(math.floor(math.log10(slowest)), math.ceil(math.log10(info.fs_hz)))
    round_rates = [float(f"{rate}e{decade}") for decade in decades for rate in _ROUND_RATES]
    rates = offered or [rate for rate in round_rates if rate >= slowest]
    return [rate for rate in sorted(set(rates)) if _can_run(info, task, rate)]


def _can_run(info: SignalInfo, task: Task, rate: float) -> bool:
    try:
        slower = slowed_info(info, rate)
    except InputError:  # above the recording's rate, or too slow to take two samples of it
        return False
    return slower is not info and task.obstacle(slower) is None


def is_offered(rate: float, offered: Sequence[float] | None) -> bool:
    """Whether the rate is one of those offered. None offers every rate."""
    return not offered or any(math.isclose(rate, other, rel_tol=1e-6) for other in offered)
