"""Weighted least squares on one series under every fractional filter at once.

Each series makes its own choices of spikes, shifts and weights, so paths cannot share lanes.
Here the lanes hold the grid of d in ``likelihood``: ``u[group, t, lane]`` is the series under
the filter of row ``group * LANES + lane``. A regressor is a ``term`` (i, delay), which stands
for ``shapes[i]`` delayed: a step from some date on, or a lag of the series itself.
"""

from . import LANES, Array
from ._compile import fills, inline, kernel
from ._lanes import exp, load, log, maximum, store
from .likelihood import ROWS, STEPS, least_over_d

GROUPS = ROWS // LANES


@inline
def _store_row(u: Array, row: int, t: int, value: float) -> None:
    store(u, (row // LANES, t, row % LANES), value)


@kernel
@fills
def expand(fractional: Array, u: Array) -> None:
    """Fill u from ``fractional[f]``, the series under (1 - L)^(f / STEPS)."""
    for f in range(STEPS):
        total = last = last_change = 0.0
        for t in range(u.shape[1]):
            value = load(fractional, (f, t))
            total += value
            change = value - last
            _store_row(u, f, t, total)
            _store_row(u, f + STEPS, t, value)
            _store_row(u, f + 2 * STEPS, t, change)
            if f + 3 * STEPS < ROWS:
                _store_row(u, f + 3 * STEPS, t, change - last_change)
            last = value
            last_change = change


@kernel
@fills
def regress(u: Array, shapes: Array, terms: Array, precision: Array, out: Array) -> None:
    """Regress u on the first 0, 1, ..., m terms, by Gauss-Jordan steps on their products.

    ``out[p, :p]`` gets the coefficients of the first p terms, and ``out[p, m]`` the sum of squares
    that they leave. ``out[m + 1 :]``, another m + 1 rows, is work space.
    """
    m = len(terms)
    products = out[m + 1 :]
    for g in range(0, GROUPS, 2):  # two sums at a time do not wait for each other
        for i in range(m + 1):
            a, delay_a = (shapes[terms[i, 0]], terms[i, 1]) if i < m else (u, 0)
            for j in range(i + 1):
                b, delay_b = (shapes[terms[j, 0]], terms[j, 1]) if j < m else (u, 0)
                first = second = 0.0
                for t in range(delay_a if delay_a > delay_b else delay_b, len(precision)):
                    weight = load(precision, t)
                    at_a, at_b = t - delay_a, t - delay_b
                    first += weight * load(a, (g, at_a)) * load(b, (g, at_b))
                    second += weight * load(a, (g + 1, at_a)) * load(b, (g + 1, at_b))
                store(products, (i, j, g), first)
                store(products, (j, i, g), first)
                store(products, (i, j, g + 1), second)
                store(products, (j, i, g + 1), second)
    for g in range(GROUPS):
        for i in range(m + 1):  # a ridge keeps a term that repeats others from dividing by zero
            store(products, (i, i, g), load(products, (i, i, g)) * (1 + 1e-13) + 1e-300)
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
@fills
def charge_levels(
    r: Array, step: Array, edges: Array, row: int, fraction: float, relative: bool, work: Array
) -> None:
    """Multiply each stretch of r between two edges by the factor that pays for its level.

    The factor is the level's information, the sum of squares of the filtered step, to the power
    1 / (2 length). It is scaled to be 1 at a d between two rows. If ``relative``, it is divided by
    the factor of the whole series. ``work`` has a row for each edge.
    """
    for i in range(len(edges)):  # row 0 is for the whole series
        length = edges[i] - edges[i - 1] if i > 0 else edges[-1]
        for g in range(GROUPS):
            information = 0.0
            for t in range(length):
                information += load(step, (g, t)) * load(step, (g, t))
            store(work, (i, g), information)
        reference = (1 - fraction) * work[i, row // LANES, row % LANES]
        reference += fraction * work[i, (row + 1) // LANES, (row + 1) % LANES]
        for g in range(GROUPS):
            log_factor = log(load(work, (i, g)) / reference) * 0.5 / maximum(length, 10)
            store(work, (i, g), log_factor)
            if i > 0:
                factor = exp(log_factor - load(work, (0, g)) if relative else log_factor)
                for t in range(edges[i - 1], edges[i]):
                    store(r, (g, t), load(r, (g, t)) * factor)


@kernel
@fills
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
@fills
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
@fills
def remainders(sums: Array) -> None:
    """Fill in the sum after each split, as the total less the sum before it.

    ``sums`` has the sums before the splits, then the total, and then room for those after.
    """
    middle = len(sums) // 2
    for i in range(middle):
        for g in range(GROUPS):
            store(sums, (middle + 1 + i, g), load(sums, (middle, g)) - load(sums, (i, g)))


@kernel
@fills
def minimise(sums: Array, least: Array, out: Array) -> None:
    """Put in ``out[:, i]`` the least of ``sums[i]`` over d, and the d that gives it.

    ``least[:9, i]`` is work space. Sums that rounding left at or below 0 are raised a little.
    """
    for i in range(len(sums)):
        for row in range(ROWS):
            store(sums, (i, row), maximum(load(sums, (i, row)), 1e-100))
    least_over_d(sums, least)
    for i in range(len(sums)):
        out[0, i] = least[0, i]
        out[1, i] = (least[1, i] + least[2, i]) / STEPS - 1


@kernel
@fills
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
