"""Tests of short memory against long, from the partial sums S_k of the residuals.

Each is scaled by B_q, Bartlett's long-run variance with q lags.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array, by_cell
from ..._core.segments import require_length, residuals
from ..axes import LAGS, TREND
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth, slow_peaks, sum_of_memory
from .base import BuiltIn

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


class _OfPartialSums(BuiltIn):
    question = "Is there long memory?"
    hypothesis = "the memory is short, or the d given"
    against = "the memory is longer"
    axes: tuple[Axis, ...] = (_LAGS,)
    d = 0.0
    growth = Growth(lambda point: 1 / _bandwidths(point), has_limit=True, scale=_inflation)

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        """Return the statistic from the sum, the sum of squares and the range of S_k, and B_q."""
        raise NotImplementedError

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        options = [(p.get("trend") == "ct", int(_LAGS.at({**p, "n": n}))) for p in points]

        def score(batch: Batch) -> Array:
            scores = []
            for detrend, lags in options:
                summaries = kernels.partial_sums.summaries(batch.paths, detrend, lags)
                scores.append(self.formula(n, *by_cell(summaries, batch.paths)))
            return np.array(scores)

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        e = residuals(batch.rows(), point.get("trend", "c"))
        values = np.cumsum(e[:, :-1], axis=1) / np.linalg.norm(e, axis=1, keepdims=True)
        return SplitCurve(np.arange(1, batch.n), values, "scaled partial sum")

    def explain(self, batch: Batch, point: Point) -> Findings:
        return Findings(self.curve(batch, point), details={"lags": int(_LAGS.at(point))})

    def prepare(self, rows: Array, point: Point) -> Array:
        return residuals(rows, point.get("trend", "c"))

    def check(self, point: Point) -> None:
        require_length(point["n"], 1.0, "lags", 2)
        if (lags := _LAGS.at(point)) > point["n"] - 3:
            raise ValueError(f"lags = {lags:g} must be below n - 2 = {point['n'] - 2}")


class Kpss(_OfPartialSums):
    """KPSS test of short memory.

        sum S_k^2 / (n^2 B_q)

    S_k is the sum of the first k residuals. The residuals are from a constant or, with
    trend="ct", from a line. B_q is Bartlett's long-run variance with q lags.

    Large values reject. The null has d = 0 unless d is given, or is None to estimate it.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    lags : int, optional
        The q of B_q; [4 (n / 100)^(1/4)] by default.

    References
    ----------
    Kwiatkowski, Phillips, Schmidt and Shin (1992).
    """

    name = "kpss"
    title = "KPSS test of short memory"
    axes = (TREND, _LAGS)

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        return np.asarray(squares / (n**2 * b))


class RescaledRange(_OfPartialSums):
    """Lo's rescaled-range test of short memory.

        (max S_k - min S_k) / sqrt(n B_q)

    S_k is the sum of the first k values less the mean of the whole series. B_q is Bartlett's
    long-run variance with q lags.

    Large values reject. The null has d = 0 unless d is given, or is None to estimate it.

    Parameters
    ----------
    lags : int, optional
        The q of B_q; [4 (n / 100)^(1/4)] by default.

    References
    ----------
    Lo (1991).
    """

    name = "rescaled_range"
    title = "Lo's rescaled-range test of short memory"
    growth = Growth(slow_peaks, has_limit=True, scale=lambda point: np.sqrt(_inflation(point)))

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        return np.asarray(span / np.sqrt(n * b))


class RescaledVariance(_OfPartialSums):
    """Rescaled-variance test of short memory.

        (sum S_k^2 - (sum S_k)^2 / n) / (n^2 B_q)

    S_k is the sum of the first k values less the mean of the whole series. B_q is Bartlett's
    long-run variance with q lags.

    Large values reject. The null has d = 0 unless d is given, or is None to estimate it.

    Parameters
    ----------
    lags : int, optional
        The q of B_q; [4 (n / 100)^(1/4)] by default.

    References
    ----------
    Giraitis, Kokoszka, Leipus and Teyssière (2003).
    """

    name = "rescaled_variance"
    title = "Rescaled-variance test of short memory"

    def formula(self, n: int, total: Array, squares: Array, span: Array, b: Array) -> Array:
        return np.asarray((squares - total**2 / n) / (n**2 * b))
