"""Breaks in the mean: shifts of its level and changes of its slope."""

import math
from collections.abc import Sequence
from itertools import accumulate, compress

import numpy as np

from ..._core.layout import Array
from .break_search import BreakSearch
from .constant import ConstantFit
from .grid import STEP, Terms, minimise_over_d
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

    def __init__(self, fit: ConstantFit, fixed: Terms, precision: Array, breaks: Terms) -> None:
        self._fit = fit
        self._precision = precision
        self.breaks = breaks
        if self.breaks:
            sums = fit.filtered.sums(fixed + self.breaks, precision)[len(fixed) :]
            self._deviances = len(precision) * np.log(minimise_over_d(sums)[0])
            self._prices = prices(self.breaks, len(precision))

    def is_for(self, fit: ConstantFit, precision: Array) -> bool:
        """Say whether these are the fit and the weights that the breaks were proposed under."""
        return fit is self._fit and not np.count_nonzero(precision != self._precision)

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


def propose(fits: Sequence[ConstantFit], fixed: Terms, precision: Array) -> list[Terms]:
    """List each series' likeliest breaks, each the best given those before, while there is hope."""
    count, n = precision.shape
    search = BreakSearch(fits, precision, _PRICES)
    for term in fixed[:-1]:
        search.add([term] * count)
    terms = [fixed[-1]] * count
    breaks: list[Terms] = [()] * count
    debts = np.zeros(count)
    for _ in range(min(_MOST, n // 25)):
        search.add(terms)
        terms, costs = search.best()
        # One break that does not pay may be half of a pair that does.
        debts = np.maximum(debts + costs, 0.0)
        hopeful = debts <= 0.8 * _PRICES[STEP] * math.log(n)
        if not hopeful.any():
            break
        if not hopeful.all():
            search.keep(hopeful)
            debts = debts[hopeful]
            terms = list(compress(terms, hopeful))
        for i, term in zip(search.searched.tolist(), terms, strict=True):
            breaks[i] += (term,)
    return breaks


def proposals(fits: Sequence[ConstantFit], fixed: Terms, precision: Array) -> list[Proposal]:
    """Propose breaks for several series, each with its row of ``precision``."""
    found = zip(fits, precision, propose(fits, fixed, precision), strict=True)
    return [Proposal(fit, fixed, own_precision, breaks) for fit, own_precision, breaks in found]
