"""Shimotsu's feasible exact local Whittle estimator.

The DFT of (1 - L)^d x is taken exactly at multiples of 1 / STEPS, and interpolated between them.
Only the fractional parts of d need a transform: with w = exp(-i lambda), the DFT of (1 - L) v is
(1 - w) times that of v, plus v's last value.
"""

import math

import numpy as np

from . import Array
from ._compile import helper, kernel

STEPS = 8
#: The whole orders of differencing that are held. Their stencils serve d from -1 to 3.
LOWEST = -2
ORDERS = 6

_STENCIL = 14
_GOLDEN = (math.sqrt(5) - 1) / 2


@helper
def _last_values(u: Array) -> Array:
    """Return the last value of (1 - L)^p u, for p from LOWEST up."""
    once = twice = 0.0
    for value in u:
        once += value
        twice += once
    return np.array([twice, once, u[-1], u[-1] - u[-2], u[-1] - 2.0 * u[-2] + u[-3]])


@helper
def _nodes(filtered: Array, dft: Array, mean: float, log_lambda: Array) -> Array:
    """Return out[node, (x, constant), j], each DFT over lambda_j^d, which makes it flat in d."""
    m = len(log_lambda)
    n = filtered.shape[2]
    out = np.empty((ORDERS * STEPS, 2, m), np.complex128)
    gain = 1.0 - np.exp(-2j * np.pi / n * np.arange(1, m + 1))
    loss = 1.0 / gain
    period = np.exp(-log_lambda)
    scale = period**LOWEST
    step = np.exp(-log_lambda / STEPS)
    for f in range(STEPS):
        for series in range(2):
            last = _last_values(filtered[series, f])
            for j in range(m):
                z = dft[series, f, j + 1]
                z = ((z - last[1]) * loss[j] - last[0]) * loss[j]
                factor = scale[j]
                for order in range(ORDERS):
                    out[order * STEPS + f, series, j] = z * factor
                    if order + 1 == -LOWEST:  # take the transform itself, not its round trip
                        z = dft[series, f, j + 1]
                    elif order + 1 < ORDERS:
                        z = z * gain[j] + last[order]
                    factor *= period[j]
        scale *= step
    for node in range(len(out)):
        for j in range(m):
            out[node, 0, j] -= mean * out[node, 1, j]
    return out


@helper
def _objective(d: float, nodes: Array, nu: Array, first: float) -> float:
    """Return R(d) for x - mu(d), where x has mean 0 and ``first`` is its first value."""
    v = 1.0 if d <= 0.5 else 0.5 * (1.0 + np.cos(4.0 * np.pi * d)) if d < 0.75 else 0.0
    mu = (1.0 - v) * first
    place = (d - LOWEST) * STEPS
    start = int(place) - (_STENCIL // 2 - 1)
    z = np.zeros(nodes.shape[2])
    for i in range(start, start + _STENCIL):
        above = below = 1.0
        for other in range(start, start + _STENCIL):
            if other != i:
                above, below = above * (place - other), below * (i - other)
        weight = above / below
        for series, share in enumerate((weight, -mu * weight)):
            if share != 0.0:
                node = nodes[i, series]
                for j in range(len(z)):
                    z[j] += share * node[j]
    total = 0.0
    for j in range(len(nu)):
        total += (z[2 * j] ** 2 + z[2 * j + 1] ** 2) * np.exp(2.0 * d * nu[j])
    return total


@kernel
def estimate(filtered: Array, dft: Array, mean: float, m: int, lower: float, upper: float) -> float:
    """Minimise the objective over lower <= d <= upper: scan it, then refine every dip.

    ``filtered[0, f]`` is the series under (1 - L)^(f / STEPS), ``filtered[1, f]`` is the
    constant under the same filter, and ``dft`` holds their transforms.
    """
    log_lambda = np.log(2.0 * np.pi / filtered.shape[2] * np.arange(1, m + 1))
    nodes = _nodes(filtered, dft, mean, log_lambda).view(np.float64)
    nu = log_lambda - log_lambda.mean()
    first = filtered[0, 0, 0] - mean
    grid = [lower]
    for i in range(math.floor(4 * STEPS * lower) + 1, math.ceil(4 * STEPS * upper)):
        if i % 4 == 0 or 0.5 < i / (4 * STEPS) < 0.75:  # finer where mu(d) moves
            grid.append(i / (4 * STEPS))
    grid.append(upper)
    values = [_objective(d, nodes, nu, first) for d in grid]
    best = lower
    least = np.inf
    for i in range(len(grid)):
        before, after = max(i - 1, 0), min(i + 1, len(grid) - 1)
        if values[i] > min(values[before], values[after]):
            continue
        a = grid[before]
        d = grid[i]
        b = grid[after]
        at_a = values[before]
        value = values[i]
        at_b = values[after]
        while b - a > 2e-7:
            trial = d + (1 - _GOLDEN) * (b - d if b - d > d - a else a - d)
            # Golden sections close in, until a parabola through the three points is exact enough.
            left, right = (d - a) * (at_b - value), (b - d) * (at_a - value)
            last = b - a < 1e-3 and a < d < b and left + right > 0
            if last:
                trial = d + 0.5 * ((b - d) * right - (d - a) * left) / (left + right)
            tried = _objective(trial, nodes, nu, first)
            if tried < value:
                d, trial = trial, d
                value, tried = tried, value
            if last:
                break
            if trial > d:
                b, at_b = trial, tried
            else:
                a, at_a = trial, tried
        if value < least:
            best = d
            least = value
    return best
