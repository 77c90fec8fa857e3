"""Shimotsu's feasible exact local Whittle estimate, of a series or of any prefix of it."""

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array
from .._core.segments import standardise
from .._process.fractional import binomial, fft_length

#: The range over which Shimotsu shows the estimate to be consistent.
BOUNDS = (-0.5, 2.0)
#: The estimator holds about fifty copies of the series.
MAX_LENGTH = 2_000_000


def default_bandwidth(n: int) -> int:
    """Return [n^0.65]."""
    return int(floor(n**0.65))


class ExactWhittle:
    """The truncated filter is causal, so one filtering of the series serves all its prefixes."""

    def __init__(self, x: Array) -> None:
        from scipy.fft import irfft, rfft

        n, steps = checks.whole("n", len(x), 0, MAX_LENGTH), kernels.exact_whittle.STEPS
        x = standardise(x)
        # (1 - L)^f applied to the constant gives the coefficients of (1 - L)^(f - 1).
        self._constant = binomial(1 - np.arange(steps) / steps, n)
        spectra = rfft(self._constant, fft_length(n))
        spectra *= rfft(np.diff(x, prepend=0.0), fft_length(n))
        self._series = irfft(spectra, overwrite_x=True)[:, :n]
        self._means = np.cumsum(x) / np.arange(1, n + 1)

    def __call__(self, k: int, m: int, bounds: tuple[float, float] = BOUNDS) -> float:
        """Estimate d from the first k values, at their m lowest frequencies."""
        from scipy.fft import rfft

        filtered = np.empty((2, len(self._series), k))
        filtered[1] = self._constant[:, :k]
        np.multiply(filtered[1], -self._means[k - 1], out=filtered[0])
        filtered[0] += self._series[:, :k]
        return float(kernels.exact_whittle.estimate(filtered, rfft(filtered), m, *bounds))
