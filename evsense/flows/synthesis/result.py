"""What a synthesis run found."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from evsense_firmware.power_reports.own import FORMAT, VERSION
from evsense_models.events import Setting
from evsense_models.plotting import Axes, Plot, plot_bars
from evsense_models.summaries import summary, with_prefix


@dataclass(frozen=True, kw_only=True)
class SynthesisResult:
    """A design's figures in one library. None is a figure for which the library has no data.

    Attributes:
        path: The saved result, which ``read_power_report`` takes; None if nothing was written.
        design: The top module.
        sampler: The core's name.
        settings: Its parameters.
        peripheral: The parameters of the peripheral around it; None for a bare core.
        clock_gating: Whether the design has clock gates.
        reset: ``"sync"`` or ``"async"``.
        library: The library's own name.
        library_sha256: The hash of its file or, for several, of their sorted hashes.
        voltage_v: Its supply.
        cells: All instances, flip-flops included.
        latches, clock_gates: How many of the instances are those.
        cell_counts: The instances of each cell.
        delay_s: The longest path, set-up included.
        recording: What was simulated.
        samples: How much of it.
        events: The events, each of which equalled the golden model's.
        toggles_per_clock: The mean over the nets, without the clocks.
        clocks_per_sample: The fewest clocks from one sample to the next.
        clock_hz: The clock for ``dynamic_w``.
        sample_rate_hz: A peripheral's sampling rate. None for a core, whose samples follow each
            other back to back.
        internal_energy_per_sample_j: Inside the cells, but for the clock's edges.
        switching_energy_per_sample_j: On the cells' input pins, but for the clock's.
        clock_pin_energy_per_sample_j: On and behind the clock pins, and in the clock gates.
        energy_per_sample_j: The sum of those three, over all clocks of a sample.
        idle_energy_per_clock_j: A peripheral's dynamic energy in a clock between two samples.
        notes: What the figures leave out.
        sha256: The checksums of the files beside the saved result, by name.
    """

    path: Path | None = None
    design: str
    sampler: str
    settings: Mapping[str, Setting]
    peripheral: Mapping[str, Any] | None = None
    clock_gating: bool = False
    reset: str
    library: str
    library_sha256: str
    voltage_v: float | None
    area_um2: float
    flip_flop_area_um2: float
    cells: int
    flip_flops: int
    latches: int = 0
    clock_gates: int = 0
    cell_counts: Mapping[str, int]
    delay_s: float | None
    recording: str
    samples: int
    events: int
    clocks_per_sample: int
    toggles_per_clock: float
    clock_hz: float
    sample_rate_hz: float | None = None
    leakage_w: float | None
    internal_energy_per_sample_j: float | None
    switching_energy_per_sample_j: float | None
    clock_pin_energy_per_sample_j: float | None
    energy_per_sample_j: float | None
    idle_energy_per_clock_j: float | None = None
    notes: tuple[str, ...]
    sha256: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def dynamic_w(self) -> float | None:
        """Dynamic power at ``clock_hz``."""
        if self.energy_per_sample_j is None:
            return None
        rate_hz = self.sample_rate_hz or self.clock_hz / self.clocks_per_sample
        return self.energy_per_sample_j * rate_hz

    @property
    def total_w(self) -> float | None:
        """Dynamic power and leakage."""
        if self.dynamic_w is None or self.leakage_w is None:
            return None
        return self.dynamic_w + self.leakage_w

    def to_json(self) -> dict[str, Any]:
        """The versioned document. It names no local path, so it can be shared."""
        figures = {key: value for key, value in asdict(self).items() if key != "path"}
        powers = {"dynamic_w": self.dynamic_w, "total_w": self.total_w}
        # A netlist that differs from the model gives no result at all.
        return {"format": FORMAT, "version": VERSION, **figures, **powers, "mismatches": 0}

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw the counts of the most used cells. Returns the Matplotlib figure."""
        counts = dict(Counter(self.cell_counts).most_common(12))
        title = f"{self.design}: {self.cells:,} cells, {self.area_um2:,.0f} µm²"
        return plot_bars(ax, title, "Instances", list(counts), {"": list(counts.values())})

    def __repr__(self) -> str:
        rows = {
            "area": f"{self.area_um2:,.0f} µm² in {self.cells:,} cells",
            "delay": with_prefix(self.delay_s, "s"),
            "leakage": with_prefix(self.leakage_w, "W"),
            "energy a sample": with_prefix(self.energy_per_sample_j, "J"),
        }
        return summary(self, f"{self.design} in {self.library}", rows)
