"""Decide when the front end is on. All that it knows comes through :meth:`Controller.take`.

A test replaces every sample that it did not ask for with noise, and requires the same result.
At a gap in the recording, the front end stays on until samples return.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...signals import SignalInfo
from .burst import Burst, Clue
from .calibration import CalibrationDetector
from .prediction import LEAST_BEATS, Predictor
from .profile import Profile, learn_profile

_REFRACTORY_S = 0.25
# If a burst finds no beat in this time, its samples become the start of a new calibration.
_LOST_S = 3.0
# Unfamiliar or mistimed beats cause a new calibration only if the profile is at least this old.
_PROFILE_LIFE_S = 60.0
_AFTER_P_GUARD_S = 0.06
_HANDOVER_S = 0.12  # a complex this close to the end of a calibration may be cut short

# Estimates of the processor's work for each sample, without the matched filter.
_TRACKING_OPERATIONS = 40
_CALIBRATION_OPERATIONS = 200


class Settings(Protocol):
    """What the controller needs of the sampler's parameters, where each is described."""

    @property
    def guard_ms(self) -> float: ...

    @property
    def calibration_s(self) -> float: ...

    @property
    def peak_span(self) -> bool: ...

    @property
    def matched_filter(self) -> bool: ...

    def settling_samples(self, info: SignalInfo) -> int: ...


@dataclass
class _Tracking:
    """What a calibration that ended at sample ``since`` gave, and the burst under way."""

    since: int
    profile: Profile
    predictor: Predictor
    burst: Burst


class Controller:
    """Calibrates on continuous samples, then wakes for each beat, and calibrates again if lost.

    Attributes:
        wanted: The index of the next sample that it asks for.
        beats: The R peaks found. The caller may empty the list.
        operations: The processor's work. The caller may set it to 0.
    """

    def __init__(self, sampler: Settings, info: SignalInfo) -> None:
        self.wanted = 0
        self.beats: list[int] = []
        self.operations = 0
        self._sampler = sampler
        self._info = info
        self._codes_per_volt = info.codes_per_volt("jit")
        self._settling = sampler.settling_samples(info)
        self._refractory = self._samples(_REFRACTORY_S)
        self._lost = self._samples(_LOST_S)
        self._calibration = self._samples(sampler.calibration_s)
        self._detector = CalibrationDetector(info)
        self._tracking: _Tracking | None = None  # None while calibrating
        self._start = 0  # of the burst, or of the calibration samples
        self._held: list[int] = []
        self._last_beat = -self._refractory
        self._gap_since_beat = False

    def take(self, index: int, code: int) -> None:
        """Take the sample that was asked for, or the first after a gap in the recording."""
        if index != self.wanted:
            self.finish()
            self._gap_since_beat = True
            self._listen_from(index)
        self.wanted = index + 1
        if self._tracking is None:
            self._held.append(code)
            if len(self._held) >= self._calibration:
                self._calibrate()
            return

        burst = self._tracking.burst
        sighting = burst.push(code)
        self.operations += _TRACKING_OPERATIONS + burst.operations
        burst.operations = 0
        if sighting is not None:
            self._sighted(self._tracking, self._start + sighting.peak, sighting.clue)
        if self._tracking is not None and index - self._start >= self._lost:
            self._held, self._tracking = burst.codes, None

    def finish(self) -> None:
        """Use the calibration samples in hand, since none will follow on from them."""
        if self._tracking is None:
            self._calibrate()
            self._report(self._detector.flush().tolist())

    def _calibrate(self) -> None:
        """Find the beats in the held samples, and start tracking if there are enough."""
        codes, start = np.array(self._held, dtype=np.int64), self._start
        end = start + len(codes)
        self._held, self._start = [], end
        self.operations += _CALIBRATION_OPERATIONS * len(codes)
        found = self._detector.feed(start, codes)
        self._report(found.tolist())
        beats = found[found >= start] - start
        if len(beats) < LEAST_BEATS:
            return
        handover = end - self._samples(_HANDOVER_S)
        self._report([peak for peak in self._detector.flush().tolist() if peak < handover])
        self._detector = CalibrationDetector(self._info)
        profile = learn_profile(codes, beats, self._info.fs_hz, self._codes_per_volt)
        predictor = Predictor(np.diff(beats).tolist(), self._info.fs_hz)
        self._tracking = _Tracking(end, profile, predictor, self._burst(profile))
        # Tracking starts on the last held samples, so that no beat falls between the two.
        self._listen_from(max(self._next_wake(predictor), handover - self._samples(_HANDOVER_S)))
        while self.wanted < end:
            self.take(self.wanted, int(codes[self.wanted - start]))
        if end < self.wanted <= end + self._settling:
            self._listen_from(end)

    def _sighted(self, tracking: _Tracking, peak: int, clue: Clue) -> None:
        if peak < self._last_beat + self._refractory:
            return
        if clue is Clue.WAVE and peak >= self.wanted:
            # A P wave says when to look, and the QRS complex itself gives a far better time.
            wake = peak - self._samples(_AFTER_P_GUARD_S)
            if wake > self.wanted + self._settling:
                self._listen_from(wake)
            return
        if not self._gap_since_beat:
            tracking.predictor.observe(peak - self._last_beat, familiar=clue is Clue.QRS)
        self._report([peak])
        age = self.wanted - tracking.since
        if tracking.predictor.doubtful and age >= self._samples(_PROFILE_LIFE_S):
            self._tracking = None
        self._sleep_until(self._next_wake(tracking.predictor))

    def _next_wake(self, predictor: Predictor) -> int:
        asleep = (predictor.interval or 0) - self._samples(self._sampler.guard_ms / 1000)
        return self._last_beat + max(asleep, self._refractory)

    def _sleep_until(self, wake: int) -> None:
        """Turn the front end off until then, unless that leaves it too little time to settle."""
        self._listen_from(wake if wake > self.wanted + self._settling else self.wanted)

    def _listen_from(self, start: int) -> None:
        self.wanted = self._start = start
        if self._tracking is not None:
            self._tracking.burst = self._burst(self._tracking.profile)

    def _burst(self, profile: Profile) -> Burst:
        return Burst(
            profile,
            self._info.fs_hz,
            peak_span=self._sampler.peak_span,
            matched_filter=self._sampler.matched_filter,
        )

    def _report(self, peaks: list[int]) -> None:
        for peak in peaks:
            if self._last_beat + self._refractory <= peak < self._info.length:
                self.beats.append(peak)
                self._last_beat, self._gap_since_beat = peak, False

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._info.fs_hz)
