"""The result of an estimate, and how its terms add up to parts that keep their origins."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from evsense_models import InputError
from evsense_models.plotting import Axes, Plot, plot_bars, scaled
from evsense_models.summaries import percent, summary, time_span, with_prefix

from ..figure import ORIGINS, Figure, Origin

PARTS = (
    "processor", "wake-up", "sleep", "memory", "sampler", "front end", "ADC", "radio", "board"
)  # fmt: skip


class OverloadError(InputError):
    """A design does not fit a node: its clock, memory, converter, radio or wake-up policies."""


class Term:
    """Energy that a part spends, with every figure that was multiplied to get it."""

    def __init__(self, part: str, energy_j: float, **figures: Figure) -> None:
        self.part = part
        self.energy_j = float(energy_j)
        self.figures = {name: figure for name, figure in figures.items() if figure.source}

    @property
    def origin(self) -> Origin:
        """A product is as weak as its weakest factor."""
        origins = [figure.origin for figure in self.figures.values()]
        return max(origins, key=ORIGINS.index, default="derived")


@dataclass(frozen=True)
class Part:
    """One line of a budget.

    Attributes:
        name: One of ``PARTS``.
        power_w: Its average power.
        assumed_w: How much of that rests on an assumed figure.
        origin: The origin that most of its power rests on.
        figures: Its inputs, by their keys in the part files.
    """

    name: str
    power_w: float
    assumed_w: float
    origin: Origin
    figures: Mapping[str, Figure]


def gather(terms: Iterable[Term], duration_s: float) -> tuple[Part, ...]:
    """Add up the terms of each part. Parts that cost nothing are left out."""
    shares: dict[str, Counter[Origin]] = {name: Counter() for name in PARTS}
    figures: dict[str, dict[str, Figure]] = {name: {} for name in PARTS}
    for term in terms:
        if term.energy_j > 0:
            shares[term.part].update({term.origin: term.energy_j})
            figures[term.part] |= term.figures
    return tuple(
        Part(
            name,
            energy.total() / duration_s,
            energy["assumed"] / duration_s,
            energy.most_common(1)[0][0],
            figures[name],
        )
        for name, energy in shares.items()
        if energy
    )


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Where one design's power goes.

    Attributes:
        parts: The parts that draw power.
        battery_life_s: The life of a full battery; None if nothing drains it.
        duty_cycle: The share of the time that the processor is awake or waking.
        peak_duty_cycle: The same in the busiest window.
        cycles_per_s: The processor's mean load.
        wake: The wake-up policy; None if a duty cycle was given in place of a stream.
        fifo_level: The level at which the FIFO wakes the processor, under that policy.
        wakeups_per_s: How often it wakes.
        ram_bytes: The memory in use at the most.
        radio_bits_per_s: The payload sent.
        power_by_wake_w: The node's power under each policy that was tried; None if it cannot run.
    """

    parts: tuple[Part, ...]
    battery_life_s: float | None
    duty_cycle: float
    peak_duty_cycle: float
    cycles_per_s: float
    wake: str | None = None
    fifo_level: int | None = None
    wakeups_per_s: float = 0.0
    ram_bytes: int = 0
    radio_bits_per_s: float = 0.0
    power_by_wake_w: Mapping[str, float | None] = field(default_factory=dict)

    @property
    def power_w(self) -> float:
        """The node's average power."""
        return sum(part.power_w for part in self.parts)

    @property
    def assumed_share(self) -> float:
        """The share of the power that rests on at least one assumed figure."""
        return sum(part.assumed_w for part in self.parts) / self.power_w if self.parts else 0.0

    def to_json(self) -> dict[str, Any]:
        """The fields and totals, as plain values."""
        plain = asdict(self)
        totals = {"power_w": self.power_w, "assumed_share": self.assumed_share}
        return totals | plain | {"parts": list(plain["parts"])}

    def __repr__(self) -> str:
        rows = {part.name: with_prefix(part.power_w, "W") for part in self.parts}
        return summary(self, f"{with_prefix(self.power_w, 'W')}", rows)


