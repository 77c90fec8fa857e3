"""The local Whittle estimator, and its extension to non-stationary series."""

import numpy as np

from . import Array
from ._compile import helper, kernel


@helper
def _minimise(ordinates: Array, nu: Array, lower: float, upper: float, d: float) -> Array:
    """Minimise the convex R(d) = log sum I_j exp(2 d nu_j) by Newton steps inside a bracket.

    Returns the minimiser and the minimum. nu_j is log lambda_j less its mean.
    """
    left, right = -np.inf, np.inf
    total = 1.0
    for _ in range(100):
        total = first = second = 0.0
        for j in range(len(nu)):
            term = ordinates[j] * np.exp(2.0 * d * nu[j])
            total += term
            first += term * nu[j]
            second += term * nu[j] * nu[j]
        gradient = first / total
        left, right = (left, d) if gradient > 0 else (d, right)
        step = gradient / max(2.0 * (second / total - gradient * gradient), 1e-9)
        trial = min(max(d - step, lower), upper)
        if abs(trial - d) < 1e-6:
            d = trial
            break
        d = trial if left < trial < right else 0.5 * (max(left, lower) + min(right, upper))
    return np.array([d, np.log(total)])


@kernel
def local_whittle(
    paths: Array, dft: Array, m: int, detrend: bool, lower: float, upper: float, orders: int
) -> Array:
    """Estimate d of each paths[g, :, lane] from its DFT at lambda_j = 2 pi j / n, j = 1..m.

    For d within 1/2 of p = 0 .. orders - 1, the periodogram is that of the centred p-th
    difference over |1 - w|^(2p), with w = exp(-i lambda); the best piece wins. That difference's
    DFT is (1 - w)^p times the series', less terms for its ends, so one transform serves all p.
    """
    n = paths.shape[1]
    w = np.exp(-2j * np.pi / n * np.arange(1, m + 1))
    pole = 1.0 / (1.0 - w)
    nu = np.log(np.arange(1.0, m + 1))
    nu -= sum(nu) / m  # NumPy's reductions would make each run import SciPy's BLAS
    ordinates = np.empty(m)
    out = np.empty((len(paths), paths.shape[2]))
    for g in range(len(paths)):
        for lane in range(paths.shape[2]):
            x = paths[g, :, lane]
            slope = 0.0
            if detrend:
                for t in range(n):
                    slope += (t - 0.5 * (n - 1)) * (x[t] - np.float64(x[0]))
                slope /= n * (1.0 * n * n - 1.0) / 12.0
            rise = np.float64(x[n - 1]) - x[0]
            first_step, last_step = np.float64(x[1]) - x[0], np.float64(x[n - 1]) - x[n - 2]
            bend = (last_step - first_step) / (n - 2)
            best = np.inf
            for p in range(orders):
                start = lower if p == 0 else max(lower, p - 0.5)
                stop = upper if p == orders - 1 else min(upper, p + 0.5)
                if start >= stop:
                    continue
                for j in range(m):
                    if p == 0:
                        ends = slope * n * pole[j]
                    elif p == 1:
                        ends = rise * n / (n - 1) * pole[j]
                    else:
                        wrapped = rise + last_step + bend + (bend - first_step - rise) * w[j]
                        ends = wrapped * pole[j] * pole[j]
                    z = dft[g, j + 1, lane] + ends
                    ordinates[j] = (z.real * z.real + z.imag * z.imag) / (n - p)
                guess = min(max(out[g, lane] if best < np.inf else 0.2, start), stop)
                d, objective = _minimise(ordinates, nu, start, stop, guess)
                if objective < best or best == np.inf:
                    out[g, lane], best = d, objective
    return out
