"""Whittle's likelihood over d and several kinds of short memory, so that no one model is trusted.

An interval within one chosen model fails when that model is wrong. Here every model on a grid
keeps a weight: FARIMA(0, d, 0) alone, or with an AR(1), an MA(1) or added white noise.

The likelihood is that of the series' cosine transform. Its coefficients at the frequencies
pi j / n, j >= 1, ignore the level. They are nearly independent, with the spectrum as their
variance, whether the series is stationary or not.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._core.layout import Array
from . import cosine
from .grid import Taps

#: The range of d.
LOWEST_D = -0.7
HIGHEST_D = 1.8
#: The most frequencies that are used. With more, the likelihood is too sharp for the grids.
_MOST_FREQUENCIES = 8000
#: The prior weight of each kind of model.
_PLAIN_WEIGHT = 0.37
_AR_WEIGHT = 0.27
_MA_WEIGHT = 0.17
_NOISE_WEIGHT = 0.19
#: Noise is added only to a series with at least this d. White noise would otherwise fit any d.
_LEAST_D_IN_NOISE = 0.2


def _band_starts(count: int) -> Array:
    """Cut the frequencies into bands, in each of which a spectrum is taken as constant."""
    starts = [0]
    while (start := starts[-1] + max(min(starts[-1] // 20, count // 100), 1)) < count:
        starts.append(start)
    return np.array(starts)


def _shares(weights: Array) -> Array:
    shares: Array = weights / weights.sum()
    return shares


def _gain(taps: Taps, frequencies: Array) -> Array:
    """Return the squared gain of an autoregression's whitening filter."""
    response = np.ones(len(frequencies), complex)
    for lag, value in taps:
        response -= value * np.exp(-1j * lag * frequencies)
    return np.abs(response) ** 2


