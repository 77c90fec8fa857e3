"""Recursive filters, from which the processes are made."""

import numpy as np

from . import LANES, Array
from ._compile import fills, kernel
from ._lanes import load, sqrt, store


@kernel
def weigh(paths: Array, weights: Array, out: Array) -> None:
    """Set out[t] = weights[t] * paths[t]."""
    for g in range(len(paths)):
        for t in range(len(weights)):
            store(out, (g, t), weights[t] * load(paths, (g, t)))


@kernel
@fills
def integrate(paths: Array, skip: int, order: int, out: Array) -> None:
    """Drop ``skip`` values, then take the cumulative sum ``order`` times (1 or 2)."""
    for g in range(len(paths)):
        once = twice = 0.0
        for t in range(out.shape[1]):
            once += load(paths, (g, skip + t))
            twice += once
            store(out, (g, t), once if order == 1 else twice)


@kernel
def arma(e: Array, ar: Array, ma: Array) -> Array:
    """Return x[t] = sum ar[i] x[t-1-i] + e[t] + sum ma[i] e[t-1-i], from a past of zeros."""
    x = np.empty_like(e)
    for g in range(len(e)):
        for t in range(e.shape[1]):
            value = load(e, (g, t))
            for i in range(min(t, len(ma))):
                value += ma[i] * load(e, (g, t - 1 - i))
            for i in range(min(t, len(ar))):
                value += ar[i] * load(x, (g, t - 1 - i))
            store(x, (g, t), value)
    return x


@kernel
def garch(z: Array, omega: float, alpha: float, beta: float) -> Array:
    """Return e[t] = z[t] s[t], where s[t]^2 = omega + alpha e[t-1]^2 + beta s[t-1]^2."""
    e = np.empty_like(z)
    for g in range(len(z)):
        variance = omega / (1.0 - alpha - beta)
        for t in range(z.shape[1]):
            value = load(z, (g, t)) * sqrt(variance)
            store(e, (g, t), value)
            variance = omega + alpha * value * value + beta * variance
    return e


@kernel
def gradual_memory(e: Array, d: Array) -> Array:
    """Return Lavancier et al.'s (5.17), whose weight at lag j is prod (d[t-i+1] + i - 1) / i."""
    x = np.empty_like(e)
    inverse = 1.0 / np.arange(1, len(d) + 1)
    for g in range(len(e)):
        for t in range(len(d)):
            weight = 1.0
            value = load(e, (g, t))
            for j in range(t):
                weight *= (d[t - j] + j) * inverse[j]
                value += weight * load(e, (g, t - 1 - j))
            store(x, (g, t), value)
    return x


@kernel
def to_rows(lanes: Array, rows: Array) -> None:
    """Copy lanes[group, t, lane] into rows[path, t]."""
    for g in range(len(lanes)):
        group = lanes[g].reshape(-1)
        for lane in range(LANES):
            row = rows[g * LANES + lane]
            for t in range(len(row)):
                row[t] = group[np.uint64(t * LANES + lane)]
