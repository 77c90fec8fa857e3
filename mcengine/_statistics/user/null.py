"""A null that a user states: a process, a list of them, or a function that returns such."""

from dataclasses import dataclass, replace
from typing import Any

from ..._core.axes import Axis, Point, describe
from ..._processes.base import Process
from ..._processes.farima_null import KIND, D
from ..._processes.null import Null
from ..._processes.parse import read_processes
from .nuisance import Nuisance, UserEstimation
from .options import arguments_of, name_of, option_for

#: The calls that take a null's parameters as keywords keep these names for themselves.
KEYWORDS = (
    *("alpha", "method", "critical_value", "standard_error", "calibrated", "table", "seed"),
    *("replications", "precision", "process", "jobs", "scheduler", "progress", "path", "axes"),
    *("tail", "extrapolate", "compact", "family"),
)


def is_process_function(given: Any) -> bool:
    """Say whether something is a function that returns a process, or a class of processes."""
    return callable(given) and (isinstance(given, type) or not hasattr(given, "sample"))


@dataclass(frozen=True)
class ProcessFunction:
    """A function that returns a process, or one for each column. Its arguments are axes.

    An argument named ``n`` is given the length of the series, and one named ``columns`` their
    number.
    """

    function: Any

    @property
    def name(self) -> str:
        name = name_of(self.function)
        return "process" if name == "<lambda>" else name

    def axes(self) -> tuple[Axis, ...]:
        """Return the arguments as axes. One whose default is None or a list keeps that default."""
        axes = []
        for argument in arguments_of(self.function, skip=0):
            axis: Axis = option_for(self.function, argument, "a parameter of the null")
            is_required = argument.default is argument.empty
            has_plain_default = axis.default is not None or axis.takes_none
            if axis.name in ("n", "columns") or not (is_required or has_plain_default):
                continue
            if axis.name in KEYWORDS:
                if isinstance(self.function, type) and not is_required:
                    continue
                raise ValueError(
                    f"rename the argument {axis.name!r} of {self.name}: mcengine uses that name "
                    "itself"
                )
            for ours in (D, KIND):
                if axis.name == ours.name:
                    axis = replace(ours, default=axis.default)
            if isinstance(axis.default, (str, bool)) and not axis.choices:
                axis = replace(axis, is_label=True)
            axes.append(axis)
        return tuple(axes)

    def at(self, point: Point) -> Process | tuple[Process, ...]:
        """Call the function with those of its arguments that the point has."""
        names = [argument.name for argument in arguments_of(self.function, skip=0)]
        arguments = {name: point[name] for name in names if name in point}
        try:
            return read_processes(self.function(**arguments))
        except Exception as error:
            called = f"{self.name} with {describe(arguments)}" if arguments else self.name
            raise ValueError(f"{called} gave no process: {error}") from error


@dataclass(frozen=True)
class FamilyNull(Null):
    """A null whose process is a user's function of its parameters."""

    family: ProcessFunction
    #: The user's function that estimates the unknown parameter, if she gave one.
    estimator: Any = None

    def drawn_at(self, point: Point) -> Process | tuple[Process, ...]:
        return self.family.at(point)

    @property
    def text(self) -> str:
        return f"{self.family.name}({', '.join(axis.name for axis in self.family_axes)})"

    def in_words(self, known: Point) -> str:
        missing = [
            axis.name
            for axis in self.family_axes
            if known.get(axis.name) is None and not axis.takes_none
        ]
        if missing:
            return f"{self.text}, for some {' and '.join(missing)}"
        if "n" not in known:
            return self.text
        return repr(self.process(known))

    def own_code(self) -> tuple[Any, ...]:
        if self.estimator is None:
            return (self.family.function,)
        return self.family.function, self.estimator


def stated_null(default: Null, process: Any, nuisance: Nuisance | None = None) -> Null:
    """Return the null that a ``process`` argument states, in place of ``default``."""
    if not is_process_function(process):
        if nuisance is not None:
            raise ValueError(
                f"to estimate {nuisance.name}, process must be a function of it, as in "
                f"process=lambda {nuisance.name}=0.0: ..."
            )
        return default.replaced_by(read_processes(process))
    family = ProcessFunction(process)
    axes = {axis.name: axis for axis in family.axes()}
    unknown = default.unknown
    if unknown is not None and unknown.name in axes:
        # The function's default stands, unless the statistic declared another or an estimate.
        axis = axes[unknown.name]
        keeps_default = unknown.assumed == unknown.axis.default and axis.default is not None
        unknown = replace(
            unknown, axis=axis, assumed=axis.default if keeps_default else unknown.assumed
        )
    null = FamilyNull(
        (*axes.values(), *default.column_axes), unknown, family, several=default.several
    )
    return null if nuisance is None else with_nuisance(null, nuisance)


def with_nuisance(null: Null, nuisance: Nuisance) -> Null:
    """Return the null that estimates one of its parameters by the user's own estimator."""
    numeric = {axis.name: axis for axis in null.family_axes if not axis.holds_labels}
    if nuisance.name not in numeric:
        raise ValueError(
            f"the null has no numeric parameter {nuisance.name!r} to estimate; it has "
            f"{', '.join(numeric) or 'none'}. Make process a function of {nuisance.name}"
        )
    assert isinstance(null, FamilyNull)
    unknown = UserEstimation(nuisance, null.several).unknown(numeric[nuisance.name])
    return replace(null, unknown=unknown, estimator=nuisance.estimator)
