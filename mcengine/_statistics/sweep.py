"""What `scan` finds, for many series of one length at once."""

from collections.abc import Callable
from dataclasses import dataclass

from .._core.layout import Array, as_lanes

#: In place of a break index: the statistic dates no break, or it is left to ``scan``.
NO_BREAK, UNDATED = -1, 0


@dataclass(frozen=True)
class Sweep:
    """A way to score many series that agrees with ``scan``, to rounding.

    ``scan`` still gets any series that is nearly flat, and any whose score here is not finite. So
    a sweep raises no error of its own.
    """

    #: Maps rows[series, t], the d of each, and whether dates are wanted, to scores and breaks.
    run: Callable[[Array, Array, bool], tuple[Array, Array | int]]
    #: How many of the first values, and of the last, must vary. No first ones means the whole.
    ends: tuple[int, int] = (0, 0)
    #: Whether ``run`` takes the series standardised.
    standardised: bool = True

    @classmethod
    def on_lanes(
        cls,
        scorer: Callable[[Array], Array],
        ends: tuple[int, int] = (0, 0),
        date: Callable[[Array], Array | int] | None = None,
    ) -> "Sweep":
        """Sweep by the scorer of one point, and by a function of the rows that dates them."""

        def run(rows: Array, d: Array, dated: bool) -> tuple[Array, Array | int]:
            dates = NO_BREAK if date is None else date(rows) if dated else UNDATED
            return scorer(as_lanes(rows))[0, : len(rows)], dates

        return cls(run, ends)
