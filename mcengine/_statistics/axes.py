"""The axes that statistics share, and ways to score many points in one pass."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.axes import Axis, Point
from .._core.batch import Batch
from .._core.integers import floor
from .._core.layout import Array


def log(x: Any) -> Any:
    """Return the logarithm, without NumPy's overhead on one number."""
    return math.log(x) if type(x) in (int, float) and x > 0 else np.log(x)


def log_trimming(point: Point) -> Any:
    """Return the log of the effective tau, [n tau] / n."""
    return log(floor(point["n"] * point["tau"]) / point["n"])


N = Axis("n", None, "series length", low=2, integer=True, place=lambda point: log(point["n"]))
TREND = Axis("trend", "c", "take out a constant, or a constant and a trend", choices=("c", "ct"))
LAGS = Axis("lags", 0, "the lags that allow for autocorrelation", low=0, integer=True)
#: A change in memory, in words, by the value of an ``alternative`` axis.
CHANGES = {
    "increase": "the memory increases",
    "decrease": "the memory decreases",
    "two-sided": "the memory changes",
    "two-sided-sum": "the memory changes",
}


def split_intervals(intervals: Sequence[tuple[int, int]]) -> tuple[Array, Array]:
    """Cut ranges of splits, both ends included, into the pieces that one pass can sum.

    Interval i becomes edges[spans[i, 0]] <= k < edges[spans[i, 1]].
    """
    edges = sorted({edge for first, last in intervals for edge in (first, last + 1)})
    spans = [(edges.index(first), edges.index(last + 1)) for first, last in intervals]
    return np.array(edges), np.array(spans)


def group_points(points: Sequence[Point], name: str) -> dict[Any, list[int]]:
    """List the points' positions by their value on one axis."""
    groups: dict[Any, list[int]] = {}
    for i, point in enumerate(points):
        groups.setdefault(point[name], []).append(i)
    return groups


def score_by(
    name: str, points: Sequence[Point], prepare: Callable[[list[Point]], Callable[[Batch], Array]]
) -> Callable[[Batch], Array]:
    """Join the scorers that ``prepare`` makes for the points at each value of one axis."""
    groups = list(group_points(points, name).values())
    scorers = [prepare([points[i] for i in group]) for group in groups]
    if len(scorers) == 1:
        return scorers[0]
    order = np.argsort(np.concatenate(groups))
    return lambda batch: np.concatenate([score(batch) for score in scorers])[order]
