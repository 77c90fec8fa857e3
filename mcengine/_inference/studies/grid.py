"""The grid of a study: its arguments, each with the values that it takes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, grid_points, show
from ..._processes.null import COLUMNS
from ..._simulation.recipe import MAX_CELLS, MAX_LENGTH
from ..._statistics.axes import N
from ..._statistics.definition import Definition
from .processes import StudyProcesses, parameters_of_process, read_study_processes

#: As a value of d, this stands for each statistic's own.
OWN_D = "default"
#: How a result shows a parameter of the null that was given as None.
ESTIMATED = "estimated"


@dataclass(frozen=True)
class StudyGrid:
    """The checked arguments of a study, in the order of a result's axes.

    Attributes
    ----------
    settings : dict
        The values of the statistics' options, and of the parameters of their nulls.
    listed : list of str
        The arguments that were given as lists, and so are dimensions of a result.
    words_for_none : dict
        How a result shows None, on the axes where it is not a label.
    """

    processes: StudyProcesses
    lengths: tuple[int, ...]
    settings: dict[str, tuple[Any, ...]]
    listed: list[str]
    words_for_none: dict[str, str]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.require_room(1)

    @cached_property
    def points(self) -> list[dict[str, Any]]:
        """Every combination of the settings."""
        return grid_points(self.settings)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of processes, of lengths and of combinations of the settings."""
        processes = math.prod(map(len, self.processes.values.values()))
        return processes, len(self.lengths), math.prod(map(len, self.settings.values()))

    def require_room(self, figures: int) -> None:
        """Refuse a grid that is too large, if each of its cells has so many figures."""
        checks.whole("the number of cells", figures * math.prod(self.shape), 1, MAX_CELLS)

    def with_setting(self, name: str, values: Sequence[Any], is_listed: bool) -> StudyGrid:
        """Return the grid with one more setting, at which None stands for the default."""
        return replace(
            self,
            settings={**self.settings, name: tuple(values)},
            listed=[*self.listed, name] if is_listed else self.listed,
            words_for_none={**self.words_for_none, name: "default"},
        )

    def without_setting(self, name: str) -> StudyGrid:
        """Return the grid without a setting that was not given, and that would only mislead."""
        return replace(self, settings={k: v for k, v in self.settings.items() if k != name})

    def labels(self) -> dict[str, tuple[Any, ...]]:
        """Return the values as a result shows them."""
        labels = {**self.processes.labels(), "n": self.lengths}
        for name, values in self.settings.items():
            word = self.words_for_none.get(name)
            labels[name] = tuple(word if value is None else value for value in values)
        return labels


def is_list(given: Any, values: Sequence[Any]) -> bool:
    """Say whether an argument, which has these values, was given as a list."""
    return len(values) > 1 or np.ndim(given) > 0


def distinct_names(statistics: Sequence[Definition]) -> list[str]:
    """Name the statistics, numbering those that share a name."""
    names = [statistic.name for statistic in statistics]
    return [f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)]


def read_lengths(n: Any) -> tuple[int, ...]:
    """Check a study's ``n``."""
    return tuple(checks.whole("n", N.check(each), 2, MAX_LENGTH) for each in N.values(n))


def read_processes_of(
    statistics: Sequence[Definition], process: Any, options: dict[str, Any]
) -> StudyProcesses:
    """Remove the parameters of the process from ``options``, and return the processes."""
    parameters = {}
    for name in parameters_of_process(process):
        asks_for_estimate = options.get(name, 0) is None and name in _estimable(statistics)
        if name in options and not asks_for_estimate:
            parameters[name] = options.pop(name)
    return read_study_processes(process, parameters)


