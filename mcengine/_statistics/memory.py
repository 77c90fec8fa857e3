"""How the tests estimate the memory d of a FARIMA null."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.axes import Point
from .._core.batch import Batch
from .._core.layout import Array, as_rows
from .._core.segments import standardise_rows
from .._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from .._processes.farima_null import D
from .._processes.null import Estimation


def _in_range(paths: Array) -> Array:
    """Rescale simulated paths, where a process draws them in a very large or small unit."""
    if paths.dtype == np.float32 or 1e-30 < np.abs(paths[0]).max() < 1e30:
        return paths
    return standardise_rows(as_rows(paths))


@dataclass(frozen=True)
class MemoryEstimator:
    """Applies a fit of d, which maps paths to an estimate for each, to a batch.

    Data are standardised first. Several series share one d, which is the mean of their estimates.
    """

    fit: Callable[[Array], Array]

    def __call__(self, batch: Batch) -> Array:
        if batch.data is None:
            columns = [_in_range(paths) for paths in batch.columns]
        else:
            columns = [standardise_rows(rows) for rows in batch.data]
        estimates = [self.fit(column) for column in columns]
        if len(estimates) == 1:
            return estimates[0]
        mean: Array = np.mean(estimates, axis=0)
        return mean


def whittle_over(low: float, high: float, point: Point) -> Estimation:
    """Estimate d by local Whittle on [n^0.65] frequencies, with nodes 0.1 apart or less."""
    count = max(int(np.ceil((high - low) / 0.1 - 1e-9)) + 1, 3)
    nodes = D.nodes(np.linspace(low, high, count))
    fit = LocalWhittle(wide_bandwidth(point["n"]), detrend=point.get("trend") == "ct")
    return Estimation(MemoryEstimator(fit), nodes, served=(low, high))
