"""The nine measures that Sopic et al. take of each wavelet band. Each row is one beat's band.

The paper names them without their parameters. Ours are the usual ones, and the four entropies of
a distribution each read a different one, since otherwise they would repeat each other.
"""

import math

import numpy as np

from ...kernel import kernel
from ...signals import Floats, Ints

HIGUCHI_STEPS = 8
# Two runs of coefficients match if they differ by less than this share of the standard deviation.
_TOLERANCE = 0.2
_BINS = 16
_TINY = 1e-30


def energy(bands: Floats) -> Floats:
    """The energy of a coefficient, on average."""
    return np.asarray(np.square(bands).mean(axis=1))


def higuchi_dimension(bands: Floats) -> Floats:
    """The fractal dimension from steps of 1 to 8: 1 for a smooth curve, and 2 for noise."""
    steps = np.arange(1, HIGUCHI_STEPS + 1)
    lengths = [np.abs(bands[:, k:] - bands[:, :-k]).mean(axis=1) / k**2 for k in steps]
    return np.asarray(-np.polyfit(np.log(steps), np.log(np.array(lengths) + _TINY), 1)[0])


@kernel
def approximate_entropy(bands: Floats) -> Floats:
    """How often runs of two coefficients that match fail to match on a third (Pincus)."""
    result = np.empty(len(bands))
    count = bands.shape[1] - 1
    for row in range(len(bands)):
        x = bands[row]
        tolerance = _TOLERANCE * x.std()
        twos, threes = np.ones(count), np.ones(count - 1)  # a template matches itself
        for i in range(count):
            for j in range(i + 1, count):
                if abs(x[i] - x[j]) <= tolerance and abs(x[i + 1] - x[j + 1]) <= tolerance:
                    twos[i] += 1
                    twos[j] += 1
                    if j < count - 1 and abs(x[i + 2] - x[j + 2]) <= tolerance:
                        threes[i] += 1
                        threes[j] += 1
        result[row] = np.log(twos / count).mean() - np.log(threes / (count - 1)).mean()
    return result


@kernel
def fuzzy_entropy(bands: Floats) -> Floats:
    """Like approximate entropy, with each run's mean removed and a Gaussian match (Chen et al.)."""
    result = np.empty(len(bands))
    count = bands.shape[1] - 2
    for row in range(len(bands)):
        x = bands[row] / (_TOLERANCE * bands[row].std() + _TINY)
        twos = threes = _TINY
        for i in range(count):
            for j in range(i + 1, count):
                a, b, c = x[i] - x[j], x[i + 1] - x[j + 1], x[i + 2] - x[j + 2]
                mean = (a + b + c) / 3
                twos += math.exp(-(((a - b) / 2) ** 2))
                threes += math.exp(-(max(abs(a - mean), abs(b - mean), abs(c - mean)) ** 2))
        result[row] = math.log(twos / threes)
    return result


def permutation_entropy(bands: Floats) -> Floats:
    """Bandt and Pompe: the entropy of the orders in which three neighbours come."""
    a, b, c = bands[:, :-2], bands[:, 1:-1], bands[:, 2:]
    return _shannon(_shares(4 * (a > b) + 2 * (b > c) + (a > c), 8))


def wavelet_entropy(bands: Floats) -> Floats:
    """Coifman and Wickerhauser: the entropy of the squared coefficients, not normalised."""
    return _shannon(np.square(bands))


def shannon_entropy(bands: Floats) -> Floats:
    """The entropy of the coefficients' histogram, in 16 bins across their range."""
    above = bands - bands.min(axis=1, keepdims=True)
    bins = (_BINS * above / (above.max(axis=1, keepdims=True) + _TINY)).astype(np.int64)
    return _shannon(_shares(np.minimum(bins, _BINS - 1), _BINS))


def renyi_entropy(bands: Floats) -> Floats:
    """The entropy of order 2 of the power spectrum."""
    return -np.log(_collision(np.abs(np.fft.rfft(bands)) ** 2))


def tsallis_entropy(bands: Floats) -> Floats:
    """The entropy of order 2 of the energy's spread over time."""
    return 1 - _collision(np.square(bands))


def _shares(symbols: Ints, count: int) -> Floats:
    return np.asarray((symbols[..., None] == np.arange(count)).mean(axis=1))


def _shannon(weights: Floats) -> Floats:
    return np.asarray(-(weights * np.log(weights + _TINY)).sum(axis=1))


def _collision(weights: Floats) -> Floats:
    weights = weights + _TINY
    return np.asarray(np.square(weights).sum(axis=1) / np.square(weights.sum(axis=1)))
