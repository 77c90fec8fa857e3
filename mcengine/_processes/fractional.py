"""Fractional noise, (1 - L)^(-d) e, by exact transforms in O(n log n)."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from .._core import fourier
from .._core.fourier import fft_length
from .._core.layout import Array
from .draws import Draws


def binomial(d: Any, n: int) -> Array:
    """Return pi_0 .. pi_{n-1}, the coefficients of (1 - L)^(-d), along a new last axis."""
    j = np.arange(n, dtype=np.float64)
    ratios = (np.asarray(d)[..., None] + (j - 1)) / np.maximum(j, 1)
    ratios[..., 0] = 1.0
    weights: Array = np.cumprod(ratios, axis=-1, out=ratios)
    return weights


@lru_cache(maxsize=256)
def split_order(d: float) -> tuple[float, int]:
    """Write d as a stationary part in [-1/2, 1/2) and a number of cumulative sums."""
    order = math.floor(d + 0.5)
    stationary = max(d - order, -0.5)
    rounded = round(stationary, 12)  # so that 1.3 and 0.3 share a transform
    return (rounded if rounded < 0.5 else stationary), order


def integrate(paths: Array, n: int, order: int = 0, skip: int = 0) -> Array:
    """Return n values from ``skip`` on, summed ``order`` times, as a contiguous batch."""
    if order == 0:
        return np.ascontiguousarray(paths[:, skip : skip + n])
    out = np.empty((len(paths), n, *paths.shape[2:]), paths.dtype)
    kernels.filters.integrate(paths, skip, order, out)
    return out


def _variance(d: float) -> float:
    return math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2


@lru_cache(maxsize=32)
def _roots(d: float, size: int) -> Array:
    """Return the square roots of the eigenvalues of the circulant that embeds the covariance."""
    # The semivariogram gamma_0 - gamma_h stays finite as d nears 1/2, where gamma_0 does not.
    h = np.arange(1, size // 2 + 1)
    shortfall = (1 - 2 * d) / (h - d)  # 1 - gamma_h / gamma_{h-1}
    gaps = -np.expm1(np.cumsum(np.log1p(-shortfall))) if d > 0.25 else 1 - np.cumprod(1 - shortfall)
    eigenvalues = -fourier.rfft(np.concatenate([[0.0], gaps, gaps[-2::-1]])).real
    eigenvalues[0] += size
    # None is negative for -1/2 <= d < 1/2 (Craigmile 2003), beyond rounding.
    if eigenvalues.min() < -1e-12 * size:
        raise ArithmeticError(f"the circulant embedding failed at d = {d}")
    roots: Array = np.sqrt(_variance(d) * np.maximum(eigenvalues, 0.0))
    return roots


def _complex_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.result_type(dtype, np.complex64)


@lru_cache(maxsize=32)
def _root_transfer(d: float, size: int, dtype: np.dtype[Any]) -> Array:
    return _roots(d, size).astype(_complex_type(dtype))


def davies_harte(draws: Draws, d: float, n: int) -> Array:
    """Return stationary Gaussian paths: the square root of a circulant, applied to white noise.

    At d = 0 that is the noise itself, and the paths at every other d move smoothly away from it.
    """
    size = fft_length(n)
    if draws.rows:  # nothing shares these draws, so their transform is drawn directly
        weights = _roots(d, size) / math.sqrt(2 * size)
        weights[[0, -1]] *= math.sqrt(2)  # these two terms are real
        spectrum = draws.normal(size + 2).view(_complex_type(draws.dtype)) * weights
        return integrate(fourier.batch_irfft(spectrum, size, norm="forward"), n)
    if d == 0:
        return draws.normal(n)
    spectra = draws.shared(("dft", size), lambda: fourier.lane_spectra(draws.normal(size), size))
    transfer = _root_transfer(d, size, draws.dtype)
    return fourier.lane_filters(spectra, transfer[None], n)[:, 0]


@lru_cache(maxsize=64)
def _transfer(d: float, n: int, dtype: np.dtype[Any]) -> Array:
    return fourier.rfft(binomial(d, n), fft_length(n)).astype(_complex_type(dtype))


def truncated(e: Array, d: float, order: int = 0) -> Array:
    """Apply (1 - L)^(-d) to paths whose past is zero, and sum them ``order`` times."""
    n = e.shape[1]
    if d == 0:
        return integrate(e, n, order)
    size = fft_length(n)
    if e.ndim == 3:
        spectra = fourier.lane_spectra(e, size)
        return fourier.lane_filters(spectra, _transfer(d, n, e.dtype)[None], n, order)[:, 0]
    spectrum = fourier.batch_rfft(e, size)
    spectrum *= _transfer(d, n, spectrum.dtype)
    return integrate(fourier.batch_irfft(spectrum), n, order)


@lru_cache(maxsize=32)
def _hosking_weights(d: float, n: int) -> tuple[Array, Array]:
    t = np.arange(1, n)
    a = np.cumprod(np.concatenate([[1.0], (t - d) / t]))
    variances = _variance(d) * np.cumprod(np.concatenate([[1.0], t * (t - 2 * d) / (t - d) ** 2]))
    return a * np.sqrt(variances), 1 / a


def hosking(e: Array, d: float) -> Array:
    """Return the stationary paths that Hosking's recursion makes of the innovations e.

    Its partial regression coefficients factor as phi_{t,j} = -pi_j(-d) a_{t-j} / a_t, with
    a_t = Gamma(t + 1 - d) / t!. So the recursion says that a_t x_t is the truncated filter of
    a_t sigma_t e_t, where sigma_t^2 is the prediction variance: one FFT solves it exactly.
    """
    inward, outward = _hosking_weights(d, e.shape[1])
    out = np.empty_like(e)
    kernels.filters.weigh(e, inward, out)
    kernels.filters.weigh(truncated(out, d), outward, out)
    return out
