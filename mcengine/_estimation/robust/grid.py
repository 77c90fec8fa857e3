"""A series under (1 - L)^d for every d of a grid, and weighted regressions on that grid.

An array "on the grid" has the layout u[group, t, lane], where row ``group * LANES + lane`` holds
d = row / 10 - 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array, as_lanes
from ..._processes.fractional import binomial, integrate

#: The shapes that a term of the mean can have.
STEP = 0
RAMP = 1
#: A term of the mean is (shape, start): it is 0 before ``start``, then a step or a ramp.
Term = tuple[int, int]
Terms = tuple[Term, ...]
#: An autoregression, as pairs of a lag and its coefficient.
Taps = tuple[tuple[int, float], ...]

#: The filters of a longer series are too large to keep.
_LONGEST_CACHED = 50_000
#: A longer series is correlated by FFT.
_LONGEST_DIRECT = 1200


def _filters(n: int) -> tuple[Array, Array]:
    """Return the fractional filters' transforms, and the step and the ramp under every filter."""
    steps = kernels.likelihood.STEPS
    # (1 - L)^d 1 has the coefficients of (1 - L)^(d - 1).
    by_row = binomial(2 - np.arange(kernels.likelihood.ROWS) / steps, n)
    step = np.ascontiguousarray(by_row.reshape(-1, kernels.LANES, n).swapaxes(1, 2))
    transfers = fourier.rfft(binomial(-np.arange(steps) / steps, n), fft_length(n))
    return transfers, np.stack([step, step.cumsum(axis=1)])


_cached_filters = lru_cache(maxsize=4)(_filters)


