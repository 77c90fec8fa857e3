"""Lengths added between a table's own, for a user's statistic whose scale is a power of n.

Cubics in log n suit a law that settles. A sum or a count moves by many times its own spread from
one node to the next, and they would miss it.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..._core.layout import Array
from ..._core.surface import interpolate_along
from ..stored import ATOMS, ERRORS, NodeValues, StoredSlice
from .base import LawInN

#: A spread that follows a steeper power of n than this, either way, is taken not to settle.
_STEEP = 0.2
#: The greatest ratio of neighbouring lengths that is left to the cubics.
_STEP = 1.15


def finer_lengths(n: tuple[int, ...]) -> tuple[int, ...]:
    """Return the lengths, with more between them at even ratios."""
    lengths: set[int] = set()
    for shorter, longer in pairwise(n):
        steps = math.ceil(math.log(longer / shorter, _STEP))
        lengths.update(round(each) for each in np.geomspace(shorter, longer, steps + 1).tolist())
    return tuple(sorted(lengths))


class PowerScaling(LawInN):
    """Interpolates the median, the spread and the shape apart, the first two as powers of n."""

    @staticmethod
    def applies_to(stored: StoredSlice) -> bool:
        return stored.contents.may_scale_with_n and len(stored.nodes.get("n", ())) > 1

    def add_lengths(self, held: NodeValues) -> NodeValues:
        n = self.stored.nodes["n"]
        if held.field in ERRORS or self._lengths == n:
            return held
        if held.field == ATOMS:
            return held.with_lengths(self._lengths, self._interpolate(held.values))

        median, spread = self._median_and_spread(held.values)
        scales = self._scales(spread)
        spread = np.where(scales, spread, 1.0)
        # A median near 0 has no logarithm to speak of. It stays in the shape.
        sign = np.sign(median[0])
        far_from_zero = scales & (sign * median > spread / 4).all(axis=0)
        centre = np.where(far_from_zero, median, 0.0)
        size = np.where(far_from_zero, np.abs(median), 1.0)

        new_centre = np.where(far_from_zero, sign * np.exp(self._interpolate(np.log(size))), 0.0)
        new_spread = np.exp(self._interpolate(np.log(spread)))
        curves = new_centre + new_spread * self._interpolate((held.values - centre) / spread)
        curves[np.searchsorted(self._lengths, n)] = held.values
        return held.with_lengths(self._lengths, curves)

    @cached_property
    def _lengths(self) -> tuple[int, ...]:
        """The stored lengths, with more between them if any cell of the table scales.

        Every slice gets the same ones, since an export lists them once.
        """
        n = self.stored.nodes["n"]
        _, spread = self._median_and_spread(self.stored.contents.critical_values)
        return finer_lengths(n) if self._scales(spread).any() else n

    def _median_and_spread(self, curves: Array) -> tuple[Array, Array]:
        def quantile(level: float) -> Array:
            return curves[..., [np.abs(self.stored.contents.alphas - level).argmin()]]

        return quantile(0.5), np.abs(quantile(0.05) - quantile(0.95))

    def _scales(self, spread: Array) -> Array:
        """Mark the cells whose spread[n, ...] is never 0, and follows a steep power of n."""
        n = self.stored.nodes["n"]
        with np.errstate(all="ignore"):
            power = np.log(spread[-1] / spread[0]) / math.log(n[-1] / n[0])
        scales: Array = (spread > 0).all(axis=0) & (np.abs(power) > _STEEP)
        return scales

    def _interpolate(self, values: Array) -> Array:
        """Carry values[n, ...] to the finer lengths, by cubics in log n."""
        n = self.stored.nodes["n"]
        found = interpolate_along(np.log(n), values.reshape(len(n), -1), np.log(self._lengths))
        return found.reshape(len(self._lengths), *values.shape[1:])
