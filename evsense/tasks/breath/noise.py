"""The noise stress of Zanoli et al., equation 5, from the MIT-BIH Noise Stress Test records."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from evsense_models import InputError, Signal, SignalInfo, Source
from evsense_models.signals import Floats

from ...datasets.locate import find_dataset
from ...readers import ReadOptions, Recording
from ...recordings.opening import Opened

SNR_STEPS_DB = (30.0, 25.0, 20.0, 15.0, 10.0, 5.0, 0.0)

_WEIGHTS = {"ma": 2, "em": 5, "bw": 1}  # muscle, electrode movement, baseline wander
_SNR_RANGE_DB = (-40, 200)


def check_snr(snr_db: Sequence[float]) -> None:
    """Refuse ratios at which the noise would round away or overflow the codes."""
    low, high = _SNR_RANGE_DB
    for snr in snr_db:
        if not low <= snr <= high:
            raise InputError(f"--snr must be from {low} to {high} dB, not {snr:g}")


def open_noise(dataset: str | Path) -> list[Recording]:
    """The first channel of ``ma``, ``em`` and ``bw``."""
    folder = find_dataset(dataset)
    # Only the shape matters, so what a reader has to say of their gain does not.
    return [Opened.of(folder / name, ReadOptions()).read(0) for name in _WEIGHTS]


def chest_noise(records: Sequence[Source], signals: Sequence[SignalInfo]) -> list[Floats]:
    """A stretch of the mixed noise for each signal, at its rate.

    Each goes on where the last ended, so that the signals do not all meet the same artefacts.
    """
    from scipy.signal import resample_poly

    parts = [Signal.load(record) for record in records]
    length = min(part.info.length for part in parts)
    mixed = np.array(list(_WEIGHTS.values()), float) @ [part.codes[:length] for part in parts]
    at_rate = {
        fs_hz: resample_poly(mixed - mixed.mean(), *_ratio(fs_hz / parts[0].info.fs_hz))
        for fs_hz in {info.fs_hz for info in signals}
    }
    stops = np.cumsum([info.length for info in signals]).tolist()
    return [
        np.take(at_rate[info.fs_hz], np.arange(stop - info.length, stop), mode="wrap")
        for info, stop in zip(signals, stops, strict=True)
    ]


def add_noise(source: Source, noise: Floats, snr_db: float) -> Signal:
    """Add noise at the given signal-to-noise ratio, which is the ratio of the two variances.

    The sum is not clipped to the ADC's range.
    """
    signal = Signal.load(source)
    seen = np.concatenate([np.arange(*row) for row in signal.observed.tolist()])
    size = signal.codes[seen].std() / 10 ** (snr_db / 20) / (noise[seen].std() or 1)
    info = signal.info
    return Signal(
        signal.codes + np.rint(size * (noise - noise[seen].mean())),
        info.fs_hz,
        scale=info.scale,
        observed=signal.observed,
        name=info.name,
        channel=info.channel,
    )


def _ratio(factor: float) -> tuple[int, int]:
    return max(Fraction(factor).limit_denominator(1000), Fraction(1, 1000)).as_integer_ratio()
