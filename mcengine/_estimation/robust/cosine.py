"""The cosine transform, and the products of a transformed series with a step at every date.

The orthonormal DCT-II of n values has a coefficient at each frequency pi j / n. That of j = 0 is
the level, and is left out here.
"""

import math
from functools import lru_cache

import numpy as np

from ..._core import fourier
from ..._core.layout import Array


def frequencies(n: int) -> Array:
    """Return pi j / n, for j from 1 to n - 1."""
    return np.pi / n * np.arange(1, n)


@lru_cache(maxsize=4)
def _phases(n: int) -> Array:
    phases: Array = math.sqrt(2 / n) * np.exp(-0.5j * frequencies(n))
    return phases


def transform(y: Array) -> Array:
    """Return the coefficients of a series."""
    n = len(y)
    coefficients: Array = (fourier.rfft(y - y.mean(), 2 * n)[1:n] * _phases(n)).real
    return coefficients


def inverse(coefficients: Array) -> Array:
    """Return the series of mean 0 that has these coefficients."""
    n = len(coefficients) + 1
    spectrum = np.concatenate([[0], coefficients * _phases(n).conj(), [0]])
    return n * fourier.irfft(spectrum, 2 * n)[:n]


def step_amplitudes(n: int) -> Array:
    """Return a_j, where a step after k values has the coefficients a_j sin(pi j k / n)."""
    amplitudes: Array = 1 / (n * _phases(n).imag)
    return amplitudes


def sine_sums(rows: Array) -> Array:
    """Return the sum over j of rows[i, j] sin(pi j k / n), for k from 1 to n - 1."""
    n = rows.shape[1] + 1
    padded = np.zeros((len(rows), 2 * n))
    padded[:, 1:n] = rows
    return -fourier.rfft(padded)[:, 1:n].imag


def squared_sine_sums(values: Array) -> Array:
    """Return the sum over j of values[j] sin^2(pi j k / n), for k from 1 to n - 1."""
    # sin^2(a) = (1 - cos(2 a)) / 2
    cosines = fourier.fft(np.concatenate([[0.0], values])).real
    sums: Array = (cosines[0] - cosines[1:]) / 2
    return sums