def grid_row(u: Array, i: int) -> Array:
    """Return the series in one row of the grid."""
    return u[..., i // kernels.LANES, :, i % kernels.LANES]


def grid_position(d: float) -> tuple[int, float]:
    """Return the row of the grid at or below d, and the fraction of a step that is left."""
    position = (d + 1) * kernels.likelihood.STEPS
    return int(position), position % 1


def nearest_row(d: float) -> int:
    """Return the row of the grid that is nearest to d."""
    return grid_position(d + 0.05)[0]


def at_memory(u: Array, d: float) -> Array:
    """Return the series at any d, by linear interpolation between two rows."""
    i, fraction = grid_position(d)
    return (1 - fraction) * grid_row(u, i) + fraction * grid_row(u, i + 1)


def minimise_over_d(sums: Array) -> Array:
    """Return the least of each ``sums[i]`` over d in the first row, and those d in the second."""
    out = np.empty((2, len(sums)))
    rows = np.ascontiguousarray(sums.reshape(len(sums), -1))
    kernels.weighted.minimise(rows, np.empty((9, len(sums))), out)
    return out


class Correlator:
    """Maps v[..., t] to sum_j v[..., t + j] h[..., j], for fixed filters h."""

    def __init__(self, h: Array) -> None:
        self._h = h
        n = h.shape[-1]
        self._transform = None if n <= _LONGEST_DIRECT else fourier.rfft(h, fft_length(n)).conj()

    def __call__(self, v: Array, rows: Any = slice(None)) -> Array:
        """Correlate v with the filters, or with those in some ``rows`` of their first axis."""
        if self._transform is None:
            return kernels.correlation.correlate(v, self._h[rows])
        n = v.shape[-1]
        return fourier.irfft(fourier.rfft(v, fft_length(n)) * self._transform[rows])[..., :n]


def running_totals(x: Array) -> Array:
    """Return the cumulative sums along the last axis, in a third of NumPy's time."""
    n = x.shape[-1]
    return integrate(np.ascontiguousarray(x).reshape(-1, n), n, 1).reshape(x.shape)


def regress(u: Array, shapes: Array, terms: Array, precision: Array) -> tuple[Array, Array]:
    """Regress u on the first p terms. Return coefficients[p, term] and sums of squares[p]."""
    m = len(terms)
    out = np.empty((2 * m + 2, m + 1, len(u), kernels.LANES))
    kernels.weighted.regress(u, shapes, terms, precision, out)
    return out[: m + 1, :m], out[: m + 1, m]


def running_sums(r: Array, precision: Array, ends: Array) -> Array:
    """Return the weighted sums of squares of the first ``ends[i]`` residuals, at every d."""
    sums = np.empty((len(ends), len(r), kernels.LANES))
    kernels.weighted.accumulate(r, precision, ends, sums)
    return sums


def split_sums(r: Array, precision: Array, splits: Array) -> Array:
    """Return the weighted sums of squares before each split, then in all, then after each."""
    count = len(splits)
    sums = np.empty((2 * count + 1, len(r), kernels.LANES))
    kernels.weighted.accumulate(r, precision, np.concatenate([splits, [len(precision)]]), sums)
    kernels.weighted.remainders(sums)
    return sums


def mean_of(heights: dict[Term, float], n: int) -> Array:
    """Return the sum of the terms, each times its height."""
    mean = np.zeros(n)
    for (shape, start), height in heights.items():
        if shape == STEP:
            mean[start:] += height
        else:
            mean[start:] += height * np.arange(1, n - start + 1)
    return mean


@dataclass(frozen=True)
class Filtered:
    """A series, and the step and the ramp that make up its mean, on the grid."""

    series: Array
    shapes: Array

    @classmethod
    def of(cls, y: Array) -> Filtered:
        """Filter a series by (1 - L)^d, for every d of the grid."""
        n = len(y)
        transfers, shapes = _cached_filters(n) if n <= _LONGEST_CACHED else _filters(n)
        fractional = fourier.irfft(fourier.rfft(y, fft_length(n)) * transfers)
        return cls._expanded(fractional, shapes)

    @classmethod
    def in_lanes(cls, rows: Array) -> Iterator[Filtered]:
        """Do as `of` for each row, by the FFT that takes eight at a time."""
        count, n = rows.shape
        transfers, shapes = _cached_filters(n)
        for start in range(0, count, kernels.LANES):
            group = rows[start : start + kernels.LANES]
            spectra = fourier.lane_spectra(as_lanes(group), fft_length(n))
            (fractional,) = fourier.lane_filters(spectra, transfers, n)
            for lane in range(len(group)):
                yield cls._expanded(fractional[:, :, lane], shapes)

    @classmethod
    def _expanded(cls, fractional: Array, shapes: Array) -> Filtered:
        series = np.empty(shapes.shape[1:])
        kernels.weighted.expand(fractional, series)
        return cls(series, shapes)

    def whiten(self, taps: Taps) -> Filtered:
        """Filter the series and the shapes by an autoregression too."""
        if not taps:
            return self
        lags = np.array([(0, lag) for lag, _ in taps])
        values = np.multiply.outer([value for _, value in taps], np.ones_like(self.series[:, 0]))
        out = np.empty((3, *self.series.shape))
        for u, whitened in zip((self.series, *self.shapes), out, strict=True):
            kernels.weighted.subtract(u, u[None], lags, values, whitened)
        return Filtered(out[0], out[1:])

    def regress(self, terms: Terms, precision: Array) -> MeanFit:
        """Regress the series on the first 0, 1, 2, ... terms."""
        return MeanFit(self, terms, precision)

    def sums(self, terms: Terms, precision: Array) -> Array:
        """Return the sums of squares that the first 0, 1, 2, ... terms leave."""
        return self.regress(terms, precision).sums

    def residuals(
        self, terms: Terms, precision: Array, d: float | None = None
    ) -> tuple[Array, Array]:
        """Return what the terms leave of the series, as in `MeanFit`, and their coefficients."""
        mean = self.regress(terms, precision)
        return mean.residuals(d=d), mean.coefficients[-1].swapaxes(0, 1)


class MeanFit:
    """The weighted regressions of a filtered series on the first 0, 1, 2, ... terms of a mean."""

    def __init__(self, filtered: Filtered, terms: Terms, precision: Array) -> None:
        self.filtered = filtered
        self.terms = terms
        self.precision = precision
        self._terms = np.array(terms)
        self.coefficients, self.sums = regress(
            filtered.series, filtered.shapes, self._terms, precision
        )

    def residuals(self, count: int | None = None, d: float | None = None) -> Array:
        """Return what the first ``count`` terms leave of the series, or all of them by default.

        Fitting a level to m values biases their d by about -log(m) / m, so a stretch with shifts
        would seem to have less memory. As in restricted likelihood, each stretch is charged the
        log of its level's information. To compare fits around a given ``d``, only what the breaks
        add is charged, and nothing at that d.
        """
        series = self.filtered.series
        shapes = self.filtered.shapes
        terms = self._terms[:count]
        r = np.empty(series.shape)
        kernels.weighted.subtract(series, shapes, terms, self.coefficients[len(terms)], r)

        edges = sorted({len(self.precision), *(start for _, start in self.terms[:count])})
        if d is None or len(edges) > 2:
            row, fraction = grid_position(0.5 if d is None else d)
            work = np.empty((len(edges), len(r), kernels.LANES))
            kernels.weighted.charge_levels(
                r, shapes[STEP], np.array(edges), row, fraction, d is not None, work
            )
        return r
