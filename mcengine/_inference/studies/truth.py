"""The true value that an estimator is measured against, in each cell of a study."""

from numbers import Real
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Point, describe
from ..._core.layout import Array
from ..._processes.base import Foreign, Process, parts_of
from ..._processes.columns import Columns
from ..._statistics.user.options import arguments_of, parameters_of
from .grid import StudyGrid
from .parts import StudyPart


def true_values(truth: Any, grid: StudyGrid, part: StudyPart) -> Array:
    """Return truth[process, setting] for one part of a study."""
    experiment = part.experiment
    positions = range(len(grid.processes.points))[part.processes]
    values = np.empty((len(positions), len(part.settings)))
    for i, (position, process) in enumerate(zip(positions, experiment.processes, strict=True)):
        of_process = _process_defaults(grid) | grid.processes.points[position]
        for j, setting in enumerate(part.settings):
            if isinstance(truth, str):
                value = of_process[truth] if truth in of_process else _parameter(process, truth)
            elif callable(truth):
                options = _option_defaults(part) | setting.point(experiment.n)
                value = _called(truth, options | of_process)
            elif np.ndim(truth) == 1:
                value = _one_for_each(truth, grid)[position]
            else:
                value = truth
            is_alone = isinstance(value, (tuple, np.ndarray)) and np.size(value) == 1
            if is_alone:  # such as the ar of an AR(1)
                value = np.ravel(value)[0]
            values[i, j] = checks.real("truth", value)
    return values


def _process_defaults(grid: StudyGrid) -> dict[str, Any]:
    function = grid.processes.function
    arguments = arguments_of(function.function, skip=0) if function else []
    return {each.name: each.default for each in arguments if each.default is not each.empty}


def _option_defaults(part: StudyPart) -> dict[str, Any]:
    functions = part.experiment.statistic.own_code()
    defaults = parameters_of(functions[0]) if functions else {}
    return {name: value for name, value in defaults.items() if isinstance(value, (Real, str))}


def _one_for_each(truth: Any, grid: StudyGrid) -> Any:
    count = len(grid.processes.points)
    if len(grid.processes.listed) != 1 or len(truth) != count:
        raise ValueError(
            "a list as truth needs one list of processes, and a value for each of them; or give "
            "the name of a parameter, or a function of the parameters and n"
        )
    return truth


def _called(truth: Any, point: Point) -> Any:
    """Call a function with those of its arguments that the point has."""
    arguments = arguments_of(truth, skip=0)
    required = [each.name for each in arguments if each.default is each.empty]
    checks.known_names("argument of truth,", required, point)
    given = {each.name: point[each.name] for each in arguments if each.name in point}
    try:
        return truth(**given)
    except Exception as error:
        message = f"truth with {describe(given)} raised {type(error).__name__}: {error}"
        raise ValueError(message) from error


def _parameter(process: Process, name: str) -> Any:
    """Return a parameter of a process or, if it has none of that name, of its parts."""
    if isinstance(process, Columns) and len(process.parts) == 1:
        process = process.parts[0]
    parts = [part for part in parts_of(process) if isinstance(part, Process)]
    holders = [part.source if isinstance(part, Foreign) else part for part in parts]
    if hasattr(holders[0], name):
        return getattr(holders[0], name)
    found = [getattr(holder, name) for holder in holders if hasattr(holder, name)]
    if not found:
        raise ValueError(f"truth is {name!r}, but {process!r} has no such parameter")
    if any(value != found[0] for value in found):
        raise ValueError(f"truth is {name!r}, but the parts of {process!r} differ in it")
    return found[0]
