"""Leybourne and Taylor's form of Kim's ratio."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from ..axes import LAGS, TREND
from ..growth import Growth, slow_convergence
from .persistence import ALTERNATIVE, FUNCTIONAL, TAU, Persistence, both_ways


class StudentizedKim(Persistence):
    """Studentized Kim test for a change in persistence.

        A_k = KPSS(x_(k+1), ..., x_n) / KPSS(x_1, ..., x_k)

    This is Kim's ratio times B_q before k over B_q after it. B_q is Bartlett's long-run
    variance with q lags. A decrease inverts the ratio. k values lie before a split, and k runs
    from [n tau] to n - [n tau].

    Large values reject. The null has d = 0 unless d is given, or is None to estimate it.

    Parameters
    ----------
    trend : {"c", "ct"}, default "c"
        Take out a constant, or a constant and a linear trend.
    functional : {"mean", "max", "exp"}, default "mean"
        The mean of A_k over k, its maximum, or log mean exp(A_k / 2).
    alternative : {"increase", "decrease", "two-sided"}, default "two-sided"
        The direction of the change. A two-sided test takes the more extreme of the two
        statistics.
    lags : int, default 0
        The q of B_q.
    tau : float, default 0.2
        The fraction trimmed at each end.

    References
    ----------
    Leybourne and Taylor; `ratio_test` of type LT in R's memochange.
    """

    name = "studentized_kim"
    title = "Studentized Kim test for a change in persistence"
    hypothesis = "the memory is short throughout, or the d given"
    curve_name = "ratio of KPSS statistics"
    axes = (TREND, FUNCTIONAL, ALTERNATIVE, LAGS, TAU)
    d = 0.0
    growth = Growth(slow_convergence, has_limit=True)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        detrend = point["trend"] == "ct"
        lags = point["lags"]
        before, after = both_ways(lambda x: kernels.prefixes.kpss(x, detrend, lags), paths)
        return after / before, before / after
