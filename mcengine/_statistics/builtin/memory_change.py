"""The likelihood ratio of two memories against one, for a series as it really comes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array
from ..._core.segments import require_length
from ..._estimation.allowances import allowances, check_variation
from ..._estimation.robust.cause import cause_of_change
from ..._estimation.robust.change import Change, Dating
from ..._estimation.robust.fitting import fit_models
from ..._estimation.robust.memories import Memories
from ..._estimation.robust.model import Model
from ..._estimation.robust.season import Calendar
from ..._estimation.stretches import interpolated, interpolation_notes
from ..._processes.null import Estimation
from ..._series.series import TimeSeries
from ..axes import CHANGES
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth
from .likelihood_ratio import LikelihoodRatio
from .real_series import RealSeriesTest, series_of

_D_NODES = (-0.45, 0.4, 0.9, 1.45)
#: Below this statistic, whose p-value is near 0.15, there is no change to find a cause for.
_LEAST_SCORE_FOR_CAUSE = 1.2
#: What a rejection shows, where the memory is not its clear cause.
_CONCLUSIONS = {
    "short-run": "the short-run dynamics change, which fits better than a change in the memory",
    "either": "the memory or the short-run dynamics change; the data cannot tell which",
}


@dataclass(frozen=True)
class _Fitter:
    """Fits each path of a batch. As an estimator, it returns their d under the null."""

    trend: str
    calendar: Calendar | None

    def models(self, batch: Batch) -> Iterable[Model]:
        """Return the fits. Where only scores are wanted, they are made on demand and not kept."""
        calendar = self.calendar or Calendar(np.arange(batch.n))
        fits = fit_models(batch.rows(), self.trend, calendar, simulated=batch.data is None)
        if batch.data is None and not batch.needs_curves:
            return fits
        return batch.once(("models", self), lambda: list(fits))

    def changes(self, batch: Batch) -> Change:
        """Return the evidence for a change in each path. One fit gives both the score and d."""
        return batch.once(("changes", self), lambda: Change.of(self.models(batch)))

    def __call__(self, batch: Batch) -> Array:
        return self.changes(batch).d


def _fitter(point: Point) -> _Fitter:
    return _Fitter(point["trend"], point.get("calendar"))


def _trim(n: int, point: Point) -> int:
    return int(floor(n * point["tau"]))


class _Dated:
    """The fits of a batch, each with the best number of breaks in its mean, and its date."""

    def __init__(self, batch: Batch, point: Point) -> None:
        trim = _trim(batch.n, point)
        alternative = point["alternative"]
        self.models = list(_fitter(point).models(batch))
        change = _fitter(point).changes(batch)
        self.scores = change.scores(trim, alternative)
        self.mean_breaks = change.mean_breaks(trim, alternative)
        self.dating = Dating(self.models, self.mean_breaks, trim, alternative)

    @classmethod
    def of(cls, batch: Batch, point: Point) -> _Dated:
        key = ("dated", _fitter(point), point["tau"], point["alternative"])
        return batch.once_for_data(key, lambda: cls(batch, point))


class MemoryChange(RealSeriesTest):
    """Test for a change in memory that allows for seasons, spikes, shifts and a moving variance.

        log mean exp(LR_k / 2)

    LR_k is the likelihood ratio of one d before a split k and another after it, against a
    constant d. It is taken at up to 200 splits, on the weighted residuals of a fit that finds
    whatever skew, seasons, autoregression, spikes, changes of variance and level shifts the
    series has. The null law is that of this whole procedure, so it allows for those choices.

    The detail "cause" says whether the change is one of the "memory", of the "short-run"
    dynamics, or of "either".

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
    growth = Growth(lambda point: point["n"] ** -0.5)
    explains_together = True

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        def score(batch: Batch) -> Array:
            scores = []
            for point in points:
                changes = _fitter(point).changes(batch)
                scores.append(changes.scores(_trim(n, point), point["alternative"]))
            return np.array(scores)

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        dating = _Dated.of(batch, point).dating
        return SplitCurve(dating.splits, dating.curves(), "likelihood ratio")

    def explain_each(
        self, batch: Batch, point: Point, series: Sequence[TimeSeries]
    ) -> list[Findings]:
        dated = _Dated.of(batch, point)
        findings = []
        for i, model in enumerate(dated.models):
            marked = interpolated(series[i].values)
            cause = "either"
            if dated.scores[i] > _LEAST_SCORE_FOR_CAUSE:
                mean_breaks = model.proposed[: dated.mean_breaks[i]]
                cause = cause_of_change(model, mean_breaks, _trim(batch.n, point))
            if cause == "memory" and np.count_nonzero(marked) > 0.02 * batch.n:
                cause = "either"
            found = Findings(
                break_index=dated.dating.dates[i],
                details={"cause": cause},
                columns=("cause",),
                notes=interpolation_notes(series[i], marked),
                against=CHANGES[point["alternative"]],
                conclusion=_CONCLUSIONS.get(cause),
                allowed_for=(),
            )
            findings.append(found)
        return findings

    def explain(self, batch: Batch, point: Point) -> Findings:
        series = series_of(batch, point)
        (brief,) = self.explain_each(batch, point, [series])
        dated = _Dated.of(batch, point)
        (model,) = dated.models
        before, after = Memories(model, dated.dating.dates).d
        mean_breaks = model.straightened()[: dated.mean_breaks[0]]
        return replace(
            brief,
            curve=self.curve(batch, point),
            details={"d_before": before, "d_after": after, **brief.details},
            allowed_for=allowances(series, model, mean_breaks),
        )

    def check_series(self, x: Array, point: Point) -> None:
        check_variation(x, point["trend"], _trim(len(x), point))

    def memory(self, point: Point) -> Estimation:
        return Estimation(_fitter(point), _D_NODES, served=None)

    def check(self, point: Point) -> None:
        super().check(point)
        require_length(point["n"], point["tau"], "tau", 2)
