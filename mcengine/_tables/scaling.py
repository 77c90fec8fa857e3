"""Lengths added between a table's own, for a user's statistic whose scale is a power of n.

Cubics in log n suit a law that settles. A sum or a count moves by many times its own spread from
one node to the next, and they would miss it.
"""

import math
from itertools import pairwise

import numpy as np

from .._core.layout import Array
from .._core.surface import interpolate_along

#: A spread that follows a steeper power of n than this, either way, is taken not to settle.
_STEEP = 0.2
#: The greatest ratio of neighbouring lengths that is left to the cubics.
_STEP = 1.15


def _place_and_spread(curves: Array, alphas: Array) -> tuple[Array, Array]:
    first, middle, last = (curves[..., [np.abs(alphas - p).argmin()]] for p in (0.05, 0.5, 0.95))
    return middle, np.abs(first - last)


def _steep(n: tuple[int, ...], spread: Array) -> Array:
    """Mark the cells of spread[n, ...] that never vanish, and scale."""
    with np.errstate(all="ignore"):
        power = np.log(spread[-1] / spread[0]) / math.log(n[-1] / n[0])
    steep: Array = (spread > 0).all(axis=0) & (np.abs(power) > _STEEP)
    return steep


def finer_lengths(n: tuple[int, ...], curves: Array, alphas: Array) -> tuple[int, ...]:
    """Return the lengths, with more between them if any of curves[n, ..., alpha] scales."""
    if len(n) < 2 or not _steep(n, _place_and_spread(curves, alphas)[1]).any():
        return n
    parts = (np.geomspace(a, b, math.ceil(math.log(b / a, _STEP)) + 1) for a, b in pairwise(n))
    return tuple(sorted({round(length) for part in parts for length in part.tolist()}))


def at_finer_lengths(
    n: tuple[int, ...], curves: Array, alphas: Array, finer: tuple[int, ...]
) -> Array:
    """Interpolate the median, the spread and the shape apart, the first two as powers of n."""

    def follow(values: Array) -> Array:
        found = interpolate_along(np.log(n), values.reshape(len(n), -1), np.log(finer))
        return found.reshape(len(finer), *values.shape[1:])

    place, spread = _place_and_spread(curves, alphas)
    steep = _steep(n, spread)
    spread = np.where(steep, spread, 1.0)
    # A median near 0 has no logarithm to speak of, and moves with the spread.
    far = steep & (place * np.sign(place[0]) > spread / 4).all(axis=0)
    size = np.exp(follow(np.log(np.where(far, np.abs(place), 1.0))))
    shape = follow((curves - far * place) / spread)
    out: Array = far * np.sign(place[0]) * size + np.exp(follow(np.log(spread))) * shape
    out[np.searchsorted(finer, n)] = curves
    return out
