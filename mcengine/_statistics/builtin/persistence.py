"""What the tests for a change in persistence share."""

from collections.abc import Callable

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.layout import Array, reverse
from ..._core.segments import require_variation, residuals, shortest_segment
from ..._estimation.fits.two_regime import likeliest_dates, scan_dates
from ..axes import CHANGES
from ..definition import Findings
from ..sweep import UNDATED, Sweep
from .scanned import Functionals, Scanned, first_split, trimming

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
    """Two curves, for an increase and for a decrease. A two-sided test takes the more extreme."""

    question = "Has the persistence changed?"
    against = CHANGES["two-sided"]
    #: Unless that is an option.
    functional = "max"
    curve_name: str

    def sides(self, of: Functionals, point: Point) -> Array:
        """Return the statistics for an increase and for a decrease."""
        return of(point.get("functional", self.functional))

    def reduce(self, of: Functionals, point: Point) -> Array:
        sides, side = self.sides(of, point), ALTERNATIVE.choices.index(point["alternative"])
        extreme = np.minimum if self.functional == "min" else np.maximum
        score: Array = sides[side] if side < 2 else extreme(*sides)
        return score

    def scan(self, x: Array, point: Point) -> Findings:
        n, trend, first = len(x), point.get("trend", "c"), first_split(point)
        require_variation(x, trend, first, first)
        score, splits, curves, of = self.scan_curves(residuals(x, trend), point)
        sides, alternative = self.sides(of, point), point.get("alternative", "two-sided")
        stronger = int(sides.argmin() if self.functional == "min" else sides.argmax())
        # These curves peak far from the change, and the stronger can be that of the wrong way.
        dates, (ratio, before, after) = scan_dates(x, trend, first, n - first)
        best = ratio.argmax()
        return Findings(
            score,
            splits,
            curves[{"increase": 0, "decrease": 1}.get(alternative, stronger)],
            int(dates[best]),
            {"direction": "increase" if after[best] > before[best] else "decrease"},
            against=CHANGES[alternative],
            curve_name=self.curve_name,
        )

    def sweep(self, point: Point) -> Sweep:
        n, trend, first = point["n"], point.get("trend", "c"), first_split(point)

        def run(rows: Array, d: Array, dated: bool) -> tuple[Array, Array | int]:
            dates = likeliest_dates(rows, trend, first, n - first) if dated else UNDATED
            return self.score_rows(residuals(rows, trend), d, point), dates

        return Sweep(run, (first, first))

    def spare(self, point: Point) -> int:
        """Return the most lags that the shortest segment has room for."""
        return first_split(point) - shortest_segment(point.get("trend", "c"))

    def check(self, point: Point) -> None:
        super().check(point)
        if point.get("lags", 0) > self.spare(point):
            raise ValueError(
                f"the shortest segment has {first_split(point)} values, which leave room for "
                f"{self.spare(point)} lags, not {point['lags']}; take fewer, or raise tau"
            )
