"""The moving average whose memory follows the series' last value (Boutahar et al.)."""

import numpy as np

from . import Array
from ._compile import inline, kernel
from ._lanes import Lanes, exp, if_less, load, maximum, minimum, store


@inline
def _logistic(z: Lanes) -> Lanes:
    return 1.0 / (1.0 + exp(minimum(maximum(-1.0 * z, -700.0), 700.0)))


@inline
def _past(e: Array, t: int, d: Lanes, inverse: Array) -> Lanes:
    """Return the sum over j >= 1 of pi_j(d) e[t - j], where pi_j = pi_{j-1} (d + j - 1) / j."""
    weight = 1.0
    total = 0.0
    for j in range(min(t, len(inverse))):
        weight *= (d + j) * inverse[j]
        total += weight * load(e, t - 1 - j)
    return total


@kernel
def generate(e: Array, d1: float, d2: float, gamma: float, c: float, lags: int) -> Array:
    """Return the paths of equations (15) to (18), from x[-1] = 0. An infinite gamma gives (4)."""
    x = np.empty_like(e)
    inverse = 1.0 / np.arange(1, lags + 1)
    for g in range(len(e)):
        path = e[g]
        value = 0.0
        for t in range(len(path)):
            if np.isinf(gamma):
                upper = if_less(c, value, 1.0 * (gamma > 0), 1.0 * (gamma < 0))
            else:
                upper = _logistic(gamma * (value - c))
            value = load(path, t) + _past(path, t, d1 + (d2 - d1) * upper, inverse)
            store(x, (g, t), value)
    return x


@kernel
def innovations(x: Array, parameters: Array, lags: int) -> Array:
    """Solve the moving average for e[t, lane], under parameters[(d1, d2, gamma, c, mean), lane].

    Each lane has its own parameters, so one pass gives the residuals and all their differences.
    """
    e = np.empty((len(x), parameters.shape[1]))
    inverse = 1.0 / np.arange(1, lags + 1)
    d1 = load(parameters, 0)
    d2 = load(parameters, 1)
    gamma = load(parameters, 2)
    c = load(parameters, 3)
    mean = load(parameters, 4)
    for t in range(len(x)):
        d = d1 + (d2 - d1) * _logistic(gamma * (x[max(t - 1, 0)] - c))
        store(e, t, x[t] - mean - _past(e, t, d, inverse))
    return e
