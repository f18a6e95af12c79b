"""Try one sampler on one recording, and keep the few numbers that designs are compared by."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from evsense_firmware.energy import Load
from evsense_models import (
    EventSource,
    Fidelity,
    Rates,
    Source,
    measure_fidelity,
    measure_rates,
)
from evsense_models.events import Setting
from evsense_models.signals import Ints

from ...tasks.protocol import Reference, Score, Task
from ..energy import Node, summarise_load


@dataclass(frozen=True)
class Trial:
    """How one sampler did on one recording.

    Attributes:
        settings: The sampler's parameters, with the threshold as a register value.
        rates: What it sent.
        fidelity: How far its reconstruction lies from the signal.
        worst_error_v: The worst error in volts, if the signal is a voltage.
        score: The task's figures.
        labelled: Whether they are against labels, rather than the result on uniform samples.
        load: What it asks of a node.
    """

    settings: Mapping[str, Setting]
    rates: Rates
    fidelity: Fidelity
    worst_error_v: float | None
    score: Score
    labelled: bool
    load: Load

    @classmethod
    def of(
        cls,
        signal: Source,
        events: EventSource,
        found: Ints,
        task: Task,
        reference: Reference,
        node: Node,
    ) -> "Trial":
        """Measure a signal's events, in which the task has ``found`` its marks."""
        info = signal.info
        fidelity = measure_fidelity(signal, events)
        gain, worst = info.scale and info.scale.codes_per_volt, fidelity.worst_error_codes
        return cls(
            settings=events.info.settings,
            rates=measure_rates(events),
            fidelity=fidelity,
            worst_error_v=worst / gain if gain and worst is not None else None,
            score=task.score(found, reference, fidelity, info.fs_hz),
            labelled=reference.labelled,
            load=summarise_load(events, node, signal=signal),
        )

    def to_json(self) -> dict[str, Any]:
        """Plain values, from which :meth:`from_json` makes the same trial."""
        return vars(self) | {
            "rates": asdict(self.rates),
            "fidelity": asdict(self.fidelity),
            "load": self.load.to_json(),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Trial":
        """Read what :meth:`to_json` gave."""
        parts: dict[str, Any] = {
            "rates": Rates(**stored["rates"]),
            "fidelity": Fidelity(**stored["fidelity"]),
            "load": Load.from_json(stored["load"]),
        }
        return cls(**{**stored, **parts})