@dataclass(frozen=True, kw_only=True)
class EnergyEstimate:
    """A design's budget beside that of uniform sampling on the same node.

    Attributes:
        design: The budget with the stream's sampler.
        baseline: That of uniform sampling under its best wake-up policy; None if it cannot run.
        sampler: The sampler's name.
        event_rate_hz: The values that it hands over each second.
        duration_s: The stream's length.
        node: What the node was made of, with every default filled in.
        battery: The battery's figures.
        sampler_power_source: Where the sampler's own power came from.
        notes: What a reader of the estimate should know.
    """

    design: Budget
    baseline: Budget | None
    sampler: str
    event_rate_hz: float
    duration_s: float
    node: Mapping[str, Any]
    battery: Mapping[str, Figure]
    sampler_power_source: str
    notes: tuple[str, ...]

    @property
    def average_power_w(self) -> float:
        """The design's average power."""
        return self.design.power_w

    @property
    def baseline_power_w(self) -> float | None:
        """The average power with uniform sampling."""
        return None if self.baseline is None else self.baseline.power_w

    @property
    def saving(self) -> float | None:
        """The share of the baseline's power that is saved; below 0 if the design costs more."""
        return 1 - self.average_power_w / self.baseline_power_w if self.baseline_power_w else None

    @property
    def part_names(self) -> tuple[str, ...]:
        """The parts that draw power in the design or its baseline, in the order to show them."""
        drawing = {part.name for part in self._parts}
        return tuple(name for name in PARTS if name in drawing)

    @property
    def figures(self) -> tuple[tuple[str, str, Figure], ...]:
        """Every input once, as its part, its key and the figure. The battery's come last."""
        rows = [(part.name, *item) for part in self._parts for item in part.figures.items()]
        rows.sort(key=lambda row: PARTS.index(row[0]))
        return tuple(dict.fromkeys(rows + [("battery", *item) for item in self.battery.items()]))

    @property
    def _parts(self) -> tuple[Part, ...]:
        return self.design.parts + (self.baseline.parts if self.baseline else ())

    def to_json(self) -> dict[str, Any]:
        """The headline figures, then both budgets with the origin of every input."""
        return {
            "format": "evsense-energy",
            "version": 1,
            "average_power_w": self.average_power_w,
            "baseline_power_w": self.baseline_power_w,
            "saving": self.saving,
            "duty_cycle": self.design.duty_cycle,
            "battery_life_s": self.design.battery_life_s,
            "baseline_battery_life_s": self.baseline and self.baseline.battery_life_s,
            "assumed_share": self.design.assumed_share,
            "sampler": self.sampler,
            "event_rate_hz": self.event_rate_hz,
            "duration_s": self.duration_s,
            "node": dict(self.node),
            "sampler_power_source": self.sampler_power_source,
            "design": self.design.to_json(),
            "baseline": self.baseline and self.baseline.to_json(),
            "battery": {name: asdict(figure) for name, figure in self.battery.items()},
            "notes": list(self.notes),
        }

    @property
    def battery_life_s(self) -> float | None:
        """The design's life on a full battery; None if nothing drains it."""
        return self.design.battery_life_s

    @property
    def power_in_words(self) -> str:
        """The design's power beside that of uniform sampling, in words."""
        power = with_prefix(self.average_power_w, "W")
        if self.saving is None:
            return f"{power}; there is no figure for uniform sampling"
        change = f"{percent(abs(self.saving))} {'less' if self.saving >= 0 else 'more'}"
        return (
            f"{power}, {change} than uniform sampling's {with_prefix(self.baseline_power_w, 'W')}"
        )

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw each part's power beside the baseline's. Returns the Matplotlib figure."""
        series = {}
        for label, budget in ((self.sampler, self.design), ("uniform baseline", self.baseline)):
            if budget is not None:
                powers = {part.name: part.power_w for part in budget.parts}
                series[label] = scaled([powers.get(name, 0) for name in self.part_names], 1e6)
        return plot_bars(ax, self.power_in_words, "Average power (µW)", self.part_names, series)

    def __repr__(self) -> str:
        rows = {
            "power": self.power_in_words,
            "battery life": time_span(self.battery_life_s),
            "assumed": f"{percent(self.design.assumed_share, 0)} of the power",
            "notes": len(self.notes) or None,
        }
        return summary(self, f"{self.sampler} at {self.event_rate_hz:.3g} events/s", rows)
