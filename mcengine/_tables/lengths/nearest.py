"""Calibrated values that are carried over from the nearest length, and not interpolated.

With a line fitted to few values, a calibrated curve has a narrow dip along the estimated
parameter. Neighbouring lengths put it in different places, and a mean of their curves, which has
no dip, rejects far too seldom.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from ..stored import StoredSlice
from .base import CurveReader, LawInN

#: In log n. A curve that is carried this far moves a size of 5% by about 0.3 points.
_REACH = 0.07


class NearestLength(LawInN):
    """Serves a table over n, the trimming and the estimated parameter, whose lengths are close."""

    @staticmethod
    def applies_to(stored: StoredSlice) -> bool:
        if stored.contents.recipe["extrapolate"] or stored.contents.body_end:
            return False
        if list(stored.nodes) != ["n", "tau", stored.statistic.null.estimated_axis]:
            return False
        return bool(np.diff(np.log(stored.nodes["n"])).max() <= 2 * _REACH)

    def reader(self, field: str, usual: CurveReader) -> CurveReader:
        nodes = self._nearest_nodes() if field == "calibrated" else None
        if nodes is None:
            return usual
        known = self.stored.surface(self.stored.read("critical_values"))
        return _CarriedCurves(usual, known, nodes)

    def _nearest_nodes(self) -> Array | None:
        """Return each length's nearest node with the same estimator, if all have one in reach."""
        statistic = self.stored.statistic
        nodes = np.array(self.stored.nodes["n"])
        point = {**self.stored.fixed, "tau": self.stored.nodes["tau"][0]}
        if not statistic.estimation({**point, "n": int(nodes[-1])}).dips:
            return None
        lengths = range(nodes[0], nodes[-1] + 1)
        estimators = np.array([statistic.estimation({**point, "n": n}).estimator for n in lengths])
        same_estimator = estimators[:, None] == estimators[nodes - nodes[0]]
        gaps = np.where(same_estimator, np.abs(np.log(np.divide.outer(lengths, nodes))), np.inf)
        return nodes[gaps.argmin(axis=1)] if gaps.min(axis=1).max() <= _REACH else None


@dataclass(frozen=True)
class _CarriedCurves:
    """A `CurveReader` of points (log n, log of the effective tau, the estimate)."""

    calibrated: CurveReader
    known: CurveReader
    #: The node that serves each length, from the table's first.
    nodes: Array

    def values(self, points: Array, alphas: Array) -> Array:
        moved, ratio = self._move(points)
        values: Array = self.calibrated.values(moved, alphas) * ratio
        return values

    def probabilities(self, points: Array, values: Array) -> Array:
        moved, ratio = self._move(points)
        return self.calibrated.probabilities(moved, values / ratio)

    def _move(self, points: Array) -> tuple[Array, Array]:
        """Move points to their nodes, keeping the number of trimmed values.

        Return also the ratio of the 5% values before and after, with the parameter known.
        """
        n = np.rint(np.exp(points[:, 0])).astype(int)
        step = np.log(self.nodes[n - self.nodes[0]] / n)
        moved = points + np.outer(step, [1, -1, 0])
        level = np.full((len(points), 1), 0.05)
        return moved, self.known.values(points, level) / self.known.values(moved, level)
