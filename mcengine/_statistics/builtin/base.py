"""What the built-in statistics share: a FARIMA null, and no regard for level or scale."""

import numpy as np

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._core.segments import require_variation, standardise, standardise_rows
from ..._estimation.fits.null_model import fit_null_model
from ..._estimation.fits.two_regime import likeliest_date, likeliest_dates, sure_peaks
from ..._estimation.symptoms import long_memory_notes, symptoms
from ..._processes.base import Process
from ..._processes.farima import Farima
from ..._processes.farima_null import farima_null
from ..._processes.noise import Flipped
from ..._processes.null import Estimation
from ..._series.series import TimeSeries
from ..definition import Definition
from ..growth import Growth
from ..memory import whittle_over


class BuiltIn(Definition):
    """A subclass with its words, its ``axes`` and a ``scorer`` is a whole test."""

    #: The null's memory, unless a test is given another. None estimates it.
    d: float | None = None
    growth = Growth()
    may_tie = False
    allows_single_precision = True
    on_log_scale = True
    has_shipped_tables = True
    prefers_lanes = True

    def __init__(self) -> None:
        if not hasattr(self, "null"):  # a subclass may state another
            self.null = farima_null(self.d, self.memory)

    def memory(self, point: Point) -> Estimation:
        """Say how the test estimates d, at a point that has n."""
        return whittle_over(-0.4, 0.4, point)

    def memory_of(self, batch: Batch, point: Point) -> Array:
        """Return the d of each path, for a statistic that uses it: as known, or as estimated."""
        assert self.null.unknown is not None
        return self.null.unknown.value_for(batch, self.memory(point))

    def check_series(self, x: Array, point: Point) -> None:
        require_variation(x, point.get("trend", "c"), *self.varying_ends(point))

    def prepare(self, rows: Array, point: Point) -> Array:
        return standardise_rows(rows)

    def cautions(self, series: TimeSeries, point: Point) -> list[str]:
        null_wanders = self.d is not None and self.d > 0.5
        notes = symptoms(series, point.get("trend"), may_wander=null_wanders)
        if point.get("d") == 0:
            notes += long_memory_notes(series.values, "This test takes d as 0")
        return notes

    def depends_on_unit(self, point: Point) -> bool:
        """Say whether the score changes when the series is multiplied by a constant."""
        return False

    def bootstrap(self, x: Array, point: Point) -> Process:
        """Return the series' residuals, with their signs flipped, filtered back."""
        if not self.depends_on_unit(point):
            x = standardise(x)
        d, ar, residuals = fit_null_model(x, point.get("d"), point.get("trend") == "ct")
        return Farima(d, ar, kind=2, innovations=Flipped(residuals))

    def why_undefined(self, score: float, unknown: float) -> str:
        return (
            "a segment has no variation at the frequencies that the test uses, or its values are "
            "too large to square"
        )


def peaks(curves: Array, first: int) -> Array:
    """Return the split at which each curve peaks, where the curves start at the split ``first``.

    Among several series, a peak that rounding could move is left undated, so that a screen gives
    each series the date that it would get alone.
    """
    if curves.ndim == 2 and len(curves) == 1:
        return np.array(first + curves.argmax(axis=1))
    return sure_peaks(curves, first)


def likelihood_dates(batch: Batch, trend: str, first: int, last: int) -> Array:
    """Date a change in memory by the two-regime likelihood, among the splits first to last."""
    assert batch.data is not None
    (rows,) = batch.data
    if len(rows) == 1:
        return np.array([likeliest_date(rows[0], trend, first, last)])
    return likeliest_dates(standardise_rows(rows), trend, first, last)
