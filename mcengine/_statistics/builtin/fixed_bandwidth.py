"""Tests of the mean whose long-run variance keeps a fixed share of the lags, or m frequencies."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mcengine_kernels import LANES

from ..._core import fourier
from ..._core.axes import Axis, Point
from ..._core.fourier import fft_length
from ..._core.integers import floor
from ..._core.layout import Array, as_lanes, as_rows
from ..._estimation.fits.whittle import require_frequencies
from .one_shift import TAU, MeanChange, centred, shift_per_sum
from .scanned import partial_sums

_B = Axis("b", 0.1, "the long-run variance takes bn lags", low=0, high=1, ends="(]")


@lru_cache(maxsize=8)
def _weighting(n: int, b: float, m: int) -> tuple[Array, Array]:
    """Return the transfer function of K, and h'Kh at each k, where h_t = 1{t <= k} - k / n.

    K is the Toeplitz matrix of lag weights for which the long-run variance is u'Ku / n. They are
    Bartlett's, or those that give 2 pi times the mean of I_1..I_m.
    """
    j = np.arange(n)
    share = np.arange(n + 1) / n
    if m:
        weights = fourier.fft((j >= 1) & (j <= m)).real / m
    else:
        weights = (1 - j / (b * n + 1)) * (j <= floor(b * n))
    running = np.cumsum(weights)
    square, rows = partial_sums(np.array([2 * running, running + running[::-1]]) - weights[0])
    transfer = 2 * fourier.rfft(weights, fft_length(n)).real - weights[0]
    return transfer, square - 2 * share * rows + share**2 * rows[-1]


def _filtered(u: Array, transfer: Array) -> Array:
    """Return Ku for each row. Enough rows to fill the lanes take the faster FFT."""
    count, n = u.shape
    if count < LANES:
        return fourier.irfft(fourier.rfft(u, fft_length(n)) * transfer)[:, :n]
    spectra = fourier.lane_spectra(as_lanes(u), fft_length(n))
    return as_rows(fourier.lane_filters(spectra, transfer[None], n)[:, 0])[:count]


def _long_run_variance(u: Array, sums: Array, point: Point, at_each_split: bool) -> Array:
    """Return that of u, or of each u(k) = u - (difference of means) h, by expanding the square."""
    n = u.shape[1]
    transfer, hkh = _weighting(n, point.get("b", 0), point.get("m", 0))
    ku = _filtered(u, transfer)
    uku: Array = np.vecdot(u, ku)[:, None]
    if at_each_split:
        hku = partial_sums(ku - ku.mean(axis=1, keepdims=True))
        shift = sums * shift_per_sum(n)
        uku = uku + shift * (shift * hkh - 2 * hku)
    return np.asarray(uku / n)


class FixedBWald(MeanChange):
    """Fixed-b sup-Wald test for a change in the mean.

        max k (n - k) / n (mean before k - mean after k)^2 / B_bn(u(k))

    u(k) is the series less a separate mean on each side of k. B_bn is Bartlett's long-run
    variance with bn lags. k values lie before a split, and k runs from [n tau] to n - [n tau].

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    b : float, default 0.1
        The long-run variance takes bn lags.
    tau : float, default 0.15
        The fraction trimmed at each end.

    References
    ----------
    Iacone, Leybourne and Taylor; `fixbsupw` in R's memochange.
    """

    name = "fixed_b_wald"
    title = "Fixed-b sup-Wald test for a change in the mean"
    curve_name = "Wald statistic"
    axes = (_B, TAU)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        u = centred(paths)
        sums = partial_sums(u)
        variance = _long_run_variance(u, sums, point, at_each_split=True)
        variance[variance <= 0] = np.nan  # all its digits have cancelled
        return [sums**2 * shift_per_sum(point["n"]) / variance]


class FixedCusum(MeanChange):
    """Fixed-bandwidth CUSUM test for a change in the mean.

        max |S_k| / sqrt(n v)

    S_k is the sum of the first k values less the mean of the whole series. v is a long-run
    variance: Bartlett's with bn lags, or 2 pi times the mean of the periodogram's first m
    ordinates. k values lie before a split, and k runs from [n tau] to n - [n tau].

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    residuals : {"null", "break"}, default "null"
        Compute v about one mean, or about a separate mean on each side of k.
    b : float, default 0.1
        The long-run variance takes bn lags.
    m : int, optional
        The number of frequencies, in place of b.
    tau : float, default 0.15
        The fraction trimmed at each end.

    References
    ----------
    Wenger and Leschinski; `CUSUMfixed` in R's memochange.
    """

    name = "fixed_cusum"
    title = "Fixed-bandwidth CUSUM test for a change in the mean"
    curve_name = "scaled |CUSUM|"
    axes = (
        Axis("residuals", "null", "take out one mean, or two", choices=("null", "break")),
        _B,
        Axis("m", None, "the number of frequencies, in place of b", low=1, integer=True),
        TAU,
    )

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        filled = super().complete(options)
        if "m" in filled:
            if options.get("b") is not None:
                raise ValueError("give b or m, not both")
            del filled["b"]
        return filled

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        u = centred(paths)
        sums = partial_sums(u)
        variance = _long_run_variance(u, sums, point, point["residuals"] == "break")
        return [np.abs(sums) / np.sqrt(point["n"] * variance)]

    def check(self, point: Point) -> None:
        super().check(point)
        require_frequencies(point["n"], point.get("m", 1))
