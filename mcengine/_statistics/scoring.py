"""Scoring a user's data: one series for a test, or many for a screen."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._core.axes import Point
from .._core.batch import Batch, split_columns
from .._core.layout import Array, as_lanes
from .._core.segments import require_variation
from .._series.series import TimeSeries
from .definition import Definition, Findings

#: No parameter is estimated from fewer values.
FEWEST_TO_ESTIMATE = 8


@dataclass(frozen=True)
class Scored:
    """The scores of some series of data, and the batch from which more outputs can be read."""

    batch: Batch
    scores: Array
    #: The null's unknown parameter for each series: as given, or its uncut estimate. It is NaN
    #: where the null has none.
    unknowns: Array


@dataclass(frozen=True)
class ScoredSeries:
    """The score of one series, its value of the null's unknown parameter, and what was found."""

    score: float
    unknown: float
    findings: Findings


def score_rows(statistic: Definition, data: tuple[Array, ...], point: Point) -> Scored:
    """Score series of one length, of which ``data`` has each column as rows[series, t]."""
    count = len(data[0])
    columns = tuple(statistic.prepare(rows, point) for rows in data)
    if statistic.prefers_lanes and count > 1:
        columns = tuple(as_lanes(rows) for rows in columns)
        # Copies of the last series fill up the last group of lanes.
        filled = np.minimum(np.arange(len(Batch(columns))), count - 1)
        data = tuple(rows[filled] for rows in data)
    batch = Batch(columns, statistic.null.known_in(point), data)
    scorer = statistic.scorer(batch.n, [statistic.options_in(point)])
    with np.errstate(all="ignore"):
        unknowns = _unknowns(statistic, batch, point)
        scores = scorer(batch)[0]
    return Scored(batch, scores[:count], unknowns[:count])


def _unknowns(statistic: Definition, batch: Batch, point: Point) -> Array:
    unknown = statistic.null.unknown
    if unknown is None:
        return np.full(len(batch), np.nan)
    if unknown.name in point:
        return np.full(len(batch), point[unknown.name])
    return unknown.estimation(point).estimate(batch)


def score_series(
    statistic: Definition, x: Array, point: Point, brief: bool = False
) -> ScoredSeries:
    """Check the point and one series, or x[t, column]; then score it and explain it."""
    statistic.check(point)
    data = split_columns(x[None])
    estimated = statistic.null.is_estimated(point)
    for j, (column,) in enumerate(data, 1):
        try:
            _check_series(statistic, column, point)
        except ValueError as error:
            raise error if x.ndim == 1 else ValueError(f"in column {j}, {error}") from None
    scored = score_rows(statistic, data, point)
    score = float(scored.scores[0])
    unknown = float(scored.unknowns[0])
    if not math.isfinite(score) or (estimated and not math.isfinite(unknown)):
        cause = statistic.why_undefined(score, unknown)
        raise ValueError(f"the statistic is undefined for this series: {cause}")
    with np.errstate(all="ignore"):
        explain = statistic.explain_briefly if brief else statistic.explain
        findings = explain(scored.batch, point)
    return ScoredSeries(score, unknown, findings)


def score_each(
    statistic: Definition, series: Sequence[TimeSeries], point: Point
) -> dict[int, ScoredSeries]:
    """Score and briefly explain series that have the same dates, all in one batch.

    The keys are places in ``series``. One that `score_series` would refuse is left out.
    """
    statistic.check(point)
    valid = {}
    for i, each in enumerate(series):
        with suppress(ValueError):
            _check_series(statistic, each.values, point)
            valid[i] = each
    if not valid:
        return {}
    rows = np.array([each.values for each in valid.values()])
    scored = score_rows(statistic, (rows,), point)
    with np.errstate(all="ignore"):
        findings = statistic.explain_each(scored.batch, point, list(valid.values()))
    results = map(
        ScoredSeries, scored.scores.tolist(), scored.unknowns.tolist(), findings, strict=True
    )
    return {
        i: result
        for i, result in zip(valid, results, strict=True)
        if math.isfinite(result.score) and math.isfinite(result.unknown)
    }


def _check_series(statistic: Definition, x: Array, point: Point) -> None:
    """Refuse a series that has nothing to measure, or too little to estimate from."""
    statistic.check_series(x, point)
    if not statistic.null.is_estimated(point):
        return
    assert statistic.null.unknown is not None
    name = statistic.null.unknown.name
    require_variation(x, "ct" if point.get("trend") == "ct" else "c")
    if len(x) < FEWEST_TO_ESTIMATE:
        raise ValueError(f"n = {len(x)} is too short to estimate {name} from; give {name}")
