"""Look closely at one design on one recording: events, marks, energy, and the RTL's verdict."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from evsense_models import EventSource, Signal, Source
from evsense_models.events import plot_events
from evsense_models.plotting import Axes, Plot
from evsense_models.samplers import Sampler
from evsense_models.samplers.base import Remark
from evsense_models.samplers.parameters import settings_of
from evsense_models.signals import Ints, codes_between
from evsense_models.summaries import summary, with_prefix

from ..acquisition import acquire
from ..progress import log
from ..readers import Recording
from ..tasks.protocol import Reference, Task
from .energy import Node
from .judging.trial import Trial
from .sample import received_from, remarks_on, sample_events

if TYPE_CHECKING:
    from evsense_sim import Comparison

_INTERPRETED_CLOCKS = 1_000_000  # about a minute in Amaranth's simulator


@dataclass(frozen=True)
class SampledRecording:
    """A recording after one sampler has run on it, with its events, score and RTL verdict.

    Attributes:
        recording: What was read.
        sampler: The sampler's parameters.
        task: What judged it.
        events: What it sent.
        found: The task's marks, such as beats, as sample indices.
        reference: What those were scored against.
        trial: Rates, errors, the score and the load on a node.
        remarks: The sampler's own figures and notices.
        rtl: The RTL against the model; None for a sampler that has no hardware.
        unreliable: The ``[start, stop)`` rows in which the marks cannot be trusted, if the task
            judges that.
    """

    recording: Recording
    sampler: Sampler
    task: Task
    events: EventSource
    found: Ints
    reference: Reference
    trial: Trial
    remarks: list[Remark]
    rtl: "Comparison | None"
    unreliable: Ints | None = None

    @property
    def reliable_share(self) -> float | None:
        """The share of the recording, from 0 to 1, whose marks can be trusted."""
        if self.unreliable is None:
            return None
        return 1 - int(np.diff(self.unreliable).sum()) / self.recording.info.length

    @classmethod
    def of(
        cls,
        recording: Recording,
        sampler: Sampler,
        task: Task,
        reference: Reference,
        node: Node,
        adc_rate: float | None = None,
    ) -> "SampledRecording":
        """Sample, score and verify. With ``adc_rate``, a slower ADC feeds the sampler."""
        log.info("sampling %s with %s", recording.info.name, sampler.name)
        signal = acquire(recording, adc_rate)
        events = received_from(sample_events(signal, sampler), node)
        found, unreliable = task.find(events), task.unreliable(events)
        flagged = replace(reference, unreliable=unreliable)
        trial = Trial.of(recording, events, found, task, flagged, node)
        return cls(
            recording,
            sampler,
            task,
            events,
            found,
            reference,
            trial,
            remarks_on(sampler, events),
            _verify(signal, sampler),
            unreliable,
        )

    def to_json(self) -> dict[str, Any]:
        """The recording, the sampler and what was measured."""
        info, trial = self.recording.info, self.trial
        return {
            "recording": {
                "name": info.name,
                "path": self.recording.path,
                "channel": info.channel,
                "synthetic": info.synthetic,
                "fs_hz": info.fs_hz,
                "samples": info.length,
                "duration_s": info.duration_s,
                "adc_bits": info.bits,
                "scale": info.scale and asdict(info.scale),
            },
            "adc_rate_hz": self.events.info.source.fs_hz,
            "sampler": self.sampler.name,
            "settings": settings_of(self.sampler),
            **asdict(trial.rates),
            **asdict(trial.fidelity),
            "worst_error_v": trial.worst_error_v,
            **{remark.key: remark.value for remark in self.remarks if remark.key},
            "task": self.task.name,
            **({self.task.marks: len(self.found)} if self.task.marks else {}),
            "scored_against": self.task.scored_against(trial.labelled),
            self.task.key: trial.score[self.task.key],
            "reliable_share": self.reliable_share,
            "score": dict(trial.score),
            "mismatches": self.rtl and self.rtl.mismatches,
            "rtl": self.rtl and self.rtl.to_json(),
        }

    def figures(self) -> dict[str, str | None]:
        """The main figures in words, for a repr."""
        trial, rates = self.trial, self.trial.rates
        quality = self.task.show(trial.score[self.task.key])
        against = self.task.scored_against(trial.labelled)
        rtl = f"{self.rtl.mismatches:,} mismatches with the model" if self.rtl else None
        return {
            "events": f"{rates.events:,} ({rates.event_rate_hz:.3g} a second)",
            "quality": quality if self.task.names_its_reference else f"{quality} against {against}",
            "worst error": with_prefix(trial.worst_error_v, "V"),
            "RTL": rtl,
        }

    def plot(
        self, start_s: float = 0, stop_s: float | None = None, *, ax: "Axes | None" = None
    ) -> Plot:
        """Draw a stretch of the signal with its events, and the beats or breaths found in them.

        The arguments and the result are those of :meth:`Signal.plot`.
        """
        info = self.recording.info
        start, stop = info.plotted_span(start_s, stop_s)
        ax = info.time_axes(ax, "", start, stop)
        values = info.as_plotted(codes_between(self.recording, start, stop))
        ax.plot(np.arange(start, stop) / info.fs_hz, values, color="0.75", lw=1.6, label="signal")
        if len(marks := self.found[(self.found >= start) & (self.found < stop)]):
            at_top = np.full(len(marks), 0.98)
            ax.plot(
                marks / info.fs_hz,
                at_top,
                "C1v",
                transform=ax.get_xaxis_transform(),
                label=self.task.marks,
            )
            ax.margins(y=0.1)
        return plot_events(self.events, start_s, stop_s, ax)

    def __repr__(self) -> str:
        return summary(self, f"{self.sampler.name} on {self.recording.info.title}", self.figures())


def _verify(signal: Source, sampler: Sampler) -> "Comparison | None":
    core = sampler.rtl_core_for(signal.info)
    if core is None:
        return None
    log.info("building the RTL and comparing it with the model")
    from evsense_hdl import timing
    from evsense_sim import compare_streams, rtl_engine

    engine = rtl_engine(core)
    limit = _INTERPRETED_CLOCKS // timing(core).clocks_per_sample
    if "Amaranth" in engine.simulator and signal.info.length > limit:
        log.warning("so the RTL is compared on the first %s samples only", f"{limit:,}")
        signal = Signal.load(signal, limit)
    return compare_streams(sampler, signal, engine)
