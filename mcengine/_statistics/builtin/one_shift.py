"""What the tests for a change in the mean share, in the notation of their formulas.

u is the series less its mean, and S_k = u_1 + ... + u_k. u(k) has a mean on each side of k.
"""

from dataclasses import replace

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array, as_rows
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..._processes.null import Estimation
from ..definition import Findings, SplitCurve
from ..growth import Growth, slow_peaks
from ..memory import MemoryEstimator
from .base import peaks
from .scanned import Scanned, first_split, partial_sums, splits_of, trimming

TAU = trimming(0.15)
#: For a statistic that an error in d scales by a power of n. On coarser nodes, its calibrated curve
#: can zigzag, with the right size on them and a wrong one between.
FINE_NODES = (-0.45, -0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.35, 0.4, 0.6)


def centred(paths: Array) -> Array:
    """Return u, as rows."""
    u = as_rows(paths)
    u -= u.mean(axis=1, keepdims=True)
    return u


def shift_per_sum(n: int) -> Array:
    """Return n / (k (n - k)), which turns S_k into the mean before k less the mean after it."""
    k = np.arange(1.0, n)
    return np.concatenate([[0.0], n / (k * (n - k)), [0.0]])


def explained(paths: Array) -> Array:
    """Return out[path, k], the sum of squares that a shift after k explains."""
    squares: Array = partial_sums(centred(paths)) ** 2 * shift_per_sum(paths.shape[1])
    return squares


def with_means(findings: Findings, x: Array) -> Findings:
    """Add the means of a series before and after the break that was found."""
    k = findings.break_index
    assert isinstance(k, int)
    means = {"mean_before": float(x[:k].mean()), "mean_after": float(x[k:].mean())}
    return replace(findings, details=means)


class MeanChange(Scanned):
    """The largest value of one curve. The change is dated by least squares."""

    question = "Has the mean changed?"
    hypothesis = "the mean is constant"
    against = "the mean changes"
    axes: tuple[Axis, ...] = (TAU,)
    growth = Growth(slow_peaks, has_limit=True)
    d_nodes: tuple[float, ...] = (-0.45, -0.3, -0.15, 0.0, 0.15, 0.3, 0.4, 0.6)

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        (values,) = self.trimmed_curves(batch, point)
        return SplitCurve(splits_of(point), values, self.curve_name)

    def breaks(self, batch: Batch, point: Point) -> Array:
        # A self-normalized curve can peak beside even an enormous shift, so it dates nothing.
        first = first_split(point)
        return peaks(explained(batch.paths)[:, first:-first], first)

    def explain(self, batch: Batch, point: Point) -> Findings:
        return with_means(super().explain(batch, point), batch.series())

    def memory(self, point: Point) -> Estimation:
        fit = LocalWhittle(wide_bandwidth(point["n"]), remove_shift=True)
        return Estimation(MemoryEstimator(fit), self.d_nodes, served=(-0.3, 0.4))
