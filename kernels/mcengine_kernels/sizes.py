"""Summaries of a series of innovations that a few large ones cannot move.

Each stands for several NumPy calls, whose overhead would be most of the fit of a short series.
"""

import numpy as np

from . import Array
from ._compile import fills, kernel
from ._lanes import absolute, maximum, minimum


@kernel
@fills
def capped_sizes(errors: Array, decay: float, gain: float, floor: float, out: Array) -> None:
    """Put in ``out[0]`` each error's size, capped by its neighbours' and scaled to a mean of 1.

    The cap is 6 times the square of a two-sided average of the sizes' roots, as in
    ``weighted.smooth``. Then ``floor`` times the mean is added. ``out[1:4]`` is work space.
    """
    n = len(errors)
    size, root, later_total, later_count = out[0], out[1], out[2], out[3]
    typical = total = count = 0.0
    for t in range(n - 1, -1, -1):
        size[t] = absolute(errors[t]) + 1e-12
        root[t] = np.sqrt(size[t])
        typical += root[t] / n
        later_total[t] = total
        later_count[t] = count
        total = decay * total + root[t]
        count = decay * count + 1
    mean = total = count = 0.0
    for t in range(n):
        local = (typical + gain * (total + later_total[t])) / (1 + gain * (count + later_count[t]))
        size[t] = minimum(size[t], 6 * local * local)
        mean += size[t] / n
        total = decay * total + root[t]
        count = decay * count + 1
    for t in range(n):
        size[t] = (size[t] / mean + floor) / (1 + floor)


@kernel
@fills
def quasi_differences(columns: Array, rho: float, weights: Array, out: Array) -> None:
    """Put (columns[i, t + 1] - rho columns[i, t]) weights[t + 1] in ``out[i, t]``."""
    for i in range(len(columns)):
        for t in range(out.shape[1]):
            out[i, t] = (columns[i, t + 1] - rho * columns[i, t]) * weights[t + 1]


@kernel
@fills
def solve_normal_equations(products: Array, n: int, out: Array) -> None:
    """Regress the last variable on the others, by sweeping their ``products`` in place.

    ``out[0]`` gets the coefficients and ``out[1]`` their standard errors, for n values. A small
    ridge serves columns that repeat each other.
    """
    m = len(products) - 1
    trace = 0.0
    for i in range(m):
        trace += products[i, i]
    for i in range(m):
        products[i, i] += 1e-11 * trace / m
    for p in range(m):
        pivot = 1 / products[p, p]
        products[p, p] = 1.0
        for j in range(m + 1):
            products[p, j] *= pivot
        for i in range(m + 1):
            if i != p:
                ratio = products[i, p]
                products[i, p] = 0.0
                for j in range(m + 1):
                    products[i, j] -= ratio * products[p, j]
    variance = maximum(products[m, m], 0.0) / n
    for i in range(m):
        out[0, i] = products[i, m]
        out[1, i] = np.sqrt(absolute(variance * products[i, i]))
