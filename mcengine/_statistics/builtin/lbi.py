"""Busetti and Taylor's locally best invariant test."""

from collections.abc import Sequence

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array, as_rows
from ..._core.segments import remove_line
from ..axes import TREND
from ..growth import Growth, slow_convergence, sum_of_memory
from .persistence import ALTERNATIVE, FUNCTIONAL, TAU, Persistence
from .scanned import partial_sums


class Lbi(Persistence):
    """Locally best invariant test for a change in persistence.

        A_k = sum over t > k of R_t^2 / (s^2 (n - k)^2),   R_t = e_t + ... + e_n

    e are the residuals of the whole series, and s^2 is the mean of their squares. For a
    decrease the sum is over t <= k, and is divided by s^2 k^2. k values lie before a split, and
    k runs from [n tau] to n - [n tau].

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
    tau : float, default 0.2
        The fraction trimmed at each end.

    References
    ----------
    Busetti and Taylor; `LBI_test` in R's memochange.
    """

    name = "lbi"
    title = "Locally best invariant test for a change in persistence"
    hypothesis = "the memory is short throughout, or the d given"
    curve_name = "LBI statistic"
    axes = (TREND, FUNCTIONAL, ALTERNATIVE, TAU)
    d = 0.0
    growth = Growth(slow_convergence, has_limit=True, scale=sum_of_memory)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        x = as_rows(paths)
        n = point["n"]
        k = np.arange(n + 1.0)
        e = remove_line(x) if point["trend"] == "ct" else x - x.mean(axis=1, keepdims=True)
        r = partial_sums(e)[:, :-1]  # -R_t, as the residuals sum to zero
        up_to = partial_sums(r * r) / np.mean(e * e, axis=1, keepdims=True)
        return (up_to[:, -1:] - up_to) / (n - k) ** 2, up_to / k**2
