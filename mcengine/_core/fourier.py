"""The one place that calls an FFT.

Lanes go through our own kernel, which is written for their layout. Rows do not, so that a test of
one series need not compile it. NumPy's transforms serve one series, since they cost no import.
SciPy's take long to import, but are faster on many rows, and may overwrite their input.
"""

from functools import lru_cache

import numpy as np

import mcengine_kernels as kernels

from .layout import Array


@lru_cache(maxsize=256)
def fft_length(n: int) -> int:
    """Return twice the least 2^a 3^b 5^c >= n, so that a convolution does not wrap around."""
    powers = range(n.bit_length())
    odd: list[int] = [3**b * 5**c for b in powers for c in powers]
    return 2 * min(factor << (-(-n // factor) - 1).bit_length() for factor in odd)


def fft(x: Array) -> Array:
    """Return the whole transform along the last axis."""
    return np.fft.fft(x)


def rfft(x: Array, size: int | None = None) -> Array:
    """Return the transform of real values, padded with zeros to ``size``, up to frequency pi."""
    return np.fft.rfft(x, size)


def irfft(spectrum: Array, size: int | None = None) -> Array:
    """Undo `rfft` along the last axis."""
    return np.fft.irfft(spectrum, size)


def batch_rfft(x: Array, size: int | None = None) -> Array:
    """Do as `rfft`, for many series."""
    import scipy.fft

    return np.asarray(scipy.fft.rfft(x, size))


def batch_irfft(spectrum: Array, size: int | None = None, norm: str = "backward") -> Array:
    """Undo `batch_rfft`, and overwrite the spectrum. ``norm="forward"`` leaves out the 1 / size."""
    import scipy.fft

    return np.asarray(scipy.fft.irfft(spectrum, size, norm=norm, overwrite_x=True))


def lane_spectra(lanes: Array, size: int) -> Array:
    """Transform lanes[group, t, lane] for `lane_filters`. ``size`` comes from `fft_length`."""
    return kernels.fft.forward(lanes, size, size // 2 + 1, 1 / size)


def lane_filters(spectra: Array, transfers: Array, n: int, order: int = 0) -> Array:
    """Pass lanes through several filters, and return out[group, filter, t, lane] for t < n.

    transfers[filter] is the `rfft` of a filter's weights, padded to the size of the spectra.
    The result is summed ``order`` times, which is 0, 1 or 2. The spectra can be used again.
    """
    return kernels.fft.backward(spectra, transfers, n, order)


def lowest_frequencies(paths: Array, m: int) -> Array:
    """Return the transform at 2 pi j / n, j = 0..m, as out[path, j, (real, imaginary)].

    Lanes give out[group, j, (real, imaginary), lane].
    """
    if paths.ndim == 2:
        dft = rfft(paths)[:, : m + 1]
        return np.stack([dft.real, dft.imag], axis=2)
    n = paths.shape[1]
    if kernels.fft.takes_length(n):
        parts = kernels.fft.forward(paths, n, m + 1, 1.0)
    else:
        parts = kernels.chirp.forward(paths, m, fft_length(kernels.chirp.least_circle(n, m)))
    return parts.reshape(len(paths), m + 1, 2, -1)
