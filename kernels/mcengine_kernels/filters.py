"""Draws and recursive filters, from which the processes are made."""

import math

import numpy as np

from . import Array
from ._compile import inline, kernel
from ._lanes import Lanes, load, log, sqrt, store

# Taylor's series in x^2, highest power first.
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(7, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))


@inline
def _on_circle(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Return the cosine and sine of 2 pi turns, for |turns| <= 1/2, from a quarter of the angle."""
    x = turns * (np.pi / 2)
    square = x * x
    c = s = 0.0
    for k in range(8):
        c, s = c * square + _COSINE[k], s * square + _SINE[k]
    s *= x
    c, s = 1.0 - 2.0 * s * s, 2.0 * s * c
    return 1.0 - 2.0 * s * s, 2.0 * s * c


@kernel
def box_muller(uniform: Array, out: Array) -> None:
    """Turn uniform[pair, 2, group, lane] on [0, 1) into the normals out[group, t, lane].

    It has no branches, and so runs at twice the speed of NumPy's ziggurat. Time is the slowest
    axis of the input, so a longer draw extends a shorter one.
    """
    for pair in range(len(uniform)):
        for g in range(len(out)):
            radius = sqrt(-2.0 * log(1.0 - load(uniform, (pair, 0, g))))
            c, s = _on_circle(load(uniform, (pair, 1, g)) - 0.5)
            store(out, (g, 2 * pair), radius * c)
            if 2 * pair + 1 < out.shape[1]:
                store(out, (g, 2 * pair + 1), radius * s)


@kernel
def weigh(paths: Array, weights: Array, out: Array) -> None:
    """Set out[t] = weights[t] * paths[t]."""
    for g in range(len(paths)):
        for t in range(len(weights)):
            store(out, (g, t), weights[t] * load(paths, (g, t)))


@kernel
def integrate(paths: Array, skip: int, order: int, out: Array) -> None:
    """Drop ``skip`` values, then take the cumulative sum ``order`` times (0, 1 or 2)."""
    for g in range(len(paths)):
        once = twice = 0.0
        if order == 0:
            for t in range(out.shape[1]):
                store(out, (g, t), load(paths, (g, skip + t)))
        else:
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
            weight, value = 1.0, load(e, (g, t))
            for j in range(t):
                weight *= (d[t - j] + j) * inverse[j]
                value += weight * load(e, (g, t - 1 - j))
            store(x, (g, t), value)
    return x
