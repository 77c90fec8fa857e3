"""Local Whittle estimates for a batch of paths."""

from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.integers import floor
from ..._core.layout import Array, as_rows

EXTENDED_BOUNDS = (-0.5, 2.5)
#: A Fourier coefficient below this share of the series' norm is only the transform's rounding.
_ROUNDING = 1e-13


def wide_bandwidth(n: int) -> int:
    """Return m = [n^0.65]."""
    return int(floor(n**0.65))


def require_frequencies(n: int, m: int) -> None:
    """Refuse more frequencies than a series has."""
    if 2 * m > n:
        raise ValueError(f"m = {m:,} must be at most n / 2 = {n / 2:g}")


def periodograms(paths: Array, m: int) -> tuple[Array, Array]:
    """Return lambda_j = 2 pi j / n, and I[path, j] = |DFT|^2 / (2 pi n), for j = 1..m.

    A series that repeats exactly may have only rounding error there. Its ordinates are then 0.
    """
    n = paths.shape[1]
    parts = fourier.lowest_frequencies(paths, m)[:, 1:]
    power = as_rows(parts[:, :, 0]) ** 2 + as_rows(parts[:, :, 1]) ** 2
    if paths.dtype == np.float64:  # as data always are
        squares = np.einsum("gt...,gt...->g...", paths, paths).ravel()
        power[power.max(axis=1) < _ROUNDING**2 * squares] = 0.0
    return 2 * np.pi / n * np.arange(1, m + 1), power / (2 * np.pi * n)


def periodogram(x: Array, m: int) -> tuple[Array, Array]:
    """Do as `periodograms`, for one series."""
    lambdas, ordinates = periodograms(x[None], m)
    return lambdas, ordinates[0]


@dataclass(frozen=True)
class LocalWhittle:
    """An estimator of d from the m lowest Fourier frequencies.

    The extended form (Abadir, Distaso and Giraitis 2007) holds for non-stationary series too.
    ``remove_shift`` first takes out the likeliest change in the mean.
    """

    m: int
    detrend: bool = False
    remove_shift: bool = False
    extended: bool = True
    bounds: tuple[float, float] = EXTENDED_BOUNDS

    def __call__(self, paths: Array) -> Array:
        if self.remove_shift:
            paths = kernels.cusum.remove_mean_shift(paths)[0]
        dft = fourier.lowest_frequencies(paths, self.m)
        orders = 3 if self.extended else 1
        d = kernels.whittle.local_whittle(paths, dft, self.detrend, *self.bounds, orders)
        return d.ravel()
