"""Heavy tails and a moving variance, for methods that expect Gaussian shocks of one size.

In a series that wanders, one large shock looks just like a level shift. It is taken for a shift
only if the other shocks' tails make it unlikely.
"""

import math

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.layout import Array
from ..._processes.fractional import binomial
from .grid import STEP, Filtered, Terms, at_memory
from .model import Model
from .shifts import prices

#: The degrees of freedom of the Student laws that are tried.
_DEGREES = np.array([1.5, 2, 2.5, 3, 4, 5, 6.5, 9, 13, 20])
#: The log likelihood that one of them must gain over the normal law.
_LEAST_GAIN = 1.5


class Tails:
    """The normal law, or a Student law if it fits some standardised shocks clearly better."""

    def __init__(self, z: Array) -> None:
        z = z[:: len(z) // 20_000 + 1]
        squares = z * z + 1e-200
        variance = float(squares.mean())
        self.degrees = math.inf
        self.scale = math.sqrt(variance)
        kurtosis = float(squares @ squares) / len(z) / variance**2
        if kurtosis < 3 + math.sqrt(24 / len(z)):
            return
        nu = _DEGREES[:, None]
        scales = np.full_like(nu, float(np.median(squares)) / 0.5)  # squared
        for _ in range(8):  # the EM algorithm, with Kent, Tyler and Vardi's faster step
            weights = 1 / (nu + squares / scales)
            scales = (weights @ squares / weights.sum(axis=1))[:, None]
        constants = [math.lgamma((each + 1) / 2) - math.lgamma(each / 2) for each in _DEGREES]
        densities = -np.log(np.pi * nu * scales) / 2 - (nu + 1) / 2 * np.log1p(
            squares / scales / nu
        )
        log_likelihoods = len(z) * np.array(constants) + densities.sum(axis=1)
        normal = -len(z) / 2 * (math.log(2 * math.pi * variance) + 1)
        if log_likelihoods.max() > normal + _LEAST_GAIN:
            best = log_likelihoods.argmax()
            self.degrees = float(_DEGREES[best])
            self.scale = math.sqrt(scales[best, 0])

    def as_normal(self, z: Array) -> Array:
        """Return the standard normal values that are as far out in their law as z in this one."""
        if self.degrees == math.inf:
            return z / self.scale
        from scipy.special import ndtri, stdtr

        tail = np.maximum(stdtr(self.degrees, -np.abs(z) / self.scale), 1e-300)
        normal: Array = -np.sign(z) * ndtri(tail)
        return normal


def _colour(innovations: Array, model: Model) -> Array:
    """Filter innovations by the fitted d and autoregressions, which undoes the whitening."""
    n = len(innovations)
    series = innovations
    for taps in (model.fit.taps, model.seasonal_taps):
        if taps:
            ar = np.zeros(taps[-1][0])
            for lag, value in taps:
                ar[lag - 1] = value
            (series,) = kernels.filters.arma(series[None], ar, np.zeros(0))
    size = fourier.fft_length(n)
    transform = fourier.rfft(series, size) * fourier.rfft(binomial(model.fit.d, n), size)
    return fourier.irfft(transform)[:n]


def _innovations(model: Model, filtered: Filtered, terms: Terms) -> tuple[Array, Array]:
    """Return the innovations at the fitted d around a mean with these terms, and their heights."""
    r, heights = filtered.residuals(terms, model.precision, model.fit.d)
    return at_memory(r, model.fit.d), at_memory(heights, model.fit.d)


def _with_jumps(errors: Array, terms: Terms, heights: Array) -> Array:
    """Return the innovations, with the jump of each level shift counted as a shock."""
    shocks = errors.copy()
    for (shape, start), height in zip(terms, heights, strict=True):
        if shape == STEP and start > 0:
            shocks[start] += height
    return shocks


def steadied(model: Model) -> Array:
    """Return the cleaned series as it would be with Gaussian shocks of one size.

    The breaks of its mean stay in it. But the jump at a level shift counts as a shock, and so
    shrinks where the tails are heavy. A series that needs none of this is returned as it is.
    """
    terms = model.fixed + model.breaks
    errors, heights = _innovations(model, model.fit.filtered, terms)
    scale = model.volatility.scale
    shocks = _with_jumps(errors, terms, heights)
    tails = Tails(shocks / scale)
    if tails.degrees == math.inf and not model.volatility.kinds:
        return model.cleaned

    with_breaks = _innovations(model, model.fit.filtered, model.fixed)[0]
    steady = (with_breaks - shocks) / (scale * tails.scale) + tails.as_normal(shocks / scale)
    return _colour(steady * tails.scale * float(np.median(scale)), model)


def lasting_breaks(model: Model, breaks: Terms) -> Terms:
    """Return the breaks of the mean, less the level shifts that may be only large shocks.

    Those are shown mainly by their first jump, and do not pay their price once it is judged by
    the tails of all the shocks.
    """
    if not any(shape == STEP for shape, _ in breaks):
        return breaks
    n = len(model.values)
    terms = model.fixed + breaks
    errors, heights = _innovations(model, model.fit.filtered, terms)
    scale = model.volatility.scale
    standardised = errors / scale
    step = at_memory(model.fit.filtered.shapes[STEP], model.fit.d)
    tails = Tails(_with_jumps(errors, terms, heights) / scale)
    shocks = []
    for (shape, start), height in zip(terms, heights, strict=True):
        if shape != STEP or start == 0:
            continue
        # What the values after the first say about the shift, as a squared t-ratio.
        later = height**2 * np.sum((step[1 : n - start] / scale[start + 1 :]) ** 2)
        later /= standardised.var()
        jump = np.array([(errors[start] + height) / scale[start]])
        as_shock = tails.as_normal(jump)[0] ** 2
        is_mostly_jump = jump[0] ** 2 / standardised.var() > later
        if is_mostly_jump and later + as_shock < prices(((shape, start),), n)[-1]:
            shocks.append((shape, start))
    return tuple(term for term in breaks if term not in shocks)
