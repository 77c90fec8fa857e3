"""What the tests for real series share: each is built on the robust fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._estimation.allowances import calendar_of, check_length, check_variation
from ..._estimation.robust.fitting import fit_model
from ..._estimation.robust.grid import mean_of
from ..._estimation.robust.season import Calendar
from ..._processes.base import Process
from ..._series.series import TimeSeries
from .base import BuiltIn

PERIOD = Axis(
    "period", None, "the season's length, or 0 for none; found by default", low=0, ends="[)"
)


def series_of(batch: Batch, point: Point) -> TimeSeries:
    """Return the one series of a batch, with its dates if the point has them."""
    series: TimeSeries | None = point.get("series")
    return TimeSeries(batch.series()) if series is None else series


@dataclass(frozen=True)
class PathFitter[Fit](ABC):
    """Fits each path of a batch. As an estimator, it returns their d."""

    calendar: Calendar | None

    @abstractmethod
    def fits(self, rows: Array, calendar: Calendar, simulated: bool) -> Iterator[Fit]:
        """Fit each row, by `fit_models`."""

    @abstractmethod
    def score_and_d(self, fit: Fit) -> tuple[float, float]:
        """Return the statistic of a fit, and its estimate of d."""

    def of_rows(self, rows: Array, simulated: bool = False) -> Iterator[Fit]:
        """Fit each row, on the calendar of the user's series if there is one."""
        return self.fits(rows, self.calendar or Calendar(np.arange(rows.shape[1])), simulated)

    def of_series(self, batch: Batch) -> Fit:
        """Return the fit of a batch's one series of data."""
        return batch.once(("fit", self), lambda: next(self.of_rows(batch.series()[None])))

    def outputs(self, batch: Batch) -> Array:
        """Return the scores and the d, as two rows. The fits of many paths are not kept."""
        if batch.data is not None and len(batch) == 1:
            return np.transpose([self.score_and_d(self.of_series(batch))])
        pairs = map(self.score_and_d, self.of_rows(batch.rows(), simulated=batch.data is None))
        return batch.once(("outputs", self), lambda: np.transpose(list(pairs)))

    def __call__(self, batch: Batch) -> Array:
        d: Array = self.outputs(batch)[1]
        return d


class RealSeriesTest(BuiltIn):
    """A test that is built on the robust fit."""

    series_options = (PERIOD,)
    prefers_lanes = False

    def context(self, series: TimeSeries, series_options: Mapping[str, Any]) -> dict[str, Any]:
        return {"series": series, "calendar": calendar_of(series, series_options.get("period"))}

    def check(self, point: Point) -> None:
        check_length(point["n"])

    def check_series(self, x: Array, point: Point) -> None:
        check_variation(x, "c", len(x) // 10)

    def prepare(self, rows: Array, point: Point) -> Array:
        return rows  # the fit chooses its own scale, and may take logs

    def scores_together(self, point: Point) -> bool:
        return False  # each series has its own calendar

    def bootstrap(self, x: Array, point: Point) -> Process:
        """Resample what is left of the series once the season, spikes and shifts are out."""
        calendar = point.get("calendar") or Calendar(np.arange(len(x)))
        model = fit_model(x, point.get("trend", "c"), calendar)
        return super().bootstrap(model.cleaned - mean_of(model.fit.heights, len(x)), point)
