"""Forward regression on a step and a ramp at every start, in several series at once.

For the weighted term z that is a filtered shape delayed to some start, and the weighted residuals
r, ``products[series, d, shape, start]`` holds z'r and ``norms`` holds z'z. Adding z to the
regression takes (z'r)^2 / z'z off the sum of squares. A break that is left out raises the
estimate of d, so the axis d has two places: the fit's own d, and one that is 0.2 lower.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.layout import Array
from .constant import ConstantFit
from .grid import RAMP, STEP, Correlator, Term, grid_row, nearest_row, running_totals

#: How many rows of the grid the lower d lies below the fit's.
_LOWER = 2


class BreakSearch:
    """Adds a term to the mean of every series in turn. ``prices`` are by shape, in log n."""

    def __init__(
        self, fits: Sequence[ConstantFit], precision: Array, prices: Sequence[float]
    ) -> None:
        count, n = precision.shape
        self._r = np.empty((count, 2, n))
        self._shapes = np.empty((count, 2, 2, n))
        for i, fit in enumerate(fits):
            nearest = nearest_row(fit.d)
            for d, row in enumerate((nearest, nearest - _LOWER)):
                self._r[i, d] = grid_row(fit.filtered.series, row)
                self._shapes[i, d] = grid_row(fit.filtered.shapes, row)
        self._weights = np.sqrt(precision)[:, None]
        self._r *= self._weights
        self._with_steps = Correlator(self._shapes[:, :, STEP])
        #: The numbers of the series that are still searched.
        self.searched = np.arange(count)
        #: The terms so far, made orthonormal.
        self._basis: list[Array] = []

        self._products = self._with_every_term(self._r)
        self._norms = _weighted_norms(self._shapes, precision)
        #: A norm is kept above the rounding error of its first value.
        self._least_norms = 1e-9 * self._norms + 1e-13 * self._norms[..., :1]

        self._gap = max(min(n // 100, 30), 3)  # the fewest values between two breaks of a shape
        self._is_free = np.zeros((count, 1, 2, n), bool)
        self._is_free[:, :, STEP, self._gap : n - self._gap + 1] = True
        self._is_free[:, :, RAMP, n // 20 : n - n // 20] = True
        self._is_free[:, :, RAMP, 0] = True
        self._price_factors = np.array([n ** (price / n) for price in prices])

    def _with_every_term(self, v: Array) -> Array:
        """Return the products of v[series, d] with the weighted terms."""
        products = np.empty(self._shapes.shape)
        with_steps = self._with_steps(v * self._weights, self.searched)
        products[:, :, STEP] = with_steps
        # A ramp is the sum of the steps from its start on.
        products[:, :, RAMP, ::-1] = running_totals(with_steps[..., ::-1])
        return products

    def add(self, terms: Sequence[Term]) -> None:
        """Take a term out of each series' residuals, and out of every other term."""
        z = np.zeros(self._r.shape)
        n = z.shape[-1]
        for i, (shape, start) in enumerate(terms):
            z[i, :, start:] = self._shapes[i, :, shape, : n - start]
            self._is_free[i, 0, shape, max(start - self._gap + 1, 0) : start + self._gap] = False
        z *= self._weights
        for earlier in self._basis:
            z -= np.vecdot(z, earlier)[..., None] * earlier
        z /= np.sqrt(np.vecdot(z, z))[..., None]
        self._basis.append(z)

        heights = np.vecdot(self._r, z)[..., None]
        overlaps = self._with_every_term(z)
        self._r -= heights * z
        self._products -= heights[..., None] * overlaps
        self._norms -= overlaps * overlaps

    def best(self) -> tuple[list[Term], Array]:
        """Return each series' best next term, and its cost, which is negative if the term pays.

        The cost is the term's price less what it takes off -2 log likelihood.
        """
        count, _, n = self._r.shape
        squares = np.vecdot(self._r, self._r) + 1e-100
        gains = self._products * self._products
        gains /= np.maximum(self._norms, self._least_norms)
        gains = np.where(self._is_free, gains, 0.0)

        left = np.maximum(squares[..., None] - gains.max(axis=3), 1e-100) * self._price_factors
        d, shapes = np.divmod(left.reshape(count, -1).argmin(axis=1), 2)
        chosen = (np.arange(count), d, shapes)
        starts = gains[chosen].argmax(axis=1)
        costs = n * np.log(left[chosen] / squares.min(axis=1))
        return list(zip(shapes.tolist(), starts.tolist(), strict=True)), costs

    def keep(self, chosen: Array) -> None:
        """Go on with only some of the series."""
        self.searched = self.searched[chosen]
        self._r = self._r[chosen]
        self._shapes = self._shapes[chosen]
        self._weights = self._weights[chosen]
        self._basis = [z[chosen] for z in self._basis]
        self._products = self._products[chosen]
        self._norms = self._norms[chosen]
        self._least_norms = self._least_norms[chosen]
        self._is_free = self._is_free[chosen]


def _weighted_norms(shapes: Array, precision: Array) -> Array:
    """Return the weighted sum of squares of shapes[series, d, shape], delayed to each start."""
    squares = shapes * shapes
    weights = precision[:, None, None]
    norms: Array = weights[..., :1] * running_totals(squares)[..., ::-1]
    varies = (precision != precision[:, :1]).any(axis=1)
    if varies.any():
        norms[varies] = Correlator(squares[varies])(weights[varies])
    return norms
