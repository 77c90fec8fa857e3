"""Robinson's averaged periodogram, of a whole series and of its segments at every split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.integers import floor
from ..._core.layout import Array, by_cell

#: Goertzel's recursion beats an FFT up to this many frequencies for each transform.
_RESONATORS_PER_TRANSFORM = 25
#: Past this length its rounding error, which grows as n², would pass 1e-6.
_RESONATOR_LENGTH = 100_000


def hurst(lower: Any, upper: Any, q: float) -> Any:
    """Return H = 1 - log(F(lambda_mq) / F(lambda_m)) / (2 log q)."""
    return 1 - np.log(lower / upper) / (2 * np.log(q))


def spread_of_ratio(n: Any, m: Any, q: Any, d: Any) -> Any:
    """Return the delta method's standard deviation of sqrt(m) log(F(lambda_mq) / F(lambda_m)).

    The ordinates are taken as independent, with means (2 sin(pi j / n))^(-2d). Sums over j are
    taken as integrals, so that any m costs the same.
    """

    def sums(start: Any, stop: Any) -> tuple[Any, Any]:
        u, weights = np.polynomial.legendre.leggauss(40)
        width = np.log(stop / start) / 2
        j = start * np.exp(np.multiply.outer(u + 1, width))
        means = np.sin(np.pi * j / n) ** (-2 * d)
        return tuple(np.tensordot(weights, j * means**power, 1) * width for power in (1, 2))

    n, m, q, d = np.broadcast_arrays(n, m, q, d)
    (lower, lower_squares) = sums(0.5, m * q + 0.5)
    (rest, rest_squares) = sums(m * q + 0.5, m + 0.5)
    return np.sqrt(m * (lower_squares * (rest / lower) ** 2 + rest_squares)) / (lower + rest)


@dataclass(frozen=True)
class AveragedPeriodogram:
    """The estimator d = H - 1/2 from the m lowest frequencies of a batch of paths."""

    m: int
    q: float

    def __call__(self, paths: Array) -> Array:
        parts = fourier.lowest_frequencies(paths, self.m)[:, 1:]
        power = parts[:, :, 0] ** 2 + parts[:, :, 1] ** 2
        lower = power[:, : int(floor(self.m * self.q))].sum(axis=1)
        d: Array = by_cell(hurst(lower, power.sum(axis=1), self.q) - 0.5, paths)[0]
        return d


class SegmentSums:
    """Sums of a segment's squared DFT over the whole sample's lowest frequencies."""

    def __init__(self, n: int, cutoffs: Sequence[int], centre: bool) -> None:
        self.n = n
        self.cutoffs = np.array(cutoffs)
        self.centre = centre
        mask = np.arange(n // 2 + 1) <= self.cutoffs[:, None]
        # Twice K(h) = sum_{j <= m} cos(h lambda_j), but K(0) = m only once.
        self._weights = n * fourier.irfft(mask, n) - 1.0
        self._weights[:, 0] = self.cutoffs
        self._u_of_ones = np.cumsum(self._weights, axis=1)

    def __call__(self, path: Array) -> Array:
        """Return sums[side, cut-off, k - 1] over the first k values (side 0) or the last k.

        ``path`` is one series, path[t], or one group of lanes, path[t, lane].
        """
        # The sums are taken in double, and stored in the precision of the path.
        sums = kernels.periodogram.empty_sums(len(self.cutoffs), path)
        few = self.cutoffs[-1] <= _RESONATORS_PER_TRANSFORM * (len(self.cutoffs) + 1)
        if few and path.ndim == 2 and self.n <= _RESONATOR_LENGTH:
            for side, backward in enumerate((False, True)):
                kernels.periodogram.sum_by_resonators(
                    path, backward, self.cutoffs, self._u_of_ones, self.centre, sums[side]
                )
            return sums
        for i, convolved in enumerate(self._convolutions(path)):
            for side, backward in enumerate((False, True)):
                kernels.periodogram.sum_by_convolution(
                    path, backward, convolved, self._u_of_ones[i], self.centre, sums[side, i]
                )
        return sums

    def _convolutions(self, path: Array) -> Iterator[Array]:
        """Yield the 2n values of the path's convolution with each cut-off's weights."""
        # Centring on the first value keeps a later level shift out of the early sums.
        x = np.subtract(path, path[0] if self.centre else 0.0, dtype=np.float64, order="C")
        size = fft_length(self.n)
        if x.ndim == 2:
            spectra = fourier.lane_spectra(x[None], size)
            for transfer in self._transfers:
                yield fourier.lane_filters(spectra, transfer[None], 2 * self.n)[0, 0]
        else:
            spectrum = fourier.rfft(x, size)
            for transfer in self._transfers:
                yield fourier.irfft(spectrum * transfer)[: 2 * self.n]

    @cached_property
    def _transfers(self) -> Array:
        return fourier.rfft(self._weights, fft_length(self.n))
