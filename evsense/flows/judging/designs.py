"""A design is a sampler's setting on a node. Price designs, and find those that none beats."""

import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, cast

from evsense_firmware.energy import Load, price_load
from evsense_firmware.energy.stages import stages_of
from evsense_firmware.power_reports import shipped_figures
from evsense_models.samplers import Core
from evsense_models.summaries import counted, summary

from ...acquisition import clocks_per_sample
from ...choice import SamplerChoice
from ...tasks.protocol import Task
from ..energy import Budget, EnergyEstimate, Node, OverloadError
from .trial import Trial


@dataclass(frozen=True, kw_only=True)
class Design:
    """One sampler setting on one platform under one wake-up policy, over all the recordings.

    Attributes:
        choice: The sampler and its setting.
        node: The platform, the wake-up policy and the rest of the node.
        adc_rate_hz: The ADC's rate; the highest, if the recordings differ.
        quality: The task's figure: F1 from 0 to 1, the rate error in breaths/min, or the PRD.
        timing_error_s: The mean error of an R peak's time, as the median over the recordings.
        prd_percent: The reconstruction's PRD, as the median over the recordings.
        event_rate_hz: Values sent each second.
        bits_per_s: Payload bits each second.
        worst_error_codes: The reconstruction's worst error on any recording, if it is whole.
        worst_error_v: The same in volts, if the signals are voltages.
        area_um2: The core's area, where we have synthesised it at these widths.
        energy: The estimate; None if the design does not fit the node.
        refusal: Why it does not fit.
        pareto: Whether no design on its platform has better quality or power and neither worse.
        rival_saving: In a sweep, the share saved of the power of the best uniform design that
            meets the constraints on the same platform.
    """

    choice: SamplerChoice
    node: Node
    adc_rate_hz: float = 0.0
    quality: float | None
    timing_error_s: float | None = None
    prd_percent: float | None = None
    event_rate_hz: float
    bits_per_s: float
    worst_error_codes: float | None
    worst_error_v: float | None
    area_um2: float | None
    energy: EnergyEstimate | None
    refusal: str | None = None
    pareto: bool = False
    rival_saving: float | None = None

    @property
    def is_uniform(self) -> bool:
        """Whether it hands over every sample of its ADC, rather than events."""
        return self.choice.traits.keeps_everything

    @property
    def is_serial(self) -> bool:
        """Whether its core shares its arithmetic over several clocks."""
        return bool(self.choice.settings.get("serial"))

    @property
    def in_software(self) -> bool:
        """Whether a sampler that could be a circuit runs as C on the processor."""
        return self.node.placement == "software" and issubclass(self.choice.kind, Core)

    @property
    def is_gated(self) -> bool:
        """Whether it is charged a peripheral whose clocks are gated."""
        return self.node.clock_gating and bool(self.energy and self.energy.design.bus)

    @property
    def error_codes(self) -> int | None:
        """The error bound of the coder that packs its uniform samples; None if there is none."""
        packets = self.node.packet_format
        return packets.error_codes if packets and self.is_uniform else None

    @property
    def setting_key(self) -> str:
        """The same for all designs that have the same events, however they are built or woken."""
        settings = {key: value for key, value in self.choice.settings.items() if key != "serial"}
        choice = replace(self.choice, settings=settings)
        return repr((choice, choice.own_class, self.error_codes))

    @property
    def curve_name(self) -> str:
        """The same for all designs on one curve: a sampler's settings, or the uniform rates."""
        if self.error_codes:
            return f"{self.choice.at_adc_rate(self.adc_rate_hz)}, coded"
        choice = self.choice
        settings = {key: value for key, value in choice.settings.items() if key != choice.kind.knob}
        rate = None if self.is_uniform else choice.adc_rate
        return str(replace(choice, threshold=None, settings=settings, adc_rate=rate))

    @property
    def label(self) -> str:
        """The design in words, without its platform."""
        if not self.is_uniform:
            form = "software " if self.in_software else "serial " * self.is_serial
            form = "gated " * self.is_gated + form
            return f"{form}{self.choice}"
        label = str(self.choice.at_adc_rate(self.adc_rate_hz))
        if self.error_codes is None:
            return label
        coding = f"within {counted(self.error_codes, 'code')}" if self.error_codes else "losslessly"
        return f"{label}, packed {coding}"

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
        """The papers' saving: against uniform sampling at the same rate."""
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
            "adc_rate_hz": self.adc_rate_hz,
            "serial": self.is_serial,
            "clock_gating": self.is_gated,
            "placement": energy and energy.node["placement"],
            "error_codes": self.error_codes,
            "track": bool(self.choice.settings.get("track")),
            "mains_hz": self.choice.mains or None,
            "timing_error_s": self.timing_error_s,
            "flash_life_s": energy and energy.design.flash_life_s,
            "rival_saving": self.rival_saving,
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
        return summary(self, f"{self.label} on {self.platform}, waking by {self.wake}", rows)


