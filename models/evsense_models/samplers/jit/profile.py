"""One person's beats, learnt from a few seconds of continuous samples, and the matched filter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...signals import Floats, Ints
from .sections import Sections

_BEFORE_S, _AFTER_S = 0.4, 0.55  # a template's extent around its R peak
_QRS_HALF_S = 0.08
_SPEED_WINDOW_S = 0.008
_R_SPEED_V_PER_S = 0.01  # the paper's 10 µV/ms
# Turns smaller than this share of the R wave's height do not start a section.
_SECTION_SHARE = 0.04
_NOISE_MARGIN = 3.0
_LEAST_SPAN_S = 0.02
_MAX_TEMPLATES = 4
_SAME_SHAPE = 0.9  # correlation
_SAME_PEAK_S = 0.04
_SPAN_RATIO = 2.5
_GAINS = (0.6, 1.6)

TEMPLATES_S = _MAX_TEMPLATES * (_BEFORE_S + _AFTER_S + 2 * _QRS_HALF_S)


class Landmark(NamedTuple):
    """A P or T wave's peak: its span, and its distance after the R peak, both in samples."""

    span: float
    offset: int


class Match(NamedTuple):
    """Where a template puts the R peak, and the share of its energy that the fit leaves over."""

    peak: int
    error: float


@dataclass(frozen=True, eq=False)
class Profile:
    """What a person's beats look like. Times are in samples, and heights in codes.

    Attributes:
        polarity: The sign that makes the main wave of the QRS complex, here called R, point up.
        templates: A row for each shape of beat, the commonest first, with that sign applied.
        centre: The position of the R peak in a template.
        section_threshold: The least height of a section, which the paper calls V.
        speed_window: The samples over which a slope is measured, which the paper calls w.
        r_range: The least height of a side of an R wave.
        r_speed: The least speed of one.
        q_to_r: The length of the rising side.
        r_to_s: The length of the falling side.
        landmarks: The peaks outside the QRS complex that most beats show.
    """

    polarity: int
    templates: Floats
    centre: int
    section_threshold: float
    speed_window: int
    r_range: float
    r_speed: float
    q_to_r: int
    r_to_s: int
    landmarks: tuple[Landmark, ...]

    def offsets_like(self, span: int) -> list[int]:
        """The offsets of the landmarks that a peak with this span could be, nearest first."""
        ratios = ((span / mark.span, mark.offset) for mark in self.landmarks)
        near = sorted((max(ratio, 1 / ratio), offset) for ratio, offset in ratios if ratio > 0)
        return [offset for ratio, offset in near if ratio <= _SPAN_RATIO]

    def match(self, samples: list[int], peak: int, reach: int, stride: int) -> Match:
        """Fit the templates, with a gain and an offset, within ``reach`` of an R peak at ``peak``.

        Positions count from the first of ``samples``, of which every ``stride``-th is compared.
        """
        seen = np.array(samples[::stride], dtype=np.float64)
        seen -= seen.mean()
        first = max(self.centre - peak - reach, 0)
        stretch = self.templates[:, first : max(self.centre - peak + reach + len(samples), 0)]
        if stretch.shape[1] < len(samples):
            return Match(peak, np.inf)
        shapes = sliding_window_view(stretch, len(samples), axis=1)[:, :, ::stride]
        shapes = shapes - shapes.mean(axis=2, keepdims=True)
        overlap, energy = shapes @ seen, np.square(shapes).sum(axis=2) + 1e-9
        gain = np.clip(overlap / energy, *_GAINS)
        error = 1 + (seen @ seen - 2 * gain * overlap) / (gain**2 * energy)
        best = int(error.argmin())
        return Match(self.centre - first - best % error.shape[1], float(error.flat[best]))


