"""Breaks in the mean: shifts of its level and changes of its slope."""

import math

import numpy as np

from ..._core.layout import Array
from ..._process.fractional import fft_length
from .constant import RAMP, STEP, ConstantFit, Terms, ahead, least, place, row
from .spikes import WIDEST_RUN

_MOST = 10
#: What a step and a ramp must take off -2 log likelihood, in units of log n. Less costs power
#: against a change in memory; more lets a shift pass for one.
_PRICES = (2.4, 3.0)


def prices(breaks: Terms, n: int) -> Array:
    """Return the price of the first 0, 1, 2, ... breaks."""
    totals: Array = np.cumsum([0.0, *(_PRICES[shape] for shape, _ in breaks)]) * math.log(n)
    return totals


def worthwhile(fit: ConstantFit, fixed: Terms, breaks: Terms, precision: Array) -> Terms:
    """Return as many of the breaks as pay their price under a constant d."""
    if not breaks:
        return ()
    n, sums = len(precision), fit.filtered.sums(fixed + breaks, precision)[len(fixed) :]
    return breaks[: (n * np.log(least(sums)[0]) + prices(breaks, n)).argmin()]


def large_shifts(fit: ConstantFit, y: Array) -> Terms:
    """Return the level shifts of ``y`` that are beyond doubt, before any spike is sought.

    Such a shift pays twice its price, and the level stays where it has moved to.
    """
    n, fixed = len(y), fit.terms
    precision = np.ones(n)
    proposed = propose(fit, fixed, precision)
    if not proposed:
        return ()
    sums = fit.filtered.sums(fixed + proposed, precision)[len(fixed) :]
    costs = n * np.log(least(sums)[0]) + 2 * prices(proposed, n)
    kept = proposed[: costs.argmin()]
    return tuple((shape, start) for shape, start in kept if shape == STEP and _lasts(y, start))


def _lasts(y: Array, start: int) -> bool:
    """Say whether the jump at ``start`` outlasts a single spike, and the widest run of them."""

    def jump(width: int) -> float:
        before = y[max(start - width, 0) : start]
        after = y[start : start + width]
        return float(np.median(after) - np.median(before))

    jumps = np.array([jump(1), jump(5), jump(2 * min(WIDEST_RUN, len(y) // 15) + 1)])
    return bool(np.all(jumps[1:] * np.sign(jumps[0]) > 0.3 * abs(jumps[0])))


def propose(fit: ConstantFit, fixed: Terms, precision: Array) -> Terms:
    """List the likeliest breaks, each the best given those before, until more are hopeless.

    A break that is left out raises the estimate of d, so a lower d is searched too. A term z
    takes (z'r)^2 / z'z off the sum of squares, once z and r are clear of the earlier terms:
    ``pull`` holds z'r and ``room`` z'z, for every shape and start.
    """
    n, nearest = len(precision), place(fit.d + 0.05)[0]
    rows, weights = (nearest, nearest - 2), np.sqrt(precision)
    r = np.array([row(fit.filtered.series, i) for i in rows]) * weights
    shapes = np.stack([row(fit.filtered.shapes, i) for i in rows], axis=1)
    transform = np.fft.rfft(shapes[STEP], fft_length(n))

    def products(v: Array) -> Array:
        out = np.empty_like(shapes)
        out[STEP] = ahead(v * weights, transform)
        out[STEP, :, ::-1].cumsum(axis=1, out=out[RAMP, :, ::-1])
        return out

    if precision.min() == precision.max():
        room = (shapes**2).cumsum(axis=-1)[..., ::-1] * precision[0]
    else:
        room = ahead(precision, np.fft.rfft(shapes**2, fft_length(n)))
    rounding = 1e-9 * room + 1e-13 * room[..., :1]
    gap, free = max(min(n // 100, 30), 3), np.ones((2, 1, n))
    free[STEP, :, :gap] = free[STEP, :, n - gap + 1 :] = 0
    free[RAMP, :, 1 : n // 20] = free[RAMP, :, n - n // 20 :] = 0
    dearer = float(n) ** (np.array(_PRICES)[:, None, None] / n)
    terms, pull, debt = list(fixed), products(r), 0.0
    basis: list[Array] = []
    while len(terms) - len(fixed) < min(_MOST, n // 25):
        for shape, start in terms[len(basis) :]:
            z = np.zeros_like(r)
            z[:, start:] = shapes[shape, :, : n - start] * weights[start:]
            for q in basis:
                z -= np.vecdot(z, q)[:, None] * q
            z /= np.sqrt(np.vecdot(z, z))[:, None]
            basis.append(z)
            height, shared = np.vecdot(r, z)[:, None], products(z)
            r -= height * z
            room -= shared**2
            pull -= height * shared
            free[shape, :, max(start - gap + 1, 0) : start + gap] = 0
        total = np.vecdot(r, r)[:, None] + 1e-100
        left = np.maximum(total - free * pull**2 / np.maximum(room, rounding), 1e-100) * dearer
        shape, _, start = best = tuple(map(int, np.unravel_index(left.argmin(), left.shape)))
        # One break that does not pay may be half of a pair that does.
        debt = max(debt + n * math.log(left[best] / total.min()), 0.0)
        if debt > 0.8 * _PRICES[STEP] * math.log(n):
            break
        terms.append((shape, start))
    return tuple(terms[len(fixed) :])
