"""Where a point falls in a table, or why it falls outside."""

import math
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Axis, Point, describe, grid_points, show
from .._core.layout import Array
from .._statistics.axes import JUMP
from .._statistics.definition import axes_of
from .._statistics.user.function import Option, Own
from .contents import Contents
from .extension import LIMIT, LONGEST
from .slices import Slice

#: A gap in the log of an effective fraction that moves a size by about 0.1 points.
_ROUNDING = 0.02


class OutsideTable(ValueError):
    """A valid point that a table does not cover."""


def as_numbers(name: str, value: Any) -> Array:
    """Return a number or an array of them as floats, none of which is NaN."""
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or np.isnan(array).any():
        raise ValueError(f"{name} must be a number or an array of numbers, without NaN: {value!r}")
    return array.astype(np.float64, copy=False)


class Grid:
    """A table's axes, which turn a point into a slice and coordinates on it."""

    def __init__(self, contents: Contents, label: str) -> None:
        self.statistic, self.axes, self._label = contents.statistic(), contents.axes, label
        self._contents = contents
        self.axis = axis = axes_of(self.statistic)
        numeric = [name for name in self.axes if not axis[name].choices]
        self._labelled = [name for name in self.axes if name not in numeric]
        self._defaults = {name: nodes[0] for name, nodes in self.axes.items() if len(nodes) == 1}
        # d goes last: no other axis's places depend on it.
        moving = sorted((name for name in numeric if name not in self._defaults), key="d".__eq__)
        self._moving = [axis[name] for name in moving or ["n"]]
        self._ranges = {name: (self.axes[name][0], self.axes[name][-1]) for name in numeric}
        if contents.recipe["extrapolate"]:
            self._ranges["n"] = (self.axes["n"][0], LONGEST)
        #: Whether longer series follow response surfaces, of which some may not fit.
        self.fitted = contents.recipe["extrapolate"] and isinstance(self.statistic, Own)
        smooth = max((d for d in self.axes.get("d", ()) if d <= JUMP[0]), default=-math.inf)
        self._quick = [
            (name, low, smooth if name == "d" else high, int if axis[name].integer else float)
            for name, (low, high) in self._ranges.items()
        ]
        # The axes that follow whole observations, but have no second node to interpolate to.
        placed = [axis[name] for name in numeric if name != "d" and axis[name].place]
        self._drifting = [each.name for each in placed if each.name in moving]
        self._lone = [
            each
            for i, each in enumerate(placed)
            if each.name not in moving
            and not each.integer
            and any(earlier.name in moving for earlier in placed[:i])
        ]
        self.has_lone_node = bool(self._lone)
        self._whole_options = [
            name
            for name in moving
            if isinstance(axis[name], Option) and all(node % 1 == 0 for node in self.axes[name])
        ]
        self._slices: dict[tuple[Any, ...], Slice] = {}

    def locate(self, given: Point) -> tuple[Slice, list[Any], Any, bool]:
        """Return the slice, the coordinates, the factor, and whether all are scalars."""
        point = self.complete(given)
        scalar = True
        for name, low, high, kind in self._quick:
            value = point[name]
            if not ((type(value) is kind or type(value) is int) and low <= value <= high):
                point[name] = self._check(name, point)
                scalar = scalar and np.ndim(point[name]) == 0
        key = tuple([point[name] for name in self._labelled])
        try:
            found = self._slices[key]
        except (KeyError, TypeError):
            found = self._slice(point)
        if self.fitted and (reason := found.objection(point)):
            raise OutsideTable(
                f"{self._label} cannot be extended past n = {self.axes['n'][-1]:,}: {reason}; "
                "build it with the n that you need"
            )
        return (
            found,
            [axis.locate(point) for axis in self._moving],
            self.statistic.factor(point),
            scalar,
        )

    def complete(self, given: Point) -> dict[str, Any]:
        """Give the point a value on each of the table's axes."""
        point = {**self._defaults, **given}
        for name, value in given.items():
            if value is None:
                return self.complete({k: v for k, v in given.items() if k != name})
        if point.keys() == self.axes.keys():
            return point
        stated = {
            name: value for name, value in point.items() if name in given or name in ("n", "tau")
        }
        point = self._defaults | dict(self.statistic.translate(stated, self.axes))
        for name in point.keys() - self.axes.keys():
            if name not in self.axis:
                checks.known_names("axis", [name], self.axes)
            raise OutsideTable(
                f"{self._label} has no axis {name}; its axes are {', '.join(self.axes)}"
            )
        for name in self.axes:
            if name not in point:
                nodes = ", ".join(map(show, self.axes[name]))
                raise OutsideTable(f"give a value of {name}: {self._label} has several ({nodes})")
        return point

    def rounding_notes(self, given: Point) -> list[str]:
        """Say where interpolating between the nodes may mislead."""
        return self._whole_number_notes(given) + self._lone_node_notes(given)

    def _whole_number_notes(self, given: Point) -> list[str]:
        """Say where a user's option is read between whole numbers, which may name cases."""
        notes = []
        for name in self._whole_options:
            if given.get(name) is None:
                continue
            nodes = self.axes[name]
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

    def _lone_node_notes(self, given: Point) -> list[str]:
        """Say where an axis has one node, which rounds otherwise here than at the nearest nodes."""
        if not self._lone:
            return []
        point, notes = self.complete(given), []
        names = self._drifting
        places = np.stack(np.broadcast_arrays(*(point[name] for name in names)), axis=-1)
        rows = np.unique(places.reshape(-1, len(names)), axis=0)[:1000]
        for axis in self._lone:
            for row in rows[np.isfinite(rows).all(axis=1)]:
                at = (
                    point
                    | dict(zip(names, row, strict=True))
                    | {axis.name: self.axes[axis.name][0]}
                )
                if abs(self._between_nodes(axis, at, names) - axis.locate(at)) > _ROUNDING:
                    notes.append(
                        f"The table has one value of {axis.name}, which rounds to another share "
                        f"at {describe({name: at[name] for name in names})} than at its nodes, so "
                        f"the result is approximate; add a smaller {axis.name} and a larger one."
                    )
                    break
        return notes

    def _between_nodes(self, axis: Axis, point: Point, names: list[str]) -> Any:
        """Interpolate an axis's place over the nodes of the named axes."""
        if not names:
            return axis.locate(point)
        nodes = [{**point, names[0]: node} for node in self.axes[names[0]]]
        locate = self.axis[names[0]].locate
        places = [self._between_nodes(axis, node, names[1:]) for node in nodes]
        return np.interp(locate(point), [locate(node) for node in nodes], places)

    def _slice(self, point: Point) -> Slice:
        for name in self._labelled:
            if not isinstance(point[name], (str, int, float, np.generic)):
                raise ValueError(f"{name} takes one value at a time, not {point[name]!r}")
            if point[name] not in self.axes[name]:
                self.axis[name].check(point[name])
                held = ", ".join(map(repr, self.axes[name]))
                raise OutsideTable(
                    f"{name} = {point[name]!r} is not in {self._label}, which has {held}"
                )
        moving = [axis.name for axis in self._moving]
        fixed = {
            name: self._defaults.get(name, point[name]) for name in self.axes if name not in moving
        }
        found = Slice(self._contents, self.statistic, fixed, moving)
        return self._slices.setdefault(tuple(point[name] for name in self._labelled), found)

    def slices(self) -> list[tuple[dict[str, Any], Slice]]:
        """List the slices, each with its values on the axes that are not interpolated."""
        points = grid_points({name: self.axes[name] for name in self._labelled})
        return [(point, self._slice(self._defaults | point)) for point in points]

    def covers(self, given: Point) -> Any:
        """Mark the points that lie within the numeric axes."""
        point = self.complete(given)
        inside: Any = True
        for name in self._ranges:
            point[name], within = self._compare(name, point)
            inside = inside & within
        return inside

    def _compare(self, name: str, point: Point) -> tuple[Array, Array]:
        """Return a point's values on one axis as floats, and which of them the table covers."""
        values, axis = as_numbers(name, point[name]), self.axis[name]
        low, high = self._ranges[name]
        limit = np.zeros(values.shape, bool)
        if name == "n" and high == LONGEST and (self.fitted or self.statistic.growth.has_limit):
            limit = values == math.inf
            values = np.where(limit, LIMIT, values)
        if axis.integer and (values != np.floor(values)).any():
            raise ValueError(
                f"{name} must be a whole number, not {values[values != np.floor(values)][0]:g}"
            )
        inside = ((low <= values) & (values <= high)) | limit
        if not inside.all():  # a value that rounds to the same observations as an end is inside
            with np.errstate(all="ignore"):
                place, start, stop = (axis.locate({**point, name: v}) for v in (values, low, high))
                slack = 1e-12 * (np.abs(start) + np.abs(stop))
                inside = inside | ((start - slack <= place) & (place <= stop + slack))
        return values, inside

    def _check(self, name: str, point: Point) -> Any:
        """Return a point's values on one axis, if the table covers them all."""
        (values, inside), (low, high) = self._compare(name, point), self._ranges[name]
        if not inside.all():
            value = np.broadcast_to(values, inside.shape)[~inside][0]
            held = f"only {show(low)}" if low == high else f"{show(low)} to {show(high)}"
            raise OutsideTable(
                f"{name} = {value:.10g} is outside {self._label}, whose {name} is {held}"
            )
        if name == "d" and point["kind"] == 1 and high > JUMP[0]:
            self._refuse_jump(values)
        return values if values.ndim else float(values)

    def _refuse_jump(self, d: Array) -> None:
        nodes, (start, stop) = np.array(self.axes["d"]), JUMP
        above = np.minimum(np.searchsorted(nodes, d), len(nodes) - 1)
        across = (
            ~np.isin(d, nodes) & (nodes[above] > start) & (nodes[np.maximum(above - 1, 0)] < stop)
        )
        if across.any():
            raise OutsideTable(
                f"d = {d[across][0]:g} is not a node of {self._label}, and the law jumps between "
                f"d = {start} and {stop}, so nothing is interpolated across that range"
            )
