"""Level shifts, any number of them, in a series as it really comes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._estimation.allowances import allowances
from ..._estimation.robust.fitting import fit_models
from ..._estimation.robust.grid import RAMP
from ..._estimation.robust.mean_shifts import MeanShifts, Shift
from ..._estimation.robust.model import Model
from ..._estimation.robust.season import Calendar
from ..._estimation.robust.shocks import Tails
from ..._estimation.stretches import interpolated, interpolation_notes
from ..._processes.null import Estimation
from ..._report.report import number
from ..._series.series import TimeSeries, describe_break, name_of
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth, slow_convergence
from .real_series import PathFitter, RealSeriesTest, series_of

_D_NODES = (-0.45, -0.25, 0.0, 0.3, 1.1)


class _ShiftFitter(PathFitter[MeanShifts]):
    """Fits level shifts to each path."""

    def fits(self, rows: Array, calendar: Calendar, simulated: bool) -> Iterator[MeanShifts]:
        return map(MeanShifts, fit_models(rows, "c", calendar, simulated=simulated))

    def score_and_d(self, fit: MeanShifts) -> tuple[float, float]:
        return fit.score, fit.d


def _notes_on_values(model: Model) -> list[str]:
    """Warn of the kinds of values under which the test rejects far too often."""
    if not model.may_have_outliers:
        return [
            "Most values repeat the last one, so the p-value may be far too small. Sum the series "
            "over longer periods."
        ]
    shocks = model.fit.errors + model.spikes
    if Tails(shocks / model.volatility.level).degrees <= 2.5:
        return ["The shocks have extremely heavy tails, so the p-value may be far too small."]
    return []


def _shift_row(series: TimeSeries, shift: Shift) -> str:
    first, last = (name_of(series, k - 1) for k in shift.interval)
    way = "up" if shift.size > 0 else "down"
    return (
        f"{way} by {number(abs(shift.size))} {describe_break(series, shift.index)}; "
        f"95% interval: after {first} to after {last}"
    )


class LevelShifts(RealSeriesTest):
    """Test for level shifts that allows for long and short memory, a season, skew and spikes.

        max over sets of shifts of log B - 2 (number of shifts - 1)

    B is the Bayes factor of a set of shifts against a constant mean. It averages Whittle's
    likelihood over d, over several kinds of short memory, and over each shift's date. So d cannot
    absorb a second shift, and no one model is trusted. The null law is that of this whole
    procedure.

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    period : float, optional
        The length of the season, or 0 for none. By default it is found from the dates and the
        data.

    References
    ----------
    This package's own; docs/mean-and-trend.md describes it.
    """

    name = "mean_change"
    title = "Test for a change in the mean"
    question = "Has the level shifted, beyond memory, seasons and spikes?"
    hypothesis = "the mean is constant, with any memory"
    against = "the level shifts, once or more"
    growth = Growth(slow_convergence)
    on_log_scale = False

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        def score(batch: Batch) -> Array:
            return np.array(
                [_ShiftFitter(point.get("calendar")).outputs(batch)[0] for point in points]
            )

        return score

    def memory(self, point: Point) -> Estimation:
        return Estimation(_ShiftFitter(point.get("calendar")), _D_NODES, served=None)

    def explain(self, batch: Batch, point: Point) -> Findings:
        fit = _ShiftFitter(point.get("calendar")).of_series(batch)
        series = series_of(batch, point)
        shifts, splits, curve = fit.locate(series.values)
        clearest = max(shifts, key=lambda shift: shift.evidence)
        marked = interpolated(series.values)
        unjudged = Findings(
            SplitCurve(splits, curve[None], "log likelihood ratio"),
            clearest.index,
            details={"shifts": []},
            rows=(),
            notes=(*interpolation_notes(series, marked), *_notes_on_values(fit.model)),
            allowed_for=allowances(series, fit.model, ()),
        )

        def once_judged(critical_values: Mapping[float, Any], reject: bool) -> Findings:
            if not reject:
                return unjudged
            notes = unjudged.notes
            if any(shape == RAMP for shape, _ in fit.model.breaks):
                notes += ("The mean may move gradually, and not in steps; see `trend_test`.",)
            described = [{"index": s.index, "size": s.size, "interval": s.interval} for s in shifts]
            rows = [(f"Shift {i}", _shift_row(series, s)) for i, s in enumerate(shifts, 1)]
            times = {1: "once", 2: "twice"}.get(len(shifts), f"{len(shifts)} times")
            return replace(
                unjudged,
                details={"shifts": described},
                rows=tuple(rows),
                notes=notes,
                conclusion=f"the level shifts {times}",
            )

        return replace(unjudged, once_judged=once_judged)
