"""The memory of each regime, between given dates."""

from itertools import pairwise

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .constant import autoregressions, regress_on_lags
from .grid import (
    RAMP,
    Filtered,
    Taps,
    Terms,
    at_memory,
    grid_position,
    grid_row,
    minimise_over_d,
    running_sums,
)
from .model import Model
from .shifts import prices
from .shrinkage import Scores


class _Regime:
    """A stretch as a series of its own, with the breaks of the mean that pay their price in it."""

    def __init__(self, model: Model, start: int, stop: int) -> None:
        self.start = start
        self.precision = model.precision[start:stop]
        self._whole_length = len(model.values)
        self._fixed = model.fixed
        self._filtered = Filtered.of(model.cleaned[start:stop]).whiten(model.seasonal_taps)
        candidates = [(shape, t - start) for shape, t in model.proposed if start < t < stop]
        if any(shape == RAMP and t <= start for shape, t in model.proposed):
            candidates.insert(0, (RAMP, 0))
        self._candidates = tuple(term for term in candidates if term not in model.fixed)

    def fit(self, taps: Taps) -> None:
        """Find d and the mean's breaks, under an autoregression."""
        length = len(self.precision)
        filtered = self._filtered.whiten(taps)
        self.breaks = self._choose_breaks(filtered)
        r, heights = filtered.residuals(self._fixed + self.breaks, self.precision)
        sums = running_sums(r, self.precision, np.array([length]))
        self.d = float(minimise_over_d(sums)[1, 0])
        self.heights = at_memory(heights, self.d)[len(self._fixed) :]
        self.innovations = at_memory(r, self.d)

        row, _ = grid_position(self.d)
        slopes = grid_row(r, row + 1) - grid_row(r, row)
        score, information, (variance,) = Scores.of(self.innovations, slopes, self.precision)
        self.score_squares = score @ score
        self.expected_squares = information.sum() * variance
        slope = kernels.likelihood.STEPS * information.sum()
        # Fitting the level spends the lowest frequencies, which say the most about d.
        inflation = 1 + 2 * np.log(length) ** 2 / length
        self.variance = inflation * max(self.score_squares, self.expected_squares) / slope**2

    def _choose_breaks(self, filtered: Filtered) -> Terms:
        """Drop the candidates one at a time, and return the set with the least penalised cost."""
        if not self._candidates:
            return ()

        def cost(breaks: Terms) -> float:
            sums = filtered.sums(self._fixed + breaks, self.precision)[-1:]
            deviance = len(self.precision) * np.log(minimise_over_d(sums)[0, 0])
            return float(deviance + prices(breaks, self._whole_length)[-1])

        options = [self._candidates]
        while last := options[-1]:
            one_fewer = [last[:i] + last[i + 1 :] for i in range(len(last))]
            options.append(min(one_fewer, key=cost))
        return min(options, key=cost)

    def aligned(self, d: float) -> Array:
        """Return residuals with no autoregression, slid along the grid until their memory is d."""
        r = self._filtered.residuals(self._fixed + self.breaks, self.precision)[0]
        last = kernels.likelihood.ROWS - 1
        offset = round((self.d - d) * kernels.likelihood.STEPS)
        out = np.empty_like(r)
        for i in range(last + 1):
            grid_row(out, i)[:] = grid_row(r, min(max(i + offset, 0), last))
        return out


class Memories:
    """Each regime's ``d`` with its standard error, under one autoregression, ``taps``."""

    def __init__(self, model: Model, breaks: list[int]) -> None:
        n = len(model.values)
        regimes = [_Regime(model, start, stop) for start, stop in pairwise([0, *breaks, n])]
        self.taps = model.fit.taps
        for regime in regimes:
            regime.fit(self.taps)

        # Under one d, the autoregression may have stood in for part of a change.
        added_variance = 0.0
        for _ in range(3):
            if not self.taps:
                break
            r = np.concatenate([regime.aligned(model.fit.d) for regime in regimes], axis=1)
            (autoregression,) = autoregressions([regress_on_lags(r, model.precision)], n)
            moved = abs(_total(self.taps) - _total(autoregression.taps))
            self.taps = autoregression.taps
            added_variance = autoregression.added_variance() / n
            for regime in regimes:
                regime.fit(self.taps)
            if moved < 0.05:
                break

        self.d = [regime.d for regime in regimes]
        self.errors = [float(np.sqrt(regime.variance + added_variance)) for regime in regimes]
        #: The change in d at each break, in standard errors.
        self.contrasts = [
            abs(b.d - a.d) / np.sqrt(a.variance + b.variance) for a, b in pairwise(regimes)
        ]
        self.innovations = np.concatenate([regime.innovations for regime in regimes])
        observed = sum(regime.score_squares for regime in regimes)
        expected = sum(regime.expected_squares for regime in regimes)
        #: How much more the scores for d vary than the model says, and at least 1.
        self.dispersion = max(float(observed / (expected + 1e-300)), 1.0)
        #: The height of each break of the mean that still pays its price.
        self.shifts = {
            (shape, regime.start + t): float(height)
            for regime in regimes
            for (shape, t), height in zip(regime.breaks, regime.heights, strict=True)
        }


def _total(taps: Taps) -> float:
    return sum(value for _, value in taps)
