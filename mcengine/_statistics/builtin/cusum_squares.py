"""The CUSUM-of-squares test (Leybourne, Kim and Taylor; Sibbertsen and Kruse)."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..._processes.null import Estimation
from ..axes import LAGS, TREND
from ..growth import Growth, slow_convergence
from ..memory import MemoryEstimator
from .persistence import TAU, Persistence, both_ways
from .scanned import Functionals

_D_NODES = (0.35, 0.5, 0.6, 0.7, 0.85, 1.0, 1.15, 1.3, 1.4, 1.45)


class CusumSquares(Persistence):
    """CUSUM-of-squares test for a change in persistence.

        min F_k / min F*_k,   F_k = sum e_t^2 / (k^2 B_q(differences of e))

    e are the residuals of the first k values, and F*_k is the same for the reversed series. B_q
    is Bartlett's long-run variance with q lags. k values lie before a split, and k runs from [n
    tau] to n - [n tau].

    Both tails reject: the ratio is small after an increase, and large after a decrease. The
    null has d = 1 unless d is given, or is None to estimate it. An estimated d is served from
    0.5 to 1.4, so cumulate a stationary series first.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    lags : int, default 0
        The q of B_q.
    tau : float, default 0.2
        The fraction trimmed at each end.

    References
    ----------
    Leybourne, Kim and Taylor; with d estimated, Sibbertsen and Kruse.
    """

    name = "cusum_squares"
    title = "CUSUM-of-squares test for a change in persistence"
    hypothesis = "the series has a unit root throughout, or one d"
    curve_name = "F, from the less persistent end"
    axes = (TREND, LAGS, TAU)
    tail = "two-sided"
    functional = "min"
    d = 1.0
    # The series is a partial sum of one with memory d - 1.
    growth = Growth(lambda point: slow_convergence({**point, "d": point["d"] - 1}), has_limit=True)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        detrend = point["trend"] == "ct"
        lags = point["lags"]
        return both_ways(lambda x: kernels.prefixes.squares_over_steps(x, detrend, lags), paths)

    def reduce(self, functional_of: Functionals, point: Point) -> Array:
        forward, backward = functional_of("min")
        ratio: Array = forward / backward
        return ratio

    def memory(self, point: Point) -> Estimation:
        fit = LocalWhittle(wide_bandwidth(point["n"]), detrend=point["trend"] == "ct")
        return Estimation(MemoryEstimator(fit), _D_NODES, served=(0.5, 1.4))
