"""A null hypothesis, as the engine sees it: a process at each point of some axes."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Axis, Point
from .._core.batch import Batch
from .._core.layout import Array
from .base import Process, holds_code
from .columns import MAX_COLUMNS, in_columns

#: Maps a batch to an estimate for each path. Estimators that are equal are run once.
type Estimator = Callable[[Batch], Array]


class _ColumnCount(Axis):
    """A number of series, which is a label: there is no law between two columns and three."""

    def check(self, value: Any) -> int:
        return checks.whole(self.name, value, 1, MAX_COLUMNS)


COLUMNS = _ColumnCount("columns", 2, "the number of series", tuple(range(1, MAX_COLUMNS + 1)))


@dataclass(frozen=True)
class Estimation:
    """How an unknown parameter is estimated, and where the test is calibrated for that.

    Attributes
    ----------
    estimator : callable
    nodes : tuple of float
        The true values at which the null is simulated. An estimate is cut to their ends.
    served : (float, float) or None
        Where the calibrated test must hold its level. Nodes outside this range count for less.
        None means that the estimate can only be plugged in.
    dips : bool
        Whether calibrated curves have narrow dips, which interpolation in n would fill.
    domain : (float, float), optional
        The values at which the statistic is defined, if the nodes reach further.
    step : float
        A small change in the parameter. Calibration keeps its curves smooth on this scale.
    """

    estimator: Estimator
    nodes: tuple[float, ...]
    served: tuple[float, float] | None
    dips: bool = False
    domain: tuple[float, float] | None = None
    step: float = 0.1

    def estimate(self, batch: Batch) -> Array:
        """Return each path's estimate, uncut."""
        return batch.once(self.estimator, lambda: self.estimator(batch))

    def cut(self, estimate: Any) -> Any:
        """Return the value that the statistic itself is given, for an estimate."""
        low, high = self.domain or (self.nodes[0], self.nodes[-1])
        return np.clip(estimate, low, high)


@dataclass(frozen=True)
class Unknown:
    """The one parameter of a null that a test may estimate from each series.

    Attributes
    ----------
    axis : Axis
    assumed : float or None
        The value that a test takes unless it is given another. None estimates it.
    estimation : callable
        Gives the `Estimation` at a point that has n and the statistic's options.
    calibrated_tables : bool
        Whether a table that is asked for no value of the parameter is calibrated over its range.
        Otherwise the table is made at the axis's default.
    """

    axis: Axis
    assumed: float | None
    estimation: Callable[[Point], Estimation]
    calibrated_tables: bool = False

    @property
    def name(self) -> str:
        return self.axis.name

    def value_for(self, batch: Batch, estimation: Estimation) -> Array:
        """Return what a statistic is given for each path: the known value, or its cut estimate."""
        if self.name in batch.known:
            return np.full(len(batch), batch.known[self.name])
        values: Array = estimation.cut(estimation.estimate(batch))
        return values


