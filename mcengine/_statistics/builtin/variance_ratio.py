"""Ratios of the backward to the forward variance of partial sums: Lavancier et al.'s and Kim's."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.integers import ceil, floor
from ..._core.layout import Array, by_cell
from ..._core.segments import require_length, require_variation, shortest_segment, standardise
from ..._estimation.fits.two_regime import likeliest_date, likeliest_dates
from ..._estimation.fits.whittle import LocalWhittle
from ..axes import CHANGES, TREND, log_trimming, score_by, split_intervals
from ..definition import Definition, Findings, Memory, Scorer
from ..growth import Growth, slow_convergence
from ..sweep import Sweep

FUNCTIONALS = ("W", "I", "R")
ALTERNATIVES = ("increase", "decrease", "two-sided", "two-sided-sum")

_D_NODES = (-0.45, *(i / 10 for i in range(-4, 14)), 1.35, 1.4, 1.45)
_CURVES = {"increase": "variance after / before", "decrease": "variance before / after"}

_one_interval = lru_cache(maxsize=64)(split_intervals)


def _interval(n: int, point: Point) -> tuple[int, int]:
    """Return the first and last split. The last mirrors the first: n - [n (1 - tau_upper)]."""
    first = int(floor(n * point["tau"]))
    return first, int(ceil(n * point["tau_upper"])) if "tau_upper" in point else n - first


def _log_upper_trimming(point: Point) -> Any:
    return -np.log(1 - ceil(point["n"] * point["tau_upper"]) / point["n"])


class VarianceRatio(Definition):
    """W, I and R of V*_{n-k} / V_k, equations (3.1) to (3.4)."""

    name = "variance_ratio"
    title = "Variance-ratio test for a change in memory"
    question = "Has the memory changed?"
    null, against = "the memory d is constant", CHANGES["two-sided"]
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
    #: 1 for the variance of the centred partial sums, 0 for their second moment.
    centring = 1.0

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        return score_by("trend", points, partial(self._scorer, n))

    def _scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        intervals = sorted({_interval(n, point) for point in points})
        edges, spans = split_intervals(intervals)
        cells = [
            (intervals.index(_interval(n, point)) * 3 + FUNCTIONALS.index(point["functional"])) * 4
            + ALTERNATIVES.index(point["alternative"])
            for point in points
        ]
        detrend, rows = points[0]["trend"] == "ct", np.array(cells)

        def score(paths: Array) -> Array:
            out = kernels.variance.ratios(paths, self.centring, detrend, edges, spans)[0]
            return by_cell(out, paths).take(rows, axis=0)

        return score

    def scan(self, x: Array, point: Point) -> Findings:
        n, trend = len(x), point["trend"]
        first, last = _interval(n, point)
        require_variation(x, trend, first, n - last)
        out, forward, backward = kernels.variance.ratios(
            standardise(x)[None], self.centring, trend == "ct", *_one_interval(((first, last),))
        )
        alternative = ALTERNATIVES.index(point["alternative"])
        scores = out[0, 0, FUNCTIONALS.index(point["functional"])]
        v, v_star = forward[first : last + 1], backward[n - first : n - last - 1 : -1]
        # A two-sided result shows the ratio in the direction that gave the larger statistic.
        falling = alternative == 1 or (alternative > 1 and scores[1] > scores[0])
        curve = v / v_star if falling else v_star / v
        return Findings(
            float(scores[alternative]),
            np.arange(first, last + 1),
            curve,
            partial(likeliest_date, x, trend, first, last),  # the ratio's own peak is a poor date
            against=CHANGES[point["alternative"]],
            curve_name=_CURVES.get(point["alternative"], "variance ratio, stronger direction"),
        )

    def sweep(self, point: Point) -> Sweep:
        n = point["n"]
        first, last = _interval(n, point)
        date = partial(likeliest_dates, trend=point["trend"], first=first, last=last)
        return Sweep.on_lanes(self.scorer(n, [point]), (first, n - last), date)

    def memory(self, point: Point) -> Memory:
        n, detrend = point["n"], point["trend"] == "ct"
        few = detrend and _interval(n, point)[0] <= 8
        return Memory(LocalWhittle(math.isqrt(n), detrend), _D_NODES, (-0.4, 1.3), few)

    def factor(self, point: Point) -> Any:
        if point["functional"] != "I":
            return 1.0
        return point.get("tau_upper", 1 - point["tau"]) - point["tau"]

    def check(self, point: Point) -> None:
        tau, upper = point["tau"], point.get("tau_upper")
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
    """The same functionals of Kim's U*_{n-k} / U_k, equations (1.1), (1.2) and (7.1)."""

    name = "kim"
    title = "Kim's ratio test for a change in memory"
    centring = 0.0
