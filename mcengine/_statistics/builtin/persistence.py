"""What the tests for a change in persistence share."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array, reverse
from ..._core.segments import residuals, shortest_segment
from ..._estimation.fits.two_regime import scan_dates
from ..axes import CHANGES
from ..definition import Findings, SplitCurve
from .base import likelihood_dates
from .scanned import Functionals, Scanned, first_split, functionals, splits_of, trimming

TAU = trimming(0.2)
FUNCTIONAL = Axis("functional", "mean", "the statistic", choices=("mean", "max", "exp"))
ALTERNATIVE = Axis(
    "alternative",
    "two-sided",
    "the direction of the change",
    choices=("increase", "decrease", "two-sided"),
)


def both_ways(of_prefixes: Callable[[Array], Array], paths: Array) -> tuple[Array, Array]:
    """Return a quantity of the values before each k, and of those after it in reverse order."""
    return of_prefixes(paths), reverse(of_prefixes(reverse(paths)))


class Persistence(Scanned):
    """Two curves, for an increase and for a decrease. A two-sided test takes the more extreme.

    These curves peak far from the change, and the stronger can be that of the wrong direction. So
    the date and the direction come from the two-regime likelihood.
    """

    question = "Has the persistence changed?"
    against = CHANGES["two-sided"]
    has_costly_breaks = True
    #: The functional, unless that is an option.
    functional = "max"

    def sides(self, functional_of: Functionals, point: Point) -> Array:
        """Return the statistics for an increase and for a decrease."""
        return functional_of(point.get("functional", self.functional))

    def reduce(self, functional_of: Functionals, point: Point) -> Array:
        increase, decrease = self.sides(functional_of, point)
        more_extreme = np.minimum if self.functional == "min" else np.maximum
        if point["alternative"] == "two-sided":
            return np.asarray(more_extreme(increase, decrease))
        return np.asarray(increase if point["alternative"] == "increase" else decrease)

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        increase, decrease = self.trimmed_curves(batch, point)
        alternative = point.get("alternative", "two-sided")
        if alternative == "two-sided":
            whole = self.whole_curves(batch, point)
            sides = self.sides(partial(functionals, whole, first_split(point)), point)
            stronger = sides.argmin(axis=0) if self.functional == "min" else sides.argmax(axis=0)
            values = np.where(stronger[:, None] == 0, increase, decrease)
        else:
            values = increase if alternative == "increase" else decrease
        return SplitCurve(splits_of(point), values, self.curve_name)

    def breaks(self, batch: Batch, point: Point) -> Array:
        first = first_split(point)
        return likelihood_dates(batch, point.get("trend", "c"), first, batch.n - first)

    def explain(self, batch: Batch, point: Point) -> Findings:
        first = first_split(point)
        trend = point.get("trend", "c")
        dates, (ratio, before, after) = scan_dates(batch.series(), trend, first, batch.n - first)
        best = ratio.argmax()
        return Findings(
            self.curve(batch, point),
            int(dates[best]),
            details={"direction": "increase" if after[best] > before[best] else "decrease"},
            against=CHANGES[point.get("alternative", "two-sided")],
        )

    def varying_ends(self, point: Point) -> tuple[int, int]:
        return first_split(point), first_split(point)

    def prepare(self, rows: Array, point: Point) -> Array:
        return residuals(rows, point.get("trend", "c"))

    def most_lags(self, point: Point) -> int:
        """Return the most lags that the shortest segment has room for."""
        return first_split(point) - shortest_segment(point.get("trend", "c"))

    def check(self, point: Point) -> None:
        super().check(point)
        if point.get("lags", 0) > self.most_lags(point):
            raise ValueError(
                f"the shortest segment has {first_split(point)} values, which leave room for "
                f"{self.most_lags(point)} lags, not {point['lags']}; take fewer, or raise tau"
            )
