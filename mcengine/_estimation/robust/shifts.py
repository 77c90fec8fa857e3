"""Breaks in the mean: shifts of its level and changes of its slope."""

import math

import numpy as np

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array
from .constant import ConstantFit
from .grid import RAMP, STEP, Term, Terms, correlate, grid_row, minimise_over_d, nearest_row
from .spikes import WIDEST_RUN

#: The most breaks that are proposed.
_MOST = 10
#: What a step and a ramp must take off -2 log likelihood, in units of log n. Less costs power
#: against a change in memory; more lets a shift pass for one.
_PRICES = (2.4, 3.0)


def prices(breaks: Terms, n: int) -> Array:
    """Return the price of the first 0, 1, 2, ... breaks."""
    totals: Array = np.cumsum([0.0, *(_PRICES[shape] for shape, _ in breaks)]) * math.log(n)
    return totals


def worthwhile(
    fit: ConstantFit, fixed: Terms, breaks: Terms, precision: Array, markup: float = 1.0
) -> Terms:
    """Return as many of the breaks as pay their price, times ``markup``, under a constant d."""
    if not breaks:
        return ()
    n = len(precision)
    sums = fit.filtered.sums(fixed + breaks, precision)[len(fixed) :]
    costs = n * np.log(minimise_over_d(sums)[0]) + markup * prices(breaks, n)
    return breaks[: costs.argmin()]


def large_shifts(fit: ConstantFit, y: Array) -> Terms:
    """Return the level shifts of ``y`` that are beyond doubt, before any spike is sought.

    Such a shift pays twice its price, and the level stays where it has moved to.
    """
    precision = np.ones(len(y))
    proposed = propose(fit, fit.terms, precision)
    kept = worthwhile(fit, fit.terms, proposed, precision, markup=2.0)
    return tuple((shape, start) for shape, start in kept if shape == STEP and _lasts(y, start))


def _lasts(y: Array, start: int) -> bool:
    """Say whether the jump at ``start`` outlasts a single spike, and the widest run of them."""

    def jump(width: int) -> float:
        before = y[max(start - width, 0) : start]
        after = y[start : start + width]
        return float(np.median(after) - np.median(before))

    jumps = np.array([jump(1), jump(5), jump(2 * min(WIDEST_RUN, len(y) // 15) + 1)])
    return bool(np.all(jumps[1:] * np.sign(jumps[0]) > 0.3 * abs(jumps[0])))


class _BreakSearch:
    """A forward regression on steps and ramps at every start, at two values of d.

    A break that is left out raises the estimate of d, so a lower d is searched too. A term z
    takes (z'r)^2 / z'z off the sum of squares, once z and r are clear of the earlier terms.
    Arrays of products and norms are laid out as [shape, d, start].
    """

    def __init__(self, fit: ConstantFit, precision: Array) -> None:
        n = len(precision)
        rows = (nearest_row(fit.d), nearest_row(fit.d) - 2)
        self._weights = np.sqrt(precision)
        self._r = np.array([grid_row(fit.filtered.series, i) for i in rows]) * self._weights
        self._shapes = np.stack([grid_row(fit.filtered.shapes, i) for i in rows], axis=1)
        self._transform = fourier.rfft(self._shapes[STEP], fft_length(n))
        self._basis: list[Array] = []

        self._products = self._products_with(self._r)
        if precision.min() == precision.max():
            self._norms = (self._shapes**2).cumsum(axis=-1)[..., ::-1] * precision[0]
        else:
            self._norms = correlate(precision, fourier.rfft(self._shapes**2, fft_length(n)))
        self._rounding = 1e-9 * self._norms + 1e-13 * self._norms[..., :1]

        self._gap = max(min(n // 100, 30), 3)
        self._is_free = np.ones((2, 1, n), bool)
        self._is_free[STEP, :, : self._gap] = False
        self._is_free[STEP, :, n - self._gap + 1 :] = False
        self._is_free[RAMP, :, 1 : n // 20] = False
        self._is_free[RAMP, :, n - n // 20 :] = False
        self._price_factors = float(n) ** (np.array(_PRICES)[:, None, None] / n)

    def _products_with(self, v: Array) -> Array:
        """Return z'v for every term z. A ramp is the sum of the steps from its start on."""
        out = np.empty_like(self._shapes)
        out[STEP] = correlate(v * self._weights, self._transform)
        out[STEP, :, ::-1].cumsum(axis=1, out=out[RAMP, :, ::-1])
        return out

    def add(self, term: Term) -> None:
        """Take a term out of the residuals and out of every other term, by Gram-Schmidt."""
        shape, start = term
        n = len(self._weights)
        z = np.zeros_like(self._r)
        z[:, start:] = self._shapes[shape, :, : n - start] * self._weights[start:]
        for earlier in self._basis:
            z -= np.vecdot(z, earlier)[:, None] * earlier
        z /= np.sqrt(np.vecdot(z, z))[:, None]
        self._basis.append(z)

        height = np.vecdot(self._r, z)[:, None]
        overlap = self._products_with(z)
        self._r -= height * z
        self._norms -= overlap**2
        self._products -= height * overlap
        self._is_free[shape, :, max(start - self._gap + 1, 0) : start + self._gap] = False

    def best(self) -> tuple[Term, float]:
        """Return the best next term, and what it adds to -2 log likelihood, with its price."""
        total = np.vecdot(self._r, self._r)[:, None] + 1e-100
        gains = self._products**2 / np.maximum(self._norms, self._rounding)
        left = np.maximum(total - np.where(self._is_free, gains, 0.0), 1e-100)
        left *= self._price_factors
        shape, _, start = np.unravel_index(left.argmin(), left.shape)
        return (int(shape), int(start)), len(self._weights) * math.log(left.min() / total.min())


def propose(fit: ConstantFit, fixed: Terms, precision: Array) -> Terms:
    """List the likeliest breaks, each the best given those before, until more are hopeless."""
    n = len(precision)
    search = _BreakSearch(fit, precision)
    for term in fixed:
        search.add(term)
    breaks: list[Term] = []
    debt = 0.0
    while len(breaks) < min(_MOST, n // 25):
        term, cost = search.best()
        # One break that does not pay may be half of a pair that does.
        debt = max(debt + cost, 0.0)
        if debt > 0.8 * _PRICES[STEP] * math.log(n):
            break
        breaks.append(term)
        search.add(term)
    return tuple(breaks)
