"""The grid of a study: its arguments, each with the values that it takes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, as_list
from ..._processes.base import Process
from ..._processes.farima_null import D
from ..._processes.parse import read_process
from ..._simulation.recipe import MAX_CELLS, MAX_LENGTH
from ..._statistics.axes import N
from ..._statistics.definition import Definition
from ..choice import METHODS

#: As a value of d, this stands for each statistic's own.
OWN_D = "default"
#: The arguments that are not options of a statistic.
COMMON = ("process", "n", "d", "method", "alpha")


@dataclass(frozen=True)
class StudyGrid:
    """Each argument's checked values, and the names of the arguments that were given as lists."""

    values: dict[str, tuple[Any, ...]]
    listed: list[str]

    @property
    def options(self) -> dict[str, tuple[Any, ...]]:
        """The values of the statistics' options."""
        return {name: values for name, values in self.values.items() if name not in COMMON}

    def labels(self) -> dict[str, tuple[Any, ...]]:
        """Return the values as a result shows them."""
        return {
            name: tuple(_label(name, value) for value in values)
            for name, values in self.values.items()
        }


def _label(name: str, value: Any) -> Any:
    if value is None:
        return "estimated" if name == "d" else "default"
    return repr(value) if isinstance(value, Process) else value


def _check_d(d: Any) -> Any:
    if d is OWN_D:
        return d
    return None if d in (None, "estimated") else D.check(d)


def _check_method(method: Any) -> str | None:
    return None if method is None else checks.one_of("method", method, METHODS)


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "process": read_process,
    "n": lambda n: checks.whole("n", N.check(n), 2, MAX_LENGTH),
    "d": _check_d,
    "method": _check_method,
    "alpha": lambda alpha: checks.real("alpha", alpha, 0, 1),
}


def read_grid(tests: Sequence[Definition], given: Mapping[str, Any]) -> StudyGrid:
    """Check a study's arguments. An option is checked by the first statistic that has it."""
    axes: dict[str, Axis] = {}
    for test in reversed(tests):
        axes |= {axis.name: axis for axis in (*test.axes, *test.series_options)}
    check = {name: axis.check for name, axis in axes.items()} | _CHECKS
    checks.known_names("axis", given, check)
    values = {}
    listed = []
    for name, value in given.items():
        is_one_value = value is OWN_D or (
            name == "process" and not isinstance(value, (list, tuple))
        )
        if is_one_value:
            unchecked = [value]
        else:
            unchecked = axes[name].values(value) if name in axes else as_list(name, value)
        values[name] = tuple(map(check[name], unchecked))
        if not is_one_value and (len(unchecked) > 1 or np.ndim(value) > 0):
            listed.append(name)
    checks.whole("the number of cells", math.prod(map(len, values.values())), 1, MAX_CELLS)
    return StudyGrid(values, listed)
