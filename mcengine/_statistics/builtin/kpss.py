"""Tests of short memory against long, from the partial sums S_k of the residuals.

Each is scaled by B_q, Bartlett's long-run variance with q lags.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array, by_cell
from ..._core.segments import require_length, require_variation, residuals
from ..axes import LAGS, TREND
from ..definition import Definition, Findings, Scorer
from ..growth import Growth, slow_peaks, sum_of_memory
from ..sweep import NO_BREAK, Sweep

_LAGS = replace(
    LAGS,
    default=None,
    help=f"{LAGS.help}; [4 (n / 100)^(1/4)] by default",
    rule=lambda n: floor(4 * (n / 100) ** 0.25),
)


def _bandwidths(point: Point) -> Any:
    """Return n / q, with the default q unrounded."""
    return point["n"] / (point.get("lags", 4 * (point["n"] / 100) ** 0.25) + 1)


def _inflation(point: Point) -> Any:
    return sum_of_memory({**point, "n": _bandwidths(point)})


class _OfPartialSums(Definition):
    question = "Is there long memory?"
    null, against = "the memory is short, or the d given", "the memory is longer"
    axes: tuple[Axis, ...] = (_LAGS,)
    d = 0.0
    growth = Growth(lambda point: 1 / _bandwidths(point), has_limit=True, scale=_inflation)

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        """Return the statistic from the sum, the sum of squares and the range of S_k, and B_q."""
        raise NotImplementedError

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        options = [(p.get("trend") == "ct", int(_LAGS.at({**p, "n": n}))) for p in points]

        def score(paths: Array) -> Array:
            found = (kernels.partial_sums.summaries(paths, *each) for each in options)
            return np.array([self.formula(n, *by_cell(each, paths)) for each in found])

        return score

    def scan(self, x: Array, point: Point) -> Findings:
        n, trend = len(x), point.get("trend", "c")
        require_variation(x, trend)
        e = residuals(x, trend)
        return Findings(
            float(self.scorer(n, [point])(e[None])[0, 0]),
            np.arange(1, n),
            np.cumsum(e[:-1]) / np.linalg.norm(e),
            details={"lags": int(_LAGS.at(point))},
            curve_name="scaled partial sum",
        )

    def sweep(self, point: Point) -> Sweep:
        score, trend = self.scorer(point["n"], [point]), point.get("trend", "c")
        return Sweep(lambda rows, d, dated: (score(residuals(rows, trend))[0], NO_BREAK))

    def check(self, point: Point) -> None:
        require_length(point["n"], 1.0, "lags", 2)
        if (lags := _LAGS.at(point)) > point["n"] - 3:
            raise ValueError(f"lags = {lags:g} must be below n - 2 = {point['n'] - 2}")


class Kpss(_OfPartialSums):
    """sum S_k^2 / (n^2 B_q), of Kwiatkowski, Phillips, Schmidt and Shin."""

    name = "kpss"
    title = "KPSS test of short memory"
    axes = (TREND, _LAGS)

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        return np.asarray(squares / (n**2 * b))


class RescaledRange(_OfPartialSums):
    """(max S_k - min S_k) / sqrt(n B_q), of Lo."""

    name = "rescaled_range"
    title = "Lo's rescaled-range test of short memory"
    growth = Growth(slow_peaks, has_limit=True, scale=lambda point: np.sqrt(_inflation(point)))

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        return np.asarray(span / np.sqrt(n * b))


class RescaledVariance(_OfPartialSums):
    """[sum S_k^2 - (sum S_k)^2 / n] / (n^2 B_q), of Giraitis, Kokoszka, Leipus and Teyssière."""

    name = "rescaled_variance"
    title = "Rescaled-variance test of short memory"

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        return np.asarray((squares - total**2 / n) / (n**2 * b))
