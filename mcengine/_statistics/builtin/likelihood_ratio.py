"""The prewhitened likelihood ratio of two memories against one, averaged over the splits."""

from collections.abc import Sequence

import numpy as np

import mcengine_kernels as kernels

from ..._core import checks
from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array, as_rows, by_cell
from ..._core.segments import (
    remove_line,
    require_length,
    shortest_segment,
    standardise_rows,
)
from ..._estimation.fits.separate_sides import fit_sides
from ..._estimation.fits.two_regime import MAX_LENGTH, TwoRegimeFit
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..._processes.null import Estimation
from ..axes import CHANGES, TREND, group_points, log_trimming, split_intervals
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth
from ..memory import MemoryEstimator
from .base import BuiltIn, peaks

ALTERNATIVES = ("increase", "decrease", "two-sided")
_VALUES_AT_ONCE = 16_384
_D_NODES = (-0.45, -0.2, 0.1, 0.4, 0.7, 1.0, 1.2, 1.3, 1.4, 1.45)


def _trim(n: int, point: Point) -> int:
    return int(floor(n * point["tau"]))


def _directed(ratio: Array, before: Array, after: Array, alternative: str) -> Array:
    """Return the ratio, or 0 where d moves against the alternative."""
    if alternative == "increase":
        return np.where(before < after, ratio, 0.0)
    if alternative == "decrease":
        return np.where(before >= after, ratio, 0.0)
    return ratio


def _curves_in_parts(paths: Array, trend: str, trim: int) -> Array:
    """Fit a few paths at a time, so that their filtered copies stay in cache."""
    step = max(_VALUES_AT_ONCE // paths[0].size, 1)
    parts = (paths[start : start + step] for start in range(0, len(paths), step))
    return np.concatenate([TwoRegimeFit(part).curves(trend, trim) for part in parts])


def _fitted_curves(batch: Batch, trend: str, trim: int) -> Array:
    """Return out[path, (LR_k, d before, d after), k], in the batch's layout."""
    if batch.data is None:  # one filtering serves both trends
        return batch.once("two regimes", lambda: TwoRegimeFit(batch.paths)).curves(trend, trim)
    return batch.once((trend, trim), lambda: _curves_in_parts(batch.paths, trend, trim))


def _at_splits(batch: Batch, point: Point) -> list[Array]:
    """Return LR_k, the d before and the d after, each as rows[path, split]."""
    trim = _trim(batch.n, point)
    curves = _fitted_curves(batch, point["trend"], trim)
    return [as_rows(curves[:, part, trim : batch.n - trim + 1]) for part in range(3)]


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


class LikelihoodRatio(BuiltIn):
    """Likelihood-ratio test for a change in memory.

        log mean exp(LR_k / 2),   LR_k = n log(C / (A_k + B_k))

    r_t(d) are the residuals of the series after the filter (1 - L)^d and an autoregression of
    order 0 to 3, which BIC chooses under the null. A_k, B_k and C are the least sums over d of
    r_t(d)^2: up to k, after k, and over the whole series. k values lie before a split, and k
    runs from [n tau] to n - [n tau]. The filter is truncated, and the filtered constant and trend
    are regressed out. The sums are computed at steps of 0.1 in d, from -0.7 to 1.8, and are
    interpolated between them. The least node would make the statistic depend, on a long series,
    on where the true d falls between two.

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    alternative : {"increase", "decrease", "two-sided"}, default "two-sided"
        The direction of the change. A one-sided test sets LR_k to 0 wherever the best d before
        and after k differ the other way.
    tau : float, default 0.1
        The fraction trimmed at each end.

    References
    ----------
    This package's own.
    """

    name = "likelihood_ratio"
    title = "Likelihood-ratio test for a change in memory"
    question = "Has the memory changed?"
    hypothesis = "the memory d is constant"
    against = CHANGES["two-sided"]
    axes = (
        TREND,
        Axis("alternative", "two-sided", "the direction of the change", choices=ALTERNATIVES),
        Axis("tau", 0.1, "the fraction trimmed at each end", low=0, high=0.5, place=log_trimming),
    )
    growth = _TowardsOneLaw()

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        trims = sorted({_trim(n, point) for point in points})
        edges, spans = split_intervals([(trim, n - trim) for trim in trims])
        # The kernel gives out[trim, alternative].
        rows = np.array(
            [3 * trims.index(_trim(n, p)) + ALTERNATIVES.index(p["alternative"]) for p in points]
        )
        groups = group_points(points, "trend")

        def score(batch: Batch) -> Array:
            scores = np.empty((len(points), len(batch)))
            for trend, chosen in groups.items():
                curves = _fitted_curves(batch, trend, trims[0])
                averages = kernels.likelihood.exponential_averages(curves, edges, spans)
                scores[chosen] = by_cell(averages, batch.paths, rows[chosen])
            return scores

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        trim = _trim(batch.n, point)
        ratio, before, after = _at_splits(batch, point)
        values = _directed(ratio, before, after, point["alternative"])
        return SplitCurve(np.arange(trim, batch.n - trim + 1), values, "likelihood ratio")

    def breaks(self, batch: Batch, point: Point) -> Array:
        ratio, before, after = _at_splits(batch, point)
        directed = _directed(ratio, before, after, point["alternative"])
        # Where d moves against the alternative at every split, the plain ratio gives the date.
        dating = np.where(directed.any(axis=1, keepdims=True), directed, ratio)
        return peaks(dating, _trim(batch.n, point))

    def explain(self, batch: Batch, point: Point) -> Findings:
        k = int(self.breaks(batch, point)[0])
        _, before, after = _fitted_curves(batch, point["trend"], _trim(batch.n, point))[0, :, k]
        if max(before, after) > 0.5:  # a side that wanders pulls the common level off the other
            before, after = fit_sides(batch.series(), k, point["trend"]).d
        return Findings(
            self.curve(batch, point),
            k,
            details={"d_before": float(before), "d_after": float(after)},
            against=CHANGES[point["alternative"]],
        )

    def varying_ends(self, point: Point) -> tuple[int, int]:
        trim = _trim(point["n"], point)
        return trim, trim

    def prepare(self, rows: Array, point: Point) -> Array:
        # Taking out first what the regression would take out keeps the digits of the rest.
        rows = standardise_rows(rows)
        return standardise_rows(remove_line(rows)) if point["trend"] == "ct" else rows

    def memory(self, point: Point) -> Estimation:
        fit = LocalWhittle(wide_bandwidth(point["n"]), detrend=point["trend"] == "ct")
        return Estimation(MemoryEstimator(fit), _D_NODES, served=(-0.4, 1.3))

    def check(self, point: Point) -> None:
        require_length(point["n"], point["tau"], "tau", shortest_segment(point["trend"]))
        checks.whole("n", point["n"], 0, MAX_LENGTH)
