"""Weighted least squares on one series under every fractional filter at once.

Each series makes its own choices of spikes, shifts and weights, so paths cannot share lanes.
Here the lanes hold the grid of d in ``likelihood``: ``u[group, t, lane]`` is the series under
the filter of row ``group * LANES + lane``. A regressor is a ``term`` (i, delay), which stands
for ``shapes[i]`` delayed: a step from some date on, or a lag of the series itself.
"""

import numpy as np

from . import LANES, Array
from ._compile import kernel
from ._lanes import load, log, maximum, store
from .likelihood import ROWS, STEPS, least_over_d

GROUPS = ROWS // LANES


@kernel
def expand(fractional: Array, u: Array) -> None:
    """Fill u from ``fractional[f]``, the series under (1 - L)^(f / STEPS)."""
    for row in range(ROWS):
        order = row // STEPS - 1
        total = old = older = 0.0
        for t in range(u.shape[1]):
            value = fractional[row % STEPS, t]
            total += value
            differenced = value - order * old + (older if order == 2 else 0.0)
            u[row // LANES, t, row % LANES] = total if order == -1 else differenced
            old, older = value, old


@kernel
def regress(u: Array, shapes: Array, terms: Array, precision: Array, out: Array) -> None:
    """Regress u on the first 0, 1, ..., m terms, by Gauss-Jordan steps on their products.

    ``out[p, :p]`` gets the coefficients of the first p terms, and ``out[p, m]`` the sum of squares
    that they leave. ``out[m + 1 :]``, another m + 1 rows, is work space.
    """
    m = len(terms)
    products = out[m + 1 :]
    for g in range(GROUPS):
        for i in range(m + 1):
            a, late_a = (shapes[terms[i, 0]], terms[i, 1]) if i < m else (u, 0)
            for j in range(i + 1):
                b, late_b = (shapes[terms[j, 0]], terms[j, 1]) if j < m else (u, 0)
                total = 0.0
                for t in range(max(late_a, late_b), len(precision)):
                    total += precision[t] * load(a, (g, t - late_a)) * load(b, (g, t - late_b))
                store(products, (j, i, g), total)
                # The ridge keeps a term that repeats others from dividing by zero.
                store(products, (i, j, g), total * (1 + 1e-13) + 1e-300 if i == j else total)
        for p in range(m + 1):
            for i in range(m + 1):
                store(out, (p, i, g), load(products, (i, m, g)))
            pivot = 1 / load(products, (p, p, g))
            for j in range(p + 1, m + 1):
                ratio = load(products, (p, j, g)) * pivot
                for i in range(m + 1):
                    rest = load(products, (i, j, g)) - load(products, (i, p, g)) * ratio
                    store(products, (i, j, g), rest)
                store(products, (p, j, g), ratio)


@kernel
def subtract(u: Array, shapes: Array, terms: Array, coefficients: Array, out: Array) -> None:
    """Put in ``out`` what is left of u once the terms, times their coefficients, are taken out."""
    for g in range(GROUPS):
        for t in range(u.shape[1]):
            value = load(u, (g, t))
            for i in range(len(terms)):
                if t >= terms[i, 1]:
                    term = load(shapes, (terms[i, 0], g, t - terms[i, 1]))
                    value -= load(coefficients, (i, g)) * term
            store(out, (g, t), value)


@kernel
def accumulate(r: Array, precision: Array, ends: Array, out: Array) -> None:
    """Put in ``out[i]`` the weighted sum of squares of the first ``ends[i]`` residuals."""
    for g in range(GROUPS):
        total = 0.0
        start = 0
        for i in range(len(ends)):
            for t in range(start, ends[i]):
                total += precision[t] * load(r, (g, t)) * load(r, (g, t))
            store(out, (i, g), total)
            start = ends[i]


@kernel
def minimise(sums: Array, out: Array) -> None:
    """Put in ``out[:, i]`` the least of ``sums[i]`` over d, and the d that gives it."""
    least = np.empty((len(sums), 9))
    least_over_d(sums, least)
    for i in range(len(sums)):
        out[0, i] = least[i, 0]
        out[1, i] = (least[i, 1] + least[i, 2]) / STEPS - 1


@kernel
def smooth(size: Array, decay: Array, gain: Array, ahead: float, out: Array, cost: Array) -> None:
    """Predict each size, whose mean is 1, from its neighbours: one rule in each lane.

    out_t = (1 + gain sum_j decay^(j-1) size_(t-j)) / (1 + gain sum_j decay^(j-1)), and the sizes
    after t count too if ``ahead`` is 1. ``cost`` gets the Laplace deviance, and has n rows of
    work space after it.
    """
    n = len(size)
    rate = load(decay, 0)
    weight = load(gain, 0)
    total = count = 0.0
    for t in range(n - 1, -1, -1):
        store(out, t, total)
        store(cost, t + 1, count)
        total = rate * total + ahead * size[t]
        count = rate * count + ahead
    total = count = deviance = 0.0
    for t in range(n):
        level = (1 + weight * (total + load(out, t))) / (1 + weight * (count + load(cost, t + 1)))
        level = maximum(level, 1e-9)
        store(out, t, level)
        deviance += log(level) + size[t] / level
        total = rate * total + size[t]
        count = rate * count + 1
    store(cost, 0, deviance)


@kernel
def boxes(
    pull: Array, information: Array, edges: Array, norms: Array, bars: Array, out: Array
) -> None:
    """Find the run of values from each t on that stands out most, less the bar for its width.

    A run's score is (sum of pull)^2 / (mean of information * norms[width - 1]). A run of several
    values must also beat two single spikes at its ``edges``, which under a high d look much the
    same. ``out[:, t]`` gets the excess, the width and the run's height.
    """
    n = len(pull)
    for t in range(n):
        total = room = 0.0
        out[0, t] = -np.inf
        for i in range(min(len(norms), n - t)):
            total = total + pull[t + i]
            room = room + information[t + i]
            height = total * (i + 1) / (room * norms[i])
            excess = height * total - bars[i]
            if excess > out[0, t] and (i == 0 or excess > edges[t] + edges[t + i + 1]):
                out[0, t] = excess
                out[1, t] = i + 1
                out[2, t] = height
