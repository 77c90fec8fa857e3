"""A null law that is read from a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._core.segments import advice_for
from .._statistics.curve import SPLIT
from .._statistics.definition import Definition
from .._tables.grid import OutsideTable
from .._tables.law import TabulatedLaw
from .law import CriticalRegion, Law, Verdict

#: A critical region holds its curves at this many estimates, and is linear between them.
_PLACES = 951
#: A critical score that nothing passes.
_NEVER = 1e300


@dataclass(frozen=True)
class TableLaw(Law):
    """A table, and how a test reads it.

    Attributes
    ----------
    point : dict
        The test's own point: n, its options and the null's known parameters.
    table_point : dict
        The same on the table's axes. It lacks the parameter that is estimated.
    cut : (float, float)
        The range that an estimate is cut to.
    """

    statistic: Definition
    table: TabulatedLaw
    method: str
    point: dict[str, Any]
    table_point: dict[str, Any]
    cut: tuple[float, float]
    source: str
    notes: tuple[str, ...] = ()
    simulated: bool = False
    #: Whether the table is the caller's own, and not one that was found for her.
    given: bool = False
    #: The law of the statistic's curve, if the caller's table has it.
    curve_table: TabulatedLaw | None = None

    @property
    def seed(self) -> int:
        return int(self.table.contents.recipe["seed"])

    @property
    def replications(self) -> int:
        return self.table.contents.replications

    @property
    def floor(self) -> float:
        return float(self.table.pvalue_range[0])

    @property
    def tail_note(self) -> str | None:
        return self.table.contents.recipe.get("tail_note")

    @property
    def hypothesis(self) -> str:
        null = self.statistic.null
        drawn_from = self.table.contents.recipe["process"]
        if drawn_from == null.text:
            drawn_from = null.in_words(self.point)
        return self.statistic.hypothesis_under(
            drawn_from or self.table.statistic.null.in_words(self.point)
        )

    @property
    def field(self) -> str:
        """The array of the table to read."""
        return self.table.field("calibrated" if self.method == "calibrated" else "plug-in")

    @property
    def estimated_axis(self) -> str | None:
        """The table's axis that is read at each series' estimate, if there is one."""
        unknown = self.statistic.null.unknown
        if unknown is None or unknown.name in self.point or unknown.name not in self.table.axes:
            return None
        return unknown.name

    def at(self, estimate: Any) -> dict[str, Any]:
        """Return the table's point for an estimate."""
        name = self.estimated_axis
        return self.table_point if name is None else {**self.table_point, name: estimate}

    def probe(self) -> dict[str, Any]:
        """Read the table at a point that the test may need, and return that point.

        This raises `OutsideTable` if the table does not serve the test.
        """
        name = self.estimated_axis
        point = self.at(None if name is None else self.table.axes[name][0])
        self.table.values(self.field, 0.5, point)
        return point

    def at_length(self, n: int) -> TableLaw:
        """Return the same table's law at another length."""
        return replace(self, point={**self.point, "n": n}, table_point={**self.table_point, "n": n})

    def with_notes(self, *notes: str) -> TableLaw:
        """Return the law with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def check_alpha(self, alpha: float) -> None:
        self.table.check_alpha(alpha)

    def judge(self, score: Any, unknown: Any, levels: Sequence[float] = ()) -> Verdict:
        read_at = self._cut(unknown)
        value = score * self._factor(read_at)
        critical: list[Any] = []
        try:
            if levels:
                p, critical = self.table.decide(self.field, value, levels, self.at(read_at))
            else:
                p = self.table.probability(self.field, value, self.at(read_at))
        except OutsideTable as error:
            advice = f"widen the table, or give {self.estimated_axis}"
            raise OutsideTable(f"the estimate {error}; {advice}") from None
        is_bound = (p == 0) | (p == np.inf)
        critical_values = dict(zip(levels, critical, strict=True))
        return Verdict(value, self.table.bound(p), is_bound, read_at, critical_values)

    def notes_on(self, unknown: float, verdict: Verdict) -> list[str]:
        notes = []
        name = self.estimated_axis
        if name is not None and verdict.read_at != unknown:
            note = (
                f"The estimate of {name}, {unknown:.3f}, was cut to {verdict.read_at:g}, the end "
                "of the range served."
            )
            if name == "d" and not -0.499 < unknown < 0.6:
                note += f" {advice_for(unknown)}"
            notes.append(note)
        if self.method == "calibrated" and verdict.pvalue < self.table.contents.body_end:
            notes.append(
                f"This far out, the test holds its level at the least favourable {name}. At other "
                "values it is cautious, so the p-value may be several times too large, or more."
            )
        if not self.given and is_rough(self.table, {**self.point, "d": verdict.read_at}):
            notes.append(
                "For a long type II series with d < 0 the table is rough: a test at 5% may reject "
                "4% to 7%. Give d, or build a table for this length."
            )
        return notes

    def critical_curve(self, alpha: float, read_at: float) -> tuple[Array, Array] | None:
        if self.curve_table is None or self.point["n"] != self.curve_table.axes["n"][0]:
            return None
        splits = np.array(self.curve_table.axes[SPLIT.name])
        values = self.curve_table.values(
            self.field, alpha, {**self.at(read_at), SPLIT.name: splits}
        )
        return splits, np.array(values).T

    def critical_region(self, alphas: Sequence[float]) -> CriticalRegion:
        name = self.estimated_axis
        valid = (-math.inf, math.inf)
        if name is None:
            unknown = self.statistic.null.unknown
            places = np.array([0.0 if unknown is None else self.point.get(unknown.name, 0.0)])
        else:
            nodes = self.table.axes[name]
            low = max(self.cut[0], nodes[0])
            high = min(self.cut[1], nodes[-1])
            places = np.linspace(low, high, _PLACES)
            valid = (
                low if low > self.cut[0] else -math.inf,
                high if high < self.cut[1] else math.inf,
            )
        values = self.table.values(self.field, np.array(alphas)[:, None], self.at(places))
        scores = np.array(values) / self._factor(places)
        if self.statistic.tail == "upper":
            lower, upper = np.full(scores.shape, -_NEVER), scores
        elif self.statistic.tail == "lower":
            lower, upper = scores, np.full(scores.shape, _NEVER)
        else:
            lower, upper = scores
        # A score that differs from its critical value only by rounding is tied with it.
        lower = lower - 1e-11 * np.abs(lower)
        upper = upper + 1e-11 * np.abs(upper)
        return CriticalRegion(lower, upper, name, places, valid)

    def _cut(self, unknown: Any) -> Any:
        if self.estimated_axis is None:
            return unknown
        if isinstance(unknown, float):
            return min(max(unknown, self.cut[0]), self.cut[1])
        return np.clip(unknown, *self.cut)

    def _factor(self, read_at: Any) -> Any:
        unknown = self.statistic.null.unknown
        point = self.point if unknown is None else {**self.point, unknown.name: read_at}
        return self.statistic.factor(point)


def is_rough(table: TabulatedLaw, point: Point) -> bool:
    """Say whether partial sums settle too slowly here for a type II table's few lengths."""
    if point.get("kind") != 2 or not table.statistic.growth.has_limit:
        return False
    return bool(point["n"] > table.axes["n"][-1] and point["d"] < 0)
