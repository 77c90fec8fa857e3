"""The weighted fit of a constant d and an autoregression, around a mean with breaks."""

import math

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .grid import Filtered, Taps, Term, Terms, at_memory, minimise_over_d, nearest_row, regress

#: The lags of the longest autoregression, as terms of a regression.
_LAGS = np.array([(0, lag) for lag in range(1, 5)])


class Autoregression:
    """The d and the autoregression with the least BIC, for residuals on the grid of d."""

    def __init__(self, r: Array, precision: Array) -> None:
        n = len(precision)
        coefficients, self._sums = regress(r, r[None], _LAGS, precision)
        # A root near 1 is d + 1 in disguise, and the Dickey-Fuller bias flatters its fit.
        penalised = np.empty(self._sums.shape)
        kernels.weighted.penalise_roots(coefficients, self._sums, n, penalised)
        squares, d_by_order = minimise_over_d(penalised).tolist()
        bics = [n * math.log(each) + math.log(n) * order for order, each in enumerate(squares)]

        self.bic = min(bics)
        order = bics.index(self.bic)
        self.d: float = d_by_order[order]
        #: The best d with no autoregression.
        self.plain_d: float = d_by_order[0]
        self.taps: Taps = ()
        if order > 0:
            phi = at_memory(coefficients[order, :order].swapaxes(0, 1), self.d)
            self.taps = tuple(enumerate(phi.tolist(), 1))

    def added_variance(self) -> float:
        """Return n times the variance that fitting the autoregression adds to that of d."""
        if not self.taps:
            return 0.0
        i = nearest_row(self.d)
        below, here, above = np.log(self._sums[len(self.taps)].ravel()[i - 1 : i + 2])
        information = (below - 2 * here + above) * kernels.likelihood.STEPS**2 / 2
        return max(1 / max(float(information), 0.02) - 6 / math.pi**2, 0.0)


class ConstantFit:
    """One d and one autoregression for the whole series, after any seasonal autoregression."""

    def __init__(self, y: Array, precision: Array, terms: Terms, seasonal_taps: Taps = ()) -> None:
        self.terms = terms
        self.filtered = Filtered.of(y).whiten(seasonal_taps)
        r, coefficients = self.filtered.residuals(terms, precision)
        self.autoregression = Autoregression(r, precision)
        self.d = self.autoregression.d
        self.taps = self.autoregression.taps
        #: The innovations of the best fit that has no autoregression.
        self.plain_errors = at_memory(r, self.autoregression.plain_d)
        #: The innovations.
        self.errors = self.plain_errors
        if self.taps:
            self.filtered = self.filtered.whiten(self.taps)
            r, coefficients = self.filtered.residuals(terms, precision)
            self.errors = at_memory(r, self.d)
        self._coefficients = coefficients

    @property
    def heights(self) -> dict[Term, float]:
        """The coefficient of each term of the mean."""
        return dict(zip(self.terms, at_memory(self._coefficients, self.d).tolist(), strict=True))
