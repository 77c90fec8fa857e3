"""The sup-F test for shifts in the mean (Andrews; Bai and Perron)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import mcengine_kernels as kernels

from ..._core import checks
from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array, along_time, reverse
from ..._core.segments import residuals
from ..._estimation.fits.partition import MAX_LENGTH, trace_back
from ..definition import Findings
from ..growth import Growth, slow_peaks, sum_of_memory
from .one_shift import FINE_NODES, TAU, MeanChange, centred
from .scanned import first_split

_EPS = float(np.finfo(np.float64).eps)


def _sums_of_squares(paths: Array) -> Array:
    """Return the RSS of x_1..x_k about their mean."""
    k = along_time(np.arange(paths.shape[1] + 1.0), paths)
    squares: Array = k * kernels.prefixes.variances(paths, False)
    return squares


def _partitions(u: Array, point: Point) -> tuple[Array, Array]:
    return kernels.segmentation.best_partitions(u, point["breaks"], first_split(point), False)


class SupF(MeanChange):
    """Sup-F test for one or more shifts in the mean.

        (n - K - 1) (RSS_0 - RSS_K) / (K RSS_K)

    RSS_K is the least residual sum of squares with K shifts, and no segment shorter than [n
    tau]. The curve is over the last of the shifts.

    Large values reject. The null has d = 0 unless d is given, or is None to estimate it.

    Parameters
    ----------
    breaks : int, default 1
        The number of shifts, K. More than one takes O(K n^2) time.
    tau : float, default 0.15
        The shortest segment, as a fraction of the series.

    References
    ----------
    Andrews (2003); Bai and Perron (1998, 2003).
    """

    name = "sup_f"
    title = "Sup-F test for a change in the mean"
    curve_name = "F"
    axes = (Axis("breaks", 1, "the number of shifts", low=1, integer=True), TAU)
    d = 0.0
    d_nodes = FINE_NODES
    growth = Growth(slow_peaks, scale=sum_of_memory)

    def reducing_options(self, point: Point) -> tuple[str, ...]:
        return ("tau",) if point["breaks"] == 1 else ()

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        n = point["n"]
        count = point["breaks"]
        paths = paths if count == 1 else centred(paths)
        before = _sums_of_squares(paths)
        after = reverse(_sums_of_squares(reverse(paths)))
        total = before[:, -1:]
        if count > 1:
            explained = np.array([_partitions(u, point)[1][count] for u in paths])
            before = np.cumsum(np.pad(paths, ((0, 0), (1, 0))) ** 2, axis=1) - explained
            before = np.maximum(before, _EPS * total)  # an exact fit leaves only rounding
        return [np.maximum(total / (before + after) - 1, 0) * ((n - count - 1) / count)]

    def scores_together(self, point: Point) -> bool:
        return bool(point["breaks"] == 1)

    def explain(self, batch: Batch, point: Point) -> Findings:
        if point["breaks"] == 1:
            return super().explain(batch, point)
        x = batch.series()
        previous, _ = _partitions(residuals(x, "c"), point)
        dates = trace_back(previous, point["breaks"])
        means = [float(part.mean()) for part in np.split(x, dates)]
        details: dict[str, float] = {f"break_{i}": k for i, k in enumerate(dates, 1)}
        details |= {f"mean_{i}": mean for i, mean in enumerate(means, 1)}
        largest_shift = dates[int(np.abs(np.diff(means)).argmax())]
        curve = replace(self.curve(batch, point), name="F, by the last break")
        return Findings(curve, largest_shift, details)

    def check(self, point: Point) -> None:
        super().check(point)
        room = point["n"] // first_split(point) - 1
        if point["breaks"] > room:
            raise ValueError(
                f"tau = {point['tau']:g} leaves room for {room} breaks, not {point['breaks']}; "
                "lower tau"
            )
        if point["breaks"] > 1:
            checks.whole("n", point["n"], 0, MAX_LENGTH)
