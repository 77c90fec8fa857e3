"""The prewhitened likelihood ratio of two memories against one, averaged over the splits."""

from collections.abc import Sequence

import numpy as np

import mcengine_kernels as kernels

from ..._core import checks
from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array, by_cell, count_paths
from ..._core.segments import require_length, require_variation, shortest_segment
from ..._estimation.fits.two_regime import MAX_LENGTH, TwoRegimeFit, curves_of_rows, sure_peaks
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..axes import CHANGES, TREND, group_points, log_trimming, split_intervals
from ..definition import Definition, Findings, Memory, Scorer
from ..growth import Growth
from ..sweep import Sweep

ALTERNATIVES = ("increase", "decrease", "two-sided")
_D_NODES = (-0.45, -0.2, 0.1, 0.4, 0.7, 1.0, 1.2, 1.3, 1.4, 1.45)


def _directed(ratio: Array, before: Array, after: Array, alternative: int) -> Array:
    """Return the ratio, or 0 where d moves against the alternative."""
    return (
        ratio if alternative == 2 else ratio * (before >= after if alternative else before < after)
    )


class _TowardsOneLaw(Growth):
    """The limit is the same at every d, and the law near d = 0 reaches it first.

    The fit's filter leaves out a type I series' past. That biases the score for d by the order
    of log(n)² / sqrt(n), and most where d is near -1/2 or 3/2.
    """

    def extend(self, point: Point, y: Array, allowance: Array) -> Array:
        distances = np.abs(np.ravel(point.get("d", 0.0)))
        if len(distances) == 1 or distances.min() > 0.25:
            return super().extend(point, y, allowance)
        common = np.broadcast_to(y[..., [distances.argmin()], :], y.shape)
        n = point["n"].ravel()[len(y) - 1 :]
        bias = np.log(n) ** (2 if point["kind"] == 1 else 0) / np.sqrt(n)
        curves = super().extend(point, common, allowance)
        curves += np.multiply.outer(bias[1:] / bias[0], y[-1] - common[-1])
        return curves


class LikelihoodRatio(Definition):
    """log mean exp(LR_k / 2), where LR_k = n log(C / (A_k + B_k))."""

    name = "likelihood_ratio"
    title = "Likelihood-ratio test for a change in memory"
    question = "Has the memory changed?"
    null, against = "the memory d is constant", CHANGES["two-sided"]
    axes = (
        TREND,
        Axis("alternative", "two-sided", "the direction of the change", choices=ALTERNATIVES),
        Axis("tau", 0.1, "the fraction trimmed at each end", low=0, high=0.5, place=log_trimming),
    )
    growth = _TowardsOneLaw()

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        firsts = [int(floor(n * point["tau"])) for point in points]
        trims = sorted(set(firsts))
        edges, spans = split_intervals([(trim, n - trim) for trim in trims])
        pairs = zip(firsts, points, strict=True)
        rows = np.array(
            [3 * trims.index(k) + ALTERNATIVES.index(p["alternative"]) for k, p in pairs]
        )
        groups = group_points(points, "trend")

        def score(paths: Array) -> Array:
            fit, scores = TwoRegimeFit(paths), np.empty((len(points), count_paths(paths)))
            for trend, chosen in groups.items():
                out = kernels.likelihood.exponential_averages(
                    fit.curves(trend, trims[0]), edges, spans
                )
                scores[chosen] = by_cell(out, paths)[rows[chosen]]
            return scores

        return score

    def scan(self, x: Array, point: Point) -> Findings:
        n, trend = len(x), point["trend"]
        trim, alternative = int(floor(n * point["tau"])), ALTERNATIVES.index(point["alternative"])
        require_variation(x, trend, trim, trim)
        curves = TwoRegimeFit.of_series(x, trend).curves(trend, trim)
        scores = kernels.likelihood.exponential_averages(
            curves, *split_intervals([(trim, n - trim)])
        )
        ratio, before, after = curves[0, :, trim : n - trim + 1]
        curve = _directed(ratio, before, after, alternative)
        best = int((curve if curve.any() else ratio).argmax())
        details = {"d_before": float(before[best]), "d_after": float(after[best])}
        return Findings(
            float(scores[0, 0, alternative]),
            np.arange(trim, n - trim + 1),
            curve,
            trim + best,
            details,
            against=CHANGES[point["alternative"]],
            curve_name="likelihood ratio",
        )

    def sweep(self, point: Point) -> Sweep:
        n, alternative = point["n"], ALTERNATIVES.index(point["alternative"])
        trim = int(floor(n * point["tau"]))
        intervals = split_intervals([(trim, n - trim)])

        def run(rows: Array, d: Array, dated: bool) -> tuple[Array, Array]:
            scores, dates = [], []
            for curves in curves_of_rows(rows, point["trend"], trim):
                out = kernels.likelihood.exponential_averages(curves, *intervals)
                ratio, before, after = curves[:, :, trim : n - trim + 1].swapaxes(0, 1)
                curve = _directed(ratio, before, after, alternative)
                scores.append(out[:, 0, alternative].ravel())
                dates.append(sure_peaks(np.where(curve.any(1, keepdims=True), curve, ratio), trim))
            return np.concatenate(scores)[: len(rows)], np.concatenate(dates)[: len(rows)]

        return Sweep(run, (trim, trim))

    def memory(self, point: Point) -> Memory:
        estimator = LocalWhittle(wide_bandwidth(point["n"]), detrend=point["trend"] == "ct")
        return Memory(estimator, _D_NODES, (-0.4, 1.3))

    def check(self, point: Point) -> None:
        require_length(point["n"], point["tau"], "tau", shortest_segment(point["trend"]))
        checks.whole("n", point["n"], 0, MAX_LENGTH)
