"""Compressed sensing with a sparse binary matrix: the baseline of Surrel et al., section III-B."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ...events import Counts, EventBlock
from ...signals import Floats, Ints, SignalInfo, Source
from ...traits import Traits
from ..base import Remark, Sampler, parameter
from .frames import split_frames

__all__ = ["CompressedSensing"]

_VANISHING_MOMENTS = 10
_COARSEST_BAND = 8  # coefficients
_SCALE_DECAY = 1.0  # a coefficient is expected to be 2**this times smaller an octave higher
_ITERATIONS = 20
# Each step shrinks coefficients by this share of their RMS. It sets how fast the search converges,
# but not where to.
_SHRINKAGE = 0.1
_RELAXATION = 1.6


def daubechies(moments: int) -> Floats:
    """The minimum-phase Daubechies low-pass filter, by spectral factorisation."""
    half_band = [math.comb(moments - 1 + k, k) for k in reversed(range(moments))]
    # Each root y of that polynomial gives a pair z, 1/z, with y = (2 - z - 1/z) / 4.
    inner = [min(np.roots([1, 4 * y - 2, 1]), key=abs) for y in np.roots(half_band)]
    taps = np.real(np.poly([*inner, *[-1] * moments]))
    return np.asarray(taps * math.sqrt(2) / taps.sum())


def wavelet_basis(length: int) -> tuple[Floats, Ints]:
    """Orthonormal periodic wavelets as rows, and each one's octave counted from the coarsest."""
    low = daubechies(_VANISHING_MOMENTS)
    high = low[::-1] * (-1) ** np.arange(len(low))
    bands = [np.eye(length)]
    while len(bands[0]) > _COARSEST_BAND:
        shifted = [np.roll(bands[0], -k, axis=0)[::2] for k in range(len(low))]
        bands[:1] = np.tensordot([low, high], shifted, axes=1)
    octaves = np.maximum(np.arange(len(bands)) - 1, 0)
    return np.vstack(bands), np.repeat(octaves, [len(band) for band in bands])


class _Receiver:
    """Weighted basis pursuit: of all frames that give the measurements, the sparsest in wavelets.

    The weights rise with frequency, as biosignals' spectra fall.
    """

    def __init__(self, sensing: Floats) -> None:
        length = sensing.shape[1]
        wavelets, octaves = wavelet_basis(length)
        # Periodic wavelets would see a drifting baseline as a step at the frame's edge.
        ramp = np.linspace(-1, 1, length)
        self._atoms = np.vstack(
            [wavelets * 2.0 ** (-_SCALE_DECAY * octaves[:, None]), ramp / np.linalg.norm(ramp)]
        )
        left, singular, right = np.linalg.svd(sensing @ self._atoms.T, full_matrices=False)
        kept = singular > 1e-9 * singular[0]
        self._whiten = left[:, kept] / singular[kept]
        self._measured = right[kept].astype(np.float32)
        self._row_sums = sensing.sum(axis=1)

    def recover(self, measurements: Floats) -> Floats:
        """A frame for each row of measurements, by Douglas-Rachford splitting."""
        # Every column holds the same number of ones, so the measurements give the mean exactly.
        mean = measurements.sum(axis=1, keepdims=True) / self._row_sums.sum()
        target = ((measurements - mean * self._row_sums) @ self._whiten).astype(np.float32)
        shrinkage = _SHRINKAGE * np.sqrt(np.mean(np.square(target), axis=1, keepdims=True))
        point = target @ self._measured
        feasible = point.copy()
        for _ in range(_ITERATIONS):
            sparse = point - np.clip(point, -shrinkage, shrinkage)
            feasible = 2 * sparse - point
            feasible += (target - feasible @ self._measured.T) @ self._measured
            point += _RELAXATION * (feasible - sparse)
        return np.asarray(feasible @ self._atoms + mean)


@dataclass(frozen=True, kw_only=True)
class CompressedSensing(Sampler):
    """Sends sums of samples chosen at random, from which a receiver recovers the signal.

    The stream lists the recovered signal, and is charged for the sums.
    """

    name: ClassVar[str] = "cs"
    traits: ClassVar[Traits] = Traits(sends_projections=True)
    knob: ClassVar[str | None] = "measurement_ratio"
    knob_range: ClassVar[tuple[float, float]] = (1.0, 0.05)

    measurement_ratio: float = parameter(0.5, "sums sent for each sample", 0.01, 1)
    frame_samples: int = parameter(512, "samples in a frame; a power of two", 32, 2048)
    column_ones: int = parameter(12, "sums to which each sample is added", 1, 64)
    matrix_seed: int = parameter(0, "seed of the random projection", 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frame_samples.bit_count() != 1:
            raise InputError(
                f"cs: --frame-samples must be a power of two, not {self.frame_samples}"
            )

    @cached_property
    def sensing_matrix(self) -> Ints:
        """Zeros and ones, with a row for each sum and a column for each sample of a frame."""
        rows = max(int(self.measurement_ratio * self.frame_samples), 1)
        # With more than half of a column set, the rows would only grow more alike.
        column = np.arange(rows) < min(self.column_ones, (rows + 1) // 2)
        columns = np.tile(column, (self.frame_samples, 1)).astype(np.int64)
        return np.random.default_rng(self.matrix_seed).permuted(columns, axis=1).T

    def bits_per_event(self, info: SignalInfo) -> int:
        """The width of the longest sum."""
        return info.bits + (int(self.sensing_matrix.sum(axis=1).max()) - 1).bit_length()

    def memory_bytes(self, info: SignalInfo) -> int:
        """A frame's running sums, each in whole 16-bit words."""
        return len(self.sensing_matrix) * 2 * math.ceil(self.bits_per_event(info) / 16)

    def remarks(self, info: SignalInfo, counts: Counts) -> list[Remark]:
        """Say what the stream lists."""
        return [
            Remark(
                "cs lists the signal as a receiver recovers it. Rates and energy count the sums "
                "that the node sends, and leave out the recovery."
            )
        ]

    def _blocks(self, signal: Source) -> Iterator[EventBlock]:
        sensing = self.sensing_matrix.astype(np.float64)  # the sums stay exact, below 2**53
        receiver = _Receiver(sensing)
        additions = int(self.sensing_matrix.sum())
        for frames in split_frames(signal, self.frame_samples):
            sums = frames.codes @ sensing.T
            counts = Counts(sent=sums.size, operations=additions * len(sums))
            yield frames.decoded(receiver.recover(sums), signal.info, counts)
