"""Breaks in the mean: shifts of its level and changes of its slope."""

import math
from itertools import accumulate

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .constant import ConstantFit
from .grid import RAMP, STEP, Correlator, Term, Terms, minimise_over_d, nearest_row
from .spikes import WIDEST_RUN

#: The most breaks that are proposed.
_MOST = 10
#: What a step and a ramp must take off -2 log likelihood, in units of log n. Less costs power
#: against a change in memory; more lets a shift pass for one.
_PRICES = (2.4, 3.0)


def prices(breaks: Terms, n: int) -> Array:
    """Return the price of the first 0, 1, 2, ... breaks."""
    totals = accumulate((_PRICES[shape] for shape, _ in breaks), initial=0.0)
    return np.array([total * math.log(n) for total in totals])


class Proposal:
    """The likeliest breaks of the mean, and what the first few of them gain under a constant d."""

    def __init__(self, fit: ConstantFit, fixed: Terms, precision: Array) -> None:
        self.fit = fit
        self.precision = precision
        self.breaks = propose(fit, fixed, precision)
        if self.breaks:
            sums = fit.filtered.sums(fixed + self.breaks, precision)[len(fixed) :]
            self._deviances = len(precision) * np.log(minimise_over_d(sums)[0])
            self._prices = prices(self.breaks, len(precision))

    def worthwhile(self, markup: float = 1.0) -> Terms:
        """Return as many of the breaks as pay their price, times ``markup``."""
        if not self.breaks:
            return ()
        return self.breaks[: (self._deviances + markup * self._prices).argmin()]

    def large_shifts(self, y: Array) -> Terms:
        """Return the level shifts of ``y`` that pay twice their price, and that last."""
        kept = self.worthwhile(markup=2.0)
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
    """A forward regression on steps and ramps at every start, by `kernels.break_search`.

    A break that is left out raises the estimate of d, so a lower d is searched too.
    """

    def __init__(self, fit: ConstantFit, precision: Array, most_terms: int) -> None:
        n = len(precision)
        self._weights = np.sqrt(precision)
        self._r = np.empty((2, n))
        self._shapes = np.empty((2, 2, n))
        filtered = fit.filtered
        kernels.break_search.take_rows(
            filtered.series,
            filtered.shapes,
            nearest_row(fit.d),
            self._weights,
            self._r,
            self._shapes,
        )
        self._with_steps = Correlator(self._shapes[STEP])
        self._basis = np.empty((most_terms, 2, n))
        self._count = 0

        first = np.empty((2, 2, 2, n))
        with_steps = self._with_steps(self._r * self._weights)
        kernels.break_search.begin(self._shapes, with_steps, precision[0], first)
        self._products = first[0]
        self._first_norms = first[1]
        if np.count_nonzero(precision != precision[0]):
            norms = Correlator(self._shapes.reshape(4, n) ** 2)(np.tile(precision, (4, 1)))
            self._first_norms = norms.reshape(2, 2, n)
        self._norms = self._first_norms.copy()

        self._gap = max(min(n // 100, 30), 3)  # the fewest values between two breaks of a shape
        self._is_free = np.zeros((2, n), bool)
        self._is_free[STEP, self._gap : n - self._gap + 1] = True
        self._is_free[RAMP, n // 20 : n - n // 20] = True
        self._is_free[RAMP, 0] = True
        self._price_factors = np.array([n ** (price / n) for price in _PRICES])

    def add(self, term: Term) -> None:
        """Take a term out of the residuals and out of every other term."""
        shape, start = term
        search = kernels.break_search
        search.orthogonalise(self._shapes[shape], start, self._weights, self._basis, self._count)
        z = self._basis[self._count]
        with_steps = self._with_steps(z * self._weights)
        search.project_out(z, with_steps, self._r, self._products, self._norms)
        self._count += 1
        self._is_free[shape, max(start - self._gap + 1, 0) : start + self._gap] = False

    def best(self) -> tuple[Term, float]:
        """Return the best next term, and what it adds to -2 log likelihood, with its price."""
        shape, start, ratio = kernels.break_search.best_term(
            self._r,
            self._products,
            self._norms,
            self._first_norms,
            self._is_free,
            self._price_factors,
        )
        return (shape, start), len(self._weights) * math.log(ratio)


def propose(fit: ConstantFit, fixed: Terms, precision: Array) -> Terms:
    """List the likeliest breaks, each the best given those before, until more are hopeless."""
    n = len(precision)
    most = min(_MOST, n // 25)
    search = _BreakSearch(fit, precision, len(fixed) + most)
    for term in fixed:
        search.add(term)
    breaks: list[Term] = []
    debt = 0.0
    while len(breaks) < most:
        term, cost = search.best()
        # One break that does not pay may be half of a pair that does.
        debt = max(debt + cost, 0.0)
        if debt > 0.8 * _PRICES[STEP] * math.log(n):
            break
        breaks.append(term)
        search.add(term)
    return tuple(breaks)
