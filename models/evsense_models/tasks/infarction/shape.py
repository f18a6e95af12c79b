"""Features of a beat's shape, read straight off events.

Each walks the few events in a span of the beat once. Nothing is resampled, filtered or
transformed, and the beats come from the event-domain QRS detector.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...events import EventSource, EventStream
from ...kernel import kernel
from ...signals import Floats, Ints
from ..qrs import detect_beats
from .features import BEAT_AFTER_S, BEAT_BEFORE_S, FeatureSet, millivolts

_MEAN, _TOP, _BOTTOM, _TOP_TIME, _RMS = range(5)

# Spans are in ms from the R peak.
_PR_SEGMENT = (-90, -50)
_QRS = (-60, 70)
_T_WAVE = (140, 380)
_MAX_DRIFT_MS = 2000
_MIN_HEIGHT_MV = 0.05
_NEIGHBOURS = 7  # a feature is the median over these beats, which outvotes noise and ectopy
# A leaf holds at least this share of the beats. That is several subjects' worth, so a tree cannot
# learn to recognise one subject.
_LEAF_SHARE = 0.05

_Reading = tuple[int, int, int]
_QRS_SIZE: _Reading = (_RMS, *_QRS)
# A feature is a single reading, the ratio of two readings, or their difference.
_FEATURES: dict[str, tuple[_Reading, str, _Reading | None]] = {
    **{
        f"mean from {start} to {start + width} ms": ((_MEAN, start, start + width), "", None)
        for width, starts in (
            (50, range(-240, -90, 50)),
            (20, range(-50, 70, 20)),
            (40, range(70, 390, 40)),
        )
        for start in starts
    },
    "P height": ((_TOP, -240, -90), "", None),
    "Q depth": ((_BOTTOM, -60, 0), "", None),
    "R height": ((_TOP, *_QRS), "", None),
    "S depth": ((_BOTTOM, 0, 80), "", None),
    "QRS size": (_QRS_SIZE, "", None),
    "QRS width": (_QRS_SIZE, "/", (_TOP, *_QRS)),
    "ST slope": ((_MEAN, 120, 160), "-", (_MEAN, 60, 100)),
    "T height": ((_TOP, *_T_WAVE), "", None),
    "T depth": ((_BOTTOM, *_T_WAVE), "", None),
    "T area": ((_MEAN, *_T_WAVE), "", None),
    "T time": ((_TOP_TIME, *_T_WAVE), "", None),
    "T above ST": ((_TOP, *_T_WAVE), "-", (_MEAN, 70, 130)),
    "T above its end": ((_MEAN, 220, 300), "-", (_MEAN, 360, 400)),
    "T height over QRS": ((_TOP, *_T_WAVE), "/", _QRS_SIZE),
    "T area over QRS": ((_MEAN, *_T_WAVE), "/", _QRS_SIZE),
    "T height over P": ((_TOP, *_T_WAVE), "/", (_TOP, -240, -90)),
    "ST over QRS": ((_MEAN, 70, 130), "/", _QRS_SIZE),
}
_TABLE = list(_FEATURES.values())
_OPERATIONS_PER_EVENT = 12


@kernel
def _read(
    times: Floats, values: Floats, starts: Floats, width: float, level: Floats, drift: Floats
) -> Floats:
    """Every statistic of the polygon in each span, above a baseline of ``level + drift * t``."""
    result = np.empty((5, len(starts)))
    for row, start in enumerate(starts):
        i = int(np.searchsorted(times, start, side="right")) - 1
        t = y = area = squares = top = bottom = top_time = 0.0
        first = True
        while t < width and i < len(times) - 1:
            slope = (values[i + 1] - values[i]) / (times[i + 1] - times[i])
            end = 0.0 if first else min(times[i + 1] - start, width)
            height = values[i] + slope * (start + end - times[i]) - level[row] - drift[row] * end
            area += (end - t) * (y + height) / 2
            squares += (end - t) * (y * y + y * height + height * height) / 3
            if first or height > top:
                top, top_time = height, end
            if first or height < bottom:
                bottom = height
            t, y, i, first = end, height, i + (not first), False
        result[:, row] = (area / width, top, bottom, top_time, math.sqrt(squares / width))
    return result


class _ShapeBeats:
    """Beats among events, measured from the line that joins their PR segments."""

    def __init__(self, times_ms: Floats, values_mv: Floats, peaks_ms: Floats, index: Ints) -> None:
        self.index = index
        self._times, self._values, self._peaks = times_ms, values_mv, peaks_ms
        self._level = self._drift = np.zeros(len(index))
        self._level = self._reading((_MEAN, *_PR_SEGMENT), np.arange(len(index)))
        apart = np.diff(peaks_ms)
        self._drift = np.r_[np.where(apart < _MAX_DRIFT_MS, np.diff(self._level) / apart, 0), 0]

    def measure(self, feature: int, rows: Ints) -> Floats:
        count = min(_NEIGHBOURS, len(self.index))
        starts = np.clip(rows - count // 2, 0, len(self.index) - count)
        near, places = np.unique(starts[:, None] + np.arange(count), return_inverse=True)
        first, operator, second = _TABLE[feature]
        value = self._reading(first, near)
        if second is not None:
            other = self._reading(second, near)
            value = value - other if operator == "-" else value / np.maximum(other, _MIN_HEIGHT_MV)
        return np.asarray(np.median(value[places.reshape(len(rows), count)], axis=1))

    def _reading(self, reading: _Reading, rows: Ints) -> Floats:
        statistic, start, stop = reading
        drift = self._drift[rows]
        level = self._level[rows] + drift * (start - sum(_PR_SEGMENT) / 2)
        starts = self._peaks[rows] + start
        return np.asarray(
            _read(self._times, self._values, starts, float(stop - start), level, drift)[statistic]
        )


def _beats(events: EventSource) -> Iterator[_ShapeBeats]:
    stream = EventStream.load(events)
    info = stream.info.source
    ms_per_sample = 1000 / info.fs_hz
    peaks = detect_beats(stream)
    for index, value in stream.runs():
        whole = peaks[
            (peaks - BEAT_BEFORE_S * info.fs_hz >= index[0])
            & (peaks + BEAT_AFTER_S * info.fs_hz < index[-1])
        ]
        if len(whole):
            times_ms, peaks_ms = (at.astype(np.float64) * ms_per_sample for at in (index, whole))
            yield _ShapeBeats(times_ms, millivolts(value, info), peaks_ms, whole)


def _operations(features: Sequence[int], event_rate_hz: float) -> float:
    readings = [(_MEAN, *_PR_SEGMENT)] if len(features) else []
    for first, _, second in (_TABLE[feature] for feature in features):
        readings += [first] if second is None else [first, second]
    events = sum(2 + event_rate_hz * (stop - start) / 1000 for _, start, stop in readings)
    return _NEIGHBOURS * (_OPERATIONS_PER_EVENT * events + _NEIGHBOURS * len(features))


SHAPE = FeatureSet("shape", tuple(_FEATURES), _beats, _operations, _LEAF_SHARE)
