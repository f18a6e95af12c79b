"""Choose the figures for a sampler core: a power report's, a file's, or our synthesis's."""

from dataclasses import replace
from functools import cache

from evsense_models.quantities import format_quantity

from ..figure import Figure, Origin
from ..parts.files import Shelf
from ..parts.kinds import SamplerPower
from ..power_reports import PowerReport, shipped_figures
from .load import CoreUse
from .node import NodeParts

CORE_SUPPLY_V = 1.2
"""The voltage of the library that we synthesise for. A core whose file names none is given it."""

_STAND_IN = "zanoli"


def core_power(core: CoreUse, parts: NodeParts, notes: list[str]) -> SamplerPower:
    """The core's leakage and energy per sample. The description says where they came from."""
    if parts.report:
        return _from_report(parts.report, core, notes)
    return parts.platform.sampler or synthesised_power(core, notes)


def covered_by_report(stage: str, parts: NodeParts) -> bool:
    """Whether the user's power report is of a design that holds this stage already."""
    settings = getattr(parts.report, "settings", None) or {}
    return bool(settings.get(stage))


@cache
def _stand_in() -> SamplerPower:
    power: SamplerPower = Shelf().part("sampler", _STAND_IN)
    return power


def synthesised_power(core: CoreUse, notes: list[str]) -> SamplerPower:
    """Our own figures for a circuit. Where we have none that fit, the nearest are assumed."""
    ours = shipped_figures(core.name, core.settings)
    if ours is None:
        notes.append(
            f"there are no synthesis figures for {core.name}, so those of the published PAS stand "
            "in; give --power-report for your own"
        )
        paper = _stand_in()
        return replace(paper, leakage=replace(paper.leakage, origin="assumed"))
    source = f"our synthesis of {ours.label}: {ours.source}"
    origin: Origin = "simulated" if ours.exact and core.built_in else "assumed"
    if not core.built_in:
        source += "; this core is your own class"
        notes.append(
            f"this {core.name} is your own class, and the figures of the built-in {core.name} "
            "stand in for it; give --power-report for your own"
        )
    elif not ours.exact:
        source += "; this core's widths or options differ"
    return SamplerPower(
        description=source,
        leakage=Figure(ours.leakage_w, origin, source, "W"),
        sample_energy=Figure(ours.energy_per_sample_j, origin, source, "J"),
    )


def _from_report(report: PowerReport, core: CoreUse, notes: list[str]) -> SamplerPower:
    notes += report.notes
    source = f"{report.path.name} ({report.tool})"
    origin: Origin = "report"
    energy_j = report.energy_per_sample_j
    if energy_j is not None:
        origin = "simulated"
        if report.design not in (None, f"evsense_{core.name}"):
            notes.append(f"{source} is of {report.design}, but these events are of {core.name}")
    elif report.dynamic_w is not None and report.clock_hz:
        energy_j = report.dynamic_w / report.clock_hz * core.clocks_per_sample
        if energy_j == 0:
            notes.append(f"{source} gives a dynamic power of 0; was it made without a clock?")
        source += f" at {format_quantity(report.clock_hz, 'Hz')}"
        if core.clocks_per_sample != 1:
            source += f", {core.clocks_per_sample:g} clocks a sample"

    def figure(value: float | None, name: str, unit: str) -> Figure:
        if value is not None:
            return Figure(value, origin, source, unit)
        ours: Figure = getattr(synthesised_power(core, notes), name)
        missing = "leakage" if name == "leakage" else "dynamic power"
        notes.append(f"{report.path.name} gives no {missing}, so it is assumed from {ours.source}")
        return replace(ours, origin="assumed")

    return SamplerPower(
        description=source,
        leakage=figure(report.leakage_w, "leakage", "W"),
        sample_energy=figure(energy_j, "sample_energy", "J"),
    )
