"""FIR filtering of events, without rebuilding the uniform signal.

A piecewise-linear signal is a sum of ramps, one for each change of slope. A filter's output is
therefore a short sum over the events in its window, and its cost follows the events rather than
the taps (Zanoli et al., section II-B).
"""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import checked
from .errors import InputError
from .events import EventSource, EventStream
from .kernel import kernel
from .signals import Floats, Ints, as_integers

__all__ = ["filter_events"]


@kernel
def _sum_ramps(
    index: Ints, value: Ints, ends: Ints, ramp_response: Floats, tap_sum: float
) -> Floats:
    """The output of windows whose newest samples are ``ends``, over one run of events."""
    span, last = len(ramp_response) - 1, len(index) - 1
    output = np.empty(len(ends))
    for place, end in enumerate(ends):
        edge = end - span
        first = int(np.searchsorted(index, edge, side="right"))
        anchor = max(first - 1, 0)
        slope = 0.0
        if 0 < first <= last:
            slope = (value[first] - value[anchor]) / (index[first] - index[anchor])
        total = (value[anchor] + slope * (edge - index[anchor])) * tap_sum
        total += slope * ramp_response[span]
        for i in range(first, last + 1):
            if index[i] >= end:
                break
            after = (value[i + 1] - value[i]) / (index[i + 1] - index[i]) if i < last else 0.0
            total += (after - slope) * ramp_response[end - index[i]]
            slope = after
        output[place] = total
    return output


@checked
def filter_events(
    events: EventSource, taps: ArrayLike, at: ArrayLike | None = None, *, delay: int = 0
) -> Floats:
    """Filter the linear interpolation ``x`` of some events, at chosen instants.

    The output at ``n`` is ``sum(taps[k] * x[n + delay - k])``, in codes. Each observed interval is
    filtered alone, with its first and last values held beyond its ends.

    Args:
        events: The events.
        taps: The impulse response, at the source's sampling rate.
        at: Sample indices in any order; by default those of the events. The output is NaN
            where the signal was not observed.
        delay: The filter's delay to take out: ``len(taps) // 2`` centres a symmetric filter.

    Returns:
        The filter's output in codes, at each instant.

    Example:
        ``smooth = filter_events(events, np.ones(9) / 9, delay=4)``
    """
    weights = np.asarray(taps, dtype=np.float64)
    if weights.ndim != 1 or weights.size == 0 or not np.isfinite(weights).all():
        raise InputError("a filter's taps must be a list of one or more finite numbers")
    stream = EventStream.load(events)
    instants = stream.index if at is None else as_integers(at, "the instants to filter at")
    ramp_response = np.r_[0.0, np.cumsum(np.cumsum(weights))[:-1]]

    output = np.full(len(instants), np.nan)
    order = np.argsort(instants, kind="stable")
    for (first, last), (begin, end) in zip(
        np.searchsorted(stream.index, stream.observed).tolist(),
        np.searchsorted(instants[order], stream.observed).tolist(),
        strict=True,
    ):
        if first < last and begin < end:
            places, run = order[begin:end], slice(first, last)
            output[places] = _sum_ramps(
                stream.index[run],
                stream.value[run],
                instants[places] + delay,
                ramp_response,
                float(weights.sum()),
            )
    return output
