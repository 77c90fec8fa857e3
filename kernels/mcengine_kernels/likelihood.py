"""The two-regime likelihood ratio for a change in d, at every split.

The sums of squares are taken on a grid of d and interpolated between its nodes. On a long
series d is known to much better than one grid step, and the least *node* would make the
statistic depend on where the true d falls between two.
"""

import numpy as np

from . import Array
from ._compile import helper, inline, kernel
from ._lanes import Lanes, exp, gather, if_less, load, log, maximum, minimum, store

#: Row i of the grid is d = (i - STEPS) / STEPS, from -1 to 2.1.
STEPS = 10
ROWS = 32
#: The search runs from d = -0.7 to 1.8; the rows outside complete the interpolation stencil.
FIRST, LAST = 3, 28

Stencil = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@inline
def _quintic(y: Stencil, u: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the value and two derivatives at u of the polynomial through y at -2, ..., 3."""
    a, b, c, d, e, f = y
    c1 = a * (1 / 20) - b * (1 / 2) - c * (1 / 3) + d - e * (1 / 4) + f * (1 / 30)
    c2 = (b + d) * (2 / 3) - (a + e) * (1 / 24) - c * (5 / 4)
    c4 = (a + e) * (1 / 24) - (b + d) * (1 / 6) + c * (1 / 4)
    c5 = (f - a) * (1 / 120) + (b - e) * (1 / 24) + (d - c) * (1 / 12)
    c3 = d - c - c1 - c2 - c4 - c5
    return (
        c + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5)))),
        c1 + u * (2 * c2 + u * (3 * c3 + u * (4 * c4 + u * 5 * c5))),
        2 * c2 + u * (6 * c3 + u * (12 * c4 + u * 20 * c5)),
    )


@inline
def _stencil(sums: Array, row: Lanes) -> Stencil:
    return (
        gather(sums, row - 2),
        gather(sums, row - 1),
        gather(sums, row),
        gather(sums, row + 1),
        gather(sums, row + 2),
        gather(sums, row + 3),
    )


@inline
def _least(sums: Array) -> tuple[Lanes, Lanes, Lanes]:
    """Minimise over d; return the least sum, and its place as a row and a fraction of a step.

    The reciprocal is what is interpolated: the sum itself has a pole half a unit below the true d.
    """
    least = load(sums, FIRST)
    row = 0.0 * least + FIRST
    for i in range(FIRST + 1, LAST + 1):
        row = if_less(load(sums, i), least, i, row)
        least = minimum(load(sums, i), least)
    a, b, _, d, e, _ = _stencil(sums, row)
    row = if_less(8 * (1 / d - 1 / b), 1 / e - 1 / a, row - 1, row)
    row = minimum(maximum(row, FIRST), LAST - 1)
    a, b, c, d, e, f = _stencil(sums, row)
    y = (1 / a, 1 / b, 1 / c, 1 / d, 1 / e, 1 / f)
    u = if_less(c, d, 0.25, 0.75)
    for _ in range(4):
        _, gradient, curvature = _quintic(y, u)
        u = minimum(maximum(u - gradient / minimum(curvature, -1e-9 * y[2]), 0.0), 1.0)
    return 1 / maximum(_quintic(y, u)[0], 1 / least), row, u


@helper
def _difference(fractional: Array, row: int, out: Array) -> None:
    """Make (1 - L)^d x from the series filtered by the fractional part of d."""
    source, order = fractional[row % STEPS], row // STEPS - 1
    total = old = older = 0.0
    for t in range(len(out)):
        value = load(source, t)
        if order == -1:
            total += value
            store(out, t, total)
        else:
            store(out, t, value - order * old + (order == 2) * 1.0 * older)
            old, older = value, old


@helper
def _regress(u: Array, one: Array, time: Array, detrend: bool, phi: Array, work: Array) -> None:
    """Filter u and the regressors by 1 - phi_1 L - phi_2 L^2 - phi_3 L^3; leave residuals in u."""
    p1, p2, p3 = load(phi, 0), load(phi, 1), load(phi, 2)
    s11 = s12 = s22 = s1u = s2u = 0.0
    for t in range(len(u) - 1, -1, -1):
        y, z1, z2 = load(u, t), one[t], time[t]
        if t >= 3:
            y -= p1 * load(u, t - 1) + p2 * load(u, t - 2) + p3 * load(u, t - 3)
            z1 -= p1 * one[t - 1] + p2 * one[t - 2] + p3 * one[t - 3]
            if detrend:
                z2 -= p1 * time[t - 1] + p2 * time[t - 2] + p3 * time[t - 3]
        else:
            for lag in range(1, t + 1):
                y -= load(phi, lag - 1) * load(u, t - lag)
                z1 -= load(phi, lag - 1) * one[t - lag]
                z2 -= load(phi, lag - 1) * time[t - lag]
        store(u, t, y)
        store(work, (0, t), z1)
        s11, s1u = s11 + z1 * z1, s1u + z1 * y
        if detrend:
            store(work, (1, t), z2)
            s12, s22, s2u = s12 + z1 * z2, s22 + z2 * z2, s2u + z2 * y
    slope = (s11 * s2u - s12 * s1u) / (s11 * s22 - s12 * s12) if detrend else 0.0
    level = (s1u - slope * s12) / s11
    for t in range(len(u)):
        fit = level * load(work, (0, t))
        if detrend:
            fit += slope * load(work, (1, t))
        store(u, t, load(u, t) - fit)


@helper
def _yule_walker(r: Array, row: int, variances: Array, coefficients: Array) -> None:
    """Fit AR(0) to AR(3) to r by Levinson's recursion, into column ``row`` of both outputs."""
    g0 = g1 = g2 = g3 = r1 = r2 = r3 = 0.0
    for t in range(len(r)):
        r0 = load(r, t)
        g0, g1, g2, g3 = g0 + r0 * r0, g1 + r0 * r1, g2 + r0 * r2, g3 + r0 * r3
        r1, r2, r3 = r0, r1, r2
    store(variances, (0, row), g0)
    k1 = g1 / g0
    v1 = g0 * (1 - k1 * k1)
    store(variances, (1, row), v1)
    store(coefficients, (1, 0, row), k1)
    k2 = (g2 - k1 * g1) / v1
    v2, a1 = v1 * (1 - k2 * k2), k1 * (1 - k2)
    store(variances, (2, row), v2)
    store(coefficients, (2, 0, row), a1)
    store(coefficients, (2, 1, row), k2)
    k3 = (g3 - a1 * g2 - k2 * g1) / v2
    store(variances, (3, row), v2 * (1 - k3 * k3))
    store(coefficients, (3, 0, row), a1 - k3 * k2)
    store(coefficients, (3, 1, row), k2 - k3 * a1)
    store(coefficients, (3, 2, row), k3)


@helper
def _choose_by_bic(variances: Array, coefficients: Array, n: int, phi: Array) -> None:
    """Put in phi the AR filter of the order and d with the least BIC."""
    best = np.inf
    for order in range(4):
        variance, row, u = _least(variances[order])
        bic = n * log(variance) + order * np.log(n)
        for lag in range(3):
            value = _quintic(_stencil(coefficients[order, lag], row), u)[0]
            store(phi, lag, if_less(bic, best, value, load(phi, lag)))
        best = minimum(best, bic)


@kernel
def curves(fractional: Array, constants: Array, detrend: bool, trim: int) -> Array:
    """Return out[path, (LR_k, d before, d after), k] for trim <= k <= n - trim.

    ``fractional[path, f]`` is the series under (1 - L)^(f / STEPS). ``constants[i + STEPS]`` is
    the constant under the filter of row i, so ``constants[i]`` is t under the same filter.
    """
    n, lanes = constants.shape[1], fractional.shape[3:]
    out = np.zeros((len(fractional), 3, n + 1) + lanes)
    r, work = np.empty((ROWS, n) + lanes), np.empty((2, n) + lanes)
    variances, coefficients = np.empty((4, ROWS) + lanes), np.zeros((4, 3, ROWS) + lanes)
    phi, sums = np.empty((3,) + lanes), np.empty((3, ROWS) + lanes)
    before, after, whole = sums[0], sums[1], sums[2]
    for g in range(len(fractional)):
        phi.fill(0.0)
        for i in range(ROWS):
            _difference(fractional[g], i, r[i])
            _regress(r[i], constants[i + STEPS], constants[i], detrend, phi, work)
            _yule_walker(r[i], i, variances, coefficients)
        _choose_by_bic(variances, coefficients, n, phi)
        prewhiten = sum(np.abs(phi).ravel()) > 0
        for i in range(ROWS):
            if prewhiten:
                _regress(r[i], constants[i + STEPS], constants[i], detrend, phi, work)
            total = 0.0
            for t in range(n):
                total += load(r, (i, t)) * load(r, (i, t))
                store(r, (i, t), total)
            store(whole, i, total)
        c = _least(whole)[0]
        for k in range(trim, n - trim + 1):
            for i in range(ROWS):
                store(before, i, load(r, (i, k - 1)))
                store(after, i, load(whole, i) - load(r, (i, k - 1)))
            a, row_a, u_a = _least(before)
            b, row_b, u_b = _least(after)
            store(out, (g, 0, k), maximum(n * log(c / (a + b)), 0.0))
            store(out, (g, 1, k), (row_a + u_a) / STEPS - 1)
            store(out, (g, 2, k), (row_b + u_b) / STEPS - 1)
    return out


@kernel
def exponential_averages(curve: Array, edges: Array, spans: Array) -> Array:
    """Return log mean exp(LR_k / 2) as out[path, interval, (increase, decrease, two-sided)].

    Intervals are as in ``variance.ratios``. Each sum is held as a peak and a multiple of
    exp(peak), so that a strong break cannot overflow it.
    """
    lanes = curve.shape[3:]
    out = np.empty((len(curve), len(spans), 3) + lanes)
    pieces = np.empty((len(edges), 2, 3) + lanes)  # peak, multiple and count, for each direction
    for g in range(len(curve)):
        for piece in range(len(edges) - 1):
            peak_up = peak_down = sum_up = sum_down = ups = 0.0
            for k in range(edges[piece], edges[piece + 1]):
                up = if_less(load(curve, (g, 1, k)), load(curve, (g, 2, k)), 1.0, 0.0)
                half = 0.5 * load(curve, (g, 0, k))
                peak_up, peak_down = (
                    maximum(peak_up, up * half),
                    maximum(peak_down, half - up * half),
                )
            for k in range(edges[piece], edges[piece + 1]):
                up = if_less(load(curve, (g, 1, k)), load(curve, (g, 2, k)), 1.0, 0.0)
                term = exp(0.5 * load(curve, (g, 0, k)) - if_less(0.0, up, peak_up, peak_down))
                sum_up, sum_down, ups = sum_up + up * term, sum_down + (1 - up) * term, ups + up
            store(pieces, (piece, 0, 0), peak_up)
            store(pieces, (piece, 0, 1), sum_up)
            store(pieces, (piece, 0, 2), ups)
            store(pieces, (piece, 1, 0), peak_down)
            store(pieces, (piece, 1, 1), sum_down)
            store(pieces, (piece, 1, 2), edges[piece + 1] - edges[piece] - ups)
        for i in range(len(spans)):
            start, stop = spans[i]
            for alternative in range(3):
                peak = total = 0.0
                for piece in range(start, stop):
                    for side in range(2):
                        if alternative in (side, 2):
                            top, part = (
                                load(pieces, (piece, side, 0)),
                                load(pieces, (piece, side, 1)),
                            )
                        else:  # LR_k counts as 0 where d moves the other way
                            top, part = 0.0 * peak, load(pieces, (piece, side, 2))
                        higher = maximum(peak, top)
                        total = total * exp(peak - higher) + part * exp(top - higher)
                        peak = higher
                score = peak + log(total / (edges[stop] - edges[start]))
                # A one-sided statistic is often exactly 0, and rounding must not break that tie.
                store(out, (g, i, alternative), if_less(score, 1e-13, 0.0, score))
    return out
