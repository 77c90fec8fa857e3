"""The likelihood ratio of two memories against one, for a series as it really comes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array
from ..._core.segments import require_length
from ..._estimation.allowances import allowances, calendar_of, check_length, check_variation
from ..._estimation.robust.change import Change, locate
from ..._estimation.robust.grid import mean_of
from ..._estimation.robust.memories import Memories
from ..._estimation.robust.model import Model, fit_model
from ..._estimation.robust.season import Calendar
from ..._processes.base import Process
from ..._processes.null import Estimation
from ..._series.series import TimeSeries
from ..axes import CHANGES
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth
from .base import BuiltIn
from .likelihood_ratio import LikelihoodRatio

PERIOD = Axis(
    "period", None, "the season's length, or 0 for none; found by default", low=0, ends="[)"
)
_D_NODES = (-0.45, 0.4, 0.9, 1.45)


@dataclass(frozen=True)
class _Fitter:
    """Fits each path of a batch. As an estimator, it returns their d under the null."""

    trend: str
    calendar: Calendar | None

    def models(self, batch: Batch) -> Iterable[Model]:
        """Return the fits. Those of simulated paths are made one by one, and not kept."""
        calendar = self.calendar or Calendar(np.arange(batch.n))
        fits = (fit_model(x, self.trend, calendar) for x in batch.rows())
        return fits if batch.data is None else batch.once(("models", self), lambda: list(fits))

    def changes(self, batch: Batch) -> Change:
        """Return the evidence for a change in each path. One fit gives both the score and d."""
        return batch.once(("changes", self), lambda: Change.of(self.models(batch)))

    def __call__(self, batch: Batch) -> Array:
        return self.changes(batch).d


def _fitter(point: Point) -> _Fitter:
    return _Fitter(point["trend"], point.get("calendar"))


def _trim(n: int, point: Point) -> int:
    return int(floor(n * point["tau"]))


@dataclass(frozen=True)
class _Located:
    """Where one series' memory changes, beside the best number of breaks in its mean."""

    splits: Array
    curve: Array
    break_index: int
    mean_breaks: int


def _locate(model: Model, n: int, point: Point, change: Change | None = None) -> _Located:
    trim = _trim(n, point)
    change = change or Change.of([model])
    mean_breaks = int(change.evidence(trim, point["alternative"]).argmax())
    return _Located(*locate(model, mean_breaks, trim, point["alternative"]), mean_breaks)


class MemoryChange(BuiltIn):
    """Test for a change in memory that allows for seasons, spikes, shifts and a moving variance.

        log mean exp(LR_k / 2)

    LR_k is the likelihood ratio of one d before a split k and another after it, against a
    constant d. It is taken at up to 200 splits, on the weighted residuals of a fit that finds
    whatever skew, seasons, autoregression, spikes, changes of variance and level shifts the
    series has. The null law is that of this whole procedure, so it allows for those choices.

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
    period : float, optional
        The length of the season, or 0 for none. By default it is found from the dates and the
        data.

    References
    ----------
    This package's own extension of `likelihood_ratio`; docs/real-series.md describes the fit.
    """

    name = "memory_change"
    title = "Test for a change in memory"
    question = "Has the memory changed, beyond seasons, spikes and shifts?"
    hypothesis = LikelihoodRatio.hypothesis
    against = LikelihoodRatio.against
    axes = LikelihoodRatio.axes
    series_options = (PERIOD,)
    growth = Growth(lambda point: point["n"] ** -0.5)

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        def score(batch: Batch) -> Array:
            scores = []
            for point in points:
                changes = _fitter(point).changes(batch)
                scores.append(changes.scores(_trim(n, point), point["alternative"]))
            return np.array(scores)

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        located = [_locate(model, batch.n, point) for model in _fitter(point).models(batch)]
        values = np.array([each.curve for each in located])
        return SplitCurve(located[0].splits, values, "likelihood ratio")

    def explain(self, batch: Batch, point: Point) -> Findings:
        (model,) = _fitter(point).models(batch)
        located = _locate(model, batch.n, point, _fitter(point).changes(batch))
        before, after = Memories(model, [located.break_index]).d
        series = point.get("series") or TimeSeries(batch.series())
        return Findings(
            SplitCurve(located.splits, located.curve[None], "likelihood ratio"),
            located.break_index,
            details={"d_before": before, "d_after": after},
            against=CHANGES[point["alternative"]],
            allowed_for=allowances(series, model, model.straightened()[: located.mean_breaks]),
        )

    def context(self, series: TimeSeries, series_options: Mapping[str, Any]) -> dict[str, Any]:
        return {"series": series, "calendar": calendar_of(series, series_options.get("period"))}

    def check_series(self, x: Array, point: Point) -> None:
        check_variation(x, point["trend"], _trim(len(x), point))

    def prepare(self, rows: Array, point: Point) -> Array:
        return rows  # the fit chooses its own scale, and may take logs

    def scores_together(self, point: Point) -> bool:
        return False  # each series has its own calendar

    def memory(self, point: Point) -> Estimation:
        return Estimation(_fitter(point), _D_NODES, served=None)

    def bootstrap(self, x: Array, point: Point) -> Process:
        """Resample what is left of the series once the season, spikes and shifts are out."""
        model = fit_model(x, point["trend"], point.get("calendar") or Calendar(np.arange(len(x))))
        return super().bootstrap(model.cleaned - mean_of(model.fit.heights, len(x)), point)

    def check(self, point: Point) -> None:
        check_length(point["n"])
        require_length(point["n"], point["tau"], "tau", 2)
