"""One recording, made ready to try many choices on."""

from evsense_models import Signal, Source
from evsense_models.conditioning.mains import MAX_FS_HZ, MIN_FS_HZ, without_hum

from ...choice import SamplerChoice
from ...readers import Recording
from ...tasks.protocol import Reference, Task
from ..energy import Node
from ..sample import is_short, received_from, sample_events
from .trial import Trial


def can_filter_hum(rate_hz: float) -> bool:
    """Whether the mains filter runs at this rate. Below it, only an anti-alias filter helps."""
    return MIN_FS_HZ <= rate_hz <= MAX_FS_HZ


def hum_free(recording: Source, mains: int) -> Source:
    """The recording as it leaves the mains filter, or as it is if there is none for it."""
    if mains and can_filter_hum(recording.info.fs_hz):
        return without_hum(recording, mains)
    return recording


def reference_for(recording: Recording, task: Task, mains: int) -> Reference:
    """The recording's labels, or else what the task finds in its samples once hum is removed."""
    return task.reference(recording, hum_free(recording, mains))


class Bench:
    """Tries choices on one recording, which it holds in memory if it fits.

    Args:
        recording: What every choice is fed, hum included.
        task: What judges the choices.
        reference: What their marks are scored against.
        mains: Unless it is 0, hum at this frequency is no part of the signal. The errors of all
            choices are then against the mains filter's output, whether they have one or not.
    """

    def __init__(self, recording: Source, task: Task, reference: Reference, mains: int = 0) -> None:
        self.recording = _held(recording)
        self._task, self._reference = task, reference
        self._truth = _held(hum_free(self.recording, mains))
        self._last: tuple[float | None, Source] = None, self.recording

    def trial(self, choice: SamplerChoice, node: Node) -> Trial:
        """How a choice does. A recording that is slower than its ADC keeps its own rate."""
        choice = no_faster_than(choice, self.recording.info.fs_hz)
        if choice.adc_rate != self._last[0]:  # choices come in the order of their rates
            self._last = choice.adc_rate, _held(choice.acquire(self.recording))
        events = sample_events(self._last[1], choice.build(self.recording.info))
        events = received_from(events, node)
        truth = self.recording if choice.mains else self._truth  # the former is filtered later
        return Trial.of(truth, events, self._task.find(events), self._task, self._reference, node)


def no_faster_than(choice: SamplerChoice, fs_hz: float) -> SamplerChoice:
    """The choice with its ADC's rate limited to that of a recording."""
    return choice.at_adc_rate(choice.adc_rate and min(choice.adc_rate, fs_hz))


def _held(signal: Source) -> Source:
    return Signal.load(signal) if is_short(signal) else signal
