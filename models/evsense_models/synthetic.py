"""A seeded synthetic ECG whose beats are known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .arguments import checked
from .errors import InputError
from .plotting import Axes, Plot
from .signals import Ints, Scale, Signal
from .summaries import summary, time_span

__all__ = ["SyntheticEcg", "synthetic_ecg"]

# Each wave is a Gaussian: (centre after the R peak in s, width in s, height in mV).
_NORMAL = (
    (-0.18, 0.025, 0.12),  # P
    (-0.03, 0.008, -0.12),  # Q
    (0.0, 0.010, 1.2),  # R
    (0.03, 0.009, -0.25),  # S
    (0.26, 0.050, 0.3),  # T
)
_VENTRICULAR = ((0.0, 0.028, 1.5), (0.07, 0.025, -0.5), (0.28, 0.065, -0.45))
_BEAT_SPAN_S = (-0.35, 0.6)
# A premature beat comes early by this share of an interval. The beat after it keeps its time, as it
# does in a real heart.
_PREMATURITY = 0.35
_BREATHING_HZ = 0.25


@dataclass(frozen=True, eq=False)
class SyntheticEcg:
    """A generated ECG, the index of each R peak, and which of those beats are ectopic."""

    signal: Signal
    beats: Ints
    ectopic: NDArray[np.bool_]

    def plot(
        self, start_s: float = 0, stop_s: float | None = None, *, ax: "Axes | None" = None
    ) -> Plot:
        """Draw a stretch of the ECG, as :meth:`Signal.plot` does."""
        return self.signal.plot(start_s, stop_s, ax=ax)

    def __repr__(self) -> str:
        headline = f"{time_span(self.signal.duration_s)} at {self.signal.fs_hz:g} Hz"
        return summary(
            self, headline, {"beats": f"{len(self.beats):,}, {self.ectopic.sum()} ectopic"}
        )


@checked
def synthetic_ecg(
    duration_s: float = 60.0,
    *,
    fs_hz: float = 360.0,
    heart_rate_bpm: float = 72.0,
    noise_mv: float = 0.01,
    wander_mv: float = 0.1,
    ectopic_share: float = 0.04,
    codes_per_mv: float = 200.0,
    bits: int = 12,
    seed: int = 0,
) -> SyntheticEcg:
    """Generate an ECG with white noise, baseline wander and premature ventricular beats.

    Args:
        duration_s: Its length.
        fs_hz: Its sampling rate.
        heart_rate_bpm: The mean heart rate, from 20 to 240.
        noise_mv: The RMS of the white noise.
        wander_mv: The amplitude of the baseline wander.
        ectopic_share: The share of the beats that are premature.
        codes_per_mv: The ADC's gain.
        bits: The ADC's width. Codes are signed, and clip at the ends of their range.
        seed: The same seed and arguments give the same signal.

    Returns:
        The ``signal``, and the sample index of each R peak in ``beats``.

    Example:
        ``synthetic_ecg(30, heart_rate_bpm=100).signal.plot()``
    """
    if not (duration_s > 0 and fs_hz > 0 and 20 <= heart_rate_bpm <= 240):
        raise InputError(
            "a synthetic ECG needs a duration and a rate above 0, and 20 to 240 beats a minute"
        )
    rhythm, noise = np.random.default_rng(seed).spawn(2)
    interval_s = 60 / heart_rate_bpm
    order = np.arange(int(duration_s / interval_s) + 1)
    times = 0.5 + order * interval_s
    times += interval_s * 0.03 * np.sin(2 * np.pi * _BREATHING_HZ * times)
    times += interval_s * rhythm.normal(0, 0.01, len(order))
    ectopic = (rhythm.random(len(order)) < ectopic_share) & (order > 2)
    ectopic[1:] &= ~ectopic[:-1]
    times[ectopic] -= _PREMATURITY * interval_s
    whole = times < duration_s - 0.2
    times, ectopic = times[whole], ectopic[whole]

    t = np.arange(round(duration_s * fs_hz)) / fs_hz
    phases = noise.uniform(0, 2 * np.pi, 2)
    millivolts = noise.normal(0, noise_mv, len(t)) + wander_mv * (
        0.7 * np.sin(2 * np.pi * _BREATHING_HZ * t + phases[0])
        + 0.3 * np.sin(2 * np.pi * 0.07 * t + phases[1])
    )
    for time, is_ectopic in zip(times, ectopic, strict=True):
        span = slice(*np.searchsorted(t, time + np.array(_BEAT_SPAN_S)))
        for centre, width, height in _VENTRICULAR if is_ectopic else _NORMAL:
            if centre > 0.1:  # repolarisation comes sooner at higher rates (Bazett)
                centre *= np.sqrt(interval_s * 72 / 60)
            millivolts[span] += height * np.exp(-0.5 * ((t[span] - time - centre) / width) ** 2)

    limit = 1 << (bits - 1)
    signal = Signal(
        np.clip(np.rint(millivolts * codes_per_mv), -limit, limit - 1),
        fs_hz,
        bits=bits,
        scale=Scale(codes_per_mv, "mV"),
        name=f"synthetic ECG (seed {seed})",
        channel="ECG",
        synthetic=True,
    )
    return SyntheticEcg(signal, np.rint(times * fs_hz).astype(np.int64), ectopic)
