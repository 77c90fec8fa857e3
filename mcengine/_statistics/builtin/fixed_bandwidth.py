"""Tests of the mean whose long-run variance keeps a fixed share of the lags, or m frequencies."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array
from ..._estimation.fits.whittle import require_frequencies
from ..._processes.fractional import fft_length
from .mean_change import TAU, MeanChange, centred, shift_per_sum
from .scanned import partial_sums

_B = Axis("b", 0.1, "the long-run variance takes bn lags", low=0, high=1, ends="(]")


@lru_cache(maxsize=8)
def _weighting(n: int, b: float, m: int) -> tuple[Array, Array]:
    """Return the transfer function of K, and h'Kh at each k, where h_t = 1{t <= k} - k / n.

    K is the Toeplitz matrix of lag weights for which the long-run variance is u'Ku / n. They are
    Bartlett's, or those that give 2 pi times the mean of I_1..I_m.
    """
    j, share = np.arange(n), np.arange(n + 1) / n
    if m:
        weights = np.fft.fft((j >= 1) & (j <= m)).real / m
    else:
        weights = (1 - j / (b * n + 1)) * (j <= floor(b * n))
    running = np.cumsum(weights)
    square, rows = partial_sums(np.array([2 * running, running + running[::-1]]) - weights[0])
    transfer = 2 * np.fft.rfft(weights, fft_length(n)).real - weights[0]
    return transfer, square - 2 * share * rows + share**2 * rows[-1]


def _long_run_variance(u: Array, sums: Array, point: Point, at_each_split: bool) -> Array:
    """Return that of u, or of each u(k) = u - (difference of means) h, by expanding the square."""
    n = u.shape[1]
    transfer, hkh = _weighting(n, point.get("b", 0), point.get("m", 0))
    ku = np.fft.irfft(np.fft.rfft(u, fft_length(n)) * transfer)[:, :n]
    uku: Array = np.vecdot(u, ku)[:, None]
    if at_each_split:
        hku, shift = partial_sums(ku - ku.mean(axis=1, keepdims=True)), sums * shift_per_sum(n)
        uku = uku + shift * (shift * hkh - 2 * hku)
    return np.asarray(uku / n)


class FixedBWald(MeanChange):
    """max k (n - k) / n (difference of means)^2 / B_bn(u(k)), of Iacone, Leybourne and Taylor."""

    name = "fixed_b_wald"
    title = "Fixed-b sup-Wald test for a change in the mean"
    curve_name = "Wald statistic"
    axes = (_B, TAU)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        sums = partial_sums(u := centred(paths))
        variance = _long_run_variance(u, sums, point, at_each_split=True)
        variance[variance <= 0] = np.nan  # all its digits have cancelled
        return [sums**2 * shift_per_sum(point["n"]) / variance]


class FixedCusum(MeanChange):
    """max |S_k| / sqrt(n v), of Wenger and Leschinski. v is the long-run variance of u or u(k)."""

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

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        sums = partial_sums(u := centred(paths))
        variance = _long_run_variance(u, sums, point, point["residuals"] == "break")
        return [np.abs(sums) / np.sqrt(point["n"] * variance)]

    def check(self, point: Point) -> None:
        super().check(point)
        require_frequencies(point["n"], point.get("m", 1))
