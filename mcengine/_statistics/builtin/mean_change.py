"""What the tests for a change in the mean share, in the notation of their formulas.

u is the series less its mean, and S_k = u_1 + ... + u_k. u(k) has a mean on each side of k.
"""

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.layout import Array, as_rows
from ..._core.segments import require_variation, standardise
from ..._estimation.fits.two_regime import sure_peaks
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..definition import Findings, Memory
from ..growth import Growth, slow_peaks
from ..sweep import Sweep
from .scanned import Scanned, first_split, partial_sums, trimming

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


class MeanChange(Scanned):
    """The largest value of one curve. The change is dated by least squares."""

    question = "Has the mean changed?"
    null, against = "the mean is constant", "the mean changes"
    axes: tuple[Axis, ...] = (TAU,)
    growth = Growth(slow_peaks, has_limit=True)
    curve_name: str
    d_nodes: tuple[float, ...] = (-0.45, -0.3, -0.15, 0.0, 0.15, 0.3, 0.4, 0.6)

    def prepared(self, x: Array) -> Array:
        """Return a series as ``curves`` should see it."""
        return standardise(x)

    def scan(self, x: Array, point: Point) -> Findings:
        require_variation(x)
        score, splits, (curve,), _ = self.scan_curves(y := self.prepared(x), point)
        # A self-normalized curve can peak beside even an enormous shift.
        k = int(splits[explained(y[None])[0, splits].argmax()])
        means = {"mean_before": float(x[:k].mean()), "mean_after": float(x[k:].mean())}
        return Findings(score, splits, curve, k, means, curve_name=self.curve_name)

    def sweep(self, point: Point) -> Sweep | None:
        first = first_split(point)

        def run(rows: Array, d: Array, dated: bool) -> tuple[Array, Array]:
            y = np.array([*map(self.prepared, rows)])
            dates = sure_peaks(explained(y)[:, first:-first], first)
            return self.score_rows(y, d, point), dates

        return Sweep(run, standardised=False) if point.get("breaks", 1) == 1 else None

    def memory(self, point: Point) -> Memory:
        estimator = LocalWhittle(wide_bandwidth(point["n"]), remove_shift=True)
        return Memory(estimator, self.d_nodes, (-0.3, 0.4))
