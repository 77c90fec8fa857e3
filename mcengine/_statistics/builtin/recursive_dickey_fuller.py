"""Leybourne, Kim, Smith and Newbold's recursive Dickey-Fuller test."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from ..._processes.null import Estimation
from ..axes import LAGS, TREND
from ..growth import Growth
from ..memory import whittle_over
from .persistence import ALTERNATIVE, TAU, Persistence, both_ways


class RecursiveDickeyFuller(Persistence):
    """Recursive Dickey-Fuller test for a change in persistence.

        min over k of the Dickey-Fuller t of x_1, ..., x_k

    The values are GLS-detrended with the coefficient 1 - 25 / n, and the regression has no
    constant. A decrease uses the reversed series. k values lie before a split, and k runs from
    [n tau] to n - [n tau].

    Small values reject. The null has d = 1 unless d is given, or is None to estimate it.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    alternative : {"increase", "decrease", "two-sided"}, default "two-sided"
        The direction of the change. A two-sided test takes the more extreme of the two
        statistics.
    lags : int, default 0
        The lagged differences in the regression. With p lags a series takes O(n p^3) time.
    tau : float, default 0.2
        The fraction trimmed at each end.

    References
    ----------
    Leybourne, Kim, Smith and Newbold; `LKSN_test` in R's memochange.
    """

    name = "recursive_dickey_fuller"
    title = "Recursive Dickey-Fuller test for a change in persistence"
    hypothesis = "the series has a unit root throughout"
    curve_name = "Dickey-Fuller t"
    axes = (TREND, ALTERNATIVE, LAGS, TAU)
    tail = "lower"
    functional = "min"
    d = 1.0
    growth = Growth(lambda point: point["n"] ** -0.5, has_limit=True)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        detrend = point["trend"] == "ct"
        root = 1 - 25 / point["n"]

        def of_prefixes(x: Array) -> Array:
            return kernels.prefixes.dickey_fuller(x, detrend, point["lags"], root)

        return both_ways(of_prefixes, paths)

    def memory(self, point: Point) -> Estimation:
        return whittle_over(0.6, 1.4, point)

    def most_lags(self, point: Point) -> int:
        return super().most_lags(point) // 2  # a lag costs a row and a degree of freedom
