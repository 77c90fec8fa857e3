"""Weighted least squares on one series under every fractional filter at once.

Each series makes its own choices of spikes, shifts and weights, so paths cannot share lanes.
Here the lanes hold the grid of d in ``likelihood``: ``u[group, t, lane]`` is the series under
the filter of row ``group * LANES + lane``. A regressor is a ``term`` (i, delay), which stands
for ``shapes[i]`` delayed: a step from some date on, or a lag of the series itself.
"""

from . import LANES, Array
from ._compile import fills, kernel
from ._lanes import exp, load, log, maximum, minimum, store
from .likelihood import ROWS, STEPS, least_over_d

GROUPS = ROWS // LANES


@kernel
@fills
def expand(fractional: Array, u: Array) -> None:
    """Fill u from ``fractional[f]``, the series under (1 - L)^(f / STEPS)."""
    for row in range(ROWS):
        order = row // STEPS - 1
        source = fractional[row % STEPS]
        target = u[row // LANES, :, row % LANES]
        if order == -1:
            total = 0.0
            for t in range(len(target)):
                total += source[t]
                target[t] = total
        else:  # (1 - L)^order, for an order from 0 to 2
            first = 1.0 * order
            second = 1.0 if order == 2 else 0.0
            old = older = 0.0
            for t in range(len(target)):
                target[t] = source[t] - first * old + second * older
                old, older = source[t], old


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
                for t in range(max(delay_a, delay_b), len(precision)):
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
def penalise_roots(coefficients: Array, sums: Array, n: int, out: Array) -> None:
    """Multiply each autoregression's sum of squares by 1 + 8 s^8 / n.

    s is the sum of its coefficients, kept from 0 to 1. The arguments are those of `regress`.
    """
    for order in range(len(out)):
        for g in range(GROUPS):
            for lane in range(LANES):
                s = 0.0
                for lag in range(order):
                    s += coefficients[order, lag, g, lane]
                s = minimum(maximum(s, 0.0), 1.0)
                s = s * s * s * s
                out[order, g, lane] = sums[order, g, lane] * (1 + 8 / n * s * s)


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
def split_sums(r: Array, precision: Array, splits: Array, out: Array) -> None:
    """Put in ``out`` the weighted sums of squares before each split, after each, and in all."""
    count = len(splits)
    for g in range(GROUPS):
        total = 0.0
        start = 0
        for i in range(count + 1):
            stop = splits[i] if i < count else len(precision)
            for t in range(start, stop):
                total += load(precision, t) * load(r, (g, t)) * load(r, (g, t))
            store(out, (i if i < count else 2 * count, g), total)
            start = stop
        for i in range(count):
            store(out, (count + i, g), total - load(out, (i, g)))


@kernel
@fills
def minimise(sums: Array, least: Array, out: Array) -> None:
    """Put in ``out[:, i]`` the least of ``sums[i]`` over d, and the d that gives it.

    ``least[i, :9]`` is work space. Sums that rounding left at or below 0 are raised a little.
    """
    for i in range(len(sums)):
        for row in range(ROWS):
            store(sums, (i, row), maximum(load(sums, (i, row)), 1e-100))
    least_over_d(sums, least)
    for i in range(len(sums)):
        out[0, i] = least[i, 0]
        out[1, i] = (least[i, 1] + least[i, 2]) / STEPS - 1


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


@kernel
@fills
def box_norms(step: Array, exact: int, out: Array) -> None:
    """Put in ``out[width - 1]`` the sum of squares of the filtered box of that width.

    Past ``exact`` lags, a box is taken as its width times a single value.
    """
    exact = min(exact, len(step))
    far = 0.0
    for t in range(exact, len(step)):
        far += (step[t] - step[t - 1]) ** 2
    for i in range(len(out)):
        out[i] = far * (i + 1) ** 2
    for t in range(exact):
        delayed = min(t, len(out))
        here = step[t]
        for i in range(delayed):
            out[i] += (here - load(step, t - 1 - i)) ** 2
        for i in range(delayed, len(out)):
            out[i] += here * here


@kernel
@fills
def boxes(products: Array, information: Array, norms: Array, thresholds: Array, out: Array) -> int:
    """Find the run of values from each t on whose score passes its width's threshold by most.

    A run's score is (sum of products)^2 / (mean of information * norms[width - 1]). A run of
    several values must also beat two single spikes at its edges, which under a high d look much
    the same. ``out[:3, t]`` gets the excess (or 0), the width and the run's height, and ``out[3]``
    is work space. Return the number of t that have a run.
    """
    n = len(products)
    single = out[3]
    for t in range(n):
        single[t] = maximum(products[t] ** 2 / (information[t] * norms[0]) - thresholds[0], 0.0)
    count = 0
    for t in range(n):
        total = total_information = 0.0
        out[0, t] = 0.0
        for i in range(min(len(norms), n - t)):
            total += load(products, t + i)
            total_information += load(information, t + i)
            norm = total_information * norms[i]
            if total * total * (i + 1) <= thresholds[i] * norm:
                continue
            height = total * (i + 1) / norm
            excess = height * total - thresholds[i]
            at_start = maximum(single[t], single[t - 1] if t > 0 else 0.0)
            at_end = maximum(single[t + i], single[t + i + 1] if t + i + 1 < n else 0.0)
            if excess > out[0, t] and (i == 0 or excess > at_start + at_end):
                out[0, t] = excess
                out[1, t] = i + 1
                out[2, t] = height
        if out[0, t] > 0:
            count += 1
    return count
