"""The one place that calls an FFT.

NumPy's transforms serve one series, since they cost no import. SciPy's take long to import, but
are faster on a batch, and may overwrite their input.
"""

from functools import lru_cache

import numpy as np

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


def rfft(x: Array, size: int | None = None, axis: int = -1) -> Array:
    """Return the transform of real values, padded with zeros to ``size``, up to frequency pi."""
    return np.fft.rfft(x, size, axis)


def irfft(spectrum: Array, size: int | None = None) -> Array:
    """Undo `rfft` along the last axis."""
    return np.fft.irfft(spectrum, size)


def batch_rfft(x: Array, size: int | None = None, axis: int = -1) -> Array:
    """Do as `rfft`, for many series."""
    import scipy.fft

    return np.asarray(scipy.fft.rfft(x, size, axis))


def batch_irfft(
    spectrum: Array, size: int | None = None, axis: int = -1, norm: str = "backward"
) -> Array:
    """Undo `batch_rfft`, and overwrite the spectrum. ``norm="forward"`` leaves out the 1 / size."""
    import scipy.fft

    return np.asarray(scipy.fft.irfft(spectrum, size, axis, norm, overwrite_x=True))


def batch_fft(z: Array, size: int | None = None) -> Array:
    """Return the transform of complex paths along time, which is axis 1."""
    import scipy.fft

    return np.asarray(scipy.fft.fft(z, size, axis=1))


def batch_ifft(spectrum: Array) -> Array:
    """Undo `batch_fft` but for the factor 1 / size, and overwrite the spectrum."""
    import scipy.fft

    return np.asarray(scipy.fft.ifft(spectrum, axis=1, norm="forward", overwrite_x=True))
