"""Ratios of the backward to the forward variance of partial sums: Lavancier et al.'s and Kim's."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import ceil, floor
from ..._core.layout import Array, as_rows, by_cell
from ..._core.segments import (
    require_length,
    shortest_segment,
)
from ..._estimation.fits.whittle import LocalWhittle
from ..._processes.null import Estimation
from ..axes import CHANGES, TREND, log_trimming, score_by, split_intervals
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth, slow_convergence
from ..memory import MemoryEstimator
from .base import BuiltIn, likelihood_dates

FUNCTIONALS = ("W", "I", "R")
ALTERNATIVES = ("increase", "decrease", "two-sided", "two-sided-sum")

_D_NODES = (-0.45, *(i / 10 for i in range(-4, 14)), 1.35, 1.4, 1.45)
_CURVES = {"increase": "variance after / before", "decrease": "variance before / after"}

#: The kernel's statistics, and the last path's forward and backward variances.
_Ratios = tuple[Array, Array, Array]

_split_intervals = lru_cache(maxsize=64)(split_intervals)


def _row(interval: int, point: Point) -> int:
    """Return a point's place in the kernel's out[interval, functional, alternative]."""
    row = interval * len(FUNCTIONALS) + FUNCTIONALS.index(point["functional"])
    return row * len(ALTERNATIVES) + ALTERNATIVES.index(point["alternative"])


def _interval(n: int, point: Point) -> tuple[int, int]:
    """Return the first and last split. The last mirrors the first: n - [n (1 - tau_upper)]."""
    first = int(floor(n * point["tau"]))
    return first, int(ceil(n * point["tau_upper"])) if "tau_upper" in point else n - first


def _needs_every_digit(point: Point) -> bool:
    """Say whether sums in single precision would move a quantile by a share of its error.

    A two-sided R is often barely above its least value, where a quantile's error is near 1e-5.
    """
    is_two_sided = point["alternative"] in ("two-sided", "two-sided-sum")
    return is_two_sided and point["functional"] == "R"


def _log_upper_trimming(point: Point) -> Any:
    return -np.log(1 - ceil(point["n"] * point["tau_upper"]) / point["n"])


class _Scan(NamedTuple):
    """One pass of the kernel, which serves points that all have one trend."""

    trend: str
    #: Ranges of splits, each as its first and its last.
    intervals: tuple[tuple[int, int], ...]
    in_double: bool

    @classmethod
    def of(cls, n: int, points: Sequence[Point]) -> _Scan:
        intervals = tuple(sorted({_interval(n, point) for point in points}))
        return cls(points[0]["trend"], intervals, any(map(_needs_every_digit, points)))


class VarianceRatio(BuiltIn):
    """Variance-ratio test for a change in memory.

        V_k = sum S_j^2 / k^2 - (sum S_j)^2 / k^3,   over j <= k

    For an increase in memory, the statistics are:

        W = max V*_k / V_k,   I = (1 - 2 tau) mean V*_k / V_k,   R = min V*_k / min V_k

    S_j are the partial sums of the residuals of the first k values. V*_k is the same as V_k for
    the last n - k values, read backward. k values lie before a split, and k runs from [n tau]
    to n - [n tau].

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    functional : {"W", "I", "R"}, default "I"
        Which of the three statistics.
    alternative : {"increase", "decrease", "two-sided", "two-sided-sum"}, default "two-sided"
        A decrease inverts the ratio. The two-sided statistics are the larger of the two, and
        their sum.
    tau : float, default 0.1
        The fraction before the first split.
    tau_upper : float, optional
        The fraction before the last split; 1 - tau by default.

    References
    ----------
    Lavancier, Leipus, Philippe and Surgailis.
    """

    name = "variance_ratio"
    title = "Variance-ratio test for a change in memory"
    question = "Has the memory changed?"
    hypothesis = "the memory d is constant"
    against = CHANGES["two-sided"]
    axes = (
        TREND,
        Axis("functional", "I", "the statistic", choices=FUNCTIONALS),
        Axis("alternative", "two-sided", "the direction of the change", choices=ALTERNATIVES),
        Axis("tau", 0.1, "the fraction before the first split", low=0, high=1, place=log_trimming),
        Axis(
            "tau_upper",
            None,
            "the fraction before the last split; 1 - tau by default",
            low=0,
            high=1,
            place=_log_upper_trimming,
        ),
    )
    growth = Growth(slow_convergence, has_limit=True)
    has_costly_breaks = True
    #: 1 for the variance of the centred partial sums, 0 for their second moment.
    centring = 1.0

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        return score_by("trend", points, partial(self._scorer, n))

    def _scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        """Prepare to score points that all have one trend."""
        scan = _Scan.of(n, points)
        intervals = scan.intervals
        rows = np.array([_row(intervals.index(_interval(n, point)), point) for point in points])

        def score(batch: Batch) -> Array:
            statistics, _, _ = self._ratios_of_batch(batch, scan)
            return by_cell(statistics, batch.paths, rows)

        return score

    def _ratios(self, paths: Array, scan: _Scan) -> _Ratios:
        edges, spans = _split_intervals(scan.intervals)
        detrend = scan.trend == "ct"
        return kernels.ratios.ratios(paths, self.centring, detrend, edges, spans, scan.in_double)

    def _ratios_of_batch(self, batch: Batch, scan: _Scan) -> _Ratios:
        return batch.once_for_data(scan, lambda: self._ratios(batch.paths, scan))

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        n = batch.n
        first, last = _interval(n, point)
        scan = _Scan.of(n, [point])
        if len(batch) == 1:
            found = [self._ratios_of_batch(batch, scan)]
        else:
            found = [self._ratios(group[None], scan) for group in batch.paths]
        functional = FUNCTIONALS.index(point["functional"])
        curves = []
        for statistics, forward, backward in found:
            before = forward[first : last + 1]
            after = backward[n - first : n - last - 1 : -1]
            increase, decrease = statistics[0, 0, functional, :2]
            if point["alternative"] in _CURVES:
                falling = point["alternative"] == "decrease"
            else:  # a two-sided test shows the direction that gave the larger statistic
                falling = decrease > increase
            curves.append(np.where(falling, before / after, after / before))
        name = _CURVES.get(point["alternative"], "variance ratio, stronger direction")
        return SplitCurve(np.arange(first, last + 1), as_rows(np.array(curves)), name)

    def breaks(self, batch: Batch, point: Point) -> Array:
        # The ratio's own peak is a poor date.
        return likelihood_dates(batch, point["trend"], *_interval(batch.n, point))

    def explain(self, batch: Batch, point: Point) -> Findings:
        return replace(super().explain(batch, point), against=CHANGES[point["alternative"]])

    def varying_ends(self, point: Point) -> tuple[int, int]:
        first, last = _interval(point["n"], point)
        return first, point["n"] - last

    def memory(self, point: Point) -> Estimation:
        n = point["n"]
        detrend = point["trend"] == "ct"
        few_trimmed = detrend and _interval(n, point)[0] <= 8
        estimator = MemoryEstimator(LocalWhittle(math.isqrt(n), detrend))
        return Estimation(estimator, _D_NODES, served=(-0.4, 1.3), dips=few_trimmed)

    def factor(self, point: Point) -> Any:
        if point["functional"] != "I":
            return 1.0
        return point.get("tau_upper", 1 - point["tau"]) - point["tau"]

    def check(self, point: Point) -> None:
        tau = point["tau"]
        upper = point.get("tau_upper")
        if upper is None and tau >= 0.5:
            raise ValueError(f"tau must be below 0.5 unless tau_upper is given, not {tau:g}")
        if upper is not None and upper <= tau:
            raise ValueError(f"tau_upper = {upper:g} must exceed tau = {tau:g}")
        require_length(point["n"], tau, "tau", shortest_segment(point["trend"]))
        if upper is not None:
            require_length(point["n"], 1 - upper, "1 - tau_upper", shortest_segment(point["trend"]))

    def translate(self, point: Point, names: Collection[str]) -> Point:
        if ("tau_upper" in point) == ("tau_upper" in names) or "tau" not in point:
            return point
        if "tau_upper" in names:
            return {"tau_upper": 1 - np.asarray(point["tau"]), **point}
        if np.allclose(np.add(point["tau"], point["tau_upper"]), 1, rtol=0, atol=1e-12):
            return {name: value for name, value in point.items() if name != "tau_upper"}
        return point


class Kim(VarianceRatio):
    """Kim's ratio test for a change in memory.

        U_k = sum S_j^2 / k^2,   over j <= k

    For an increase in memory, the statistics are:

        W = max U*_k / U_k,   I = (1 - 2 tau) mean U*_k / U_k,   R = min U*_k / min U_k

    S_j are the partial sums of the residuals of the first k values. U*_k is the same as U_k for
    the last n - k values, read backward. k values lie before a split, and k runs from [n tau]
    to n - [n tau].

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    functional : {"W", "I", "R"}, default "I"
        Which of the three statistics.
    alternative : {"increase", "decrease", "two-sided", "two-sided-sum"}, default "two-sided"
        A decrease inverts the ratio. The two-sided statistics are the larger of the two, and
        their sum.
    tau : float, default 0.1
        The fraction before the first split.
    tau_upper : float, optional
        The fraction before the last split; 1 - tau by default.

    References
    ----------
    Kim, in the form that Lavancier, Leipus, Philippe and Surgailis give for any d.
    """

    name = "kim"
    title = "Kim's ratio test for a change in memory"
    centring = 0.0