def read_grid(
    statistics: Sequence[Definition],
    processes: StudyProcesses,
    n: Any,
    options: Mapping[str, Any],
    several: bool,
) -> StudyGrid:
    """Check a study's arguments. A setting is checked by the first statistic that has it."""
    lengths = read_lengths(n)
    notes = _shared_names(statistics, processes)
    axes: dict[str, Axis] = {}
    for statistic in reversed(statistics):
        axes |= statistic.null.parameters
        axes |= {axis.name: axis for axis in (*statistic.axes, *statistic.series_options)}
    of_process = parameters_of_process(processes.function and processes.function.function)
    checks.known_names("axis", options, {**axes, **dict.fromkeys(of_process)})

    given = dict(options)
    if COLUMNS.name not in given and any(each.null.several for each in statistics):
        columns = processes.own_columns(lengths[0])
        if columns is not None:
            given[COLUMNS.name] = columns
    given = _with_defaults(statistics, several, given, axes)

    estimable = _estimable(statistics)
    settings: dict[str, tuple[Any, ...]] = {}
    listed = [*processes.listed, *(["n"] if is_list(n, lengths) else [])]
    for name, value in given.items():
        if name in processes.values:  # each statistic keeps its own default
            continue
        if value is OWN_D and name == "d":
            settings[name] = (OWN_D,)
            continue
        values = axes[name].values(value)
        settings[name] = tuple(
            None if name in estimable and each in (None, ESTIMATED) else axes[name].check(each)
            for each in values
        )
        if is_list(value, values):
            listed.append(name)
    words = dict.fromkeys(estimable, ESTIMATED)
    return StudyGrid(processes, lengths, settings, listed, words, tuple(notes))


def _estimable(statistics: Sequence[Definition]) -> list[str]:
    """List the parameters that some statistic can estimate."""
    return [each.null.unknown.name for each in statistics if each.null.unknown is not None]


def _with_defaults(
    statistics: Sequence[Definition], several: bool, given: dict[str, Any], axes: Mapping[str, Axis]
) -> dict[str, Any]:
    """Return the options, the series options and then the nulls' parameters, with d last."""
    estimable = _estimable(statistics)
    given = {
        name: value
        for name, value in given.items()
        if value is not None or axes[name].takes_none or name in estimable
    }
    of_nulls = {name: None for each in statistics for name in each.null.parameters}
    parameters = {name: given.pop(name) for name in of_nulls if name in given}
    named = {axis.name for each in statistics for axis in each.series_options}
    series_options = {name: given.pop(name) for name in sorted(named & given.keys())}
    if not several:  # among several statistics, each has its own defaults
        given = statistics[0].complete(given)
        parameters = _default_parameters(statistics[0]) | parameters
    if "d" in of_nulls:
        parameters["d"] = parameters.pop("d", OWN_D)
    return given | series_options | parameters


def _default_parameters(statistic: Definition) -> dict[str, Any]:
    """Return the defaults of a null that a result shows. None stands for an estimate."""
    null = statistic.null
    defaults = {
        axis.name: axis.default
        for axis in null.axes
        if axis.name != "kind" and (axis.default is not None or axis.takes_none)
    }
    if null.unknown is not None:
        defaults[null.unknown.name] = null.unknown.assumed
    return defaults


def _shared_names(statistics: Sequence[Definition], processes: StudyProcesses) -> list[str]:
    """Say what a statistic does where the process has taken a parameter of its null.

    Where the name is that of an option, nothing says who is meant, and it is refused.
    """
    notes = []
    for statistic in statistics:
        options = [axis.name for axis in (*statistic.axes, *statistic.series_options)]
        defaults = _default_parameters(statistic)
        for name in processes.values:
            is_parameter = name in statistic.null.parameters and name != "kind"
            if name in options or (is_parameter and name not in defaults):
                raise ValueError(
                    f"both the process and {statistic.name} take {name}; rename it in the process, "
                    f"as in lambda true_{name}: ..."
                )
            if not is_parameter or statistic.returns != "statistic":
                continue
            if name in _estimable([statistic]) and defaults[name] is None:
                use = "estimates its own"
            else:
                use = f"keeps its null of {name} = {show(defaults[name])}"
            notes.append(f"{name} is that of the process; {statistic.name} {use}.")
    return notes