class Pricer:
    """Prices settings as designs. It prices each same-rate baseline once, as many share one."""

    def __init__(self, task: Task, nodes: Iterable[Node]) -> None:
        self._task, self._nodes = task, list(nodes)
        self._baselines: dict[tuple[object, ...], Budget | None] = {}
        self._changed_nodes: dict[tuple[object, ...], Node] = {}

    def designs(self, choice: SamplerChoice, trials: Sequence[Trial]) -> list[Design]:
        """One setting's trials, one for each recording, as a design on each node."""
        load = Load.join([trial.load for trial in trials])
        return list(self._on(self._nodes, choice, load, self._figures(trials)))

    def designs_in_each_form(
        self, choice: SamplerChoice, trials: Sequence[Trial], error_codes: int | None = None
    ) -> list[Design]:
        """The same, then as a serial core, gated, and in software, unless the form is given.

        All forms give the same events, so none needs trials of its own. ``error_codes`` is the
        coder's bound with which the trials were made, if it is not the nodes' own.
        """
        load, figures = Load.join([trial.load for trial in trials]), self._figures(trials)
        nodes, kind = [with_coder(node, error_codes) for node in self._nodes], choice.kind
        designs = list(self._on(nodes, choice, load, figures))
        placement = nodes[0].placement
        is_built_in_core = issubclass(kind, Core) and kind.is_built_in()
        if placement == "software":
            return designs
        circuit, circuit_load, ungated = choice, load, designs[:]
        has_serial = is_built_in_core and any(item.name == "serial" for item in fields(kind))
        if has_serial and load.core and "serial" not in choice.settings:
            settings: dict[str, Any] = {**load.core.settings, "serial": True}
            clocks = clocks_per_sample(cast(Core, kind(**settings)))
            core = replace(load.core, settings=settings, clocks_per_sample=clocks)
            circuit, circuit_load = choice.with_settings(serial=True), replace(load, core=core)
            ungated = list(self._on(nodes, circuit, circuit_load, figures))
            designs += ungated
        # Gating is tried on the smallest circuit, under the cheapest policy of each platform.
        gated = [self._changed(design.node, clock_gating=True) for design in _to_gate(ungated)]
        designs += self._on(gated, circuit, circuit_load, figures)
        if is_built_in_core and placement is None:
            in_software = [self._changed(node, placement="software") for node in nodes]
            designs += self._on(in_software, choice, load, figures)
        return designs

    def _changed(self, node: Node, **changes: Any) -> Node:
        """The node with other fields. It is made once, since making a node reads its files."""
        key = (node, *changes.items())
        if key not in self._changed_nodes:
            self._changed_nodes[key] = replace(node, **changes)
        return self._changed_nodes[key]

    def _figures(self, trials: Sequence[Trial]) -> dict[str, Any]:
        """The fields of a design that do not depend on its node."""
        durations_s = [float(trial.load.duration_s.sum()) for trial in trials]
        total_s = sum(durations_s)
        bits = sum(t.rates.bits_per_s * time for t, time in zip(trials, durations_s, strict=True))
        return {
            "adc_rate_hz": max(trial.load.fs_hz for trial in trials),
            "quality": self._task.quality([trial.score for trial in trials]),
            "timing_error_s": _median(trial.score.get("timing_error_s") for trial in trials),
            "prd_percent": _median(trial.fidelity.prd_percent for trial in trials),
            "event_rate_hz": sum(trial.rates.events for trial in trials) / total_s,
            "bits_per_s": bits / total_s,
            "worst_error_codes": _worst([trial.fidelity.worst_error_codes for trial in trials]),
            "worst_error_v": _worst([trial.worst_error_v for trial in trials]),
        }

    def _on(
        self, nodes: Iterable[Node], choice: SamplerChoice, load: Load, figures: dict[str, Any]
    ) -> Iterator[Design]:
        area_um2 = _area_um2(load)
        for node in nodes:
            energy = refusal = None
            try:
                energy = self._price(choice, load, node)
            except OverloadError as error:
                refusal = str(error)
            yield Design(
                choice=choice,
                node=node,
                area_um2=None if node.placement == "software" else area_um2,
                energy=energy,
                refusal=refusal,
                **figures,
            )

    def _price(self, choice: SamplerChoice, load: Load, node: Node) -> EnergyEstimate:
        on = (str(node.platform), node.placement, node.clock_gating, node.error_codes)
        key = (*on, choice.adc_rate, load.traits, choice.mains)
        if key in self._baselines and not node.emulate:  # an emulated baseline is a load's own
            return replace(price_load(load, node, baseline=False), baseline=self._baselines[key])
        energy = price_load(load, node)
        self._baselines[key] = energy.baseline
        return energy


