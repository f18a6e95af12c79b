"""What a co-simulation found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from evsense_models.plotting import Axes, Plot, plot_bars
from evsense_models.samplers import Core
from evsense_models.summaries import summary

from ..comparison import Comparison
from .coverage import Coverage

RECORDING = "recording"


@dataclass(frozen=True)
class Cosimulation:
    """What a co-simulation found.

    Attributes:
        simulator: What ran the RTL.
        scenarios: The comparison for the recording and for each random scenario, by name.
        fault: Why the last scenario was cut short, if it was: an X, a hang, a broken handshake.
        waveform: The text of a VCD file that shows the clocks around the first failure.
        coverage: What the stimulus reached, if that was asked for and the run was completed.
    """

    simulator: str
    scenarios: Mapping[str, Comparison]
    fault: str | None = None
    waveform: str | None = field(default=None, repr=False)
    coverage: Coverage | None = None

    @property
    def events(self) -> int:
        """The recording's events or, with no recording, those of all scenarios."""
        if RECORDING in self.scenarios:
            return self.scenarios[RECORDING].events
        return sum(result.events for result in self.scenarios.values())

    @property
    def mismatches(self) -> int:
        """Events that differ, are missing or are extra, in all scenarios."""
        return sum(result.mismatches for result in self.scenarios.values())

    @property
    def passed(self) -> bool:
        """Whether the RTL kept the handshake's rules and agreed with the model."""
        return self.fault is None and self.mismatches == 0

    def followed_by(self, other: "Cosimulation", core: Core) -> "Cosimulation":
        """Append ``other``, a run of ``core`` at other widths, to this result, which has passed."""
        widths = f"{core.sample_bits}/{core.delta_bits}/{core.threshold_bits} bits"
        more = {f"{name}, {widths}": result for name, result in other.scenarios.items()}
        return replace(other, scenarios={**self.scenarios, **more}, coverage=self.coverage)

    def describe_failure(self) -> str:
        """The first difference and the fault, or nothing if the RTL passed."""
        differences = [
            f'In "{name}", {result.first_difference.describe()}'
            for name, result in self.scenarios.items()
            if result.first_difference
        ]
        faults = [f'In "{list(self.scenarios)[-1]}", {self.fault}'] if self.fault else []
        return "\n\n".join(differences[:1] + faults)

    def to_json(self) -> dict[str, Any]:
        """All but the waveform, as plain data."""
        scenarios = [{"name": name, **item.to_json()} for name, item in self.scenarios.items()]
        differences = (
            {"scenario": item["name"], **item["first_difference"]}
            for item in scenarios
            if item["first_difference"]
        )
        return {
            "simulator": self.simulator,
            "passed": self.passed,
            "events": self.events,
            "mismatches": self.mismatches,
            "first_difference": next(differences, None),
            "fault": self.fault,
            "scenarios": scenarios,
            "coverage": self.coverage.to_json() if self.coverage else None,
        }

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw each scenario's events and mismatches. Returns the Matplotlib figure."""
        series = {
            "events": [found.events for found in self.scenarios.values()],
            "mismatches": [found.mismatches for found in self.scenarios.values()],
        }
        title = f"{self.simulator}: {'passed' if self.passed else 'failed'}"
        return plot_bars(ax, title, "Events", list(self.scenarios), series)

    def __repr__(self) -> str:
        rows = {
            "scenarios": len(self.scenarios),
            "mismatches": self.mismatches,
            "failure": self.describe_failure().partition("\n")[0],
            "coverage": self.coverage and ("closed" if self.coverage.closed else "not closed"),
        }
        return summary(self, f"{'passed' if self.passed else 'failed'} in {self.simulator}", rows)
