"""Find the beats in an event stream, and judge how far they can be trusted."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...arguments import checked
from ...detector import BeatDetector
from ...detector.heart_rates import HIGHEST_BPM, HeartRates, speed_of
from ...detector.matched_filter import MIN_FS_HZ
from ...errors import InputError
from ...events import EventBlock, EventInfo, EventSource
from ...samplers.table import sampler_behind
from ...signals import Ints
from .heartbeats import Heartbeats, merged, unreliable_stretches
from .refinement import in_recording

__all__ = ["BeatDetector", "detect_beats", "judge_beats"]

_Flags = NDArray[np.bool_]

_LONG_RUN_S = 3.0  # of consecutive samples; enough for a verdict

# A heart that is too fast for the detector is counted at a half or a third of its rate, or looks
# like noise. Such a result is checked by listening to the opening as if to these animals.
_FASTER_HEARTS = ("rabbit", "mouse")
_SUSPECT_BPM, _SUSPECT_SHARE = 95, 0.9
_OPENING_S = 20.0
_STEADY_SHARE, _STEADY_WITHIN = 0.8, 0.2  # so many intervals must be trusted and this near the rest


@checked
def detect_beats(events: EventSource, *, heart_rates: HeartRates | None = None) -> Ints:
    """Find the R peaks in a sampler's events, which are read piece by piece.

    Args:
        events: The events, from :func:`sample`, :func:`read_events` or :func:`open_events`.
        heart_rates: A species such as ``"mouse"``, or the lowest and the highest rate in beats a
            minute. By default the heart is a human's.

    Returns:
        The recording's sample index of each R peak, reliable or not.

    Example:
        ``detect_beats(sample("mitdb/100", "fan"))``
    """
    if events.info.traits.finds_own_beats:
        beats = _own_beats(events, heart_rates)
    else:
        beats = _detect(events.info, events.blocks(), heart_rates)[0]
    return in_recording(events, beats, speed_of(heart_rates))


def judge_beats(events: EventSource, heart_rates: HeartRates | None = None) -> Heartbeats:
    """As :func:`detect_beats`, together with the stretches in which the beats are unreliable."""
    info, source, speed = events.info, events.info.source, speed_of(heart_rates)
    if info.traits.finds_own_beats:  # it is blind between its bursts by design
        beats, gaps = _own_beats(events, heart_rates), np.empty((0, 2), dtype=np.int64)
        trusted = _trusted_by_long_runs(events, beats)
    else:
        beats, trusted, gaps = _detect(info, events.blocks(), heart_rates)
    rows = unreliable_stretches(beats, trusted, gaps, source.length, source.fs_hz / speed)
    recorded, index = source.as_recorded(), in_recording(events, beats, speed)
    if source.recorded is not None:
        rows = merged(np.where(rows == source.length, recorded.length, source.recorded_index(rows)))
    found = Heartbeats(recorded, index, rows)

    bpm = 60 * (found.heart_rate_hz or 0) / speed
    suspect = bpm > _SUSPECT_BPM or found.reliable_share < _SUSPECT_SHARE
    if suspect and (rate := _faster_rate(events, speed)):
        return Heartbeats(recorded, index, np.array([[0, recorded.length]]), rate)
    return found


def _own_beats(events: EventSource, heart_rates: HeartRates | None) -> Ints:
    info = events.info
    if speed_of(heart_rates) != 1:
        raise InputError(
            f"{info.sampler} finds its own beats, at a human's rates; choose another sampler"
        )
    sampler = sampler_behind(info)
    if sampler is None:
        raise InputError(
            f"{info.sampler} finds its own beats, so these events need its code; "
            "install the package that has this sampler"
        )
    return sampler.find_beats(events)


def _detect(
    info: EventInfo, blocks: Iterable[EventBlock], heart_rates: HeartRates | None
) -> tuple[Ints, _Flags, Ints]:
    """The beats, the detector's verdict on each, and rows ``[start, stop)`` of the gaps."""
    uniform = info.traits.keeps_everything
    detector = BeatDetector(info.source, uniform=uniform, heart_rates=heart_rates)
    found, gaps, stop = [], [], 0
    for block in blocks:
        if block.start != stop:
            found.append((detector.flush(), detector.reliable))
            gaps.append((stop, block.start))
        found.append((detector.feed(block.index, block.value), detector.reliable))
        stop = block.stop
    found.append((detector.flush(), detector.reliable))
    beats, trusted = map(np.concatenate, zip(*found, strict=True))
    return beats, trusted, np.array([*gaps, (stop, info.source.length)], dtype=np.int64)


def _long_runs(events: EventSource) -> Iterator[list[EventBlock]]:
    """The blocks of each gapless run that is long enough to judge, cut every few seconds."""
    fs_hz = events.info.source.fs_hz
    run: list[EventBlock] = []
    for block in events.blocks():
        if run and (block.start != run[-1].stop or block.start - run[0].start > _OPENING_S * fs_hz):
            if run[-1].stop - run[0].start >= _LONG_RUN_S * fs_hz:
                yield run
            run = []
        run.append(block)
    if run and run[-1].stop - run[0].start >= _LONG_RUN_S * fs_hz:
        yield run


def _trusted_by_long_runs(events: EventSource, beats: Ints) -> _Flags:
    """Verdicts on a sampler's own beats. That on each long run holds until the next one."""
    trusted = np.ones(len(beats), dtype=np.bool_)
    for run in _long_runs(events):
        verdicts = _detect(events.info, run, None)[1]
        trusted[np.searchsorted(beats, run[0].start) :] = 2 * verdicts.sum() > len(verdicts)
    return trusted


def _faster_rate(events: EventSource, speed: float) -> float | None:
    """The rate in beats a minute of a steady heart that is too fast for this speed, if any."""
    fs_hz, opening = events.info.source.fs_hz, []
    end = round(_OPENING_S * fs_hz)
    for block in events.blocks():
        early = block.index < end
        opening.append(EventBlock(block.start, block.stop, block.index[early], block.value[early]))
        if block.stop >= end:
            break
    rates = []
    for species in _FASTER_HEARTS:
        faster = min(speed_of(species), fs_hz / MIN_FS_HZ * (1 - 1e-9))  # as the ADC allows
        if faster <= speed:
            continue
        beats, trusted, _ = _detect(events.info, opening, _rates_at(faster))
        if len(intervals := np.diff(beats)) >= 10:
            median = float(np.median(intervals))
            steady = trusted[1:] & (np.abs(intervals - median) <= _STEADY_WITHIN * median)
            rates += [60 * fs_hz / median] if steady.mean() >= _STEADY_SHARE else []
    # Near the limit the detector already loses each beat that comes a little early.
    return max(rates) if rates and max(rates) > 0.95 * HIGHEST_BPM * speed else None


def _rates_at(speed: float) -> HeartRates:
    """A range of heart rates for which the detector runs at this speed."""
    return 20 * speed, 300 * speed * (1 - 1e-9)
