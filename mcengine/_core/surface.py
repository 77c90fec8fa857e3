"""Quantile curves over the numeric axes of one slice of a table."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

import mcengine_kernels as kernels

from .layout import Array

#: From this many points on, interpolating only a part of each curve repays its set-up.
_MANY = 1000


class Surface:
    """curves[i, j, ..., alpha], with node j of the second axis at places[1][i, j], and so on.

    ``sign`` is 1 for curves that fall with alpha, -1 for those that rise, and 0 for those in no
    order. ``logged`` curves are interpolated as logarithms.
    """

    def __init__(
        self, places: Sequence[Array], curves: Array, alphas: Array, sign: float, logged: bool
    ) -> None:
        #: For each axis, whether its nodes lie at the same places all over the grid.
        self._alike = np.array([place.size == place.shape[-1] for place in places])
        starts, nodes, children = _as_tree(places, curves.shape[:-1])
        values = (np.log(curves) if logged else curves) * (sign or 1.0)
        self.tree = kernels.interpolation.Tree(
            values=np.ascontiguousarray(values.reshape(-1, len(alphas)), np.float64),
            starts=starts,
            places=nodes,
            children=children,
            z=np.log(alphas / (1 - alphas)),
            sign=float(sign),
            logged=logged,
        )
        #: The places of the last axis's nodes.
        self.last_nodes: Array = np.unique(places[-1])
        #: Whether a `Sweep` can run along that axis.
        self.can_sweep = bool(sign and self._alike[-1] and len(self.last_nodes) > 1)

    def values(self, points: Array, alphas: Array) -> Array:
        """Read the curve of each of points[i] at alphas[i, :]."""
        return kernels.interpolation.look_up(self.tree, points, alphas.astype(float), False)

    def probabilities(self, points: Array, values: Array) -> Array:
        """Invert ``values``. Past a curve's ends the probability is 0 or 1."""
        tree = self.tree
        if len(points) < _MANY or values.shape[1] > 1:
            return kernels.interpolation.look_up(tree, points, values.astype(float), True)
        found = kernels.windows.invert(
            self._windows,
            tree.starts,
            tree.places,
            tree.children,
            tree.z,
            self._alike,
            points,
            self.to_falling(values[:, 0]),
        )
        left = np.isnan(found)
        found[left] = kernels.interpolation.look_up(tree, points[left], values[left], True)[:, 0]
        return found[:, None]

    def falling_curves(self, points: Array) -> Array:
        """Return the whole curve at each point, on the scale of `to_falling`."""
        return kernels.interpolation.curves_at(self.tree, points)

    def to_falling(self, values: Array) -> Array:
        """Put values on the scale that is interpolated, on which a curve falls with its level."""
        tree = self.tree
        scaled = np.log(np.maximum(values, 1e-300)) if tree.logged else values
        return scaled if tree.sign > 0 else -scaled

    def from_falling(self, scaled: Array) -> Array:
        """Invert `to_falling`."""
        values = self.tree.sign * scaled
        return np.exp(values) if self.tree.logged else values

    @cached_property
    def _windows(self) -> Array:
        """The curves, cut into overlapping windows of as many levels as a vector has lanes."""
        curves = self.tree.values
        stride = kernels.windows.STRIDE
        last = curves.shape[1] - kernels.LANES
        firsts = np.minimum(np.arange(0, last + stride, stride), last)
        return np.ascontiguousarray(curves[:, firsts[:, None] + np.arange(kernels.LANES)])


def _as_tree(places: Sequence[Array], shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Return the starts, places and children of the tree that the kernels describe."""
    starts = [np.zeros(1, np.int64)]
    nodes = []
    children = []
    branches = 0
    for depth, place in enumerate(places):
        rows = np.broadcast_to(place, shape[: depth + 1]).reshape(-1, shape[depth])
        # Two nodes that round to the same observations are one node.
        distinct = np.diff(rows, prepend=-np.inf) > 0
        branches += len(rows)
        starts.append(starts[-1][-1] + np.cumsum(distinct.sum(axis=1)))
        nodes.append(rows[distinct])
        # A node of the last axis leads to a curve, and any other to a branch of the next axis.
        first_child = 0 if depth == len(places) - 1 else branches
        children.append(first_child + np.flatnonzero(distinct))
    return (
        np.concatenate(starts),
        np.concatenate(nodes, dtype=np.float64),
        np.concatenate(children).astype(np.uint64),
    )


def column_labels(count: int) -> Array:
    """Return stand-ins for the levels of a `Surface` whose columns are not quantiles."""
    return np.linspace(0.1, 0.9, count)


def interpolate_along(nodes: Array, curves: Array, at: Array) -> Array:
    """Interpolate curves[node, :] as a look-up would, to out[at, :]."""
    columns = column_labels(curves.shape[1])
    surface = Surface([nodes], curves, columns, sign=0, logged=False)
    return surface.values(at[:, None].copy(), np.tile(columns, (len(at), 1)))
