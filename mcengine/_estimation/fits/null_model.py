"""The least-squares fit of one memory and an autoregression to a whole series."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array
from ..._core.segments import standardise
from ..._processes.fractional import binomial

_GRID = np.linspace(-0.5, 1.9, 25)
_MOST_LAGS = 3


def _less(y: Array, regressors: Array) -> Array:
    for i, z in enumerate(regressors):
        z = _less(z, regressors[:i])
        y = y - z * (y @ z) / (z @ z)
    return y


def _autoregressions(r: Array, most_lags: int) -> tuple[list[Array], list[float]]:
    """Return the Yule-Walker coefficients of each order, by Levinson's recursion, and the BICs."""
    n = len(r)
    g = np.array([r[h:] @ r[: n - h] for h in range(min(most_lags, n // 8) + 1)])
    phis = [np.empty(0)]
    variances = [g[0]]
    for p in range(1, len(g)):
        last = (g[p] - phis[-1] @ g[p - 1 : 0 : -1]) / variances[-1]
        phis.append(np.append(phis[-1] - last * phis[-1][::-1], last))
        variances.append(variances[-1] * (1 - last * last))
    return phis, [n * math.log(v) + p * math.log(n) for p, v in enumerate(variances)]


def fit_null_model(
    x: Array, d: float | None, trend: bool, most_lags: int = _MOST_LAGS
) -> tuple[float, list[float], Array]:
    """Return d, the AR coefficients that BIC chooses with it, and the residuals in x's unit."""
    n = len(x)
    y = standardise(x)
    spectrum = fourier.rfft(y, fft_length(n))

    def residuals(d: float) -> Array:
        weights = binomial(-d, n)
        filtered = fourier.irfft(spectrum * fourier.rfft(weights, fft_length(n)))[:n]
        constant = np.cumsum(weights)
        return _less(filtered, np.array([constant, np.cumsum(constant)][: 1 + trend]))

    if d is None:
        bics = np.array([_autoregressions(residuals(each), most_lags)[1] for each in _GRID])
        row, order = np.unravel_index(bics[1:-1].argmin(), bics[1:-1].shape)
        a, b, c = bics[row : row + 3, order]
        step = np.clip((a - c) / max(2 * (a - 2 * b + c), 1e-9), -0.9, 0.9)  # a parabola's vertex
        d = float(_GRID[row + 1] + 0.1 * step)
    r = residuals(d)
    if not np.ptp(r) > 0:
        raise ValueError(f"the series has no variation left once d = {d:g} is filtered out")
    phis, scores = _autoregressions(r, most_lags)
    phi = phis[int(np.argmin(scores))]
    unit = np.ptp(0.5 * x) / np.ptp(0.5 * y)
    return d, phi.tolist(), unit * np.convolve(r, [1, *-phi])[:n]


def residuals_under(x: Array, d: float, ar: Sequence[float], trend: bool) -> Array:
    """Return the residuals in x's unit, where d and the AR coefficients are known."""
    _, _, filtered = fit_null_model(x, d, trend, most_lags=0)
    return np.convolve(filtered, [1.0, *(-each for each in ar)])[: len(x)]
