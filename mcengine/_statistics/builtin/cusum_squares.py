"""The CUSUM-of-squares test (Leybourne, Kim and Taylor; Sibbertsen and Kruse)."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..axes import LAGS, TREND
from ..definition import Memory
from ..growth import Growth, slow_convergence
from .persistence import TAU, Persistence, both_ways
from .scanned import Functionals

_D_NODES = (0.35, 0.5, 0.6, 0.7, 0.85, 1.0, 1.15, 1.3, 1.4, 1.45)


class CusumSquares(Persistence):
    """min F_k over the same minimum for the reversed series. It is small after an increase.

    F_k = k^-2 sum e^2 / B_q(differences of e), where e are the residuals of x_1..x_k.
    """

    name = "cusum_squares"
    title = "CUSUM-of-squares test for a change in persistence"
    null = "the series has a unit root throughout, or one d"
    curve_name = "F, from the less persistent end"
    axes = (TREND, LAGS, TAU)
    tail, functional = "two-sided", "min"
    d = 1.0
    # The series is a partial sum of one with memory d - 1.
    growth = Growth(lambda point: slow_convergence({**point, "d": point["d"] - 1}), has_limit=True)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        detrend, lags = point["trend"] == "ct", point["lags"]
        return both_ways(lambda x: kernels.prefixes.squares_over_steps(x, detrend, lags), paths)

    def reduce(self, of: Functionals, point: Point) -> Array:
        ratio: Array = of("min")[0] / of("min")[1]
        return ratio

    def memory(self, point: Point) -> Memory:
        estimator = LocalWhittle(wide_bandwidth(point["n"]), detrend=point["trend"] == "ct")
        return Memory(estimator, _D_NODES, (0.5, 1.4))