def learn_profile(codes: Ints, beats: Ints, fs_hz: float, codes_per_volt: float) -> Profile:
    """Build a profile from continuous samples and the positions of the beats in them."""
    half = max(round(_QRS_HALF_S * fs_hz), 2)
    centre, after = round(_BEFORE_S * fs_hz) + half, round(_AFTER_S * fs_hz) + half
    window = max(round(_SPEED_WINDOW_S * fs_hz), 1)
    padded = np.pad(codes.astype(np.float64), (centre, after), mode="edge")
    around = sliding_window_view(padded, centre + after + 1)  # a row for each position
    qrs = slice(centre - half, centre + half + 1)

    swing = around[beats, qrs] - np.median(around[beats], axis=1, keepdims=True)
    polarity = 1 if np.median(swing.max(axis=1) + swing.min(axis=1)) >= 0 else -1
    peaks = np.clip(beats - half + (polarity * swing).argmax(axis=1), 0, len(codes) - 1)
    rows = polarity * around[peaks]
    rows -= np.median(rows, axis=1, keepdims=True)
    groups = _group_shapes(rows[:, qrs])
    templates = np.array([np.median(rows[group], axis=0) for group in groups])

    shape = templates[0, qrs]
    height = max(float(shape[half] - shape.min()), 1.0)
    # Over this lag, mains hum and muscle noise bend the signal far more than P and T waves do.
    bends = padded[2 * window :] - 2 * padded[window:-window] + padded[: -2 * window]
    noise = float(np.median(np.abs(bends[centre:-after])))
    threshold = max(_SECTION_SHARE * height, _NOISE_MARGIN * noise, 1.0)
    steepest = float(np.abs(shape[window:] - shape[:-window]).max()) / window
    return Profile(
        polarity=polarity,
        templates=templates,
        centre=centre,
        section_threshold=threshold,
        speed_window=window,
        r_range=height / 3,
        # Some people's QRS complexes never reach the paper's speed.
        r_speed=min(_R_SPEED_V_PER_S * codes_per_volt / fs_hz, steepest / 2),
        q_to_r=_side_length(shape[half::-1], threshold),
        r_to_s=_side_length(shape[half:], threshold),
        landmarks=_find_landmarks(rows[groups[0]], centre, half, threshold, fs_hz),
    )


def _group_shapes(complexes: Floats) -> list[list[int]]:
    """Put each row with the nearest group's first, or start a group. The largest come first."""
    centred = complexes - complexes.mean(axis=1, keepdims=True)
    units = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9)
    groups = [[0]]
    for row in range(1, len(units)):
        likeness = units[[group[0] for group in groups]] @ units[row]
        if likeness.max() >= _SAME_SHAPE:
            groups[likeness.argmax()].append(row)
        else:
            groups.append([row])
    return sorted(groups, key=len, reverse=True)[:_MAX_TEMPLATES]


def _side_length(side: Floats, threshold: float) -> int:
    """How far the section that falls from ``side[0]`` runs."""
    turned = np.flatnonzero(side - np.minimum.accumulate(side) >= threshold)
    return int(side[: turned[0] if len(turned) else None].argmin())


def _find_landmarks(
    rows: Floats, centre: int, half: int, threshold: float, fs_hz: float
) -> tuple[Landmark, ...]:
    """Cluster the beats' peaks with their nearest neighbours, and keep those that recur."""
    clusters: list[list[Landmark]] = []
    for row in rows:
        sections = Sections(threshold, 1)
        for sample in row.tolist():
            if sections.push(sample) and abs(sections.start - centre) > half:
                peak = Landmark(sections.peak_span(), sections.start - centre)
                distances = [
                    abs(marks[0].offset - peak.offset) if marks[0].span * peak.span > 0 else np.inf
                    for marks in clusters
                ]
                if min(distances, default=np.inf) <= _SAME_PEAK_S * fs_hz:
                    clusters[int(np.argmin(distances))].append(peak)
                else:
                    clusters.append([peak])
    typical = (np.median(marks, axis=0) for marks in clusters if 2 * len(marks) >= len(rows))
    return tuple(
        Landmark(float(span), round(offset))
        for span, offset in typical
        if abs(span) >= _LEAST_SPAN_S * fs_hz
    )
