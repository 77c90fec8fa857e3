"""Carrying a table past its largest n, by its statistic's law or by response surfaces."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._statistics.definition import Definition
from .._statistics.growth import fading_allowance
from .contents import open_grid
from .ordering import in_order
from .settling import fit_surface

#: The longest series that a fitted law serves, and the n that stands for its limit.
LONGEST, LIMIT = 10**9, 10**15


def longer_lengths(last: int) -> Array:
    """Return the nodes to add after the last real one."""
    lengths = last * 2.0 ** np.array([1, 2, 3, 4, 6, 8, 11, 14])
    return np.array([*lengths[lengths < LONGEST], LONGEST, LIMIT])


def extrapolate(
    statistic: Definition,
    fixed: Point,
    nodes: Mapping[str, Any],
    known: Array,
    calibrated: Array | None,
    logged: bool,
    alphas: Array,
) -> Array:
    """Return the curves at ``longer_lengths``: the calibrated ones, if those are given.

    ``known`` is over ``nodes``, n first, and ``calibrated`` is at the last n alone.
    """
    lengths = [*nodes["n"], *longer_lengths(nodes["n"][-1])]
    point = {**fixed, **open_grid({**nodes, "n": lengths})}
    scale = np.log if logged else np.asarray
    y = scale(known)
    allowance = 0.0 * y[-1] if calibrated is None else scale(calibrated) - y[-1]
    extended = statistic.growth.extend(point, y, allowance)
    noise = np.abs(alphas - 0.5)  # the further out, the fewer draws lie beyond a level
    ordered = in_order(extended, noise, y[-1] + allowance, statistic.tail)
    curves: Array = np.exp(ordered) if logged else ordered
    return curves


class FittedExtension:
    """The response surfaces of known[n, ..., alpha], where nobody has stated a law in n."""

    def __init__(
        self, lengths: Sequence[int], known: Array, errors: Array, alphas: Array, tail: str
    ) -> None:
        n = np.array(lengths, float)
        longer = longer_lengths(lengths[-1])
        self._lengths = np.append(n[-1], longer)
        self._last = known[-1]
        self._tail = tail
        fitted = np.empty((len(longer), *known.shape[1:]))
        self._noise = np.empty_like(fitted)
        #: Why no surface fits, by a cell's place on the other axes.
        self.objections: dict[tuple[int, ...], str] = {}
        for cell in np.ndindex(known.shape[1:-1]):
            along = (slice(None), *cell)
            fit = fit_surface(n, known[along], errors[along], alphas)
            fitted[along], self._noise[along] = fit.at(longer)
            if fit.objection:  # never served, but its first node sets a slope inside the table
                self.objections[cell] = fit.objection
                step = (known[along][-1] - known[along][-2]) / np.log2(n[-1] / n[-2])
                fitted[along] = known[along][-1] + step
        self._fitted = fitted
        # A level that had to be replaced is no better known than the distance that it moved.
        self.errors: Array = np.hypot(self._noise, self.curves(self._last) - fitted)

    def curves(self, last: Array) -> Array:
        """Return the curves at ``longer_lengths`` that follow a last one, known or calibrated."""
        allowance = fading_allowance(self._lengths, last - self._last)
        return in_order(self._fitted + allowance, self._noise, last, self._tail)
