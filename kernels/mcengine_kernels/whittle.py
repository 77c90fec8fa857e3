"""The local Whittle estimator, and its extension to non-stationary series."""

import math
from functools import lru_cache

import numpy as np

from . import Array
from ._compile import fills, helper, kernel
from ._lanes import load, maximum, minimum


@helper
@fills
def _minimise(
    ordinates: Array, nu: Array, lower: float, upper: float, d: float
) -> tuple[float, float]:
    """Minimise the convex R(d) = log sum I_j exp(2 d nu_j) by Newton steps inside a bracket.

    Returns the minimiser and exp(R) there. nu_j is log lambda_j less its mean.
    """
    left = -np.inf
    right = np.inf
    total = 1.0
    for _ in range(100):
        total = first = second = 0.0
        for j in range(len(nu)):
            v = load(nu, j)
            term = load(ordinates, j) * math.exp(2.0 * d * v)
            total = total + term
            first = first + term * v
            second = second + term * v * v
        gradient = first / total
        left, right = (left, d) if gradient > 0 else (d, right)
        step = gradient / maximum(1e-9, 2.0 * (second / total - gradient * gradient))
        trial = minimum(upper, maximum(lower, d - step))
        if abs(trial - d) < 1e-6:
            return trial, total
        d = trial if left < trial < right else 0.5 * (maximum(left, lower) + minimum(right, upper))
    return d, total


@kernel
@fills
def _fit(
    paths: Array,
    dft: Array,
    basis: Array,
    nu: Array,
    detrend: bool,
    pieces: Array,
    work: Array,
    out: Array,
) -> None:
    n = paths.shape[1]
    for g in range(len(paths)):
        for lane in range(paths.shape[2]):
            origin, end = load(paths, (g, 0, lane)), load(paths, (g, n - 1, lane))
            slope = 0.0
            rise = end - origin
            best = np.inf
            if detrend:
                for t in range(n):
                    slope += (t - 0.5 * (n - 1)) * (load(paths, (g, t, lane)) - origin)
            first, last = load(paths, (g, 1, lane)) - origin, end - load(paths, (g, n - 2, lane))
            bend = (last - first) / (n - 2)
            found = 0.2
            for p in range(len(pieces)):
                start, stop = load(pieces, (p, 0)), load(pieces, (p, 1))
                if start >= stop:
                    continue
                # The p-th difference's DFT is the series' plus a, b and c times the basis.
                a = b = c = 0.0
                if p == 0:
                    a = slope * 12.0 / (1.0 * n * n - 1.0)
                elif p == 1:
                    a = rise * n / (n - 1)
                else:
                    b = rise + last + bend
                    c = bend - first - rise
                for j in range(len(nu)):
                    power = 0.0
                    for part in range(2):
                        z = load(dft, (g, j + 1, 2 * lane + part)) + a * load(basis, (0, j, part))
                        z += b * load(basis, (1, j, part)) + c * load(basis, (2, j, part))
                        power += z * z
                    work[j] = power / (n - p)
                d, objective = _minimise(
                    work, nu, start, stop, minimum(stop, maximum(start, found))
                )
                if objective < best or best == np.inf:
                    found = d
                    best = objective
            out[g, lane] = found


@lru_cache(maxsize=16)
def _constants(n: int, m: int, lower: float, upper: float, orders: int) -> tuple[Array, ...]:
    w = np.exp(-2j * np.pi / n * np.arange(1, m + 1))
    nu = np.log(np.arange(1.0, m + 1))
    basis = np.array([1 / (1 - w), 1 / (1 - w) ** 2, w / (1 - w) ** 2])
    edges = np.clip([lower, *np.arange(0.5, orders - 1), upper], lower, upper)
    return basis[..., None].view(float), nu - nu.mean(), np.column_stack([edges[:-1], edges[1:]])


def local_whittle(
    paths: Array, dft: Array, m: int, detrend: bool, lower: float, upper: float, orders: int
) -> Array:
    """Estimate d of each paths[g, :, lane] from its DFT at lambda_j = 2 pi j / n, j = 1..m.

    For d within 1/2 of p = 0 .. orders - 1, the periodogram is that of the centred p-th
    difference over |1 - w|^(2p), with w = exp(-i lambda); the best piece wins. That difference's
    DFT is (1 - w)^p times the series', less terms for its ends, so one transform serves all p.
    """
    basis, nu, pieces = _constants(paths.shape[1], m, lower, upper, orders)
    out = np.empty(paths.shape[::2])
    parts = np.ascontiguousarray(dft).view(dft.real.dtype)
    _fit(paths, parts, basis, nu, detrend, pieces, np.empty(m), out)
    return out
