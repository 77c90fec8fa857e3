"""The two-regime likelihood ratio for a change in d, at every split.

The sums of squares are taken on a grid of d and interpolated between its nodes. On a long
series d is known to much better than one grid step, and the least *node* would make the
statistic depend on where the true d falls between two.
"""

import numpy as np

from . import Array
from ._aligned import aligned_empty
from ._compile import fills, helper, inline, kernel
from ._lanes import (
    Lanes,
    absolute,
    anywhere,
    exp,
    gather,
    if_less,
    load,
    log,
    maximum,
    minimum,
    store,
)

#: Row i of the grid is d = (i - STEPS) / STEPS, from -1 to 2.1.
STEPS = 10
ROWS = 32
#: The search runs from d = -0.7 to 1.8; the rows outside complete the interpolation stencil.
FIRST = 3
LAST = 28
#: The splits that are minimised at a time. Their sums must fit the fastest cache.
#: At least 5, since ``_choose_by_bic`` borrows ten of their columns.
_SPLITS = 5

Stencil = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@inline
def _through(y: Stencil) -> Stencil:
    """Return the coefficients of the polynomial through y at -2, ..., 3."""
    a, b, c, d, e, f = y
    c1 = a * (1 / 20) - b * (1 / 2) - c * (1 / 3) + d - e * (1 / 4) + f * (1 / 30)
    c2 = (b + d) * (2 / 3) - (a + e) * (1 / 24) - c * (5 / 4)
    c4 = (a + e) * (1 / 24) - (b + d) * (1 / 6) + c * (1 / 4)
    c5 = (f - a) * (1 / 120) + (b - e) * (1 / 24) + (d - c) * (1 / 12)
    return c, c1, c2, d - c - c1 - c2 - c4 - c5, c4, c5


@inline
def _value(c: Stencil, u: Lanes) -> Lanes:
    return c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * (c[4] + u * c[5]))))


@inline
def _stencil(sums: Array, row: Lanes) -> Stencil:
    return (
        gather(sums, row, -2),
        gather(sums, row, -1),
        gather(sums, row, 0),
        gather(sums, row, 1),
        gather(sums, row, 2),
        gather(sums, row, 3),
    )


@helper
@fills
def least_over_d(sums: Array, work: Array) -> None:
    """Minimise each sums[j] over d. Of work[:9, j], the first three get the sum, row and fraction.

    The reciprocal is what is interpolated: the sum itself has a pole half a unit below the true d.
    Each stage takes every j in turn, so that the processor can overlap their long chains.
    """
    for j in range(len(sums)):
        least = load(sums, (j, FIRST))
        row = 0.0 * least + FIRST
        for i in range(FIRST + 1, LAST + 1):
            here = load(sums, (j, i))
            row = if_less(here, least, i, row)
            least = minimum(here, least)
        store(work, (0, j), least)
        store(work, (1, j), row)
    for j in range(len(sums)):
        row = load(work, (1, j))
        a, b, _, d, e, _ = _stencil(sums[j], row)
        # The side on which the reciprocal rises: 8 (1 / d - 1 / b) against 1 / e - 1 / a.
        row = if_less(8 * (b - d) * (a * e), (a - e) * (b * d), row - 1, row)
        store(work, (1, j), minimum(maximum(row, FIRST), LAST - 1))
    for j in range(len(sums)):
        a, b, c, d, e, f = _stencil(sums[j], load(work, (1, j)))
        store(work, (2, j), if_less(c, d, 0.25, 0.75))
        found = _through((1 / a, 1 / b, 1 / c, 1 / d, 1 / e, 1 / f))
        for i in range(6):
            store(work, (3 + i, j), found[i])
    for newton in range(5):
        for j in range(len(sums)):
            u = load(work, (2, j))
            c0 = load(work, (3, j))
            c1 = load(work, (4, j))
            c2 = load(work, (5, j))
            c3 = load(work, (6, j))
            c4 = load(work, (7, j))
            c5 = load(work, (8, j))
            if newton < 4:
                gradient = c1 + u * (2 * c2 + u * (3 * c3 + u * (4 * c4 + u * 5 * c5)))
                curvature = 2 * c2 + u * (6 * c3 + u * (12 * c4 + u * 20 * c5))
                u -= gradient / minimum(curvature, -1e-9 * c0)
                store(work, (2, j), minimum(maximum(u, 0.0), 1.0))
            else:
                top = _value((c0, c1, c2, c3, c4, c5), u)
                store(work, (0, j), 1 / maximum(top, 1 / load(work, (0, j))))


