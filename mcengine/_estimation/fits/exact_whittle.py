"""Shimotsu's feasible exact local Whittle estimate, of a series or of any prefix of it."""

from functools import lru_cache

import numpy as np

import mcengine_kernels as kernels

from ..._core import checks, fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array
from ..._core.segments import standardise
from ..._processes.fractional import binomial

#: The range over which Shimotsu shows the estimate to be consistent.
BOUNDS = (-0.5, 2.0)
#: The estimator holds about fifty copies of the series.
MAX_LENGTH = 2_000_000


def _filters(n: int) -> tuple[Array, Array]:
    """Return the filtered constant, which has the coefficients of (1 - L)^(f - 1), and its DFT."""
    steps = kernels.exact_whittle.STEPS
    constant = binomial(1 - np.arange(steps) / steps, n)
    return constant, fourier.batch_rfft(constant, fft_length(n))


_short_filters = lru_cache(maxsize=4)(_filters)


class ExactWhittle:
    """The estimator for rows[path, t].

    The truncated filter is causal, so one filtering serves all prefixes.
    """

    def __init__(self, rows: Array) -> None:
        n = checks.whole("n", rows.shape[1], 0, MAX_LENGTH)
        rows = np.array([standardise(x) for x in rows])
        constant, transfers = (_short_filters if n <= 50_000 else _filters)(n)
        spectra = transfers * fourier.batch_rfft(np.diff(rows, prepend=0.0), fft_length(n))[:, None]
        self._filtered = np.concatenate([fourier.batch_irfft(spectra)[..., :n], constant[None]])
        self._means = np.cumsum(rows, axis=1) / np.arange(1, n + 1)

    def __call__(self, k: int, m: int, bounds: tuple[float, float] = BOUNDS) -> list[float]:
        """Estimate each row's d from its first k values, at their m lowest frequencies."""
        filtered = self._filtered[..., :k]
        dft = fourier.batch_rfft(filtered)
        estimates = []
        for row, mean in enumerate(self._means[:, k - 1]):
            # A slice of this row and the last, which is the constant, needs no copy.
            pair = slice(row, None, len(self._means) - row)
            d = kernels.exact_whittle.estimate(filtered[pair], dft[pair], mean, m, *bounds)
            estimates.append(d)
        return estimates
