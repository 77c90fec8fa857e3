"""From a table's arrays to surfaces, including lengths past its largest n."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._statistic.custom import Custom
from .._statistic.family import Family
from .._table.contents import Contents, open_grid
from .surface import Surface

#: The longest series that a fitted law serves, and the n that stands for its limit.
LONGEST, LIMIT = 10**9, 10**15


class Slice:
    """The part of a table at one value of each axis that is not interpolated."""

    def __init__(self, contents: Contents, family: Family, fixed: Point, moving: list[str]) -> None:
        self._contents, self._family = contents, family
        self._fixed, self._moving = dict(fixed), moving
        self._nodes = {name: contents.axes[name] for name in moving}
        self._sign = 1 if family.tail == "upper" else -1
        self._surfaces: dict[str, Surface] = {}

    def __getitem__(self, field: str) -> Surface:
        """Return the surface of "critical_values", "calibrated" or "standard_errors"."""
        if field not in self._surfaces:
            nodes, curves = self._nodes, self._scores(field)
            if self._contents.recipe["extrapolate"]:
                nodes, curves = self._extend(field, curves)
            self._surfaces[field] = self._surface(field, nodes, curves)
        return self._surfaces[field]

    def _scores(self, field: str) -> Array:
        """Return the slice with its axes in the order of ``moving``, less the family's factor."""
        axes = self._contents.axes
        index = [
            axes[name].index(self._fixed[name]) if name in self._fixed else slice(None)
            for name in axes
        ]
        kept = [name for name in axes if name not in self._fixed]
        order = [*map(kept.index, self._moving), len(kept)]
        curves = getattr(self._contents, field)[tuple(index)].transpose(order).astype(np.float64)
        factors = np.asarray(self._family.factor(self._fixed | open_grid(self._nodes)))
        scores: Array = curves / factors[..., None]
        return scores

    def _is_logged(self, curves: Array) -> bool:
        return not isinstance(self._family, Custom) and bool((curves > 0).all())

    def _places(self, nodes: Mapping[str, Any]) -> list[Array]:
        point = self._fixed | open_grid(nodes)
        return [np.asarray(self._family.axis(name).locate(point)) for name in nodes]

    def _surface(self, field: str, nodes: Mapping[str, Any], curves: Array) -> Surface:
        # An axis's places vary only with the axes before it.
        places = [p.reshape(p.shape[: depth + 1]) for depth, p in enumerate(self._places(nodes))]
        sign = 0 if field == "standard_errors" else self._sign
        return Surface(places, curves, self._contents.alphas, sign, self._is_logged(curves))

    def _extend(self, field: str, curves: Array) -> tuple[dict[str, Any], Array]:
        """Add nodes at ever longer n, from the family's law fitted to the last real ones."""
        n = np.array(self._nodes["n"], float)
        longer = n[-1] * 2.0 ** np.array([1, 2, 3, 4, 6, 8, 11, 14])
        longer = np.array([*longer[longer < LONGEST], LONGEST, LIMIT])
        added = self._extrapolate(field, n, longer)
        return {**self._nodes, "n": [*n, *longer]}, np.concatenate([curves, added])

    def _extrapolate(self, field: str, n: Array, longer: Array) -> Array:
        if field == "standard_errors":  # those of the last node: the law's own error is not known
            return np.repeat(self._scores(field)[-1:], len(longer), axis=0)
        known = self._at_nominal_nodes("critical_values", n)
        logged = self._is_logged(known)
        y = np.log(known) if logged else known
        grid = open_grid({**self._nodes, "n": [*n, *longer]})
        terms = self._family.law_in_n(grid["n"], self._fixed | grid)
        shape = (len(n) + len(longer), *y.shape[1:-1])
        u = np.stack([np.broadcast_to(term, shape) for term in terms], axis=-1)
        u = np.moveaxis(u - u[len(n) - 1], 0, -2)
        fitted = slice(len(n) - len(terms) - 2, len(n))
        slopes = np.linalg.pinv(u[..., fitted, :]) @ np.moveaxis(y - y[-1], 0, -2)[..., fitted, :]
        added: Array = y[-1] + np.moveaxis(u[..., len(n) :, :] @ slopes, -2, 0)
        if field == "calibrated":  # the allowance shrinks with the variance of the estimate of d
            last = self._at_nominal_nodes(field, n)[-1]
            allowance = (np.log(last) if logged else last) - y[-1]
            added += np.multiply.outer(np.sqrt(n[-1] / longer), allowance)
        return np.exp(added) if logged else added

    def _at_nominal_nodes(self, field: str, n: Array) -> Array:
        """Interpolate each n's curves to unrounded fractions, to keep rounding out of the fit."""
        curves = self._scores(field)
        places = [np.log(n).reshape(-1, *[1] * (curves.ndim - 2))]
        places += self._places({**self._nodes, "n": [LIMIT]})[1:]
        points = np.stack(np.broadcast_arrays(*places), axis=-1).reshape(-1, len(places))
        alphas = np.tile(self._contents.alphas, (len(points), 1))
        return (
            self._surface(field, self._nodes, curves).values(points, alphas).reshape(curves.shape)
        )
