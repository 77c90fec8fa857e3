"""Many look-ups that differ only along the last axis of a `Surface`, as at one n and many d."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import mcengine_kernels as kernels

from .layout import Array
from .surface import Surface, column_labels

#: From this many look-ups on, a sweep repays the cost of preparing it.
MANY = 4000
#: The pieces of an interval, over each of which a straight line guesses a quantile.
_PIECES = 8
#: Four values of a cubic, at these places, give its coefficients.
_SAMPLES = np.linspace(0, 1, 4)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_SAMPLES, increasing=True))
#: Levels are well apart at this share of their gap at a node. A look-up parts them at 0.001.
_WELL_APART = 0.02


class Sweep:
    """A surface at one point of all its axes but the last. Its answers are the surface's own."""

    def __init__(self, surface: Surface, fixed: tuple[float, ...]) -> None:
        self._surface = surface
        self._fixed = fixed
        self._nodes = surface.last_nodes
        leaves, rows, weights = _plan(surface, fixed)
        guide = surface.falling_curves(self._points(self._places(np.linspace(0, 1, _PIECES + 1))))
        guide = guide.reshape(len(self._nodes) - 1, _PIECES + 1, -1)
        is_safe = _safe_segments(guide, leaves[-1])
        levels = guide.shape[-1]
        padding = (1 << (levels - 1).bit_length()) - (levels - 1)
        guide = np.pad(guide[..., :-1], [(0, 0), (0, 0), (0, padding)], constant_values=-1e300)
        self._blend = kernels.sweep.Blend(
            self._nodes, self._cubics(leaves), rows, weights, guide, is_safe, surface.tree.z
        )

    def probabilities(self, along: Array, values: Array) -> Array:
        """Return the level of each of values[i], at along[i]. Past a curve's ends it is 0 or 1."""
        surface = self._surface
        levels = self._run(along, surface.to_falling(values), invert=True)
        left = np.flatnonzero(np.isnan(levels))
        kernels.sweep.to_probabilities(levels)
        levels[left] = surface.probabilities(self._points(along[left]), values[left, None])[:, 0]
        return levels

    def values(self, along: Array, alphas: Array) -> Array:
        """Return the quantile at each of alphas[i], at along[i]."""
        surface = self._surface
        values = surface.from_falling(self._run(along, np.log(alphas / (1 - alphas)), invert=False))
        left = np.flatnonzero(np.isnan(values))
        values[left] = surface.values(self._points(along[left]), alphas[left, None])[:, 0]
        return values

    def _run(self, along: Array, queries: Array, invert: bool) -> Array:
        """Return the kernel's answers, with NaN for those that it leaves to the surface."""
        groups, shares = kernels.sweep.find_groups(self._blend, along, queries, invert)
        answers = np.full(len(along), np.nan)
        count = self._blend.is_safe.size
        ends = np.append(0, np.cumsum(np.bincount(groups, minlength=count)))
        order = np.argsort(groups.astype(np.min_scalar_type(count)), kind="stable")  # a radix sort
        kernels.sweep.read_groups(self._blend, order, ends, shares, queries, invert, answers)
        if shares.min() < 0 or shares.max() > 1:  # rounding can pass an end node
            answers[(shares < 0) | (shares > 1)] = np.nan
        return answers

    def _cubics(self, leaves: Array) -> Array:
        """Return the coefficients of leaves[leaf, node, level], as a `Blend` holds them."""
        count, nodes, levels = leaves.shape
        columns = leaves.transpose(1, 2, 0).reshape(nodes, -1)
        along_axis = Surface([self._nodes], columns, column_labels(count * levels), 0, False)
        samples = along_axis.falling_curves(self._places(_SAMPLES)[:, None])
        samples = samples.reshape(nodes - 1, len(_SAMPLES), levels, count).transpose(0, 2, 3, 1)
        first = samples[..., :1]
        cubics: Array = np.ascontiguousarray((samples - first) @ _TO_COEFFICIENTS.T)
        cubics[..., :1] += first
        return cubics

    def _places(self, shares: Array) -> Array:
        """Return the places at these shares of each interval in turn."""
        places: Array = self._nodes[:-1, None] + np.diff(self._nodes)[:, None] * shares
        return places.ravel()

    def _points(self, along: Array) -> Array:
        points = np.empty((len(along), len(self._fixed) + 1))
        points[:, :-1] = self._fixed
        points[:, -1] = along
        return points


@lru_cache(maxsize=8)
def sweep_of(surface: Surface, fixed: tuple[float, ...]) -> Sweep:
    """Return a sweep, which a screen or a loop may well ask for again."""
    return Sweep(surface, fixed)


def _plan(surface: Surface, fixed: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Return leaves[leaf, node, level], and the rows and weights of the steps that blend them."""
    tree = surface.tree
    leaves: list[Array] = []
    steps: list[list[int]] = []
    weights: list[Array] = []

    def visit(branch: int, depth: int) -> int:
        """Return the branch's row: k for leaf k, and -1 - k for step k."""
        start, stop = tree.starts[branch : branch + 2]
        if depth == len(fixed):
            leaves.append(tree.values[tree.children[start:stop]])
            return len(leaves) - 1
        nodes, own_weights = kernels.sweep.stencil(tree.places, start, stop, fixed[depth])
        rows = [visit(int(child), depth + 1) for child in tree.children[nodes]]
        if len(rows) == 1:
            return rows[0]
        steps.append(rows)
        weights.append(own_weights)
        return -len(steps)

    visit(0, 0)
    rows = np.array(steps, np.int64).reshape(-1, 4)
    rows = np.where(rows < 0, len(leaves) - 1 - rows, rows).astype(np.uint64)
    return np.array(leaves), rows, np.reshape(weights, (-1, kernels.interpolation.WEIGHTS))


def _safe_segments(guide: Array, leaf: Array) -> Array:
    """Mark the segments of each interval at which no look-up would have to part the levels.

    A look-up parts them by a share of their gap at a node of its last leaf, leaf[node, level].
    """
    gaps = np.pad(-np.diff(leaf), [(1, 1), (0, 0)], "edge")
    widest = sliding_window_view(gaps, 4, axis=0).max(axis=-1)  # of the nodes around an interval
    blended_gaps = -np.diff(guide)
    dip = np.abs(np.diff(blended_gaps, 2, axis=1)).max(axis=1)  # how far one may sink between two
    is_apart = blended_gaps.min(axis=1) - dip > _WELL_APART * np.maximum(widest, 0)
    is_apart = np.pad(is_apart, [(0, 0), (1, 2)], constant_values=True)
    return np.asarray(sliding_window_view(is_apart, 4, axis=1).all(axis=-1))
