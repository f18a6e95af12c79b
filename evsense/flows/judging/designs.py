"""A design is a sampler's setting on a node. Price designs, and find those that none beats."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evsense_firmware.energy import Load, price_load
from evsense_firmware.power_reports import shipped_figures
from evsense_models.summaries import summary

from ...choice import SamplerChoice
from ...tasks.protocol import Task
from ..energy import EnergyEstimate, Node, OverloadError
from .trial import Trial


@dataclass(frozen=True, kw_only=True)
class Design:
    """One sampler setting on one platform under one wake-up policy, over all the recordings.

    Attributes:
        choice: The sampler and its setting.
        node: The platform, the wake-up policy and the rest of the node.
        quality: The task's figure: F1 from 0 to 1, the rate error in breaths/min, or the PRD.
        event_rate_hz: Values sent each second.
        bits_per_s: Payload bits each second.
        worst_error_codes: The reconstruction's worst error on any recording, if it is whole.
        worst_error_v: The same in volts, if the signals are voltages.
        area_um2: The core's area, where we have synthesised it at these widths.
        energy: The estimate; None if the design does not fit the node.
        refusal: Why it does not fit.
        pareto: Whether no design on its platform has better quality or power and neither worse.
    """

    choice: SamplerChoice
    node: Node
    quality: float | None
    event_rate_hz: float
    bits_per_s: float
    worst_error_codes: float | None
    worst_error_v: float | None
    area_um2: float | None
    energy: EnergyEstimate | None
    refusal: str | None = None
    pareto: bool = False

    @property
    def platform(self) -> str:
        """The platform's name or path."""
        return str(self.node.platform)

    @property
    def wake(self) -> str:
        """The wake-up policy in use."""
        return (self.energy and self.energy.design.wake) or self.node.wake

    @property
    def power_w(self) -> float | None:
        """The node's average power."""
        return self.energy.average_power_w if self.energy else None

    @property
    def battery_life_s(self) -> float | None:
        """The life of a full battery."""
        return self.energy.design.battery_life_s if self.energy else None

    @property
    def saving(self) -> float | None:
        """The share of uniform sampling's power that is saved."""
        return self.energy.saving if self.energy else None

    def to_json(self, task: Task) -> dict[str, Any]:
        """One row of a sweep's table."""
        energy = self.energy
        return {
            "sampler": self.choice.name,
            "setting": self.choice.setting,
            "platform": self.platform,
            "wake": self.wake,
            task.key: self.quality,
            "event_rate_hz": self.event_rate_hz,
            "bits_per_s": self.bits_per_s,
            "worst_error_codes": self.worst_error_codes,
            "worst_error_v": self.worst_error_v,
            "average_power_w": self.power_w,
            "baseline_power_w": energy and energy.baseline_power_w,
            "saving": self.saving,
            "battery_life_s": self.battery_life_s,
            "duty_cycle": energy and energy.design.duty_cycle,
            "assumed_share": energy and energy.design.assumed_share,
            "area_um2": self.area_um2,
            "pareto": self.pareto,
            "refusal": self.refusal,
            "sampler_class": self.choice.own_class,
        }

    @property
    def average_power_w(self) -> float | None:
        """The same as :attr:`power_w`, under the name that other results use."""
        return self.power_w

    def __repr__(self) -> str:
        rows = {
            "quality": None if self.quality is None else f"{self.quality:.4g}",
            "events": f"{self.event_rate_hz:.3g} a second",
            "power": self.energy.power_in_words if self.energy else self.refusal,
        }
        return summary(self, f"{self.choice} on {self.platform}, waking by {self.wake}", rows)


def price_designs(
    choice: SamplerChoice, trials: Sequence[Trial], task: Task, nodes: Iterable[Node]
) -> list[Design]:
    """One setting's trials, one for each recording, as a design on each node."""
    load = Load.join([trial.load for trial in trials])
    durations_s = [float(trial.load.duration_s.sum()) for trial in trials]
    total_s = sum(durations_s)
    circuit = None
    if load.core and load.core.built_in:
        circuit = shipped_figures(load.core.name, load.core.settings)
    bits = sum(t.rates.bits_per_s * time for t, time in zip(trials, durations_s, strict=True))
    shared: dict[str, Any] = {
        "choice": choice,
        "quality": task.quality([trial.score for trial in trials]),
        "event_rate_hz": sum(trial.rates.events for trial in trials) / total_s,
        "bits_per_s": bits / total_s,
        "worst_error_codes": _worst([trial.fidelity.worst_error_codes for trial in trials]),
        "worst_error_v": _worst([trial.worst_error_v for trial in trials]),
        "area_um2": circuit.area_um2 if circuit and circuit.exact else None,
    }
    designs = []
    for node in nodes:
        try:
            designs.append(Design(node=node, energy=price_load(load, node), **shared))
        except OverloadError as error:
            designs.append(Design(node=node, energy=None, refusal=str(error), **shared))
    return designs


def _worst(errors: Sequence[float | None]) -> float | None:
    return None if None in errors else max(error or 0.0 for error in errors)


def costs(design: Design, task: Task) -> tuple[float, float] | None:
    """Power, and quality with the sign that makes less better. None if either is unknown."""
    if design.power_w is None or design.quality is None:
        return None
    return design.power_w, -design.quality if task.higher_is_better else design.quality


def mark_pareto(designs: Sequence[Design], task: Task) -> list[Design]:
    """Mark each platform's front in quality and power."""
    known = [(design.platform, cost) for design in designs if (cost := costs(design, task))]

    def unbeaten(design: Design) -> bool:
        ours = costs(design, task)
        return ours is not None and not any(
            platform == design.platform and other != ours
            for platform, other in known
            if other[0] <= ours[0] and other[1] <= ours[1]
        )

    return [replace(design, pareto=unbeaten(design)) for design in designs]
