"""Least-squares fits with one d before a split and another after it, at every split."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array, as_lanes, as_rows
from ..._core.segments import remove_line, shortest_segment, standardise, standardise_rows
from ..._processes.fractional import binomial

#: The fit holds about a hundred filtered copies of the series.
MAX_LENGTH = 2_000_000
#: The d that the fit can reach.
BOUNDS = (-0.7, 1.8)
#: A longer series is dated on the means of short blocks, which keep its memory.
LONGEST_FIT = 1_000_000
#: The values that are fitted at a time, so that their filtered copies stay in cache.
_AT_ONCE = 16_384


def _filters(n: int) -> tuple[Array, Array]:
    """Return the fractional filters' transforms, and the filtered constant and trend."""
    steps = kernels.likelihood.STEPS
    rows = kernels.likelihood.ROWS
    transfers = fourier.rfft(binomial(-np.arange(steps) / steps, n), fft_length(n))
    # (1 - L)^d 1 has the coefficients of (1 - L)^(d - 1), and (1 - L)^d t those of (1 - L)^(d - 2).
    return transfers, binomial(3 - np.arange(rows + steps) / steps, n)


_short_filters = lru_cache(maxsize=4)(_filters)


class TwoRegimeFit:
    """The fit of every path in a batch, filtered once for all trends and trimmings."""

    def __init__(self, paths: Array) -> None:
        n = paths.shape[1]
        size = fft_length(n)
        transfers, self._constants = (_short_filters if n <= 50_000 else _filters)(n)
        if paths.ndim == 3:
            self._filtered = fourier.lane_filters(fourier.lane_spectra(paths, size), transfers, n)
            return
        self._filtered = np.empty((len(paths), len(transfers), n), paths.dtype)
        self._filtered[:, 0] = paths
        spectrum = fourier.rfft(paths, size)
        for f, transfer in enumerate(transfers[1:], 1):
            self._filtered[:, f] = fourier.irfft(spectrum * transfer)[:, :n]

    @classmethod
    def of_series(cls, x: Array, trend: str) -> TwoRegimeFit:
        """Fit one series, first taking out what the regression would, to keep its digits."""
        x = standardise(x)
        return cls(standardise(remove_line(x) if trend == "ct" else x)[None])

    def curves(self, trend: str, trim: int) -> Array:
        """Return out[path, (LR_k, d before, d after), k], filled for trim <= k <= n - trim."""
        return kernels.likelihood.curves(self._filtered, self._constants, trend == "ct", trim)


def scan_dates(x: Array, trend: str, first: int, last: int) -> tuple[Array, Array]:
    """Return the splits from ``first`` to ``last``, and [LR, d before, d after] at each."""
    block = math.ceil(len(x) / LONGEST_FIT)
    if block > 1:
        x = x[: len(x) // block * block].reshape(-1, block).mean(axis=1)
    n = len(x)
    least = shortest_segment(trend)
    start = min(max(math.ceil(first / block), least), n - least)
    k = np.arange(start, max(min(last // block, n - least), start) + 1)
    curves = TwoRegimeFit.of_series(x, trend).curves(trend, int(min(k[0], n - k[-1])))
    return k * block, curves[0][:, k]


def likeliest_date(x: Array, trend: str, first: int, last: int) -> int:
    """Return the split with the largest LR."""
    splits, curves = scan_dates(x, trend, first, last)
    return int(splits[curves[0].argmax()])


def curves_of_rows(rows: Array, trend: str, trim: int) -> Iterator[Array]:
    """Fit standardised rows as ``of_series`` would, and yield the curves, group by group."""
    lanes = as_lanes(standardise_rows(remove_line(rows)) if trend == "ct" else rows)
    step = max(_AT_ONCE // lanes[0].size, 1)
    for start in range(0, len(lanes), step):
        yield TwoRegimeFit(lanes[start : start + step]).curves(trend, trim)


def sure_peaks(lanes: Array, first: int) -> Array:
    """Return the k at which each curve over k >= first peaks, or 0 if rounding could move it."""
    curves = as_rows(lanes)
    top = curves.max(axis=1, keepdims=True)
    alone = np.count_nonzero(curves > top - 1e-6 * np.maximum(top, 1), axis=1) == 1
    return np.where(alone, first + curves.argmax(axis=1), 0)


def likeliest_dates(rows: Array, trend: str, first: int, last: int) -> Array:
    """Return `likeliest_date` for standardised rows, or 0 where rounding could move it."""
    fits = curves_of_rows(rows, trend, min(first, rows.shape[1] - last))
    peaks = [sure_peaks(curves[:, 0, first : last + 1], first) for curves in fits]
    return np.concatenate(peaks)[: len(rows)]
