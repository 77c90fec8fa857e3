"""Shao's self-normalized test for a change in the mean."""

from collections.abc import Sequence

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..definition import SplitCurve
from .one_shift import MeanChange, shift_per_sum
from .scanned import Functionals


class SelfNormalized(MeanChange):
    """A test whose ``at_splits`` gives the square of its curve, so that a score takes one root."""

    def reduce(self, functional_of: Functionals, point: Point) -> Array:
        roots: Array = np.sqrt(super().reduce(functional_of, point))
        return roots

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        squares = super().curve(batch, point)
        return SplitCurve(squares.splits, np.sqrt(squares.values), self.curve_name)


class SelfNormalizedWald(SelfNormalized):
    """Self-normalized test for a change in the mean.

        max n^(3/2) |mean before k - mean after k| / sqrt(Q_k)

    u(k) is the series less a separate mean on each side of k. Q_k is the sum of its squared
    partial sums. k values lie before a split, and k runs from [n tau] to n - [n tau].

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    tau : float, default 0.15
        The fraction trimmed at each end.

    References
    ----------
    Shao (2011); `snsupwald` in R's memochange.
    """

    name = "self_normalized_wald"
    title = "Shao's self-normalized test for a change in the mean"
    curve_name = "self-normalized difference of means"

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        n = point["n"]
        return [kernels.partial_sums.self_normalized_squares(paths, n**1.5 * shift_per_sum(n))]
