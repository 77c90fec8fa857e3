"""The likelihood ratio of two memories against one, for a series as it really comes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array, as_rows
from ..._core.segments import require_length
from ..._estimation.allowances import allowances, calendar_of, check_length, check_variation
from ..._estimation.robust.change import Change, locate
from ..._estimation.robust.grid import mean_of
from ..._estimation.robust.memories import Memories
from ..._estimation.robust.model import fit_model
from ..._estimation.robust.season import Calendar
from ..._processes.base import Process
from ..._series.series import TimeSeries
from ..axes import CHANGES
from ..definition import Definition, Findings, Memory, Scorer
from ..growth import Growth
from .likelihood_ratio import LikelihoodRatio

PERIOD = Axis(
    "period", None, "the season's length, or 0 for none; found by default", low=0, ends="[)"
)
_D_NODES = (-0.45, 0.4, 0.9, 1.45)


@lru_cache(maxsize=2)
def _changes(data: bytes, n: int, trend: str, calendar: Calendar | None) -> Change:
    """Fit each path. The last batches are kept, since one fit gives both the score and d."""
    calendar = calendar or Calendar(np.arange(n))
    return Change.of(fit_model(x, trend, calendar) for x in np.frombuffer(data).reshape(-1, n))


@dataclass(frozen=True)
class _Fitter:
    """Fits a batch of paths. As an estimator, it returns their d under the null."""

    trend: str
    calendar: Calendar | None

    def changes(self, paths: Array) -> Change:
        return _changes(as_rows(paths).tobytes(), paths.shape[1], self.trend, self.calendar)

    def __call__(self, paths: Array) -> Array:
        return self.changes(paths).d


def _fitter(point: Point) -> _Fitter:
    return _Fitter(point["trend"], point.get("calendar"))


def _trim(n: int, point: Point) -> int:
    return int(floor(n * point["tau"]))


class MemoryChange(Definition):
    """log mean exp(LR_k / 2) on a cleaned and weighted series; its choices are part of its law."""

    name = "memory_change"
    title = "Test for a change in memory"
    question = "Has the memory changed, beyond seasons, spikes and shifts?"
    null, against = LikelihoodRatio.null, LikelihoodRatio.against
    axes, facts = LikelihoodRatio.axes, (PERIOD,)
    growth = Growth(lambda point: point["n"] ** -0.5)
    finds_d = True

    def context(self, series: TimeSeries, facts: Mapping[str, Any]) -> dict[str, Any]:
        return {"series": series, "calendar": calendar_of(series, facts.get("period"))}

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        cells = [(_fitter(point), _trim(n, point), point["alternative"]) for point in points]

        def score(paths: Array) -> Array:
            fitters = dict.fromkeys(fitter for fitter, _, _ in cells)
            fits = {fitter: fitter.changes(paths) for fitter in fitters}
            return np.array([fits[fitter].scores(k, way) for fitter, k, way in cells])

        return score

    def scan(self, x: Array, point: Point) -> Findings:
        trim = _trim(len(x), point)
        alternative = point["alternative"]
        check_variation(x, point["trend"], trim)
        series = point.get("series") or TimeSeries(x)
        model = fit_model(x, point["trend"], point.get("calendar") or calendar_of(series, None))
        change = Change.of([model])
        count = int(change.evidence(trim, alternative).argmax())
        splits, curve, k = locate(model, count, trim, alternative)
        return Findings(
            float(change.scores(trim, alternative)[0]),
            splits,
            curve,
            k,
            dict(zip(("d_before", "d_after"), Memories(model, [k]).d, strict=True)),
            against=CHANGES[alternative],
            curve_name="likelihood ratio",
            d=model.fit.d,
            allowed_for=allowances(series, model, model.straightened()[:count]),
        )

    def memory(self, point: Point) -> Memory:
        return Memory(_fitter(point), _D_NODES, None)

    def bootstrap(self, x: Array, point: Point, d: float | None) -> Process:
        """Resample what is left of the series once the season, spikes and shifts are out."""
        model = fit_model(x, point["trend"], point.get("calendar") or Calendar(np.arange(len(x))))
        return super().bootstrap(model.cleaned - mean_of(model.fit.heights, len(x)), point, d)

    def check(self, point: Point) -> None:
        check_length(point["n"])
        require_length(point["n"], point["tau"], "tau", 2)
