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
    """The sum of R_t^2 after k over s^2 (n - k)^2, or up to k over s^2 k^2 for a decrease.

    R_t = e_t + ... + e_n and s^2 come from the residuals e of the whole series.
    """

    name = "lbi"
    title = "Locally best invariant test for a change in persistence"
    null = "the memory is short throughout, or the d given"
    curve_name = "LBI statistic"
    axes = (TREND, FUNCTIONAL, ALTERNATIVE, TAU)
    d = 0.0
    growth = Growth(slow_convergence, has_limit=True, scale=sum_of_memory)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        x, n, k = as_rows(paths), point["n"], np.arange(point["n"] + 1.0)
        e = remove_line(x) if point["trend"] == "ct" else x - x.mean(axis=1, keepdims=True)
        r = partial_sums(e)[:, :-1]  # -R_t, as the residuals sum to zero
        up_to = partial_sums(r * r) / np.mean(e * e, axis=1, keepdims=True)
        return (up_to[:, -1:] - up_to) / (n - k) ** 2, up_to / k**2