def _to_gate(designs: Iterable[Design]) -> list[Design]:
    """The cheapest design of each platform among those that have an ungated peripheral."""
    cheapest: dict[str, Design] = {}
    for design in sorted(designs, key=lambda design: design.power_w or 0):
        if design.energy and design.energy.design.bus and not design.node.clock_gating:
            cheapest.setdefault(design.platform, design)
    return list(cheapest.values())


def with_coder(node: Node, error_codes: int | None) -> Node:
    """The node with this bound on the error of its coder for uniform samples, unless None."""
    if error_codes is None or error_codes == (node.error_codes or 0):
        return node
    return replace(node, error_codes=error_codes or None)


def price_designs(
    choice: SamplerChoice, trials: Sequence[Trial], task: Task, nodes: Iterable[Node]
) -> list[Design]:
    """One setting's trials, one for each recording, as a design on each node."""
    return Pricer(task, nodes).designs(choice, trials)


def _area_um2(load: Load) -> float | None:
    """The area of a core with its filter and tracker, if we have synthesised each as it is."""
    if not (load.core and load.core.built_in):
        return None
    circuits = [load.core, *(stage.circuit for stage in stages_of(load) if stage.circuit)]
    found = [shipped_figures(circuit.name, circuit.settings) for circuit in circuits]
    areas = [figures.area_um2 for figures in found if figures and figures.exact]
    return sum(areas) if len(areas) == len(circuits) else None


def _worst(errors: Sequence[float | None]) -> float | None:
    return None if None in errors else max(error or 0.0 for error in errors)


def _median(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return statistics.median(known) if known else None


def costs(design: Design, task: Task) -> tuple[float, float] | None:
    """Power, and quality with the sign that makes less better. None if either is unknown."""
    if design.power_w is None or design.quality is None:
        return None
    return design.power_w, -design.quality if task.higher_is_better else design.quality


def mark_pareto(designs: Sequence[Design], task: Task) -> list[Design]:
    """Mark each platform's front in quality and power."""
    known = {(design.platform, cost) for design in designs if (cost := costs(design, task))}
    front = set()
    best_so_far: dict[str, float] = {}
    for platform, cost in sorted(known):  # from the least power up
        if cost[1] < best_so_far.get(platform, float("inf")):
            best_so_far[platform] = cost[1]
            front.add((platform, cost))
    return [replace(d, pareto=(d.platform, costs(d, task)) in front) for d in designs]
