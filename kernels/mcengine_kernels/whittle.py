"""The local Whittle estimator, and its extension to non-stationary series."""

from functools import lru_cache

import numpy as np

from . import Array
from ._compile import fills, helper, kernel
from ._lanes import Lanes, absolute, anywhere, exp, if_less, load, maximum, minimum, store

_TOLERANCE = 1e-6
_MOST_STEPS = 100
_FIRST_GUESS = 0.2


@helper
@fills
def _minimise(
    ordinates: Array, nu: Array, lower: float, upper: float, start: Lanes
) -> tuple[Lanes, Lanes]:
    """Minimise the convex R(d) = log sum I_j exp(2 d nu_j) by Newton steps inside a bracket.

    Returns the minimiser and exp(R) there. nu_j is log lambda_j less its mean. A lane that has
    converged keeps its result while the others go on, so that no path depends on its neighbours.
    """
    d = start
    left = -np.inf
    right = np.inf
    is_searching = 1.0
    minimiser = start
    least = 1.0
    for _ in range(_MOST_STEPS):
        total = first = second = 0.0
        for j in range(len(nu)):
            v = load(nu, j)
            term = load(ordinates, j) * exp(2.0 * d * v)
            total += term
            first += term * v
            second += term * v * v
        gradient = first / total
        curvature = maximum(1e-9, 2.0 * (second / total - gradient * gradient))
        left = if_less(0.0, gradient, left, d)
        right = if_less(0.0, gradient, d, right)
        trial = minimum(upper, maximum(lower, d - gradient / curvature))
        minimiser = if_less(0.0, is_searching, trial, minimiser)
        least = if_less(0.0, is_searching, total, least)
        is_searching = if_less(absolute(trial - d), _TOLERANCE, 0.0, is_searching)
        if not anywhere(is_searching):
            break
        middle = 0.5 * (maximum(left, lower) + minimum(right, upper))
        d = if_less(left, trial, if_less(trial, right, trial, middle), middle)
    return if_less(0.0, is_searching, d, minimiser), least


@kernel
@fills
def _fit(
    paths: Array,
    dft: Array,
    basis: Array,
    nu: Array,
    detrend: bool,
    pieces: Array,
    ordinates: Array,
    out: Array,
) -> None:
    n = paths.shape[1]
    for g in range(len(paths)):
        origin = load(paths, (g, 0))
        end = load(paths, (g, n - 1))
        rise = end - origin
        first_step = load(paths, (g, 1)) - origin
        last_step = end - load(paths, (g, n - 2))
        bend = (last_step - first_step) / (n - 2)
        slope = 0.0
        if detrend:
            for t in range(n):
                slope += (t - 0.5 * (n - 1)) * (load(paths, (g, t)) - origin)
        best = np.inf
        found = _FIRST_GUESS
        for p in range(len(pieces)):
            lower = load(pieces, (p, 0))
            upper = load(pieces, (p, 1))
            if lower >= upper:
                continue
            # The p-th difference's DFT is the series' plus a, b and c times the basis.
            a = b = c = 0.0
            if p == 0:
                a = slope * 12.0 / (1.0 * n * n - 1.0)
            elif p == 1:
                a = rise * n / (n - 1)
            else:
                b = rise + last_step + bend
                c = bend - first_step - rise
            for j in range(len(nu)):
                power = 0.0
                for part in range(2):
                    z = load(dft, (g, j + 1, part)) + a * load(basis, (0, j, part))
                    z += b * load(basis, (1, j, part)) + c * load(basis, (2, j, part))
                    power += z * z
                store(ordinates, j, power / (n - p))
            # Storing the start gives it the type of a path, so `_minimise` is compiled only once.
            store(out, g, minimum(upper, maximum(lower, found)))
            d, objective = _minimise(ordinates, nu, lower, upper, load(out, g))
            rank = if_less(best, np.inf, objective, -np.inf)  # the first piece wins, even as NaN
            found = if_less(rank, best, d, found)
            best = if_less(rank, best, objective, best)
        store(out, g, found)


@lru_cache(maxsize=16)
def _constants(n: int, m: int, lower: float, upper: float, orders: int) -> tuple[Array, ...]:
    w = np.exp(-2j * np.pi / n * np.arange(1, m + 1))
    nu = np.log(np.arange(1.0, m + 1))
    basis = np.array([1 / (1 - w), 1 / (1 - w) ** 2, w / (1 - w) ** 2])
    edges = np.clip([lower, *np.arange(0.5, orders - 1), upper], lower, upper)
    return basis[..., None].view(float), nu - nu.mean(), np.column_stack([edges[:-1], edges[1:]])


def local_whittle(
    paths: Array, dft: Array, detrend: bool, lower: float, upper: float, orders: int
) -> Array:
    """Estimate d of each path from dft[path, j, (real, imaginary)] at 2 pi j / n, j = 0..m.

    For d within 1/2 of p = 0 .. orders - 1, the periodogram is that of the centred p-th
    difference over |1 - w|^(2p), with w = exp(-i lambda); the best piece wins. That difference's
    DFT is (1 - w)^p times the series', less terms for its ends, so one transform serves all p.
    """
    m = dft.shape[1] - 1
    lanes = paths.shape[2:]
    basis, nu, pieces = _constants(paths.shape[1], m, lower, upper, orders)
    out = np.empty((len(paths), *lanes))
    paths = np.ascontiguousarray(paths)
    _fit(paths, np.ascontiguousarray(dft), basis, nu, detrend, pieces, np.empty((m, *lanes)), out)
    return out
