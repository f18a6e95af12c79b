"""Sample counters, which tell of lost samples but not of the rate."""

from dataclasses import dataclass

import numpy as np

from evsense_models.signals import Floats

from .timing import Blocks

_LEAST_ROWS = 8
_EXACT = 2.0**53


@dataclass(frozen=True)
class Counter:
    """What a column of counts shows.

    Attributes:
        lost: ``(row, samples lost before it)`` for each loss.
        cycle: The rows from one wrap to the next, or None if the counter does not wrap.
        restarts: How often it starts again other than by wrapping.
    """

    lost: list[tuple[int, int]]
    cycle: int | None
    restarts: int


def fit_counter(blocks: Blocks, *, packets: bool) -> Counter | None:
    """Read a column as a counter. None if it does not count in ones or twos.

    A counter of ``packets`` may keep its value for several rows.
    """
    first = next(blocks())[1]
    first = first[np.abs(first) < _EXACT]
    size = _packet_rows(first) if packets else 1
    if size > 1:
        first = first[np.r_[True, np.diff(first) != 0]]
    if len(first) < _LEAST_ROWS or np.any(first != np.rint(first)):
        return None
    steps = np.diff(first)
    step = float(np.median(steps))
    if step not in (1, 2) or np.mean((steps == step) | (steps < 0)) < 0.8:
        return None
    first = _mended(first, step)
    steps, modulus = np.diff(first), float(np.ptp(first)) + step
    # If the count falls only once, that is a wrap only if it comes at a power of two. Otherwise it
    # is more likely that two recordings were joined.
    least = max(np.count_nonzero(steps < 0) / 2, 1 if np.log2(modulus).is_integer() else 2)
    wrapping = np.count_nonzero(steps == step - modulus) >= least
    lost: list[tuple[int, int]] = []
    restarts = 0
    rows, values = np.empty(0, dtype=np.int64), np.empty(0)
    for start, block in blocks():
        kept = np.flatnonzero(np.abs(block) < _EXACT)
        rows, values = np.r_[rows[-1:], start + kept], np.r_[values[-1:], block[kept]]
        values = _mended(values, step) if size == 1 else values
        steps = np.diff(values) % modulus if wrapping else np.diff(values)
        missing = (steps // step - 1) * size - (np.diff(rows) - 1)
        restarts += int(np.count_nonzero(steps < 0))
        lost += [(int(rows[at + 1]), int(missing[at])) for at in np.flatnonzero(missing > 0)]
    return Counter(lost, size * int(modulus // step) if wrapping else None, restarts)


def _packet_rows(values: Floats) -> int:
    """The rows in a packet, if nearly every count lasts for that many rows. Otherwise 1."""
    runs = np.diff(np.flatnonzero(np.diff(values)))
    usual = int(np.median(runs)) if len(runs) else 1
    return usual if np.count_nonzero(runs == usual) > 0.9 * len(runs) else 1


def _mended(values: Floats, step: float) -> Floats:
    """Correct a single wrong count between two that agree, since no samples were lost there."""
    mended = values.copy()
    lone = values[2:] - values[:-2] == 2 * step
    mended[1:-1][lone] = values[:-2][lone] + step
    return mended
