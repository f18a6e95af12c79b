"""Find a recording's heartbeats behind a sampler."""

import numpy as np

from evsense_models import EventSource, InputError, Signal, Source
from evsense_models.arguments import checked
from evsense_models.detector.heart_rates import HeartRates, rate_range
from evsense_models.quantities import split_quantity
from evsense_models.samplers import Sampler
from evsense_models.signals import Ints
from evsense_models.tasks.qrs import Heartbeats, judge_beats

from ..choice import SamplerChoice
from ..progress import log
from ..readers import ReadOptions
from ..readers.units import is_arbitrary
from ..recordings import open_recording
from ..recordings.opening import Readable, is_signal
from ..tasks.qrs.ecg_size import dropped_beats_note, fit_to_size, with_gain
from ..tasks.qrs.notes import reliability_note

__all__ = ["assess_beats", "find_beats"]

# Peak to peak in a window that holds a beat or two. The detector forgives a factor of several.
_USUAL_SWING_MV, _SWING_WINDOW_S, _SWING_WINDOWS = 1.7, 2, 300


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
    return with_gain(signal, gain)


def ecg_events(
    signal: Source, choice: SamplerChoice, heart_rates: HeartRates | None = None
) -> EventSource:
    """Sample an ECG, with a notice if its size calls for another threshold or gain.

    A missing gain is assumed, unless a threshold in volts would rest on it.
    """
    in_volts = isinstance(choice.threshold, str) and split_quantity(choice.threshold)[1]
    scale = signal.info.scale
    if (scale is None or is_arbitrary(scale.unit)) and not in_volts:
        signal = _with_assumed_gain(signal)
    fit = fit_to_size(signal, choice, heart_rates)
    if fit.note:
        log.warning("%s: %s", signal.info.name or "the signal", fit.note)
    signal, choice = fit.at_usual_size(signal)
    return choice.events(signal)


def beats_of(
    signal: Source, choice: SamplerChoice, heart_rates: HeartRates | None
) -> tuple[Heartbeats, EventSource]:
    """Sample an ECG and judge its beats, with every notice that the user should read."""
    events = ecg_events(signal, choice, heart_rates)
    beats = beats_in(events, heart_rates)
    if choice.setting is not None:
        same_gain = with_gain(signal, events.info.source.codes_per_volt("beat detection") / 1000)
        if note := dropped_beats_note(same_gain, choice, beats.index, heart_rates):
            log.warning("%s: %s", signal.info.name or "the signal", note)
    return beats, events


def beats_in(events: EventSource, heart_rates: HeartRates | None = None) -> Heartbeats:
    """The beats in a stream, with a notice if they are unreliable or too few for a living heart."""
    beats, source = judge_beats(events, heart_rates), events.info.source
    name, slowest_bpm = source.name or "the signal", rate_range(heart_rates)[0]
    if len(beats.index) < int(source.duration_s / 60 * slowest_bpm) and not beats.too_fast_bpm:
        log.warning(
            "%s: %d beats in %.0f s are too few. If it is an ECG, check its unit and gain%s",
            name,
            len(beats.index),
            source.duration_s,
            ", or lower --threshold" if "threshold" in events.info.settings else "",
        )
    elif note := reliability_note(beats):
        log.warning("%s: %s", name, note)
    return beats


@checked
def assess_beats(
    recording: Readable,
    sampler: Sampler | SamplerChoice | str = "pas",
    *,
    fs_hz: float | None = None,
    unit: str | None = None,
    gain: str | None = None,
    channel: str | int | None = None,
    adc_rate: float | None = None,
    heart_rates: HeartRates | None = None,
) -> Heartbeats:
    """Find the heartbeats of an ECG in a sampler's events, and where they cannot be trusted.

    Args:
        recording: A NumPy array, a file, a name such as ``"mitdb/100"``, or a signal.
            An array needs ``fs_hz``, and either ``unit`` or ``gain``.
        sampler: A name, a parameter object, or a choice with an event rate. Given a name, the
            threshold is fitted to the size of the signal.
        fs_hz: The sampling rate. An array needs it, and it overrides a file's.
        unit: The unit of the values, such as ``"mV"``, or ``"codes"``.
        gain: ADC codes per unit, such as ``"200/mV"``.
        channel: A channel's name or number; by default the obvious one.
        adc_rate: The rate in hertz of a slower ADC ahead of the sampler.
        heart_rates: A species such as ``"mouse"``, or the lowest and the highest rate in beats a
            minute. By default the heart is a human's.

    Returns:
        The beats' ``index``, the ``unreliable`` stretches and the ``reliable_share``, with the
        ``heart_rate_hz``, ``sdnn_s`` and ``rmssd_s`` of the reliable beats.

    Example:
        ``assess_beats(millivolts, fs_hz=1000, unit="mV", heart_rates="rat").heart_rate_hz``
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
    return beats_of(signal, SamplerChoice.of(sampler).at_adc_rate(adc_rate), heart_rates)[0]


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
    heart_rates: HeartRates | None = None,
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
        heart_rates: A species, or the lowest and the highest rate in beats a minute.

    Returns:
        The sample index of each R peak. It is the recording's, also behind a slower ADC.
        :func:`assess_beats` also tells which of them are reliable.

    Example:
        ``times_s = find_beats(millivolts, fs_hz=250, unit="mV") / 250``
    """
    return assess_beats(
        recording,
        sampler,
        fs_hz=fs_hz,
        unit=unit,
        gain=gain,
        channel=channel,
        adc_rate=adc_rate,
        heart_rates=heart_rates,
    ).index
