"""Feature identification: read the place of a beat from one burst (Hua et al., section 3.3).

A section counts as a side of the R wave if it is at least a third as tall as that wave and is steep
enough. That means 10 µV/ms, or half the person's steepest slope if that is less. The paper's
Table 1 then says where the peak is:

- If the burst saw the section begin, a rise began at Q and a fall at R, so the burst can stop.
- If the section was already under way, sample on to its end. A rise ends at R, and a fall at S.

One rule is our own: two tall, steep sides count as a beat even if they fit no template.
"""

from enum import Enum, auto
from typing import NamedTuple

from .profile import Profile
from .sections import Sections

# The matched filter fits this much of the latest samples, for a QRS complex and for a P or T wave.
_QRS_WINDOW_S, _WAVE_WINDOW_S = 0.15, 0.25
_REACH_S = 0.04
# A steep fall may be the start of a deep Q wave as well as the end of R, so the search is wider.
_WIDE_REACH_S = 0.1
# A faster signal is thinned to about this rate, since the cost grows with the square of the rate.
_MATCH_HZ = 360
# The share of a template's energy that a match may leave unexplained. The limit is tighter for one
# side of an R wave and for a slow wave, because noise imitates those easily.
_QRS_ERROR, _SIDE_ERROR, _WAVE_ERROR = 0.15, 0.05, 0.08
# A complex that fits no template must be this many times the least height of an R wave's side.
_UNKNOWN_HEIGHT = 2.0
_MATCH_OPERATIONS = 5  # for each sample, lag and template


class Clue(Enum):
    """The feature from which an R peak's position was worked out."""

    QRS = auto()
    WAVE = auto()
    UNKNOWN_SHAPE = auto()


class Sighting(NamedTuple):
    """An R peak's position, which may lie before or after the burst."""

    peak: int
    clue: Clue


class Burst:
    """The samples since the front end woke. Positions count from the first.

    Attributes:
        operations: What the matched filter has cost. The caller may set it to 0.
    """

    def __init__(
        self, profile: Profile, fs_hz: float, *, peak_span: bool, matched_filter: bool
    ) -> None:
        self.operations = 0
        self._profile = profile
        self._fs_hz = fs_hz
        self._peak_span = peak_span
        self._matched_filter = matched_filter
        self._sections = Sections(profile.section_threshold, profile.speed_window)
        self._steep = False
        self._last_steep_range = 0

    @property
    def codes(self) -> list[int]:
        """The samples as the ADC gave them."""
        return [self._profile.polarity * sample for sample in self._sections.samples]

    def push(self, code: int) -> Sighting | None:
        """Take a sample. Returns the R peak's position as soon as the burst shows where it is."""
        profile, sections = self._profile, self._sections
        was_first, last_range = sections.first, sections.value_range
        if sections.push(profile.polarity * code):
            was_steep, self._steep = self._steep, False
            self._last_steep_range = last_range if was_steep else 0
            peak = None
            if was_steep and was_first:  # Table 1, cases b and c: this turn is R or S
                peak = self._confirm_qrs(
                    0 if sections.direction < 0 else -profile.r_to_s, _SIDE_ERROR
                )
            if peak is not None:
                return Sighting(peak, Clue.QRS)
            if self._peak_span and (peak := self._read_wave()) is not None:
                return Sighting(peak, Clue.WAVE)

        if sections.speed < profile.r_speed or sections.value_range < profile.r_range:
            return None
        was_steep, self._steep = self._steep, True
        if not was_steep and not sections.first:
            if sections.direction > 0:  # case a: the last turn was Q
                peak = self._confirm_qrs(profile.q_to_r, _SIDE_ERROR)
            else:  # case d: it was R
                peak = self._confirm(sections.start, _QRS_WINDOW_S, _QRS_ERROR, _WIDE_REACH_S)
            if peak is not None:
                return Sighting(peak, Clue.QRS)
        # Two tall, steep sides are a beat even if no template is like it.
        if min(self._last_steep_range, sections.value_range) >= _UNKNOWN_HEIGHT * profile.r_range:
            return Sighting(sections.start, Clue.UNKNOWN_SHAPE)
        return None

    def _confirm_qrs(self, offset: int, tolerance: float) -> int | None:
        return self._confirm(self._sections.start + offset, _QRS_WINDOW_S, tolerance)

    def _read_wave(self) -> int | None:
        """Place the R peak from a P or T wave that has just peaked."""
        now = len(self._sections.samples)
        for offset in self._profile.offsets_like(self._sections.peak_span()):
            peak = self._confirm(self._sections.start - offset, _WAVE_WINDOW_S, _WAVE_ERROR)
            # An R peak within the burst would have been seen.
            if peak is not None and not 0 <= peak < now:
                return peak
        return None

    def _confirm(
        self, peak: int, window_s: float, tolerance: float, reach_s: float = _REACH_S
    ) -> int | None:
        """Let the matched filter correct a feature's estimate, or reject it."""
        if not self._matched_filter:
            return peak
        samples = self._sections.samples
        skipped = max(len(samples) - max(round(window_s * self._fs_hz), 3), 0)
        reach = round(reach_s * self._fs_hz)
        stride = max(min(round(self._fs_hz / _MATCH_HZ), (len(samples) - skipped) // 3), 1)
        match = self._profile.match(samples[skipped:], peak - skipped, reach, stride)
        fits = (2 * reach + 1) * len(self._profile.templates)
        self.operations += _MATCH_OPERATIONS * fits * len(samples[skipped::stride])
        return match.peak + skipped if match.error <= tolerance else None