@helper
@fills
def _filter(source: Array, order: int, phi: Array, out: Array) -> None:
    """Apply (1 - L)^order, from -1 to 2, and then 1 - phi_1 L - phi_2 L^2 - phi_3 L^3."""
    p1 = load(phi, 0)
    p2 = load(phi, 1)
    p3 = load(phi, 2)
    summed = 1.0 * (order < 0)
    first = 1.0 * order * (order > 0)
    second = 1.0 * (order == 2)
    old = older = u1 = u2 = u3 = 0.0 * p1
    if order < 2 and not anywhere(absolute(p1)):
        for t in range(len(out)):
            value = load(source, t)
            store(out, t, value + old)
            old = value + old if order < 0 else -first * value
        return
    for t in range(len(out)):
        value = load(source, t)
        u0 = (value - first * old + second * older) + summed * u1
        store(out, t, u0 - p1 * u1 - p2 * u2 - p3 * u3)
        old, older, u1, u2, u3 = value, old, u0, u1, u2


@helper
@fills
def _regress(x: Array, ones: Array, line: Array, detrend: bool, sums: Array, ar: Array) -> None:
    """Regress x on ``ones``, and on ``line`` if ``detrend``.

    sums[t] gets the running sum of the squared residuals. ar[order] gets the coefficients of their
    AR(0) to AR(3), by Levinson's recursion, and then its sum of squares.
    """
    s11 = s12 = s22 = s1u = s2u = g0 = g1 = g2 = g3 = r1 = r2 = r3 = 0.0 * load(x, 0)
    for t in range(len(sums)):
        y = load(x, t)
        z1 = load(ones, t)
        s11 = s11 + z1 * z1
        s1u = s1u + z1 * y
        if detrend:
            z2 = load(line, t)
            s12 = s12 + z1 * z2
            s22 = s22 + z2 * z2
            s2u = s2u + z2 * y
    slope = (s11 * s2u - s12 * s1u) / (s11 * s22 - s12 * s12) if detrend else s2u
    level = (s1u - slope * s12) / s11
    for t in range(len(sums)):
        r0 = load(x, t) - level * load(ones, t)
        if detrend:
            r0 -= slope * load(line, t)
        g0 = g0 + r0 * r0
        g1 = g1 + r0 * r1
        g2 = g2 + r0 * r2
        g3 = g3 + r0 * r3
        r1, r2, r3 = r0, r1, r2
        store(sums, t, g0)
    k1 = g1 / g0
    v1 = g0 * (1 - k1 * k1)
    k2 = (g2 - k1 * g1) / v1
    v2 = v1 * (1 - k2 * k2)
    a1 = k1 * (1 - k2)
    k3 = (g3 - a1 * g2 - k2 * g1) / v2
    found = (k1, a1, k2, a1 - k3 * k2, k2 - k3 * a1, k3, g0, v1, v2, v2 * (1 - k3 * k3))
    for i in range(10):
        store(ar, i, found[i])


