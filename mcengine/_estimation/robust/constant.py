"""The weighted fit of a constant d and an autoregression, around a mean with breaks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .grid import (
    Filtered,
    MeanFit,
    Taps,
    Term,
    Terms,
    at_memory,
    minimise_over_d,
    nearest_row,
    regress,
)

#: The lags of the longest autoregression, as terms of a regression.
_LAGS = np.array([(0, lag) for lag in range(1, 5)])
#: Whether the autoregression of each order has each lag.
_IS_FITTED = np.tri(5, 4, -1)[:, :, None, None]


@dataclass(frozen=True)
class Autoregression:
    """The d and the autoregression with the least BIC, for residuals on the grid of d."""

    d: float
    taps: Taps
    bic: float
    #: The best d with no autoregression.
    plain_d: float
    #: The sum of squares that this order leaves, at each d of the grid.
    _sums: Array

    def added_variance(self) -> float:
        """Return n times the variance that fitting the autoregression adds to that of d."""
        if not self.taps:
            return 0.0
        i = nearest_row(self.d)
        below, here, above = np.log(self._sums.ravel()[i - 1 : i + 2])
        information = (below - 2 * here + above) * kernels.likelihood.STEPS**2 / 2
        return max(1 / max(float(information), 0.02) - 6 / math.pi**2, 0.0)


def autoregressions(regressions: Sequence[tuple[Array, Array]], n: int) -> list[Autoregression]:
    """Choose the order and d of several series, from what `regress_on_lags` gave for each."""
    coefficients = np.array([each[0] for each in regressions])
    sums = np.array([each[1] for each in regressions])
    # A root near 1 is d + 1 in disguise, and the Dickey-Fuller bias flatters its fit.
    totals = (coefficients * _IS_FITTED).sum(axis=2)
    penalised = sums * (1 + 8 / n * np.square(np.square(np.square(totals.clip(0, 1)))))
    least = minimise_over_d(penalised.reshape(-1, kernels.likelihood.ROWS))
    squares, memories = least.reshape(2, len(sums), -1)
    bics = n * np.log(squares) + math.log(n) * np.arange(len(_LAGS) + 1)

    found = []
    for i, order in enumerate(bics.argmin(axis=1).tolist()):
        d = memories.item(i, order)
        taps: Taps = ()
        if order > 0:
            phi = at_memory(coefficients[i, order, :order].swapaxes(0, 1), d)
            taps = tuple(enumerate(phi.tolist(), 1))
        plain_d = memories.item(i, 0)
        found.append(Autoregression(d, taps, bics.item(i, order), plain_d, sums[i, order]))
    return found


def regress_on_lags(r: Array, precision: Array) -> tuple[Array, Array]:
    """Return the coefficients and the sums of squares of the autoregression of each order."""
    return regress(r, r[None], _LAGS, precision)


class ConstantFit:
    """One d and one autoregression for the whole series, after any seasonal autoregression.

    ``mean`` is the regression on the terms of the mean with no autoregression, and ``r`` is what
    that leaves.
    """

    def __init__(self, mean: MeanFit, r: Array, autoregression: Autoregression) -> None:
        self.terms = mean.terms
        self.autoregression = autoregression
        self.d = autoregression.d
        self.taps = autoregression.taps
        #: The innovations of the best fit that has no autoregression.
        self.plain_errors = at_memory(r, autoregression.plain_d)
        #: The innovations.
        self.errors = self.plain_errors
        if self.taps:
            mean = mean.filtered.whiten(self.taps).regress(mean.terms, mean.precision)
            self.errors = at_memory(mean.residuals(), self.d)
        self.filtered = mean.filtered
        self._coefficients = mean.coefficients[-1].swapaxes(0, 1)

    @classmethod
    def of(cls, y: Array, precision: Array, terms: Terms, seasonal_taps: Taps = ()) -> ConstantFit:
        """Fit one series."""
        return constant_fits([Filtered.of(y).whiten(seasonal_taps)], precision[None], [terms])[0]

    @property
    def heights(self) -> dict[Term, float]:
        """The coefficient of each term of the mean."""
        return dict(zip(self.terms, at_memory(self._coefficients, self.d).tolist(), strict=True))


def constant_fits(
    series: Iterable[Filtered], precision: Array, terms: Sequence[Terms]
) -> list[ConstantFit]:
    """Fit several series of one length, each with its row of ``precision`` and its terms."""
    means = []
    residuals = []
    regressions = []
    for filtered, own_precision, own_terms in zip(series, precision, terms, strict=True):
        means.append(filtered.regress(own_terms, own_precision))
        residuals.append(means[-1].residuals())
        regressions.append(regress_on_lags(residuals[-1], own_precision))
    chosen = autoregressions(regressions, precision.shape[1])
    return list(map(ConstantFit, means, residuals, chosen, strict=True))