class ModelGrid:
    """The models for series of n values. Arrays over them are laid out as [short memory, d].

    A model's *precision* at a frequency is the reciprocal of its spectrum. ``taps`` is a longer
    autoregression that was fitted to the series; it joins the grid, times a weak AR(1).
    """

    def __init__(self, n: int, taps: Taps = ()) -> None:
        self.n = n
        self.count = min(n - 1, _MOST_FREQUENCIES)
        step = 0.05 if n <= 1500 else 0.025
        self.d = np.arange(LOWEST_D, HIGHEST_D + 1e-9, step).round(6)
        self._taps = taps
        self._ar = np.append(np.arange(-0.9, 0.901, 2 * step), 0.95)
        self._ma = np.arange(-0.8, 0.801, 2 * step)
        self._beside_taps = np.arange(-0.3, 0.31, 0.1) if taps else np.empty(0)
        #: The variance of the added noise, over that of the innovations.
        self._noise = np.geomspace(0.5, 32, 7 if n <= 1500 else 19)

        counts = [1, len(self._ar), len(self._ma), len(self._beside_taps), len(self._noise)]
        self._first_noisy = sum(counts[:-1])
        # Most weight goes to the short memories that are most easily taken for a wrong d.
        priors = [
            np.array([_PLAIN_WEIGHT]),
            _AR_WEIGHT * _shares(np.where(self._ar > 0, 1.0, 0.1)),
            _MA_WEIGHT * _shares(np.where(self._ma < -0.25, 1.0, 0.1)),
            # The taps were fitted, and so pay as in BIC.
            n ** (-len(taps) / 2) * _shares(np.ones(len(self._beside_taps))),
            _NOISE_WEIGHT * _shares(np.minimum(8 / self._noise, 1)),
        ]
        log_prior = np.log(np.concatenate(priors))
        self.log_prior = np.repeat(log_prior[:, None], len(self.d), axis=1)
        self.log_prior[self._first_noisy :, self.d < _LEAST_D_IN_NOISE] = -np.inf

        self._starts = _band_starts(self.count)
        widths = np.diff(self._starts, append=self.count)
        self._frequencies = frequencies = np.pi / n * (self._starts + (widths + 1) / 2)
        self._memory = self._memory_precision(self.d, frequencies)
        self._short = self._short_precision(frequencies)
        self._noisy = 1 / (1 / self._memory + self._noise[:, None, None])
        filtered = (np.log(self._short) @ widths)[:, None] + np.log(self._memory) @ widths
        #: The sum over the frequencies of each model's log precision.
        self.log_determinant = np.concatenate([filtered, np.log(self._noisy) @ widths])

    @staticmethod
    def _memory_precision(d: Array, frequencies: Array) -> Array:
        precision: Array = (2 * np.sin(frequencies / 2)) ** (2 * d[:, None])
        return precision

    def _short_precision(self, frequencies: Array) -> Array:
        """Return the precision of each short memory but the added noises."""
        cosines = np.cos(frequencies)

        def first_order(phi: Array) -> Array:
            gains: Array = 1 + phi[:, None] ** 2 - 2 * phi[:, None] * cosines
            return gains

        parts = [
            np.ones((1, len(frequencies))),
            first_order(self._ar),
            1 / first_order(-self._ma),
            first_order(self._beside_taps) * _gain(self._taps, frequencies),
        ]
        return np.concatenate(parts)

    def weighted_sum(self, values: Array) -> Array:
        """Return, for every model, the sum over the frequencies of values times precision."""
        by_band = np.add.reduceat(values[: self.count], self._starts)
        filtered = (self._short * by_band) @ self._memory.T
        return np.concatenate([filtered, self._noisy @ by_band])

    def precision(self, model: tuple[int, int], lower_d_by: float = 0.0) -> Array:
        """Return one model's precision at all n - 1 frequencies, with its d lowered if asked."""
        short, column = model
        frequencies = cosine.frequencies(self.n)
        memory: Array = self._memory_precision(self.d[[column]] - lower_d_by, frequencies)[0]
        if short >= self._first_noisy:
            return 1 / (1 / memory + float(self._noise[short - self._first_noisy]))
        precision: Array = memory * np.interp(frequencies, self._frequencies, self._short[short])
        return precision

    def log_prior_for_d(self) -> Array:
        """Return the prior for an estimate of d, which leans a little more to plain FARIMA.

        It leaves out any noise that hides the memory at all but the lowest seven frequencies, or
        at all periods under 300 values. It gives less weight to an over-differenced series.
        """
        log_prior = self.log_prior.copy()
        log_prior[0] += math.log(1.35)
        log_prior[:, self.d < -0.4] += math.log(0.2)
        frequency = max(7 * np.pi / self.n, 2 * np.pi / 300)
        is_hidden = frequency ** (-2 * self.d) < self._noise[:, None]
        log_prior[self._first_noisy :][is_hidden] = -np.inf
        return log_prior


_cached_grid = lru_cache(maxsize=8)(ModelGrid)


class Spectrum:
    """The cosine transform of a series, whitened by any seasonal autoregression, and its models.

    ``taps`` is the autoregression of the robust fit. An AR(1) is on the grid already.
    """

    def __init__(self, y: Array, taps: Taps = (), seasonal_taps: Taps = ()) -> None:
        self.n = n = len(y)
        self.models = ModelGrid(n, taps) if len(taps) > 1 else _cached_grid(n)
        self.whitening: Array | float = 1.0
        if seasonal_taps:
            self.whitening = np.sqrt(_gain(seasonal_taps, cosine.frequencies(n)))
        self.coefficients = self.transform(y)

    def transform(self, y: Array) -> Array:
        """Transform a regressor as the series was."""
        return cosine.transform(y) * self.whitening


