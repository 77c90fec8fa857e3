"""A linear trend, in a series as it really comes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._estimation.allowances import allowances, describe_term
from ..._estimation.robust.fitting import fit_models
from ..._estimation.robust.grid import RAMP, mean_of
from ..._estimation.robust.model import moves_in_proportion
from ..._estimation.robust.season import Calendar
from ..._estimation.robust.shocks import lasting_breaks
from ..._estimation.robust.trend import D_RANGE, Trend
from ..._estimation.stretches import interpolated, interpolation_notes
from ..._processes.base import Process
from ..._processes.null import Estimation
from ..._report.report import number
from ..._series.series import TimeSeries
from ..definition import Findings, Scorer
from .base import BuiltIn
from .likelihood_ratio import ALTERNATIVES
from .real_series import PathFitter, RealSeriesTest, series_of

_D_NODES = (-0.4, 0.0, 0.5, 1.0, 1.3)
_AGAINST = {
    "two-sided": "the series has a linear trend",
    "increase": "the series trends upward",
    "decrease": "the series trends downward",
}


class _TrendFitter(PathFitter[Trend]):
    """Fits a line to each path."""

    def fits(self, rows: Array, calendar: Calendar, simulated: bool) -> Iterator[Trend]:
        return map(Trend, fit_models(rows, "ct", calendar, "values", simulated))

    def score_and_d(self, fit: Trend) -> tuple[float, float]:
        return fit.z, fit.d


def _notes(series: TimeSeries, fit: Trend) -> tuple[str, ...]:
    """Say where a straight line is a poor account of the series."""
    notes = list(interpolation_notes(series, interpolated(series.values)))
    if fit.free_d > D_RANGE[1]:
        notes.append(
            f"The series is smoother than this test allows: d is about {fit.free_d:.2f}, above "
            f"{D_RANGE[1]:g}, so the p-value may be too small. Test its differences."
        )
    if fit.d > 0.5 and sum(value for _, value in fit.model.seasonal_taps) > 0.5:
        notes.append(
            "Both the level and the season wander, which this test does not allow, so the p-value "
            "may be far too small. Test the differences from one season to the next."
        )
    if fit.d > 0.5 and moves_in_proportion(series.values):
        notes.append("The moves grow with the level, so a trend in the logs would fit better.")
    for term in lasting_breaks(fit.model, fit.model.breaks)[:1]:
        advice = "The slope is an average." if term[0] == RAMP else "See `mean_change_test`."
        notes.append(f"The series also seems to have {describe_term(series, *term)}. {advice}")
    return tuple(notes)


class TrendTest(RealSeriesTest):
    """Test for a linear trend that allows for long and short memory, a season and spikes.

        z = the normal quantile of the probability that the slope is positive

    That probability mixes the Student laws of generalised least squares over d, from -0.5 to 1.35,
    and over several kinds of short memory. The statistic is |z|, z or -z, by the alternative.

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    alternative : {"increase", "decrease", "two-sided"}, default "two-sided"
        The direction of the trend.
    period : float, optional
        The length of the season, or 0 for none. By default it is found from the dates and the
        data.

    References
    ----------
    This package's own; docs/mean-and-trend.md describes it.
    """

    name = "trend"
    title = "Test for a linear trend"
    question = "Is the trend real, beyond memory, seasons and spikes?"
    hypothesis = "there is no trend, with any memory"
    against = _AGAINST["two-sided"]
    axes = (Axis("alternative", "two-sided", "the direction of the change", choices=ALTERNATIVES),)
    on_log_scale = False

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        def score(batch: Batch) -> Array:
            scores = []
            for point in points:
                z = _TrendFitter(point.get("calendar")).outputs(batch)[0]
                by_alternative = {"two-sided": np.abs(z), "increase": z, "decrease": -z}
                scores.append(by_alternative[point["alternative"]])
            return np.array(scores)

        return score

    def memory(self, point: Point) -> Estimation:
        return Estimation(_TrendFitter(point.get("calendar")), _D_NODES, served=(-0.3, 1.3))

    def bootstrap(self, x: Array, point: Point) -> Process:
        """Resample what is left of the series once the line, the season and the spikes are out."""
        model = next(_TrendFitter(point.get("calendar")).of_rows(x[None])).model
        rest = model.cleaned - mean_of(model.fit.heights, len(x))
        return BuiltIn.bootstrap(self, rest, {**point, "trend": "ct"})

    def explain_briefly(self, batch: Batch, point: Point) -> Findings:
        fit = _TrendFitter(point.get("calendar")).of_series(batch)
        return Findings(
            details={"slope": fit.slope_at(0.5)},
            columns=("slope",),
            notes=_notes(series_of(batch, point), fit),
            against=_AGAINST[point["alternative"]],
            allowed_for=(),
        )

    def explain(self, batch: Batch, point: Point) -> Findings:
        fit = _TrendFitter(point.get("calendar")).of_series(batch)
        series = series_of(batch, point)
        brief = self.explain_briefly(batch, point)
        slope = brief.details["slope"]

        def once_judged(critical_values: Mapping[float, Any], reject: bool) -> Findings:
            # The interval holds the slopes that the two-sided test at 5% would not reject.
            share = 0.025
            if point["alternative"] == "two-sided" and 0.05 in critical_values:
                share = NormalDist().cdf(-critical_values[0.05])
            low, high = fit.slope_at(share), fit.slope_at(1 - share)
            rows = (
                ("Slope", f"{number(slope)} a step (95%: {number(low)} to {number(high)})"),
                ("In all", f"{number(slope * fit.steps)} over {fit.steps:,} steps"),
            )
            return replace(
                brief,
                details={"slope": slope, "interval": (low, high)},
                rows=rows,
                conclusion=_AGAINST["increase" if fit.z > 0 else "decrease"],
                allowed_for=allowances(series, fit.model, (), fit.spikes),
            )

        return replace(brief, once_judged=once_judged)
