"""Find the sampling period and the gaps in a column of times.

Times may be rounded, jitter, or come in bunches as a radio's packets arrive. So each step from
one time to the next is compared with the period, and the difference is called its surplus. If
the next steps are short enough to make up for a surplus, it was jitter. If not, it is a gap.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from evsense_models import InputError
from evsense_models.signals import Floats, Ints

Blocks = Callable[[], Iterator[tuple[int, Floats]]]

_LASTING_ROWS = 256  # a surplus is a gap if this many rows do not make up for it
_LONGEST_BUNCH = 256  # rows that arrive together
_STRIDE = 64  # the rows over which a local rate is measured
_RATE_CHANGE = 0.05  # how far a local rate may differ from the mean
_DRIFT = 1e-4  # how far a crystal's rate may wander
_ON_TIME_SHARE = 0.6  # the least share of the rows that must lie on a steady clock
_UNEVEN = "its times are not evenly spaced"


class UnevenTimesError(InputError):
    """The times contradict any one sampling rate."""


@dataclass(frozen=True)
class Timing:
    """What a column of times shows, in its own unit.

    Attributes:
        period: The mean time from one row to the next, gaps aside.
        uncertainty: The period's relative error from rounding and jitter.
        resolution: The smallest surplus that can be told apart from jitter.
        shifts: ``(row, time)`` for each lasting surplus (a gap) or deficit (a step backwards).
        slips: How many other steps go backwards, and are made up for soon after.
        wraps: How many steps backwards return to the column's start, as a counter's do.
    """

    period: float
    uncertainty: float
    resolution: float
    shifts: list[tuple[int, float]] = field(default_factory=list)
    slips: int = 0
    wraps: int = 0


def fit_times(blocks: Blocks) -> Timing | None:
    """Fit a steady rate to the times. None if they are too few, or never change."""
    first = next(blocks())[1]
    steps = np.diff(first[np.isfinite(first)])
    if not steps.any():
        return None
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        raise UnevenTimesError("its times run backwards")
    least = _least_step_between_bunches(steps)
    rows, times = next(_anchors(blocks, least))
    if len(times) < 2:
        return None
    period = _first_period(rows, times)
    for _ in range(3):  # the gaps found with one period give a better period
        if not 0 < period < math.inf:
            raise UnevenTimesError(_UNEVEN)
        # A bunch holds a whole number of rows, so its time jitters by at least one period.
        noise = max(_noise(rows, times, period), 0 if least is None else period)
        before = period
        period = _measure(iter([(rows, times)]), period, noise).period
        if abs(period - before) < 1e-4 * before:
            break
    timing = _measure(_anchors(blocks, least), period, noise, check=True)
    return timing if 0 < timing.period < math.inf else None


def _usual(steps: Floats) -> float:
    return float(np.quantile(steps, 0.5, method="lower"))


def _least_step_between_bunches(steps: Floats) -> float | None:
    """If the times come in bunches, the smallest step that starts a new bunch. Otherwise None.

    They come in bunches if most rows share, or almost share, their time with a neighbour.
    """
    usual = max(_usual(steps), 0.0)
    large = np.sort(steps[steps > 8 * usual])
    recurring = len(large) > max(len(steps) / _LONGEST_BUNCH, 2)
    if usual and not (recurring and len(large) * np.median(large) > 10 * len(steps) * usual):
        return None
    # Leave out the few largest steps, which may be gaps. The usual step between bunches is then the
    # median of the rest, weighted by their length.
    large = large[: len(large) - min(len(large) // 2, 3 + len(steps) // (4 * _LONGEST_BUNCH))]
    passed = np.cumsum(large)
    return max(float(large[np.searchsorted(passed, passed[-1] / 2)]) / 4, 8 * usual)


def _anchors(blocks: Blocks, least: float | None) -> Iterator[tuple[Ints, Floats]]:
    """The rows whose times count: all, or the last of each bunch. Blocks overlap by one."""
    rows, times = np.empty(0, dtype=np.int64), np.empty(0)
    for start, values in blocks():
        kept = np.flatnonzero(np.isfinite(values))
        if least is not None:
            kept = kept[:-1][np.abs(np.diff(values[kept])) > least]
        rows, times = np.r_[rows[-1:], start + kept], np.r_[times[-1:], values[kept]]
        yield rows, times


def _first_period(rows: Ints, times: Floats) -> float:
    steps = np.diff(times) / np.diff(rows)
    usual = _usual(steps)
    # Gaps only lengthen steps. So if hardly any step is short, the times are steady.
    if 0 < usual < math.inf and np.mean(steps < 0.49 * usual) < 0.02:
        longest = 2.5 if _is_tick(steps, usual) else 1.51
        return float(steps[(steps > 0.49 * usual) & (steps < longest * usual)].mean())
    stride = max(min(_STRIDE, len(rows) // 8), 1)
    return float(np.median((times[stride:] - times[:-stride]) / (rows[stride:] - rows[:-stride])))


def _is_tick(steps: Floats, usual: float) -> bool:
    """Whether steps of twice the usual length come from rounding, rather than from lost rows.

    That happens when 900 Hz is stamped in whole milliseconds. Such steps recur at even distances.
    Random losses would not, and if they were that frequent they would also cause triple steps.
    """
    if usual <= 0 or abs(math.log10(usual) - round(math.log10(usual))) > 1e-3:
        return False
    spacing = np.diff(np.flatnonzero(np.abs(steps - 2 * usual) < 0.1 * usual))
    triples = np.count_nonzero(np.abs(steps - 3 * usual) < 0.1 * usual)
    if len(spacing) ** 2 / len(steps) > 10 * (1 + triples):
        return True
    return len(spacing) > 7 and bool(np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9)


def _noise(rows: Ints, times: Floats, period: float) -> float:
    """The jitter of an ordinary step. It is measured on the short steps, which hold no gap."""
    steps = np.diff(times)
    usual = _usual(steps)
    short = np.diff(rows) * period - steps
    short = np.sort(short[short < 32 * abs(usual)])  # beyond that, a clock was set
    rank = min(max(len(short) // 5000, 4), len(short) // 4 + 1)
    noise = max(float(short[-rank]), 0.0) if len(short) else 0.0
    return max(noise, usual) if _is_tick(steps, usual) else noise


def _measure(
    anchors: Iterator[tuple[Ints, Floats]], period: float, noise: float, *, check: bool = False
) -> Timing:
    resolution = max(0.5 * period, 1.5 * noise)
    shifts: list[tuple[int, float]] = []
    span, spanned, slips, wraps, stray = 0.0, 0, 0, 0, noise
    for rows, times in anchors:
        if len(rows) < 2:
            continue
        steps, counts = np.diff(times), np.diff(rows)
        surplus = steps - counts * period
        found = _lasting(surplus, resolution, exact=noise < period / 2, rows=int(np.median(counts)))
        steady = np.ones(len(steps), dtype=np.bool_)
        steady[list(found)] = False
        shifts += [(int(rows[place]) + 1, shift) for place, shift in found.items()]
        span += float(steps[steady].sum())
        spanned += int(counts[steady].sum())
        slips += int(np.count_nonzero(steps[steady] < 0))
        wraps += int(np.count_nonzero(steps < -0.9 * np.ptp(times)))
        stray = max(stray, float(np.abs(surplus[np.abs(surplus) <= resolution]).max(initial=0)))
        if check and not wraps:
            _check_even(surplus[steady], counts[steady] * period, resolution, np.array([*found]))
    if not spanned or span <= 0:
        raise UnevenTimesError(_UNEVEN)
    uncertainty = stray * math.sqrt(1 + len(shifts)) / span
    return Timing(span / spanned, uncertainty, resolution, shifts, slips, wraps)


def _lasting(surplus: Floats, resolution: float, *, exact: bool, rows: int) -> dict[int, float]:
    """The steps whose surplus the next steps do not make up for, with the part that remains."""
    odd = np.abs(surplus) > resolution
    if np.count_nonzero(odd) > len(odd) / 3 + 1:
        raise UnevenTimesError(_UNEVEN)
    # With exact times the ordinary steps are left out, so that drift cannot hide a small gap.
    lag = np.r_[0.0, np.cumsum(surplus * odd if exact else surplus)]
    window, since = max(_LASTING_ROWS // rows, 8), 0
    found, returned = {}, 0.0
    for place in np.flatnonzero(odd).tolist():
        before = lag[max(place + 1 - window, since) : place + 1]
        after, level = lag[place + 1 : place + 1 + window], float(np.median(before))
        if len(after) < 8 and 0 < surplus[place] <= 1.5 * returned:
            continue  # it is like earlier jitter, and too few rows follow to make up for it
        if surplus[place] > 0 and after.min() - level > resolution * (1 if exact else 2 / 3):
            found[place] = float(after.min() - (level if exact else before.min()))
        elif surplus[place] < 0 and level - after.max() > resolution:
            found[place] = float(surplus[place])
        else:
            returned = max(returned, 0.0 if exact else float(surplus[place]))
            continue
        since = place + 1
    return found


def _check_even(surplus: Floats, expected: Floats, resolution: float, shifts: Ints) -> None:
    """Refuse a rate that changes along the file, and times that are mostly gaps."""
    starts = np.arange(0, len(surplus), _STRIDE)
    unbroken = np.any(shifts[_STRIDE:] - shifts[:-_STRIDE] == _STRIDE)
    if unbroken or len(shifts) > len(surplus) / 3 + 1 or not len(starts):
        raise UnevenTimesError(_UNEVEN)
    allowed = _RATE_CHANGE * np.add.reduceat(expected, starts) + 2 * resolution
    astray = np.abs(np.add.reduceat(surplus, starts)) > allowed
    if np.count_nonzero(astray) <= max(len(starts) / 10, 2):
        return
    # A logger that spreads each packet's rows between two arrivals squeezes one packet and
    # stretches the next. Its times leave the steady clock and come back; another rate's do not.
    lag = np.cumsum(surplus)
    on_time = np.abs(lag - np.median(lag)) <= 2 * resolution + _DRIFT * expected.sum()
    if np.mean(on_time) < _ON_TIME_SHARE:
        raise UnevenTimesError(_UNEVEN)


def simplest_rate_hz(timing: Timing, unit_s: float) -> float:
    """The rate with the fewest decimals that the times allow: 360, and not 359.99997."""
    rate = 1 / (timing.period * unit_s)
    return with_fewest_decimals(rate, rate * min(max(timing.uncertainty, 1e-9), 0.001))


def with_fewest_decimals(rate: float, allowed: float) -> float:
    """Round a rate to as few decimals as will keep it within ``allowed`` of its value."""
    return next((near for n in range(9) if abs((near := round(rate, n)) - rate) <= allowed), rate)
