"""A null hypothesis, as the engine sees it: a process at each point of some axes."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._core.axes import Axis, Point
from .._core.batch import Batch
from .._core.layout import Array
from .base import Process, holds_code

#: Maps a batch to an estimate for each path. Estimators that are equal are run once.
Estimator: TypeAlias = Callable[[Batch], Array]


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

    A subclass defines `process`. A process turns noise into paths, and all the points of the
    numeric axes share that noise, so a quantile is smooth along them.

    Attributes
    ----------
    axes : tuple of Axis
    unknown : Unknown, optional
        The parameter that may be estimated. A statistic can need one that is not an axis.
    """

    axes: tuple[Axis, ...]
    unknown: Unknown | None

    def process(self, point: Point) -> Process:
        """Return the process at a point that has a value on each axis."""
        raise NotImplementedError

    @property
    def text(self) -> str | None:
        """What a table records as its ``process``. None stands for the default family."""
        return None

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
            known[name] = axis.check(value)
        return known

    def is_estimated(self, known: Point) -> bool:
        """Say whether a parameter is left to be estimated."""
        return self.unknown is not None and self.unknown.name not in known

    def replaced_by(self, process: Process) -> "Null":
        """Return the null that has one process in place of this family."""
        return FixedNull((), self.unknown, process, self.names)

    def warn_of_replacement(self, statistic: str, process: Process) -> None:
        """Warn where a process in place of this null is likely to be a slip."""

    def assuming(self, value: float | None) -> "Null":
        """Return the null that takes another value of its unknown parameter by default."""
        if self.unknown is None:
            return self
        return replace(self, unknown=replace(self.unknown, assumed=value))


@dataclass(frozen=True)
class FixedNull(Null):
    """A null that is one process, and so has no axes."""

    fixed: Process
    #: The axes of the family that it stands in for.
    replaces: tuple[str, ...]

    def process(self, point: Point) -> Process:
        return self.fixed

    @property
    def text(self) -> str:
        return repr(self.fixed)

    def own_code(self) -> tuple[Any, ...]:
        return (self.fixed,) if holds_code(self.fixed) else ()

    def check_given(self, names: Collection[str]) -> None:
        if any(name in names for name in self.replaces):
            parameters = " and ".join(self.replaces)
            raise ValueError(f"the null is {self.text}, so {parameters} do not apply")

    def replaced_by(self, process: Process) -> "Null":
        return replace(self, fixed=process)
