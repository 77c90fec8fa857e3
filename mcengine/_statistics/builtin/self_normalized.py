"""Shao's self-normalized test for a change in the mean."""

from collections.abc import Sequence

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.layout import Array
from .mean_change import MeanChange, shift_per_sum


class SelfNormalizedWald(MeanChange):
    """max n^(3/2) |mean before k - mean after k| / sqrt(Q_k).

    Q_k sums the squared partial sums of u(k).
    """

    name = "self_normalized_wald"
    title = "Shao's self-normalized test for a change in the mean"
    curve_name = "self-normalized difference of means"

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        n = point["n"]
        return [kernels.partial_sums.self_normalized(paths, n**1.5 * shift_per_sum(n))]