@dataclass(frozen=True)
class Null:
    """A family of processes, with one at each point of its axes.

    A subclass defines `drawn_at` and `text`. A process turns noise into paths, and all the points
    of the axes share that noise, so a quantile is smooth along them.

    Attributes
    ----------
    axes : tuple of Axis
    unknown : Unknown, optional
        The parameter that may be estimated. A statistic can need one that is not an axis.
    several : bool
        Whether it draws several series. Their number is then the last axis, ``columns``.
    """

    axes: tuple[Axis, ...]
    unknown: Unknown | None
    several: bool = field(default=False, kw_only=True)

    def drawn_at(self, point: Point) -> Process | tuple[Process, ...]:
        """Return the process at a point of the axes, or a process for each column."""
        raise NotImplementedError

    def process(self, point: Point) -> Process:
        """Return what the paths are drawn from at a point, with all their columns."""
        return self.in_columns(self.drawn_at(point), point)

    def in_columns(self, drawn: Process | tuple[Process, ...], point: Point) -> Process:
        """Give any process the number of columns that this null has at a point."""
        return in_columns(drawn, point[COLUMNS.name] if self.several else None)

    def with_columns(self, default: int) -> Null:
        """Return the null of several independent series, ``default`` unless a call says more."""
        axis = replace(COLUMNS, default=COLUMNS.check(default))
        return replace(self, axes=(*self.family_axes, axis), several=True)

    @property
    def column_axes(self) -> tuple[Axis, ...]:
        """The axis ``columns``, if there is one."""
        return self.axes[-1:] if self.several else ()

    @property
    def family_axes(self) -> tuple[Axis, ...]:
        """The axes but ``columns``."""
        return self.axes[:-1] if self.several else self.axes

    @property
    def text(self) -> str | None:
        """What a table records as its ``process``. None stands for the default family."""
        raise NotImplementedError

    def in_words(self, known: Point) -> str:
        """Name the process, with the parameters that are known."""
        return str(self.text)

    def own_code(self) -> tuple[Any, ...]:
        """Return the user's functions and objects that the null is made of."""
        return ()

    def check_given(self, names: Collection[str]) -> None:
        """Refuse parameters that the null had, before a process took its place."""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the axes."""
        return tuple(axis.name for axis in self.axes)

    @property
    def estimated_axis(self) -> str | None:
        """The axis on which a calibrated table is read at an estimate, if there is one."""
        if self.unknown is not None and self.unknown.name in self.names:
            return self.unknown.name
        return None

    def default(self, axis: Axis) -> Any:
        """Return an axis's value where none is given and no series is at hand to estimate it."""
        unknown = self.unknown
        if unknown is not None and unknown.name == axis.name and unknown.assumed is not None:
            return unknown.assumed
        return axis.default

    def lookup_point(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return a value on each axis for a look-up, from what was given and the defaults."""
        name = self.estimated_axis
        point = {axis.name: given.get(axis.name, self.default(axis)) for axis in self.axes}
        if name is not None and point[name] is None:
            raise ValueError(
                f"a look-up has no series to estimate {name} from; give {name}, or leave it out "
                f"for {self.lookup_point({})[name]:g}"
            )
        return point

    @property
    def parameters(self) -> dict[str, Axis]:
        """The axes and the unknown parameter, by name."""
        unknown = () if self.unknown is None else (self.unknown.axis,)
        return {axis.name: axis for axis in (*self.axes, *unknown)}

    def known_in(self, point: Point) -> dict[str, Any]:
        """Return the parameters that a point gives."""
        return {name: point[name] for name in self.parameters if name in point}

    def known_for_test(self, given: Point) -> dict[str, Any]:
        """Return the parameters that a test takes as known: those given, or else their defaults.

        The unknown parameter is left out if it is None, and is then estimated.
        """
        known = {}
        for name, axis in self.parameters.items():
            if self.unknown is not None and name == self.unknown.name:
                value = given.get(name, self.unknown.assumed)
                if value is None:
                    continue
            else:
                value = given.get(name, axis.default)
                if value is None and not axis.takes_none:
                    raise ValueError(_needed(name, name in given))
            known[name] = axis.check(value)
        return known

    def is_estimated(self, known: Point) -> bool:
        """Say whether a parameter is left to be estimated."""
        return self.unknown is not None and self.unknown.name not in known

    def replaced_by(self, process: Process | tuple[Process, ...]) -> Null:
        """Return the null that has one process, or one for each column, in place of this family."""
        replaces = tuple(axis.name for axis in self.family_axes)
        return FixedNull(self.column_axes, self.unknown, process, replaces, several=self.several)

    def warn_of_replacement(self, statistic: str, process: Process) -> None:
        """Warn where a process in place of this null is likely to be a slip."""

    def assuming(self, value: float | None) -> Null:
        """Return the null that takes another value of its unknown parameter by default."""
        if self.unknown is None:
            return self
        return replace(self, unknown=replace(self.unknown, assumed=value))


@dataclass(frozen=True)
class FixedNull(Null):
    """A null that is one process, or one for each column, and so has no parameters."""

    fixed: Process | tuple[Process, ...]
    #: The axes of the family that it stands in for.
    replaces: tuple[str, ...]

    def drawn_at(self, point: Point) -> Process | tuple[Process, ...]:
        return self.fixed

    @property
    def text(self) -> str:
        return repr(list(self.fixed) if isinstance(self.fixed, tuple) else self.fixed)

    def own_code(self) -> tuple[Any, ...]:
        parts = self.fixed if isinstance(self.fixed, tuple) else (self.fixed,)
        return parts if any(map(holds_code, parts)) else ()

    def check_given(self, names: Collection[str]) -> None:
        if any(name in names for name in self.replaces):
            parameters = " and ".join(self.replaces)
            raise ValueError(f"the null is {self.text}, so {parameters} do not apply")

    def replaced_by(self, process: Process | tuple[Process, ...]) -> Null:
        return replace(self, fixed=process)


def _needed(name: str, was_none: bool) -> str:
    if was_none:
        return f"{name} cannot be estimated; for that, declare it as the statistic's nuisance"
    return f"give a value of {name}: it is a parameter of the null, and has no default"
