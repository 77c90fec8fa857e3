"""Leybourne and Taylor's form of Kim's ratio."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from ..axes import LAGS, TREND
from ..growth import Growth, slow_convergence
from .persistence import ALTERNATIVE, FUNCTIONAL, TAU, Persistence, both_ways


class StudentizedKim(Persistence):
    """Kim's ratio times B_q before k over B_q after it: the ratio of the two KPSS statistics."""

    name = "studentized_kim"
    title = "Studentized Kim test for a change in persistence"
    null = "the memory is short throughout, or the d given"
    curve_name = "ratio of KPSS statistics"
    axes = (TREND, FUNCTIONAL, ALTERNATIVE, LAGS, TAU)
    d = 0.0
    growth = Growth(slow_convergence, has_limit=True)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        detrend, lags = point["trend"] == "ct", point["lags"]
        before, after = both_ways(lambda x: kernels.prefixes.kpss(x, detrend, lags), paths)
        return after / before, before / after
