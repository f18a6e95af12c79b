"""Find a recording's heartbeats behind a sampler."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evsense_models import EventSource, InputError, Scale, Signal, SignalInfo, Source
from evsense_models.arguments import checked
from evsense_models.quantities import split_quantity
from evsense_models.samplers import Sampler
from evsense_models.signals import Ints
from evsense_models.tasks.qrs import detect_beats

from ..choice import SamplerChoice
from ..progress import log
from ..readers import ReadOptions
from ..readers.units import is_arbitrary
from ..recordings import open_recording
from ..recordings.opening import Readable, is_signal

__all__ = ["find_beats"]

_SLOWEST_BPM = 25
# Peak to peak in a window that holds a beat or two. The detector forgives a factor of several.
_USUAL_SWING_MV, _SWING_WINDOW_S, _SWING_WINDOWS = 1.7, 2, 300


@dataclass(frozen=True)
class _Rescaled:
    signal: Source
    info: SignalInfo

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        return self.signal.chunks()


def _with_assumed_gain(signal: Source) -> Source:
    """Bare codes or arbitrary units, at the gain that gives them the size of a usual ECG."""
    info = signal.info
    window = max(round(_SWING_WINDOW_S * info.fs_hz), 1)
    swings = [
        swing
        for _, codes in Signal.load(signal, window * _SWING_WINDOWS).chunks()
        for start in range(0, len(codes), window)
        if (swing := np.ptp(codes[start : start + window]))
    ]
    if not swings:  # nothing to go by, and the detector asks for the gain
        return signal
    gain = max(round(float(np.median(swings)) / _USUAL_SWING_MV), 1)
    log.warning(
        "%s states no gain; assuming %d/mV, which gives it the size of a usual ECG. --gain sets it",
        info.name or "the signal",
        gain,
    )
    return _Rescaled(signal, replace(info, scale=Scale(gain, "mV")))


def ecg_events(signal: Source, choice: SamplerChoice) -> EventSource:
    """Sample an ECG. A missing gain is assumed, unless a threshold in volts would rest on it."""
    in_volts = isinstance(choice.threshold, str) and split_quantity(choice.threshold)[1]
    scale = signal.info.scale
    if (scale is None or is_arbitrary(scale.unit)) and not in_volts:
        signal = _with_assumed_gain(signal)
    return choice.events(signal)


@checked
def find_beats(
    recording: Readable,
    sampler: Sampler | SamplerChoice | str = "pas",
    *,
    fs_hz: float | None = None,
    unit: str | None = None,
    gain: str | None = None,
    channel: str | int | None = None,
    adc_rate: float | None = None,
) -> Ints:
    """Find the heartbeats of an ECG in a sampler's events, in bounded memory.

    Args:
        recording: A NumPy array, a file, a name such as ``"mitdb/100"``, or a signal.
            An array needs ``fs_hz``, and either ``unit`` or ``gain``.
        sampler: A name, a parameter object, or a choice with an event rate.
        fs_hz: The sampling rate. An array needs it, and it overrides a file's.
        unit: The unit of the values, such as ``"mV"``, or ``"codes"``.
        gain: ADC codes per unit, such as ``"200/mV"``.
        channel: A channel's name or number; by default the obvious one.
        adc_rate: The rate in hertz of a slower ADC ahead of the sampler.

    Returns:
        The sample index of each R peak. It is the recording's, also behind a slower ADC.

    Example:
        ``times_s = find_beats(millivolts, fs_hz=250, unit="mV") / 250``
    """
    options = ReadOptions(fs_hz=fs_hz, unit=unit, gain=gain, channel=channel)
    if is_signal(recording) and options == ReadOptions():
        signal = recording
    else:
        signal = opened = open_recording(recording, options)
        if opened.format == "array" and opened.info.scale is None and unit is None:
            raise InputError(
                "an array states no unit. Give --unit (V, mV or uV), "
                "or --gain (such as 200/mV) if it holds ADC codes"
            )
    return beats_in(ecg_events(signal, SamplerChoice.of(sampler).at_adc_rate(adc_rate)))


def beats_in(events: EventSource) -> Ints:
    """The beats in a stream, with a notice if they are too few for a living heart."""
    beats, source = detect_beats(events), events.info.source
    if len(beats) < int(source.duration_s / 60 * _SLOWEST_BPM):
        log.warning(
            "%s: %d beats in %.0f s are too few. If it is an ECG, check its unit and gain%s",
            source.name or "the signal",
            len(beats),
            source.duration_s,
            ", or lower --threshold" if "threshold" in events.info.settings else "",
        )
    return beats


def median_rate_bpm(beats: Ints, fs_hz: float) -> float | None:
    """The heart rate of the median interval, which gaps and missed beats do not move."""
    return 60 * fs_hz / float(np.median(np.diff(beats))) if len(beats) > 1 else None
