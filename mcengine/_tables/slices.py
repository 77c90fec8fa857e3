"""From a table's arrays to surfaces, including lengths past its largest n."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._core.axes import Point, describe
from .._core.layout import Array
from .._core.surface import Surface, interpolate_along
from .._statistics.definition import Definition, axes_of
from .._statistics.user.function import Own
from .atoms import Atoms, extend_atoms, tabulate_atoms
from .contents import Contents, open_grid
from .extension import LIMIT, FittedExtension, extrapolate, longer_lengths
from .nearest import Nearest, nearest_nodes
from .scaling import at_finer_lengths, finer_lengths

#: The errors of the stored values, and of the smooth curve through them. They differ where a law
#: has ties, since a step's own error is often 0.
ERRORS = ("standard_errors", "smooth_errors")


class Slice:
    """The part of a table at one value of each axis that is not interpolated."""

    def __init__(
        self, contents: Contents, statistic: Definition, fixed: Point, moving: list[str]
    ) -> None:
        self._contents, self._statistic = contents, statistic
        self._fixed, self._moving = dict(fixed), moving
        self._nodes = {name: contents.axes[name] for name in moving}
        self._sign = -1 if statistic.tail == "lower" else 1
        self._surfaces: dict[str, Surface | Nearest] = {}

    def __getitem__(self, field: str) -> Surface | Nearest:
        """Return the surface of "critical_values", "calibrated" or one of ``ERRORS``."""
        if field not in self._surfaces:
            self._surfaces[field] = self._reader(field)
        return self._surfaces[field]

    def _reader(self, field: str) -> Surface | Nearest:
        axes, curves = self.extended(field)
        surface = self._surface(field, axes, curves)
        nodes = nearest_nodes(self._statistic, self._fixed, axes) if field == "calibrated" else None
        if nodes is None:
            return surface
        known = self._surface("critical_values", *self.extended("critical_values"))
        return Nearest(surface, known, nodes)

    def extended(self, field: str) -> tuple[dict[str, tuple[Any, ...]], Array]:
        """Return the nodes and the curves that are interpolated, less the factor."""
        nodes, curves = self._nodes, self._scores(field)
        # A user's table has an identity unless it is of format 1, which reads as it always has.
        if "identity" in self._contents.recipe and "n" in nodes and field not in ERRORS:
            # Every slice gets the same lengths, since an export lists them once.
            held, n = self._contents, nodes["n"]
            if (finer := finer_lengths(n, held.critical_values, held.alphas)) != n:
                nodes, curves = (
                    {**nodes, "n": finer},
                    at_finer_lengths(n, curves, held.alphas, finer),
                )
        if not self._contents.recipe["extrapolate"]:
            return nodes, curves
        nodes = {**nodes, "n": (*nodes["n"], *longer_lengths(nodes["n"][-1]))}
        return nodes, np.concatenate([curves, self._longer_curves(field)])

    def objection(self, point: Point) -> str | None:
        """Say where and why a user's table has no law past its last n, around some points."""
        others = {name: nodes for name, nodes in self._nodes.items() if name != "n"}
        beyond = point["n"] > self._nodes["n"][-1]
        for cell, reason in self._fitted.objections.items() if np.any(beyond) else ():
            near, at = beyond, dict(self._fixed)
            for (name, nodes), i in zip(others.items(), cell, strict=True):
                below, at[name], above = [-np.inf, *nodes, np.inf][i : i + 3]
                near = near & (below < point[name]) & (point[name] < above)
            if np.any(near):
                several = {k: v for k, v in at.items() if len(self._contents.axes[k]) > 1}
                return f"at {describe(several)}, " * bool(several) + reason
        return None

    @cached_property
    def _fitted(self) -> FittedExtension:
        known, errors = self._scores("critical_values"), self._scores("smooth_errors")
        alphas = self._contents.alphas
        return FittedExtension(self._nodes["n"], known, errors, alphas, self._statistic.tail)

    @cached_property
    def atom_columns(self) -> tuple[Array, Array]:
        """The places of the slice's atoms, and their columns at the nodes of `extended`."""
        contents = self._contents
        every_cell = np.arange(contents.cells).reshape(*contents.critical_values.shape[:-1], 1)
        cells = self._cut(every_cell)[..., 0]
        tallies = [contents.steps.get(cell) for cell in cells.ravel().tolist()]
        curves = self._cut(contents.critical_values).reshape(cells.size, -1)
        places, columns = tabulate_atoms(tallies, curves, contents.alphas, self._sign)
        columns = columns.reshape(*cells.shape, -1)
        if "n" not in self._nodes or not len(places):
            return places, columns
        n = np.array(self._nodes["n"], float)
        lengths = np.array(self.extended("critical_values")[0]["n"], float)
        within = lengths[lengths <= n[-1]]
        finer = interpolate_along(np.log(n), columns.reshape(len(n), -1), np.log(within))
        parts = [finer.reshape(len(within), *columns.shape[1:])]
        if len(within) < len(lengths):
            parts.append(extend_atoms(n, columns, lengths[len(within) :], contents.replications))
        return places, np.concatenate(parts)

    def atoms(self, coordinates: list[Any]) -> Atoms | None:
        """Return the atoms at the points with these coordinates, if the slice has any."""
        places, columns = self.atom_columns
        if not len(places):
            return None
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)
        rows = points.reshape(-1, len(coordinates))
        labels = np.tile(np.linspace(0.1, 0.9, columns.shape[-1]), (len(rows), 1))
        found = self._atom_surface.values(rows, labels)
        return Atoms.from_columns(places, found.reshape(*points.shape[:-1], columns.shape[-1]))

    @cached_property
    def _atom_surface(self) -> Surface:
        nodes, _ = self.extended("critical_values")
        _, columns = self.atom_columns
        places = [p.reshape(p.shape[: depth + 1]) for depth, p in enumerate(self._places(nodes))]
        return Surface(places, columns, np.linspace(0.1, 0.9, columns.shape[-1]), 0, False)

    def _cut(self, array: Array) -> Array:
        """Return the slice of an array over the table, with its axes in the order of ``moving``."""
        axes = self._contents.axes
        index = [
            axes[name].index(self._fixed[name]) if name in self._fixed else slice(None)
            for name in axes
        ]
        kept = [name for name in axes if name not in self._fixed]
        order = [*map(kept.index, self._moving), len(kept)]
        return array[tuple(index)].transpose(order)

    def _scores(self, field: str) -> Array:
        """Return the slice of a field, less the factor."""
        curves = self._cut(self._array(field)).astype(np.float64)
        factors = np.asarray(self._statistic.factor(self._fixed | open_grid(self._nodes)))
        scores: Array = curves / factors[..., None]
        return scores

    def _array(self, field: str) -> Array:
        """Return a field, with the steps of a law that has ties smoothed for interpolation."""
        contents, tail = self._contents, self._statistic.tail
        array: Array = getattr(contents, field.replace("smooth_", "standard_"))
        if field in ("critical_values", "smooth_errors") and contents.steps:
            array, alphas = array.astype(np.float64), contents.alphas
            for cell, steps in contents.steps.items():
                curve = steps.quantiles(alphas, tail, smooth=True)
                if field == "smooth_errors":
                    slope = np.gradient(curve, np.log(alphas / (1 - alphas)))
                    curve = np.abs(slope) / np.sqrt(steps.count * alphas * (1 - alphas))
                array.reshape(contents.cells, -1)[cell] = curve
        return array

    def is_logged(self, curves: Array) -> bool:
        """Say whether curves are interpolated as logarithms."""
        return not isinstance(self._statistic, Own) and bool((curves > 0).all())

    def _places(self, nodes: Mapping[str, Any]) -> list[Array]:
        point = self._fixed | open_grid(nodes)
        return [np.asarray(axes_of(self._statistic)[name].locate(point)) for name in nodes]

    def _surface(self, field: str, nodes: Mapping[str, Any], curves: Array) -> Surface:
        # An axis's places vary only with the axes before it.
        places = [p.reshape(p.shape[: depth + 1]) for depth, p in enumerate(self._places(nodes))]
        sign = 0 if field in ERRORS else self._sign
        return Surface(places, curves, self._contents.alphas, sign, self.is_logged(curves))

    def _longer_curves(self, field: str) -> Array:
        """Return the curves at the lengths that are added past the last real one."""
        if isinstance(self._statistic, Own):
            if field in ERRORS:
                return self._fitted.errors
            return self._fitted.curves(self._scores(field)[-1])
        if field in ERRORS:  # those of the last node: the law's own error is not known
            count = len(longer_lengths(self._nodes["n"][-1]))
            return np.repeat(self._scores(field)[-1:], count, axis=0)
        known = self._at_nominal_nodes("critical_values")
        calibrated = self._at_nominal_nodes(field)[-1] if field == "calibrated" else None
        logged = self.is_logged(known)
        return extrapolate(
            self._statistic,
            self._fixed,
            self._nodes,
            known,
            calibrated,
            logged,
            self._contents.alphas,
        )

    def _at_nominal_nodes(self, field: str) -> Array:
        """Interpolate each n's curves to unrounded fractions, to keep rounding out of the fit."""
        curves = self._scores(field)
        places = [np.log(self._nodes["n"]).reshape(-1, *[1] * (curves.ndim - 2))]
        places += self._places({**self._nodes, "n": [LIMIT]})[1:]
        points = np.stack(np.broadcast_arrays(*places), axis=-1).reshape(-1, len(places))
        alphas = np.tile(self._contents.alphas, (len(points), 1))
        return (
            self._surface(field, self._nodes, curves).values(points, alphas).reshape(curves.shape)
        )