class Mixture:
    """Generalised least squares on some transformed regressors, under every model at once.

    With ``restricted`` the coefficients are integrated out, as estimates and intervals need.
    Otherwise they are maximised over, so that fits with other regressors can be compared.
    """

    def __init__(
        self, spectrum: Spectrum, regressors: Sequence[Array] = (), restricted: bool = False
    ) -> None:
        self.models = models = spectrum.models
        variables = [*regressors, spectrum.coefficients]
        size = len(variables)
        products = np.empty((size, size, *models.log_prior.shape))
        for i in range(size):
            for j in range(i + 1):
                products[i, j] = products[j, i] = models.weighted_sum(variables[i] * variables[j])

        log_likelihood = models.log_determinant / 2
        total = products[-1, -1].copy()
        log_pivots = np.zeros(total.shape)
        for i in range(size - 1):  # Gaussian elimination
            log_pivots += np.log(products[i, i])
            ratios = products[i + 1 :, i] / products[i, i]
            products[i + 1 :, i + 1 :] -= ratios[:, None] * products[i, i + 1 :]
        if restricted:
            log_likelihood -= log_pivots / 2
        self._products = products
        self.degrees_of_freedom = models.count - len(regressors) if restricted else models.count
        self._squares = np.maximum(products[-1, -1], 1e-15 * total + 1e-300)
        #: The log of each model's likelihood, with the variance integrated out.
        log_squares = np.log(self._squares)
        self.log_likelihood = log_likelihood - self.degrees_of_freedom / 2 * log_squares
        #: The log determinant of each model's information on the coefficients, but for a constant.
        self.log_information = log_pivots - len(regressors) * log_squares
        self.log_weights = self.log_likelihood + models.log_prior

    def log_evidence(self, null: Mixture) -> float:
        """Return the log Bayes factor of the regressors, against the ``null`` fit with none.

        Their coefficients get one wide prior under all models. So a model that would measure them
        more sharply than is typical under the null must pay for that.
        """
        null_evidence = log_sum_exp(null.log_weights)
        typical = np.vdot(np.exp(null.log_weights - null_evidence), self.log_information)
        log_weights = self.log_weights - (self.log_information - typical) / 2
        return log_sum_exp(log_weights) - null_evidence

    def best_model(self) -> tuple[int, int]:
        """Return the place of the model with the most weight."""
        short, column = divmod(int(self.log_weights.argmax()), len(self.models.d))
        return short, column

    def last_coefficient(self) -> tuple[Array, Array]:
        """Return each model's coefficient of the last regressor, and its standard error."""
        information = self._products[-2, -2]
        errors = np.sqrt(self._squares / self.degrees_of_freedom / information)
        return self._products[-2, -1] / information, errors

    def mean_d(self) -> float:
        """Return the posterior mean of d."""
        weights = np.exp(self.log_weights - self.log_weights.max()).sum(axis=0)
        return float(weights @ self.models.d / weights.sum())

    def quantiles_of_d(
        self, shares: Sequence[float], bounds: tuple[float, float] = (LOWEST_D, HIGHEST_D)
    ) -> list[float]:
        """Return quantiles of the posterior of d, from cubics through the log likelihoods."""
        nodes = self.models.d
        fine = np.linspace(max(bounds[0], LOWEST_D), min(bounds[1], HIGHEST_D), 10 * len(nodes))
        places = np.interp(fine, nodes, np.arange(len(nodes)))
        log_weights = self.log_likelihood @ cubic_weights(len(nodes), places)
        log_weights += self.models.log_prior_for_d()[:, places.astype(int)]
        weights = np.exp(log_weights - log_weights.max()).sum(axis=0)
        below = (weights.cumsum() - weights / 2) / weights.sum()
        return [float(d) for d in np.interp(shares, below, fine)]


def log_sum_exp(values: Array) -> float:
    """Return log(sum(exp(values))), without overflow."""
    peak = float(values.max())
    return peak + math.log(np.exp(values - peak).sum())


def cubic_weights(count: int, places: Array) -> Array:
    """Return weights[node, place] that interpolate from nodes 0 to count - 1 by local cubics."""
    first = np.clip(places.astype(int) - 1, 0, count - 4)
    weights = np.zeros((count, len(places)))
    for i in range(4):  # Lagrange's formula
        factors = [(places - first - j) / (i - j) for j in range(4) if j != i]
        weights[first + i, np.arange(len(places))] = np.prod(factors, axis=0)
    return weights
