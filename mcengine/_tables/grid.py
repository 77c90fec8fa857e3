"""Where a point falls in a table, or why it falls outside."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.axes import Point, grid_points, show
from .._core.layout import Array
from .contents import Contents
from .lengths.extension import LIMIT, LONGEST
from .slices import Slice
from .stored import StoredSlice

#: The axes from which a statistic may derive another, as a bandwidth from n. Where the table has
#: one node of such an axis, that node stands for it.
_SOURCE_AXES = ("n", "tau")


class OutsideTable(ValueError):
    """A valid point that a table does not cover."""


def as_numbers(name: str, value: Any) -> Array:
    """Return a number or an array of them as floats, none of which is NaN."""
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or np.isnan(array).any():
        raise ValueError(f"{name} must be a number or an array of numbers, without NaN: {value!r}")
    return array.astype(np.float64, copy=False)


class Location(NamedTuple):
    """Where some points lie in a table."""

    slice: Slice
    #: One for each interpolated axis: a number, or an array.
    coordinates: list[Any]
    #: The statistic is this times the score that the slice holds.
    factor: Any
    is_one_point: bool


class TableAxes:
    """A table's axes, which turn a point into a slice and coordinates on it.

    An axis holds labels, which choose a slice, or numbers, which are interpolated within one.
    """

    def __init__(self, contents: Contents, label: str) -> None:
        self._contents = contents
        self._label = label
        self.statistic = contents.statistic()
        #: The nodes of each axis of the table.
        self.axes = contents.axes
        #: The definition of each axis that the statistic has.
        self.axis = self.statistic.all_axes
        self.of_null = self.statistic.null.names
        self.numeric = [name for name in self.axes if not self.axis[name].choices]
        self._labelled = [name for name in self.axes if name not in self.numeric]
        self._lone_nodes = {name: nodes[0] for name, nodes in self.axes.items() if len(nodes) == 1}
        #: What a look-up takes for an axis that it leaves out.
        self.defaults = dict(self._lone_nodes)
        for name, value in contents.recipe.get("defaults", {}).items():
            if value in self.axes.get(name, ()):
                self.defaults[name] = value

        # The null's parameters go last, since no other axis's coordinates depend on them.
        several = [name for name in self.numeric if name not in self._lone_nodes]
        self.interpolated = sorted(several, key=lambda name: name in self.of_null)
        self._coordinates = [self.axis[name] for name in self.interpolated or ["n"]]

        self._ranges = {name: (self.axes[name][0], self.axes[name][-1]) for name in self.numeric}
        extrapolates = contents.recipe["extrapolate"]
        if extrapolates:
            self._ranges["n"] = (self.axes["n"][0], LONGEST)
        #: Whether longer series follow response surfaces, of which some may not fit.
        self.fitted = extrapolates and not self.statistic.growth.is_known
        self._plain_ranges = [self._plain_range(name) for name in self.numeric]
        self._slices: dict[tuple[Any, ...], Slice] = {}

    def _plain_range(self, name: str) -> tuple[str, float, float, type]:
        """Return an axis, the range in which one number needs no further check, and its type."""
        low, high = self._ranges[name]
        axis = self.axis[name]
        for labels in self._all_labels():
            if jump := axis.jump(labels):
                high = max((node for node in self.axes[name] if node <= jump[0]), default=-math.inf)
        return name, low, high, int if axis.integer else float

    def locate(self, given: Point) -> Location:
        """Check some points, which share their labels, and say where they lie."""
        point = self.complete(given)
        is_one_point = True
        for name, low, high, number_type in self._plain_ranges:
            value = point[name]
            is_plain = type(value) is number_type or type(value) is int
            if not (is_plain and low <= value <= high):
                point[name] = self._check(name, point)
                is_one_point = is_one_point and np.ndim(point[name]) == 0
        try:
            found = self._slices[tuple([point[name] for name in self._labelled])]
        except KeyError, TypeError:
            found = self._new_slice(point)
        if self.fitted and (reason := found.objection(point)):
            raise OutsideTable(
                f"{self._label} cannot be extended past n = {self.axes['n'][-1]:,}: {reason}; "
                "build it with the n that you need"
            )
        coordinates = [axis.locate(point) for axis in self._coordinates]
        return Location(found, coordinates, self.statistic.factor(point), is_one_point)

    def is_given(self, name: str, value: Any) -> bool:
        """Say whether a keyword has a value. None leaves it out, unless None is a label."""
        return value is not None or (name in self.axis and None in self.axis[name].choices)

    def complete(self, given: Point) -> dict[str, Any]:
        """Give the point a value on each of the table's axes."""
        for name, value in given.items():
            if value is None and not self.is_given(name, value):
                return self.complete({k: v for k, v in given.items() if self.is_given(k, v)})
        point = {**self.defaults, **given}
        if point.keys() == self.axes.keys():
            return point

        stated = {name: point[name] for name in point if name in given or name in _SOURCE_AXES}
        point = self.defaults | dict(self.statistic.translate(stated, self.axes))
        for name in point:
            if name not in self.axes:
                if name not in self.axis:
                    checks.known_names("axis", [name], self.axes)
                names = ", ".join(self.axes)
                raise OutsideTable(f"{self._label} has no axis {name}; its axes are {names}")
        for name in self.axes:
            if name not in point:
                nodes = ", ".join(map(show, self.axes[name]))
                raise OutsideTable(f"give a value of {name}: {self._label} has several ({nodes})")
        return point

    def slices(self) -> list[tuple[dict[str, Any], Slice]]:
        """List the slices, each with its labels."""
        return [(labels, self.slice_at(labels)) for labels in self._all_labels()]

    def slice_at(self, labels: Point) -> Slice:
        """Return the slice with a valid value on each axis of labels."""
        key = tuple(labels[name] for name in self._labelled)
        return self._slices.get(key) or self._new_slice({**self.defaults, **labels})

    def covers(self, given: Point) -> Any:
        """Mark the points that lie within the numeric axes."""
        point = self.complete(given)
        inside: Any = True
        for name in self._ranges:
            point[name], within = self._compare(name, point)
            inside = inside & within
        return inside

    def _all_labels(self) -> list[dict[str, Any]]:
        return grid_points({name: self.axes[name] for name in self._labelled})

    def _new_slice(self, point: Point) -> Slice:
        """Check a point's labels, and make and keep their slice."""
        for name in self._labelled:
            label = point[name]
            if label is not None and not isinstance(label, (str, int, float, np.generic)):
                raise ValueError(f"{name} takes one value at a time, not {label!r}")
            if label not in self.axes[name]:
                self.axis[name].check(label)
                held = ", ".join(map(repr, self.axes[name]))
                raise OutsideTable(f"{name} = {label!r} is not in {self._label}, which has {held}")
        names = [axis.name for axis in self._coordinates]
        fixed = {
            name: self._lone_nodes.get(name, point[name]) for name in self.axes if name not in names
        }
        found = Slice(StoredSlice(self._contents, self.statistic, fixed, names))
        return self._slices.setdefault(tuple(point[name] for name in self._labelled), found)

    def _compare(self, name: str, point: Point) -> tuple[Array, Array]:
        """Return a point's values on one axis as floats, and which of them the table covers."""
        values = as_numbers(name, point[name])
        axis = self.axis[name]
        low, high = self._ranges[name]
        is_limit = np.zeros(values.shape, bool)
        if name == "n" and high == LONGEST and (self.fitted or self.statistic.growth.has_limit):
            is_limit = values == math.inf
            values = np.where(is_limit, LIMIT, values)
        if axis.integer and (fractional := values != np.floor(values)).any():
            raise ValueError(f"{name} must be a whole number, not {values[fractional][0]:g}")

        inside = ((low <= values) & (values <= high)) | is_limit
        if not inside.all():  # a value that rounds to the same observations as an end is inside
            with np.errstate(all="ignore"):
                place = axis.locate({**point, name: values})
                start = axis.locate({**point, name: low})
                stop = axis.locate({**point, name: high})
                slack = 1e-12 * (np.abs(start) + np.abs(stop))
                inside = inside | ((start - slack <= place) & (place <= stop + slack))
        return values, inside

    def _check(self, name: str, point: Point) -> Any:
        """Return a point's values on one axis, if the table covers them all."""
        values, inside = self._compare(name, point)
        low, high = self._ranges[name]
        if not inside.all():
            value = np.broadcast_to(values, inside.shape)[~inside][0]
            held = f"only {show(low)}" if low == high else f"{show(low)} to {show(high)}"
            raise OutsideTable(
                f"{name} = {value:.10g} is outside {self._label}, whose {name} is {held}"
            )
        jump = self.axis[name].jump(point)
        if jump and high > jump[0]:
            self._refuse_jump(name, values, *jump)
        return values if values.ndim else float(values)

    def _refuse_jump(self, name: str, values: Array, start: float, stop: float) -> None:
        """Refuse a value that is no node, and whose neighbours lie across a jump in the law."""
        nodes = np.array(self.axes[name])
        above = np.minimum(np.searchsorted(nodes, values), len(nodes) - 1)
        below = np.maximum(above - 1, 0)
        across = ~np.isin(values, nodes) & (nodes[above] > start) & (nodes[below] < stop)
        if across.any():
            raise OutsideTable(
                f"{name} = {values[across][0]:g} is not a node of {self._label}, and the law jumps "
                f"between {name} = {start} and {stop}, so nothing is interpolated across that range"
            )
