"""What the engine asks of a statistic, built in or a user's."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from .._core import checks
from .._core.axes import Axis, Point
from .._core.layout import Array
from .._core.segments import require_variation, standardise
from .._estimation.fits.null_model import fit_null_model
from .._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from .._processes.base import Process
from .._processes.farima import Farima
from .._processes.noise import Flipped
from .._series.series import TimeSeries
from .axes import KIND, D, N
from .growth import Growth
from .sweep import Sweep

#: Maps a batch of paths to scores[point, path]. Where the statistic ``uses_d``, it takes
#: d[point, path] as well.
Scorer: TypeAlias = Callable[..., Array]
#: Maps a batch of paths to an estimate of d for each. Equal estimators are run once.
Estimator: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Memory:
    """How an unknown d is estimated, and the null calibrated for that."""

    estimator: Estimator
    #: The true d at which the null is simulated. An estimate is cut to their ends.
    nodes: tuple[float, ...]
    #: Where the calibrated test must hold its level; nodes outside count for less. None where the
    #: estimate can only be plugged in.
    served: tuple[float, float] | None
    #: Whether calibrated curves have narrow dips, which interpolation between lengths would fill.
    dips: bool = False
    #: The d at which the statistic is defined, where the nodes reach further.
    domain: tuple[float, float] | None = None

    @classmethod
    def over(cls, low: float, high: float, point: Point) -> "Memory":
        """Estimate by local Whittle on [n^0.65] frequencies, with nodes 0.1 apart or less."""
        count = max(int(np.ceil((high - low) / 0.1 - 1e-9)) + 1, 3)
        estimator = LocalWhittle(wide_bandwidth(point["n"]), detrend=point.get("trend") == "ct")
        return cls(estimator, D.nodes(np.linspace(low, high, count)), (low, high))

    def of_series(self, x: Array) -> float:
        """Estimate one series' d."""
        return float(self.estimator(standardise(x)[None])[0])

    def cut(self, d: Any) -> Any:
        """Return the d that the statistic itself is given, for an estimate."""
        return np.clip(d, *(self.domain or (self.nodes[0], self.nodes[-1])))


@dataclass(frozen=True)
class Findings:
    """What a statistic found in one series."""

    score: float
    splits: Array = field(default_factory=lambda: np.empty(0, int))
    curve: Array = field(default_factory=lambda: np.empty(0))
    #: Observations before the break, or a function that finds them when they are first needed.
    break_index: int | Callable[[], int] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: The alternative in words, where the options or the series say more than the statistic does.
    against: str | None = None
    #: For the picture: what the curve is, and what it runs over if that is not time.
    curve_name: str = "scanned curve"
    splits_name: str | None = None
    #: The estimate of d under the null, from a statistic that ``finds_d``.
    d: float = math.nan
    #: What the statistic found in the series and withstood, if it looks for such things.
    allowed_for: tuple[str, ...] | None = None
    #: Notes for a result that does not reject.
    unless_rejected: tuple[str, ...] = ()


class Definition:
    """Statistics that share their axes and one pass over a path.

    The words, ``axes`` and ``scorer`` make a whole test. The other methods have defaults.
    """

    name: str
    title: str
    #: What the test asks, and its hypotheses.
    question: str = ""
    null: str
    against: str
    #: The axes that are scored on the same paths. One whose default is None may be absent.
    axes: tuple[Axis, ...] = ()
    #: Options that describe the user's series and leave the null law alone. ``context`` takes them.
    facts: tuple[Axis, ...] = ()
    tail: str = "upper"
    #: The null's memory, unless a test is given another. None estimates it.
    d: float | None = None
    #: A null other than FARIMA(0, d, 0).
    process: Process | None = None
    growth: Growth = Growth()
    #: Whether the score depends on d: the known value, or an estimate cut to ``Memory.nodes``.
    uses_d: bool = False
    #: Whether ``scan`` makes the estimate of d that ``memory`` would, so that none is needed first.
    finds_d: bool = False
    #: False where the law depends on the innovations' own, so that only ``bootstrap`` gives it.
    tabulated: bool = True

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        """Prepare to score paths of length n at every point."""
        raise NotImplementedError

    def scan(self, x: Array, point: Point) -> Findings:
        """Score one series as the scorer would. ``point`` has n, and d if the statistic uses it."""
        require_variation(x, point.get("trend", "c"))
        d = [np.array([[point["d"]]])] if self.uses_d else []
        return Findings(float(self.scorer(len(x), [point])(standardise(x)[None], *d)[0, 0]))

    def context(self, series: TimeSeries, facts: Mapping[str, Any]) -> dict[str, Any]:
        """Return what a point gains from a user's series: from its dates, and the given facts.

        A table's paths are scored without it. Series that share their dates can share it.
        """
        return {}

    def sweep(self, point: Point) -> Sweep | None:
        """Offer `screen` a faster way than to scan each series. ``point`` has n, and a known d."""
        return None

    def memory(self, point: Point) -> Memory:
        """Say how the test estimates d, at a point that has n."""
        return Memory.over(-0.4, 0.4, point)

    def bootstrap(self, x: Array, point: Point, d: float | None) -> Process:
        """Return a null made from the series: its residuals, signs flipped, filtered back."""
        if not self.depends_on_unit(point):
            x = standardise(x)
        d, ar, residuals = fit_null_model(x, d, point.get("trend") == "ct")
        return Farima(d, ar, kind=2, innovations=Flipped(residuals))

    def depends_on_unit(self, point: Point) -> bool:
        """Say whether the score changes when the series is multiplied by a constant."""
        return False

    def bootstrap_notes(self, point: Point, d: float | None) -> tuple[str, ...]:
        """Say why a bootstrap may mislead, at a point that has n."""
        return ()

    def check(self, point: Point) -> None:
        """Refuse values that are valid one by one but not together. d may be absent."""

    def factor(self, point: Point) -> Any:
        """Return the statistic over its score: a constant that look-ups apply exactly."""
        return 1.0

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Give every axis that applies its option or its default, in the axes' order."""
        checks.known_names("axis", options, axes_of(self))
        chosen = ((axis, options.get(axis.name)) for axis in self.axes)
        filled = {axis.name: axis.default if value is None else value for axis, value in chosen}
        return {name: value for name, value in filled.items() if value is not None}

    def translate(self, point: Point, names: Collection[str]) -> Point:
        """Restate a point on the axes that a table has, where it has others."""
        ruled = (axis for axis in self.axes if axis.rule and axis.name in names and "n" in point)
        return {**point, **{axis.name: axis.at(point) for axis in ruled}}


def axes_of(statistic: Definition) -> dict[str, Axis]:
    """Return every axis that a table of the statistic can have, by name."""
    return {axis.name: axis for axis in (N, D, *statistic.axes, KIND)}


def path_context(
    statistic: Definition, series: TimeSeries, facts: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what a point needs so that simulated paths are scored as this series would be."""
    context = statistic.context(series, facts)
    return {name: value for name, value in context.items() if value is not series}


def take_facts(statistic: Definition, options: dict[str, Any]) -> dict[str, Any]:
    """Remove the statistic's facts from ``options``, and return those that were given, checked."""
    given = ((fact, options.pop(fact.name, None)) for fact in statistic.facts)
    return {fact.name: fact.check(value) for fact, value in given if value is not None}


def checked_point(statistic: Definition, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return one valid value on each of the statistic's own axes."""
    axes = {axis.name: axis for axis in statistic.axes}
    checks.known_names("option", options, [*axes, *(f.name for f in statistic.facts), "d", "kind"])
    return {name: axes[name].check(value) for name, value in statistic.complete(options).items()}
