"""Calibrated values that are carried over from the nearest length, and not interpolated.

With a line fitted to few values, a calibrated curve has a narrow dip in d. Neighbouring lengths
put it in different places, and a mean of their curves, which has no dip, rejects far too seldom.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._core.surface import Surface
from .._statistics.definition import Definition

#: In log n. A curve that is carried this far moves a size of 5% by about 0.3 points.
_REACH = 0.07


@dataclass(frozen=True)
class Nearest:
    """Reads points (log n, log of the effective tau, d), as a `Surface` does."""

    calibrated: Surface
    known: Surface
    #: The node that serves each length, from the table's first.
    nodes: Array

    def values(self, points: Array, alphas: Array) -> Array:
        """Read the curve of each of points[i] at alphas[i, :]."""
        moved, ratio = self._move(points)
        values: Array = self.calibrated.values(moved, alphas) * ratio
        return values

    def probabilities(self, points: Array, values: Array) -> Array:
        """Invert ``values``."""
        moved, ratio = self._move(points)
        return self.calibrated.probabilities(moved, values / ratio)

    def _move(self, points: Array) -> tuple[Array, Array]:
        """Return the points at their nodes, as many values trimmed, and how the scale differs."""
        n = np.rint(np.exp(points[:, 0])).astype(int)
        step = np.log(self.nodes[n - self.nodes[0]] / n)
        moved, level = points + np.outer(step, [1, -1, 0]), np.full((len(points), 1), 0.05)
        return moved, self.known.values(points, level) / self.known.values(moved, level)


def nearest_nodes(statistic: Definition, fixed: Point, axes: Mapping[str, Any]) -> Array | None:
    """Return the nearest node that estimates d alike, for each length, if all have one in reach."""
    if list(axes) != ["n", "tau", "d"] or np.diff(np.log(axes["n"])).max() > 2 * _REACH:
        return None
    nodes, point = np.array(axes["n"]), {**fixed, "tau": axes["tau"][0]}
    if not statistic.memory({**point, "n": axes["n"][-1]}).dips:
        return None
    lengths = range(nodes[0], nodes[-1] + 1)
    estimators = np.array([statistic.memory({**point, "n": n}).estimator for n in lengths])
    alike = estimators[:, None] == estimators[nodes - nodes[0]]
    gaps = np.where(alike, np.abs(np.log(np.divide.outer(lengths, nodes))), np.inf)
    return nodes[gaps.argmin(axis=1)] if gaps.min(axis=1).max() <= _REACH else None