@helper
@fills
def _choose_by_bic(by_row: Array, n: int, columns: Array, least: Array, phi: Array) -> None:
    """Put in phi the AR filter of the order and d with the least BIC."""
    for j in range(10):
        for i in range(ROWS):
            store(columns, (j, i), load(by_row, (i, j)))
    least_over_d(columns[6:10], least)
    best = 0.0 * load(phi, 0) + np.inf
    for order in range(4):
        bic = n * log(load(least, (0, order))) + order * log(1.0 * n)
        for lag in range(order):
            near = _stencil(columns[order * (order - 1) // 2 + lag], load(least, (1, order)))
            value = _value(_through(near), load(least, (2, order)))
            store(phi, lag, if_less(bic, best, value, load(phi, lag)))
        best = minimum(best, bic)


@kernel
@fills
def _curves(
    fractional: Array,
    constants: Array,
    detrend: bool,
    trim: int,
    r: Array,
    columns: Array,
    least: Array,
    ar: Array,
    out: Array,
) -> None:
    n = constants.shape[1]
    work = r[ROWS:]
    phi = ar[ROWS]
    for g in range(len(fractional)):
        for lag in range(3):
            store(phi, lag, 0.0)
        for again in range(2):
            for i in range(ROWS):
                _filter(fractional[g, i % STEPS], i // STEPS - 1, phi, work[0])
                if again:
                    for j in range(1 + detrend):
                        _filter(constants[i + STEPS - j * STEPS], 0 * i, phi, work[1 + j])
                    _regress(work[0], work[1], work[2], detrend, r[i], ar[i])
                else:  # every lane has the same regressors
                    _regress(work[0], constants[i + STEPS], constants[i], detrend, r[i], ar[i])
            if not again:
                _choose_by_bic(ar, n, columns, least, phi)
                if not anywhere(absolute(load(phi, 0))):
                    break
        for i in range(ROWS):
            store(columns, (0, i), load(r, (i, n - 1)))
        least_over_d(columns[:1], least)
        least_whole = load(least, (0, 0))
        for start in range(trim, n - trim + 1, _SPLITS):
            left = n - trim + 1 - start
            count = left if left < _SPLITS else _SPLITS
            for i in range(ROWS):  # a column for each side of each split
                whole = load(r, (i, n - 1))
                for j in range(count):
                    before = load(r, (i, start + j - 1))
                    store(columns, (2 * j, i), before)
                    store(columns, (2 * j + 1, i), whole - before)
            least_over_d(columns[: 2 * count], least)
            for j in range(count):
                both = load(least, (0, 2 * j)) + load(least, (0, 2 * j + 1))
                store(out, (g, 0, start + j), maximum(n * log(least_whole / both), 0.0))
                for side in range(2):
                    place = load(least, (1, 2 * j + side)) + load(least, (2, 2 * j + side))
                    store(out, (g, 1 + side, start + j), place / STEPS - 1)


def curves(fractional: Array, constants: Array, detrend: bool, trim: int) -> Array:
    """Return out[path, (LR_k, d before, d after), k] for trim <= k <= n - trim.

    ``fractional[path, f]`` is the series under (1 - L)^(f / STEPS). ``constants[i + STEPS]`` is
    the constant under the filter of row i, so ``constants[i]`` is t under the same filter.
    """
    n = constants.shape[1]
    lanes = fractional.shape[3:]
    r = aligned_empty((ROWS + 3, n, *lanes))
    columns = aligned_empty((2 * _SPLITS, ROWS, *lanes))
    least = aligned_empty((9, 2 * _SPLITS, *lanes))
    ar = np.empty((ROWS + 1, 10, *lanes))
    out = np.zeros((len(fractional), 3, n + 1, *lanes))
    _curves(fractional, constants, detrend, trim, r, columns, least, ar, out)
    return out


@kernel
@fills
def _average(curve: Array, edges: Array, spans: Array, pieces: Array, out: Array) -> None:
    for g in range(len(curve)):
        zero = 0.0 * load(curve, (g, 0, 0))
        for piece in range(len(edges) - 1):
            peak_up = peak_down = sum_up = sum_down = ups = zero
            for summing in range(2):
                for k in range(edges[piece], edges[piece + 1]):
                    up = if_less(load(curve, (g, 1, k)), load(curve, (g, 2, k)), 1.0, 0.0)
                    half = 0.5 * load(curve, (g, 0, k))
                    if summing:
                        term = exp(half - if_less(0.0, up, peak_up, peak_down))
                        sum_up = sum_up + up * term
                        sum_down = sum_down + (1 - up) * term
                        ups += up
                    else:
                        peak_up = maximum(peak_up, up * half)
                        peak_down = maximum(peak_down, half - up * half)
            downs = edges[piece + 1] - edges[piece] - ups
            found = (peak_up, sum_up, ups, peak_down, sum_down, downs)
            for i in range(6):
                store(pieces, 6 * piece + i, found[i])
        for i in range(len(spans)):
            start = spans[i, 0]
            stop = spans[i, 1]
            for alternative in range(3):
                peak = total = zero
                for half_piece in range(2 * start, 2 * stop):
                    # LR_k counts as 0 where d moves the other way.
                    other = alternative == 1 - half_piece % 2
                    top = zero if other else load(pieces, 3 * half_piece)
                    part = load(pieces, 3 * half_piece + 1 + other)
                    higher = maximum(peak, top)
                    total = total * exp(peak - higher) + part * exp(top - higher)
                    peak = higher
                score = peak + log(total / (edges[stop] - edges[start]))
                # A one-sided statistic is often exactly 0, and rounding must not break that tie.
                store(out, (g, i, alternative), if_less(score, 1e-13, 0.0, score))


def exponential_averages(curve: Array, edges: Array, spans: Array) -> Array:
    """Return log mean exp(LR_k / 2) as out[path, interval, (increase, decrease, two-sided)].

    Intervals are as in ``ratios.ratios``. Each sum is held as a peak and a multiple of
    exp(peak), so that a strong break cannot overflow it.
    """
    lanes = curve.shape[3:]
    out = np.empty((len(curve), len(spans), 3) + lanes)
    pieces = np.empty((6 * len(edges),) + lanes)  # peak, multiple and count, for each direction
    _average(curve, edges, spans, pieces, out)
    return out
