"""One slice of a table as it is stored, before any length is added to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._core.surface import Surface, column_labels
from .._statistics.definition import Definition
from .atoms import tabulate_atoms
from .contents import Contents, open_grid
from .steps import Steps

#: The errors of the stored values, and of the smooth curve through them. They differ where a law
#: has ties, since a step's own error is often 0.
ERRORS = ("standard_errors", "smooth_errors")
#: The field that holds the columns of `tabulate_atoms`, in place of quantiles.
ATOMS = "atoms"


@dataclass(frozen=True)
class NodeValues:
    """A field of a slice: ``values`` is over the axes of ``nodes`` and then the levels.

    A field is "critical_values", "calibrated", one of ``ERRORS``, or ``ATOMS``.
    """

    field: str
    nodes: Mapping[str, tuple[Any, ...]]
    values: Array

    def with_lengths(self, lengths: tuple[Any, ...], values: Array) -> NodeValues:
        """Return the same field at other lengths."""
        return NodeValues(self.field, {**self.nodes, "n": lengths}, values)

    def followed_by(self, lengths: Array, values: Array) -> NodeValues:
        """Append longer lengths."""
        all_lengths = (*self.nodes["n"], *lengths)
        return self.with_lengths(all_lengths, np.concatenate([self.values, values]))


class StoredSlice:
    """A table's arrays at one value of each ``fixed`` axis, over the ``interpolated`` ones."""

    def __init__(
        self, contents: Contents, statistic: Definition, fixed: Point, interpolated: list[str]
    ) -> None:
        self.contents = contents
        self.statistic = statistic
        self.fixed = dict(fixed)
        self.nodes = {name: contents.axes[name] for name in interpolated}
        #: Multiplies the statistic so that large values reject.
        self.sign = -1 if statistic.tail == "lower" else 1

    def read(self, field: str) -> NodeValues:
        """Return a field at the stored nodes. Quantiles are divided by the statistic's factor."""
        if field == ATOMS:
            return NodeValues(field, self.nodes, self.atoms[1])
        curves = self._cut(self._smoothed(field)).astype(np.float64)
        factors = np.asarray(self.statistic.factor(self.fixed | open_grid(self.nodes)))
        return NodeValues(field, self.nodes, curves / factors[..., None])

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """The places of the slice's atoms, and their columns at each node."""
        contents = self.contents
        tallies = self._tallies
        curves = self._cut(contents.critical_values).reshape(len(tallies), -1)
        places, columns = tabulate_atoms(tallies, curves, contents.alphas, self.sign)
        return places, columns.reshape(*map(len, self.nodes.values()), -1)

    @cached_property
    def is_of_whole_numbers(self) -> bool:
        """Whether every cell of the slice is a law of whole numbers."""
        return all(steps is not None and steps.whole for steps in self._tallies)

    @cached_property
    def _tallies(self) -> list[Steps | None]:
        """The tally of each cell of the slice, or None for one without ties."""
        contents = self.contents
        every_cell = np.arange(contents.cells).reshape(*contents.critical_values.shape[:-1], 1)
        return [contents.steps.get(cell) for cell in self._cut(every_cell).ravel().tolist()]

    def is_logged(self, curves: Array) -> bool:
        """Say whether curves are interpolated as logarithms."""
        return self.statistic.on_log_scale and bool((curves > 0).all())

    def coordinates(self, nodes: Mapping[str, Any]) -> list[Array]:
        """Return where the nodes lie along each axis, shaped to broadcast over the grid."""
        point = self.fixed | open_grid(nodes)
        axes = self.statistic.all_axes
        return [np.asarray(axes[name].locate(point)) for name in nodes]

    def surface(self, held: NodeValues) -> Surface:
        """Return what interpolates a field between its nodes."""
        # The coordinates of an axis vary only with the axes before it.
        places = [
            place.reshape(place.shape[: depth + 1])
            for depth, place in enumerate(self.coordinates(held.nodes))
        ]
        if held.field == ATOMS:
            labels = column_labels(held.values.shape[-1])
            return Surface(places, held.values, labels, sign=0, logged=False)
        sign = 0 if held.field in ERRORS else self.sign
        return Surface(places, held.values, self.contents.alphas, sign, self.is_logged(held.values))

    def _cut(self, array: Array) -> Array:
        """Return this slice of an array over the whole table, with its axes in our order."""
        axes = self.contents.axes
        index = [
            axes[name].index(self.fixed[name]) if name in self.fixed else slice(None)
            for name in axes
        ]
        kept = [name for name in axes if name not in self.fixed]
        order = [kept.index(name) for name in self.nodes]
        return array[tuple(index)].transpose([*order, len(kept)])

    def _smoothed(self, field: str) -> Array:
        """Return a field of the whole table, with the steps of a law that has ties smoothed."""
        contents = self.contents
        array: Array = getattr(contents, "standard_errors" if field in ERRORS else field)
        if field not in ("critical_values", "smooth_errors") or not contents.steps:
            return array
        array = array.astype(np.float64, order="C")
        alphas = contents.alphas
        in_body = alphas >= contents.body_end  # no tally reaches into a far tail
        for cell, steps in contents.steps.items():
            row = array.reshape(contents.cells, -1)[cell]
            curve = steps.quantiles(alphas, self.statistic.tail, smooth=True)
            if field == "smooth_errors":
                slope = np.gradient(curve, np.log(alphas / (1 - alphas)))
                curve = np.abs(slope) / np.sqrt(steps.count * alphas * (1 - alphas))
            row[in_body] = curve[in_body]
            if field == "critical_values" and contents.body_end:  # the body ends short of the tail
                row[:] = self.sign * np.minimum.accumulate(self.sign * row)
        return array
