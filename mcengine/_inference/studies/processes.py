"""What a study draws from: a process, a list of them, or a function of some parameters."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Point, as_list, grid_points
from ..._processes.base import Foreign, Process
from ..._processes.draws import STREAM
from ..._processes.null import COLUMNS
from ..._processes.parse import read_processes
from ..._statistics.user.null import KEYWORDS, ProcessFunction, is_process_function
from ..._statistics.user.options import arguments_of, option_for

#: One process, or one for each column.
Drawn = Process | tuple[Process, ...]
#: A result has axes of these names.
_OUR_AXES = ("statistic", "estimator")


@dataclass(frozen=True)
class StudyProcesses:
    """The axes that need new paths, other than n.

    They are the parameters of ``function`` that the call gave or, without one, "process" alone.
    """

    values: dict[str, tuple[Any, ...]]
    listed: list[str]
    function: ProcessFunction | None = None

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        return grid_points(self.values)

    def at(self, point: Point, n: int, columns: int | None) -> Drawn:
        """Return the process at a point. A point that holds a process stands for that one."""
        if "process" in point:
            drawn: Drawn = point["process"]
            return drawn
        assert self.function is not None
        shape = {"n": n} if columns is None else {"n": n, COLUMNS.name: columns}
        return self.function.at({**point, **shape})

    def own_columns(self, n: int) -> int | None:
        """Return the number of series that the first process draws, if it draws several."""
        if self.function and COLUMNS.name in argument_names(self.function.function):
            return None
        drawn = self.at(self.points[0], n, None)
        if isinstance(drawn, tuple):
            return sum(_joint_columns(part, n) or 1 for part in drawn)
        return _joint_columns(drawn, n)

    def labels(self) -> dict[str, tuple[Any, ...]]:
        """Return the values as a result shows them."""
        labels = {name: tuple(map(label_of, values)) for name, values in self.values.items()}
        if self.function is None or self.function.name == "process":
            return labels
        return {"process": (self.function.name,), **labels}


def _joint_columns(process: Process, n: int) -> int | None:
    if isinstance(process, Foreign):
        with suppress(Exception):  # the run itself will say what is wrong, and where
            shape = np.shape(process.source.sample(n, size=STREAM, rng=np.random.default_rng(1)))
            if len(shape) == 3:
                return int(shape[2])
    return None


def label_of(value: Any) -> Any:
    """Return a number or a word as it is, and anything else as text."""
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, tuple) and value and isinstance(value[0], Process):
        return repr(list(value))
    return getattr(value, "__name__", None) or repr(value)


def argument_names(function: Any) -> list[str]:
    """List the names of all of a function's arguments."""
    return [argument.name for argument in arguments_of(function, skip=0)]


def parameters_of_process(process: Any) -> list[str]:
    """List the keywords that a study's ``process`` argument can be given."""
    if not is_process_function(process):
        return []
    ours = ("n", COLUMNS.name, *KEYWORDS)
    return [name for name in argument_names(process) if name not in ours]


def read_study_processes(process: Any, parameters: Mapping[str, Any]) -> StudyProcesses:
    """Check a study's ``process``, with the values that the call gave its parameters."""
    if not is_process_function(process):
        if not isinstance(process, (list, tuple)):
            return StudyProcesses({"process": (read_processes(process),)}, [])
        each = tuple(map(read_processes, as_list("process", process)))
        return StudyProcesses({"process": each}, ["process"])

    function = ProcessFunction(process)
    arguments = {argument.name: argument for argument in arguments_of(process, skip=0)}
    for name, argument in arguments.items():
        is_set_by_caller = argument.default is argument.empty or not isinstance(process, type)
        if name in _OUR_AXES or (name in KEYWORDS and is_set_by_caller):
            raise ValueError(
                f"a study keeps the name {name!r} for itself; rename that argument of "
                f"{function.name}, or call it from a function with other names"
            )
    values = {}
    listed = []
    for name in parameters_of_process(process):
        argument = arguments[name]
        if name not in parameters:
            if argument.default is argument.empty:
                raise ValueError(
                    f"give a value of {name}, or a list: {function.name} has no default for it"
                )
            continue
        axis = option_for(process, argument, "a parameter of the process")
        given = parameters[name]
        nodes = axis.values(given)
        values[name] = tuple(map(axis.check, nodes) if axis.choices else nodes)
        if len(nodes) > 1 or (np.iterable(given) and not isinstance(given, str)):
            listed.append(name)
    return StudyProcesses(values, listed, function)


def read_named_null(size_adjusted: Any, process: Any) -> dict[str, Any]:
    """Check ``size_adjusted``, and return what it changes in a point of the processes."""
    if not isinstance(size_adjusted, Mapping):
        if not isinstance(size_adjusted, (str, list, tuple)) and not hasattr(
            size_adjusted, "sample"
        ):
            raise ValueError(
                "size_adjusted must name the null: by the parameters of the process, as in "
                f"{{'c': 0}}, or as a process; got {size_adjusted!r}"
            )
        return {"process": read_processes(size_adjusted)}
    if list(size_adjusted) == ["process"]:
        return {"process": read_processes(size_adjusted["process"])}
    if not is_process_function(process):
        raise ValueError(
            "size_adjusted names parameters, so process must be a function of them, such as "
            "mc.LocalToUnity; or give the null itself, as in size_adjusted=mc.Farima(0)"
        )
    if not size_adjusted:
        raise ValueError("size_adjusted is empty; name the null, as in {'c': 0}")
    checks.known_names("parameter of the process", size_adjusted, parameters_of_process(process))
    for name, value in size_adjusted.items():
        if isinstance(value, (list, np.ndarray)):
            raise ValueError(f"size_adjusted takes one value of {name}, not {value!r}")
    return dict(size_adjusted)
