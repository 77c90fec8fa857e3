"""Leybourne, Kim, Smith and Newbold's recursive Dickey-Fuller test."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from ..axes import LAGS, TREND
from ..definition import Memory
from ..growth import Growth
from .persistence import ALTERNATIVE, TAU, Persistence, both_ways


class RecursiveDickeyFuller(Persistence):
    """The least Dickey-Fuller t of x_1..x_k, GLS-detrended with 1 - 25 / n, and with no constant.

    A decrease uses the reversed series. With p lags a series takes O(n p^3) time.
    """

    name = "recursive_dickey_fuller"
    title = "Recursive Dickey-Fuller test for a change in persistence"
    null = "the series has a unit root throughout"
    curve_name = "Dickey-Fuller t"
    axes = (TREND, ALTERNATIVE, LAGS, TAU)
    tail, functional = "lower", "min"
    d = 1.0
    growth = Growth(lambda point: point["n"] ** -0.5, has_limit=True)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        options = point["trend"] == "ct", point["lags"], 1 - 25 / point["n"]
        return both_ways(lambda x: kernels.prefixes.dickey_fuller(x, *options), paths)

    def memory(self, point: Point) -> Memory:
        return Memory.over(0.6, 1.4, point)

    def spare(self, point: Point) -> int:
        return super().spare(point) // 2  # a lag costs a row and a degree of freedom
