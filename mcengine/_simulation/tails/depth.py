"""How far out a score lies among critical values that depend on an estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.layout import Array
from ..._core.surface import interpolate_along

#: The critical values are held at this many even estimates, and are linear between them.
_PLACES = 951
#: The levels that are kept. They lie so far apart that their Monte Carlo errors do not matter.
_LEVELS = 4
#: No gap between two levels narrows to less than this share of its width at the nodes.
_LEAST_GAP = 0.5


@dataclass(frozen=True)
class DepthScale:
    """Gives a score its *depth*: minus the log of its p-value, at its estimate.

    The scale runs on straight past its last level, so every score has a depth.
    """

    nodes: Array
    #: Some depths, rising, and curves[node, depth], on the scale of `_outward`.
    depths: Array
    curves: Array
    #: 1 for an upper tail, and -1 for a lower one.
    sign: int
    #: Whether the table interpolates the logarithms of its values.
    logged: bool

    @classmethod
    def of(cls, nodes: Array, alphas: Array, values: Array, sign: int, logged: bool) -> DepthScale:
        """Make the scale of critical values[node, alpha], of which the first may be NaN."""
        held = np.flatnonzero(np.isfinite(values).all(axis=0))
        chosen = np.unique(np.linspace(held[0], held[-1], _LEVELS).round().astype(int))[::-1]
        curves = np.log(values[:, chosen]) if logged else values[:, chosen]
        return cls(nodes, -np.log(alphas[chosen]), sign * curves, sign, logged)

    @property
    def rises(self) -> bool:
        """Whether the levels have distinct values at every node, as they may not with ties."""
        return len(self.depths) > 1 and bool((np.diff(self.curves) > 0).all())

    def depth(self, scores: Array, estimates: Array) -> Array:
        """Return the depth of each score."""
        places, at_places = self._between_nodes
        curves = np.array([np.interp(estimates, places, curve) for curve in at_places.T])
        outward = self._outward(scores)
        below = np.sum(curves[1:-1] < outward, axis=0)
        members = np.arange(len(scores))
        near = curves[below, members]
        far = curves[below + 1, members]
        width = np.diff(self.depths)[below]
        depth: Array = self.depths[below] + width * (outward - near) / (far - near)
        return depth

    def scores(self, depths: Array) -> Array:
        """Return the scores at depths[node, alpha]."""
        below = np.searchsorted(self.depths[1:-1], depths)
        near = np.take_along_axis(self.curves, below, axis=1)
        far = np.take_along_axis(self.curves, below + 1, axis=1)
        share = (depths - self.depths[below]) / np.diff(self.depths)[below]
        scores: Array = self.sign * (near + share * (far - near))
        return np.exp(scores) if self.logged else scores

    def _outward(self, scores: Array) -> Array:
        """Put scores on the scale that the table interpolates, with large values rejecting."""
        if self.logged:
            scores = np.log(np.maximum(scores, 1e-300))
        return self.sign * scores

    @cached_property
    def _between_nodes(self) -> tuple[Array, Array]:
        """Even estimates, and the curves there as a look-up would read them, kept in order."""
        places = np.linspace(self.nodes[0], self.nodes[-1], _PLACES)
        curves = interpolate_along(self.nodes, self.curves, places)
        for level, gaps in enumerate(np.diff(self.curves).T):
            least = curves[:, level] + _LEAST_GAP * np.interp(places, self.nodes, gaps)
            curves[:, level + 1] = np.maximum(curves[:, level + 1], least)
        return places, curves
