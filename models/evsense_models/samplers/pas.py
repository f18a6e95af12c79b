"""The polygonal approximation sampler of Zanoli et al., Algorithm 1."""

from dataclasses import dataclass
from typing import ClassVar

from ..kernel import kernel
from ..signals import Ints
from ..traits import Traits
from .base import Core
from .engine import Model
from .parameters import parameter

__all__ = ["Pas"]


@kernel
def pas_step(
    state: Ints,
    samples: Ints,
    thresholds: Ints,
    deltas: Ints,
    values: Ints,
    max_delta: int,
    peak_rule: int,
) -> int:
    """Advance over ``samples``, write the events, and return how many there are.

    ``(x, y)`` is the latest sample's position relative to the last event. The *chord* is the
    straight line between the two, and ``f`` is twice the signed area between it and the signal.
    ``peak_x`` is 0 while no peak is pending.
    """
    started, x, previous, y, f, peak_x, peak_value = state
    count = 0
    for i in range(len(samples)):
        sample = samples[i]
        if not started:
            deltas[count], values[count] = 0, sample
            count += 1
            started, previous = 1, sample
            continue

        length = abs(y) + x
        dy = sample - previous
        x += 1
        y += dy
        f += x * dy - y  # the paper's line 9 misprints this as x*dx - y*dy
        if peak_rule and peak_x == 0 and abs(y) + x < length:
            peak_x, peak_value = x - 1, previous

        if abs(f) > thresholds[i] or x > max_delta:
            delta, value = (peak_x, peak_value) if peak_x else (x - 1, previous)
            deltas[count], values[count] = delta, value
            count += 1
            x, y, f, peak_x = x - delta, sample - value, 0, 0
        previous = sample
    state[:] = (started, x, previous, y, f, peak_x, peak_value)
    return count


@dataclass(frozen=True, kw_only=True)
class Pas(Core):
    """Keeps a sample when the area between the signal and a straight line passes the threshold.

    The threshold is compared with twice that area, in codes x samples. The peak rule ends a
    segment at an earlier turning point, which discards the area gathered since; without it the
    threshold bounds every segment's area.
    """

    name: ClassVar[str] = "pas"
    traits: ClassVar[Traits] = Traits()
    threshold_is_area: ClassVar[bool] = True
    ecg_threshold: ClassVar[str] = "2778uV*ms"  # 400 on MIT-BIH

    threshold: int | str = parameter(400, "the threshold register's value", 0)
    peak_rule: bool = parameter(True, "end a segment at its first turning point, as published")
    serial: bool = parameter(False, "hardware that shares its arithmetic over several clocks")

    def model(self) -> Model:
        """A golden model in its reset state."""
        return Model(self, pas_step, ["y", "f", "peak_x", "peak_value"], int(self.peak_rule))
