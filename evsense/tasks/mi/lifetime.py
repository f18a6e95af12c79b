"""A cascade's battery life, and the design flow of Sopic et al., Algorithm 1."""

import math
from dataclasses import dataclass
from typing import Any

from evsense_firmware.energy import Node, largest_duty_cycle, price_duty_cycle
from evsense_models import InputError
from evsense_models.quantities import format_life
from evsense_models.tasks.infarction.wavelet import WAVELET

from ...progress import log
from .splits import Splits

# Sopic et al., section VII-B and Table I, on a Cortex-M3 at 32 MHz.
PERIOD_S = 90.0
PUBLISHED_CLOCK_HZ = 32e6
DELINEATION_DUTY = 0.0025
FULL_CLASSIFIER_S = 69.95

CYCLES_PER_OPERATION = (
    FULL_CLASSIFIER_S * PUBLISHED_CLOCK_HZ / WAVELET.operations(range(len(WAVELET.features)), 0)
)
"""Derived: the paper's time for all 72 features, spread over our count of their operations."""


@dataclass(frozen=True)
class Schedule:
    """A node that delineates the ECG all the time, and classifies one beat in each period."""

    node: Node
    period_s: float = PERIOD_S

    def __post_init__(self) -> None:
        if not 0 < self.period_s < math.inf:
            raise InputError(f"--period must be above 0 s, not {self.period_s}")

    def time_s(self, operations: float) -> float:
        """How long one beat takes."""
        return operations * CYCLES_PER_OPERATION / self.node.processor_clock_hz

    def duty_cycle(self, operations: float) -> float:
        """The share of the time that the processor runs. Above 1, it cannot keep up."""
        delineation = DELINEATION_DUTY * PUBLISHED_CLOCK_HZ / self.node.processor_clock_hz
        return delineation + self.time_s(operations) / self.period_s

    def to_json(self, operations: float) -> dict[str, Any]:
        """The duty cycle, power and battery life, by the paper's equation 8.

        Power and life are None if the processor cannot keep up.
        """
        duty_cycle = self.duty_cycle(operations)
        budget = price_duty_cycle(duty_cycle, self.node) if duty_cycle <= 1 else None
        return {
            "time_per_beat_s": self.time_s(operations),
            "duty_cycle": duty_cycle,
            "average_power_w": budget and budget.power_w,
            "battery_life_s": budget and budget.battery_life_s,
        }

    def lasts(self, operations: float, life_s: float) -> bool:
        """Whether the battery lasts for the required time (the paper's inequality 9)."""
        allowed = largest_duty_cycle(life_s, self.node)
        return allowed is not None and self.duty_cycle(operations) <= allowed


@dataclass(frozen=True)
class Verdict:
    """Whether a cascade lasts for the required time, with the reason in a sentence."""

    min_life_s: float
    met: bool
    text: str


def find_levels(splits: Splits, schedule: Schedule, min_life_s: float) -> tuple[Splits, Verdict]:
    """Add levels until the battery lasts, or until it is certain that none will do.

    How often a level is sure is measured on subjects that it was not trained on. No test label
    is read, so the choice does not flatter the score.
    """
    life = format_life(min_life_s)
    while True:
        score, levels = splits.score(), splits.design.levels
        if schedule.lasts(score.operations, min_life_s):
            text = f"The battery lasts for {life} with --levels {levels}, and with no fewer."
            return splits, Verdict(min_life_s, True, text)
        if not schedule.lasts(0, min_life_s):
            reason = "the node would not even if it classified nothing"
        elif not schedule.lasts(score.least_operations, min_life_s):
            reason = f"it would not even if level {levels + 1} decided every beat that reaches it"
        elif levels == splits.design.max_levels:
            reason = f"there are no features left for a level after {levels}"
        else:
            log.info("--levels %d does not last for %s; adding one", levels, life)
            splits = splits.deepened()
            continue
        return splits, Verdict(min_life_s, False, f"No cascade lasts for {life}: {reason}.")
