"""Notes on the points at which interpolating between a table's nodes may mislead."""

import math
from typing import Any

import numpy as np

from .._core.axes import Axis, Point, describe, show
from .._statistics.user.options import Option
from .grid import TableAxes

#: A gap in the log of an effective fraction that moves a size by about 0.1 points.
_ROUNDING = 0.02
#: Far quantiles are interpolated well between three or more lengths, at most this factor apart.
_WIDEST_FAR_STEP = 2.5
#: Of an array of points, only this many distinct ones are examined.
_MOST_POINTS = 1000


class Cautions:
    """Finds the axes of a table that interpolate badly, and says when a point relies on one."""

    def __init__(self, grid: TableAxes) -> None:
        self._grid = grid
        self._whole_options = [
            name
            for name in grid.interpolated
            if isinstance(grid.axis[name], Option)
            and all(node % 1 == 0 for node in grid.axes[name])
        ]
        # A fraction such as tau is rounded to whole observations, so its law depends on the axes
        # before it. With one node, it has no second one to interpolate to.
        self._rounding_depends_on: list[str] = []
        self._lone_fractions: list[Axis] = []
        for name in grid.numeric:
            axis = grid.axis[name]
            if not axis.place or name in grid.of_null or math.inf in grid.axes[name]:
                continue
            if name in grid.interpolated:
                self._rounding_depends_on.append(name)
            elif self._rounding_depends_on and not axis.integer:
                self._lone_fractions.append(axis)

    @property
    def may_apply(self) -> bool:
        """Whether any point can have a note."""
        return bool(self._whole_options or self._lone_fractions)

    def notes(self, given: Point) -> list[str]:
        """Return the notes for some points."""
        return self._whole_number_notes(given) + self._rounding_notes(given)

    def far_tail_notes(self, given: Point) -> list[str]:
        """Say where a far tail is read between lengths that are too few, or too far apart."""
        lengths = np.array(self._grid.axes["n"])
        between = np.setdiff1d(given.get("n", lengths), lengths)
        between = between[(lengths[0] < between) & (between < lengths[-1])]
        above = np.searchsorted(lengths, between)
        is_rough = (len(lengths) < 3) | (lengths[above] > _WIDEST_FAR_STEP * lengths[above - 1])
        if not is_rough.any():
            return []
        return [
            f"At n = {between[is_rough][0]:g} the far tail is interpolated between few or distant "
            "lengths, so a p-value there can be off by half. Build the table with this n, or with "
            "three or more lengths that at most double."
        ]

    def _whole_number_notes(self, given: Point) -> list[str]:
        """Say where a user's option is read between whole numbers, which may name cases."""
        notes = []
        for name in self._whole_options:
            if given.get(name) is None:
                continue
            nodes = self._grid.axes[name]
            between = np.setdiff1d(given[name], nodes)
            if not all(isinstance(node, int) for node in nodes):
                between = between[between % 1 == 0]  # 1.0 and 2.0 are numbers, if 1.5 is asked for
            if between.size:
                notes.append(
                    f"{name} = {between[0]:g} was not simulated: the result is interpolated "
                    f"between the table's whole numbers ({', '.join(map(show, nodes))}). That is "
                    f"wrong if {name} names a case; then build the table with that value."
                )
        return notes

    def _rounding_notes(self, given: Point) -> list[str]:
        """Say where a fraction has one node, which rounds otherwise here than at nearby nodes."""
        if not self._lone_fractions:
            return []
        point = self._grid.complete(given)
        names = self._rounding_depends_on
        rows = np.stack(np.broadcast_arrays(*(point[name] for name in names)), axis=-1)
        rows = np.unique(rows.reshape(-1, len(names)), axis=0)[:_MOST_POINTS]
        notes = []
        for axis in self._lone_fractions:
            for row in rows[np.isfinite(rows).all(axis=1)]:
                where = dict(zip(names, row, strict=True))
                at = {**point, **where, axis.name: self._grid.axes[axis.name][0]}
                if abs(self._served_coordinate(axis, at, names) - axis.locate(at)) > _ROUNDING:
                    notes.append(
                        f"The table has one value of {axis.name}, which rounds to another share "
                        f"at {describe(where)} than at its nodes, so the result is approximate; "
                        f"add a smaller {axis.name} and a larger one."
                    )
                    break
        return notes

    def _served_coordinate(self, axis: Axis, point: Point, names: list[str]) -> Any:
        """Interpolate a fraction's coordinate over the nodes of the named axes."""
        if not names:
            return axis.locate(point)
        first, *rest = names
        nodes = [{**point, first: node} for node in self._grid.axes[first]]
        locate = self._grid.axis[first].locate
        at_nodes = [self._served_coordinate(axis, node, rest) for node in nodes]
        return np.interp(locate(point), [locate(node) for node in nodes], at_nodes)
