"""The interface through which the engine serves a family of statistics."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._core import checks
from .._core.axes import Axis, Point
from .._core.layout import Array

#: Maps a batch of paths to scores[point, path].
Scorer: TypeAlias = Callable[[Array], Array]
#: Maps a batch of paths to an estimate of d for each. Equal estimators are run once.
Estimator: TypeAlias = Callable[[Array], Array]

#: A type I law is not smooth between these values of d, and jumps at the second.
_JUMP = (1.45, 1.5)


def _place_of_d(point: Point) -> Any:
    """Stretch the jump so far that no interpolation reaches across it."""
    d, (start, stop) = point["d"], _JUMP
    if point.get("kind", 1) == 2 or (type(d) is float and d <= start):
        return d
    return d + 1e7 * np.clip(d - start, 0, stop - start)


N = Axis("n", None, "series length", low=2, integer=True, place=lambda point: np.log(point["n"]))
D = Axis("d", 0.0, "memory", low=-0.5, high=2.5, ends="[)", place=_place_of_d)
KIND = Axis("kind", 1, "type of the null FARIMA process", choices=(1, 2))
#: The axes that need new paths. All others are scored on the same ones.
PATH_AXES = (N.name, D.name, KIND.name)
TREND = Axis("trend", "c", "take out a constant, or a constant and a trend", choices=("c", "ct"))


@dataclass(frozen=True)
class Scan:
    """What a family found in one series."""

    score: float
    splits: Array
    curve: Array
    #: Observations before the break. None leaves the date to ``estimate_break``.
    break_index: int | None = None
    details: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Wording:
    """How a result is put into words."""

    null: str
    alternative: str
    #: What else can make the test reject.
    caution: str
    curve: str
    #: Whether the statistic is the largest value of the curve.
    is_maximum: bool
    #: Whether the alternative is a change at some date.
    has_break: bool = True


class Family:
    """Statistics that share their axes and one pass over a path.

    A family declares ``axes`` and implements ``scorer``; that is enough for tables. A test on a
    series also needs ``scan`` and ``wording``, and an ``estimator`` if d may be unknown.
    """

    name: str
    title: str
    #: The axes that are scored on the same paths.
    axes: tuple[Axis, ...] = ()
    tail: str = "upper"
    #: The d of a test that is given none. None estimates it.
    default_d: ClassVar[float | None] = None
    #: The true d at which a null is simulated when d is estimated. An estimate is cut to its ends.
    d_nodes: ClassVar[tuple[float, ...]] = ()
    #: Where a calibrated test must hold its level. Nodes outside count for less.
    served: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    #: Whether the quantiles settle as n grows, so that ``method="asymptotic"`` applies.
    has_limit: ClassVar[bool] = False
    #: An axis that acts on the law only through the u of ``law_in_n``.
    shares_law: ClassVar[str | None] = None
    #: Whether simulated paths may be rounded to single precision.
    allows_single_precision: ClassVar[bool] = True
    jump: ClassVar[tuple[float, float]] = _JUMP

    @property
    def label(self) -> str:
        """What a message or a title calls the statistic."""
        return self.name

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        """Prepare to score paths of length n at every point."""
        raise NotImplementedError

    def scan(self, x: Array, point: Point) -> Scan:
        """Score one series with the scorer's kernels, and keep what was scanned."""
        raise NotImplementedError

    def wording(self, point: Point) -> Wording:
        """Describe the test."""
        raise NotImplementedError

    def estimator(self, n: int, point: Point) -> Estimator:
        """Return the estimator of d that goes with the test."""
        raise NotImplementedError

    def factor(self, point: Point) -> Any:
        """Return the statistic over its score: a constant that look-ups apply exactly."""
        return 1.0

    def check(self, point: Point) -> None:
        """Refuse values that are valid one by one but not together. d may be absent."""

    def require_limit(self) -> None:
        """Refuse ``method="asymptotic"`` where the quantiles do not settle."""
        if not self.has_limit:
            raise ValueError(
                "method='asymptotic' applies to the variance-ratio, Kim and CUSUM tests, "
                f"not to {self.name}"
            )

    def can_calibrate(self, point: Point) -> bool:
        """Say whether the null law with d estimated can be tabulated."""
        return bool(self.d_nodes)

    def why_calibrate_afresh(self, point: Point) -> str | None:
        """Give the reason, where calibrated values cannot be interpolated between lengths."""
        return None

    def estimate_range(self, point: Point) -> tuple[float, float]:
        """Return the range that an estimate of d is cut to."""
        return self.d_nodes[0], self.d_nodes[-1]

    def law_in_n(self, point: Point) -> tuple[Any, Any]:
        """Return u and an offset: at large n, a log quantile less the offset is linear in u."""
        return point["n"] ** -0.5, 0.0

    def translate(self, point: Point, names: Collection[str]) -> Point:
        """Restate a point on the axes that a table has, where it has others."""
        return point

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Give every axis that applies its option or its default, in the axes' order."""
        checks.known_names("axis", options, self.axis_names())
        chosen = ((axis, options.get(axis.name)) for axis in self.axes)
        filled = {axis.name: axis.default if value is None else value for axis, value in chosen}
        return {name: value for name, value in filled.items() if value is not None}

    def axis_names(self) -> list[str]:
        """List every axis that a table of this family can have."""
        return ["n", "d", *(axis.name for axis in self.axes), "kind"]

    def axis(self, name: str) -> Axis:
        """Return an axis by name."""
        for axis in (*self.axes, N, D, KIND):
            if axis.name == name:
                return axis
        raise KeyError(name)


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


def join_scorers(parts: Sequence[tuple[list[int], Scorer]]) -> Scorer:
    """Combine scorers that each serve some of the points."""
    if len(parts) == 1:
        return parts[0][1]
    order = np.argsort([i for positions, _ in parts for i in positions])
    return lambda paths: np.concatenate([score(paths) for _, score in parts])[order]


def slow_convergence(n: Any, d: Any) -> Any:
    """Return the share of a partial sum's variance that short-run noise still has at length n.

    It falls as n^-(1 + 2d), and only logarithmically at d = -1/2. A typical segment is n / 10.
    """
    rate = np.clip(1 + 2 * d, 1e-6, 1.0)
    return rate / ((n / 10) ** rate - 1)
