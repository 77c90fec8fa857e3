"""The slope of a linear trend, whatever the memory of the series around it.

Under each model of the mixture, generalised least squares gives the slope a Student law. The
answer is the mixture of those laws, weighted by restricted likelihood.
"""

import math
from functools import lru_cache

import numpy as np

from ..._core import fourier
from ..._core.layout import Array
from ..fits.extremes import gross_errors
from . import cosine
from .grid import RAMP, STEP, Terms, at_memory, mean_of
from .mixture import Mixture, Spectrum
from .model import Model

#: The d that the models may have. From 1.5 on, a slope cannot be told from the noise at all.
D_RANGE = (-0.5, 1.35)
#: A season with fewer cycles than this is fitted again, beside the slope.
_FEW_CYCLES = 12


@lru_cache(maxsize=8)
def _variance_factors(n: int, memories: tuple[float, ...]) -> Array:
    """Return the slope's exact variance on FARIMA(0, d, 0), over what Whittle's likelihood says.

    The slope is a weighted sum of the series' differences, which are FARIMA(0, d - 1, 0).
    """
    line = cosine.transform(np.arange(float(n)))
    gains = 2 * np.sin(cosine.frequencies(n) / 2)
    lags = np.arange(1, n)
    factors = []
    for d in memories:
        weighted = line * gains ** (2 * d)
        on_differences = cosine.inverse(weighted).cumsum()
        products = fourier.irfft(np.abs(fourier.rfft(on_differences, 2 * n)) ** 2)[:n]
        variance = math.gamma(3 - 2 * d) / math.gamma(2 - d) ** 2
        correlations = np.cumprod((lags - 2 + d) / (lags + 1 - d))
        exact = variance * (products[0] + 2 * products[1:] @ correlations)
        factors.append(exact / (weighted @ line))
    return np.array(factors)


def _slow_waves(model: Model) -> list[Array]:
    """Return regressors for the seasons of few cycles, which can pass for a slope."""
    clock = model.calendar.clock
    waves = []
    for season in model.seasons:
        if clock[-1] < _FEW_CYCLES * season.period and len(clock) >= 100:
            angles = 2 * np.pi / season.period * clock
            waves += [np.cos(angles), np.sin(angles)]
            waves += [clock * np.cos(angles), clock * np.sin(angles)]
    return waves


def _volatility_factor(model: Model) -> float:
    """Return the slope's variance under the fitted volatility, over that under a constant one."""
    if "changing" not in model.volatility.kinds:
        return 1.0
    shapes = at_memory(model.fit.filtered.shapes, model.fit.d)
    level, line = shapes[STEP], shapes[RAMP]
    weights = (line - level * (line @ level) / (level @ level)) ** 2
    variances = model.volatility.level**2
    return float(weights @ variances / weights.sum() / variances.mean())


class Trend:
    """The law of the slope, once the season and the spikes are out.

    ``model`` is a fit with a linear trend. Any ``breaks`` of the mean are allowed for too.
    """

    def __init__(self, model: Model, breaks: Terms = ()) -> None:
        n = len(model.values)
        self.model = model
        #: The outliers' excesses. The large values of a skewed series are its data, and stay in.
        self.spikes = model.spikes
        if model.may_have_outliers and model.is_skewed():
            self.spikes = gross_errors(model.values)
        # The line runs with the calendar, so that it keeps its slope across a gap in the dates.
        # The line that the model took out ran with the positions, and so is put back.
        clock = model.calendar.clock.astype(float)
        self.steps = int(clock[-1])
        y = model.values - model.cycle - self.spikes
        removed = model.removed_slope * (n - 1) / self.steps
        y += model.removed_slope * np.arange(n) - removed * clock

        spectrum = Spectrum(y, model.fit.taps, model.seasonal_taps)
        shapes = [*(mean_of({term: 1.0}, n) for term in breaks), *_slow_waves(model), clock]
        mixture = Mixture(spectrum, [spectrum.transform(each) for each in shapes], restricted=True)
        memories = mixture.models.d
        allowed = (D_RANGE[0] <= memories) & (memories <= D_RANGE[1])
        log_weights = mixture.log_weights[:, allowed]
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        self.d = float(weights.sum(axis=0) @ memories[allowed])
        #: The mean of d over its whole range, which shows a series that is out of ``D_RANGE``.
        self.free_d = mixture.mean_d()

        slopes, errors = mixture.last_coefficient()
        factors = _variance_factors(min(n, 500), tuple(memories[allowed].tolist()))
        factors = factors * _volatility_factor(model)
        kept = weights > 1e-8
        self._weights = weights[kept] / weights[kept].sum()
        self._slopes = slopes[:, allowed][kept] + removed
        self._errors = (errors[:, allowed] * np.sqrt(factors))[kept]
        self._degrees = mixture.degrees_of_freedom
        #: The normal quantile of the probability that the slope is positive.
        self.z = self._z_score(0.0)

    def _z_score(self, slope: float) -> float:
        """Return the normal quantile of the probability above a slope, in the fit's units."""
        from scipy.special import ndtr, ndtri

        t = (self._slopes - slope) / self._errors
        # Wallace's approximation turns Student's t into a normal value.
        nu = self._degrees
        z = np.sign(t) * np.sqrt(nu * np.log1p(t * t / nu)) * (8 * nu + 1) / (8 * nu + 3)
        side = 1.0 if self._weights @ z > 0 else -1.0  # the smaller tail keeps its digits
        tail = float(self._weights @ ndtr(-side * z))
        return float(-side * ndtri(min(max(tail, 1e-300), 1 - 1e-16)))

    def slope_at(self, share: float) -> float:
        """Return a quantile of the slope, in the series' units for one step."""
        from scipy.optimize import brentq
        from scipy.special import ndtri

        def excess(slope: float) -> float:
            return self._z_score(slope) + float(ndtri(share))

        low = float(np.min(self._slopes - 50 * self._errors))
        high = float(np.max(self._slopes + 50 * self._errors))
        root = brentq(excess, low, high, xtol=1e-7 * float(self._errors.min()), maxiter=500)
        return float(root) * self.model.unit
