"""The modulated pre-filter of Hua et al., section 2: a model of an analogue circuit."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...events import Counts, EventBlock
from ...signals import Floats, SignalInfo, Source
from ...traits import Traits
from ..base import Remark, Sampler, parameter
from .frames import split_frames

__all__ = ["Prefilter"]

_log = logging.getLogger(__name__)

_MIN_FRAME_SAMPLES = 16
# A frame of a band-limited signal has 2WT dimensions, and a few more since it is not periodic.
_EDGE_UNKNOWNS = 8
_MAX_MATRIX_ENTRIES = 1 << 24


def burst_matrix(
    waves: NDArray[Any], burst: int, seed: int, *, modulate: bool = True, spread: bool = True
) -> NDArray[Any]:
    """What the first ``burst`` samples are for each column of ``waves``: the paper's ``A``.

    Each wave is multiplied by random signs if ``modulate``, and then goes through a circular
    filter with a random sign at each frequency if ``spread``. Both keep its power. Real waves
    get a real filter.
    """
    chips = len(waves)
    in_time, in_frequency = np.random.default_rng(seed).choice([-1.0, 1.0], (2, chips, 1))
    if modulate:
        waves = waves * in_time
    if spread and np.iscomplexobj(waves):
        waves = np.fft.ifft(np.fft.fft(waves, axis=0) * in_frequency, axis=0)
    elif spread:
        spectrum = np.fft.rfft(waves, axis=0)
        waves = np.fft.irfft(spectrum * in_frequency[: len(spectrum)], chips, axis=0)
    return waves[:burst]


@dataclass(frozen=True)
class _Circuit:
    """The linear maps of one frame.

    Attributes:
        basis: Orthonormal columns that span the band, at the recording's rate.
        response: Each column's burst samples.
    """

    basis: Floats
    response: Floats


@dataclass(frozen=True, kw_only=True)
class Prefilter(Sampler):
    """Spreads each frame over time, so that one short burst of conversions determines it.

    The chain is an ideal low-pass filter, a random modulator, a random filter and an ADC with
    the recording's step. The stream lists the least-squares estimate, and is charged for the
    bursts.
    """

    name: ClassVar[str] = "prefilter"
    traits: ClassVar[Traits] = Traits(sends_projections=True, projects_before_adc=True)
    knob: ClassVar[str | None] = "band_hz"
    knob_range: ClassVar[tuple[float, float]] = (100.0, 2.0)

    band_hz: float = parameter(40.0, "the highest frequency kept", 0.001)
    frame_s: float = parameter(1.0, "time from one burst to the next", 0.001, 3600)
    oversampling: float = parameter(2.0, "burst samples for each unknown", 1, 100)
    burst_share: float = parameter(0.1, "the share of a frame that its burst takes", 0.001, 1)
    headroom_bits: int = parameter(2, "bits of range that the burst's ADC adds", 0, 16)
    matrix_seed: int = parameter(0, "seed of the random projection", 0)

    def bits_per_event(self, info: SignalInfo) -> int:
        """One conversion. Spreading makes a signal noise-like, so its peaks need more range."""
        return info.bits + self.headroom_bits

    def remarks(self, info: SignalInfo, counts: Counts) -> list[Remark]:
        """How stable the recovery is."""
        circuit = self._circuit(info)
        singular = np.linalg.svd(circuit.response, compute_uv=False)
        condition = float(singular[0] / singular[-1])
        gain = math.sqrt(np.sum(singular**-2) / len(circuit.basis))
        burst, unknowns = circuit.response.shape
        return [
            Remark(
                "prefilter models an ideal analogue circuit, which has no Verilog. It lists the "
                "signal as a receiver recovers it; rates and energy count the burst samples."
            ),
            Remark(
                f"Recovering {unknowns} unknowns from {burst} burst samples has a condition "
                f"number of {condition:.3g}.",
                "condition_number",
                condition,
            ),
            Remark(
                f"The noise gain, RMS in the recovered signal over RMS at the ADC, is {gain:.3g}.",
                "noise_gain",
                gain,
            ),
        ]

    def _circuit(self, info: SignalInfo) -> _Circuit:
        from scipy.fft import dct, idct
        from scipy.signal.windows import dpss

        length = max(round(self.frame_s * info.fs_hz), _MIN_FRAME_SAMPLES)
        cycles = self.band_hz * length / info.fs_hz
        unknowns = math.ceil(min(2 * cycles + _EDGE_UNKNOWNS, length))
        burst = math.ceil(self.oversampling * unknowns)
        chips = math.ceil(burst / self.burst_share)
        if max(chips, length) * unknowns > _MAX_MATRIX_ENTRIES:
            raise InputError(
                f"prefilter: a frame of {unknowns} unknowns in {max(chips, length)} steps is too "
                "large to solve; lower --frame-s or --band-hz, or raise --burst-share"
            )
        # Slepian's sequences, since a Fourier series would ring at both ends of every frame.
        basis = dpss(length, cycles, unknowns).T if unknowns < length else np.eye(length)
        # The continuous waves, at the modulator's rate and with the same amplitude.
        waves = idct(dct(basis, axis=0, norm="ortho"), n=chips, axis=0, norm="ortho")
        waves *= math.sqrt(chips / length)
        return _Circuit(basis, burst_matrix(waves, burst, self.matrix_seed))

    def _blocks(self, signal: Source) -> Iterator[EventBlock]:
        circuit = self._circuit(signal.info)
        least_squares = np.linalg.pinv(circuit.response)
        limit = 1 << (self.bits_per_event(signal.info) - 1)
        ground, clipped = None, 0
        for frames in split_frames(signal, len(circuit.basis)):
            # The ADC's offset is no part of the analogue signal, and would be spread like it.
            ground = frames.codes[0, 0] if ground is None else ground
            in_band = (frames.codes - ground) @ circuit.basis
            voltages = np.rint(in_band @ circuit.response.T)
            bursts = np.clip(voltages, -limit, limit - 1)
            clipped += int(np.count_nonzero(bursts != voltages))
            recovered = bursts @ least_squares.T @ circuit.basis.T + ground
            counts = Counts(sent=bursts.size, conversions=bursts.size)
            yield frames.decoded(recovered, signal.info, counts)
        if clipped:
            _log.warning("prefilter: %d burst samples clipped; raise --headroom-bits", clipped)
