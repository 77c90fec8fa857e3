"""Studies of estimators, and the simulated values of any function."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import as_list
from ..._core.files import PathLike, check_writable, write_atomically
from ..._core.layout import Array
from ..._processes.draws import STREAM
from ..._processes.null import COLUMNS
from ..._simulation.accumulator import KeptDraws
from ..._simulation.recipe import MAX_REPLICATIONS, PRECISION_CAP
from ..._simulation.rounds import ROUND, Run
from ..._simulation.scheduler.checkpoint import claim
from ..._simulation.scheduler.placement import Placement, require_feasible
from ..._simulation.scheduler.runner import count_done
from ..._statistics.definition import Definition
from ..._statistics.user.function import OUTPUT
from .accuracies import Accuracy
from .cells import Layout
from .estimators import (
    INTERVAL,
    UNBOUNDED,
    Measurement,
    as_measurement,
    as_tried,
    read_function,
    takes_any_columns,
)
from .experiments import StudyExperiment
from .grid import StudyGrid, distinct_names, read_grid, read_lengths, read_processes_of
from .moments import MEASURES, PRECISE, Moments
from .parts import BY_VALUE, StudyPart, Workplace, cut, setting_of
from .processes import parameters_of_process
from .truth import true_values

_SERIES = checks.default(10_000)
#: The most values that `replicate` returns, which take 4 GB.
_MOST_VALUES = 500_000_000


def accuracy(
    estimator: Any,
    process: Any,
    *,
    n: Any,
    truth: Any,
    replications: int = _SERIES,
    precision: float | None = None,
    seed: int = 1,
    jobs: int = -1,
    path: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = True,
    axes: Mapping[str, Any] | None = None,
    **options: Any,
) -> Accuracy:
    """Simulate an estimator's bias, standard deviation and RMSE, and its interval's coverage.

    A replication that raises, or gives NaN, stops the study. The error names it, and its
    ``series`` attribute holds that series.

    Parameters
    ----------
    estimator : callable or str, or a list of them
        A function of a series, which returns a number or ``(estimate, low, high)``; or the name of
        a method of `estimate_d`. A function that takes only a batch, ``paths[R, n]``, is given
        batches. Several estimators see the same series.
    process : Process, list or callable
        As in `rejection_rate`.
    n : int or list
    truth : float, str, list or callable
        The true value; the name of a parameter of the process; a value for each process; or a
        function of the parameters, the options and n, such as ``lambda c, n: 1 - c / n``.
    replications, seed : int
        Series for each cell, and their seed.
    precision : float, optional
        Run until the Monte Carlo error of every bias, standard deviation and RMSE is under this.
        ``replications``, if it is given, is then the most to run.
    path : path, optional
        The CSV file to write. The same call resumes a study that was interrupted.
    jobs, scheduler, progress
        As in `build_table`.
    axes : dict, optional
        Options whose names are also those of keywords here.
    **options
        The parameters of the process and the options of the estimators, each a value or a list.

    Returns
    -------
    Accuracy

    Examples
    --------
    >>> study = mc.accuracy("lw", mc.Farima, n=200, d=[0, 0.3], truth="d", replications=500)
    >>> study.bias.shape
    (2,)
    """
    precision = None if precision is None else checks.real("precision", precision, 0)
    most = PRECISION_CAP if precision and replications is _SERIES else replications
    most = checks.whole("replications", most, 2, MAX_REPLICATIONS)
    first = min(ROUND, most) if precision else most
    target = None if path is None else check_writable(path)
    where = Placement(jobs, scheduler, progress)

    several = isinstance(estimator, (list, tuple))
    functions = _read_functions(estimator, axes)
    options = {**(axes or {}), **options}
    notes = _share_truth(functions, process, truth, options)
    grid, functions = _grid(functions, process, n, options, several, seed)
    _require_feasible(grid, len(functions), first, where, resumable=target is not None)
    functions = [_as_estimator(function, OUTPUT in options) for function in functions]
    if OUTPUT not in options and _outputs(functions[0]) == INTERVAL:
        grid = grid.without_setting(OUTPUT)
    parts = _parts(grid, functions, seed, most)
    truths = [true_values(truth, grid, part) for part in parts]
    runs = []
    for i, part in enumerate(parts):
        function = functions[part.statistic]
        has_interval = isinstance(function, Measurement) and function.gives_interval
        experiment = _with_outputs(part, INTERVAL if has_interval else ())
        runs.append(Run(str(i), experiment, Moments(truths[i], most, precision)))

    names = distinct_names(functions)
    with claim(target) as folder:
        expected = min(most, 10 * first) if precision else most
        label = f"Estimating with {names[0]}"
        results = Workplace(where, folder).run(label, runs, first, most, expected)
        count = count_done(results[0])
        true = np.empty((len(functions), *grid.shape))
        figures = np.empty((len(MEASURES), *true.shape))
        errors = np.empty_like(figures)
        for part, values, result in zip(parts, truths, results, strict=True):
            part.fill(true, values)
            for i in range(len(MEASURES)):
                part.fill(figures[i], result["figures"][i])
                part.fill(errors[i], result["errors"][i])
        if precision and errors[: len(PRECISE)].max() > precision:
            notes.append(f"The precision {precision:g} was not reached in {count:,} series.")
        layout = Layout.of(grid, "estimator", names if several else None)
        study = Accuracy(
            **{name: layout.shaped(figures[i]) for i, name in enumerate(MEASURES)},
            se={name: layout.shaped(errors[i]) for i, name in enumerate(MEASURES)},
            truth=layout.shaped(true),
            axes=layout.axes,
            fixed=layout.fixed,
            estimator=", ".join(names),
            replications=count,
            seed=seed,
            notes=tuple(notes),
            _order=layout.order,
        )
        if target:
            study.to_csv(target)
    return study


def replicate(
    function: Any,
    process: Any,
    *,
    n: Any,
    replications: int = 10_000,
    seed: int = 1,
    jobs: int = -1,
    path: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = True,
    axes: Mapping[str, Any] | None = None,
    **options: Any,
) -> Array:
    """Return a function's value on each of many simulated series.

    With one seed, these are the series that `accuracy` and `rejection_rate` draw.

    Parameters
    ----------
    function : callable, Statistic or str, or a list of them
        A function of a series that returns a number or a tuple of numbers, as in `accuracy`; or
        the name of a built-in statistic, or of a method of `estimate_d`.
    path : path, optional
        The ``.npy`` file to write. The same call resumes a run that was interrupted.
    process, n, replications, seed, jobs, scheduler, progress, axes, **options
        As in `accuracy`.

    Returns
    -------
    ndarray
        It has a dimension for each list, as a study's ``rate`` has; then one for the values of a
        tuple; and last the replications.

    Examples
    --------
    >>> mc.replicate(np.median, mc.StudentT(3), n=[20, 50], replications=500).shape
    (2, 500)
    """
    count = checks.whole("replications", replications, 1, MAX_REPLICATIONS)
    target = None if path is None else check_writable(path)
    where = Placement(jobs, scheduler, progress)
    several = isinstance(function, (list, tuple))
    declared = _read_functions(function, axes)
    grid, functions = _grid(declared, process, n, {**(axes or {}), **options}, several, seed)
    _require_feasible(grid, len(functions), count, where, resumable=target is not None)

    # Outputs that were declared are chosen with output=. A bare tuple is returned whole.
    tuples = {
        () if _outputs(before) else _outputs(after)
        for before, after in zip(declared, functions, strict=True)
    }
    if len(tuples) > 1:
        raise ValueError(
            "the functions must return the same number of values; replicate each alone"
        )
    (outputs,) = tuples
    shape = (len(functions), *grid.shape, len(outputs) or 1, count)
    checks.whole("the number of values", math.prod(shape), 1, _MOST_VALUES)

    parts = _parts(grid, functions, seed, count)
    runs = [
        Run(str(i), _with_outputs(part, outputs), KeptDraws(count)) for i, part in enumerate(parts)
    ]
    names = distinct_names(functions)
    with claim(target) as folder:
        results = Workplace(where, folder).run(f"Replicating {names[0]}", runs, count, count, count)
        values = np.empty(shape)
        for part, result in zip(parts, results, strict=True):
            scores = result.pop("scores")
            scores[scores == UNBOUNDED] = np.inf
            scores[scores == -UNBOUNDED] = -np.inf
            part.fill(values, scores.reshape(len(scores), -1, *shape[-2:]))
        layout = Layout.of(grid, "statistic", names if several else None)
        values = values.reshape(*layout.shape, *(shape[-2:] if outputs else [count]))
        if target:
            file = io.BytesIO()
            np.save(file, values)
            write_atomically(target, [file.getbuffer()])
    return values


def _read_functions(given: Any, axes: Any) -> list[Definition]:
    if axes is not None and not isinstance(axes, Mapping):
        raise ValueError(f"axes must map names to values, as in {{'lags': [0, 4]}}: {axes!r}")
    each = as_list("the list of functions", given) if isinstance(given, (list, tuple)) else [given]
    return [read_function(one, axes) for one in each]


def _outputs(function: Definition) -> tuple[str, ...]:
    return function.outputs if isinstance(function, Measurement) else ()


def _share_truth(
    functions: list[Definition], process: Any, truth: Any, options: dict[str, Any]
) -> list[str]:
    """Give ``truth`` also to the user's functions that have an argument of that name."""
    takers = [function.name for function in functions if "truth" in function.all_axes]
    if "truth" in parameters_of_process(process):
        takers.append("The process")
    if not takers or "truth" in options:
        return []
    if not isinstance(truth, Real):
        raise ValueError(
            f"{takers[0]} has an option named truth; give it its value with axes={{'truth': ...}}"
        )
    options["truth"] = truth
    return [f"{name} was also given truth, as its option of that name." for name in takers]


def _grid(
    functions: list[Definition],
    process: Any,
    n: Any,
    options: Mapping[str, Any],
    several: bool,
    seed: int,
) -> tuple[StudyGrid, list[Definition]]:
    """Check the arguments. Return the grid, and the functions with what a trial shows of them."""
    checks.whole("seed", seed, 0)
    options = dict(options)
    processes = read_processes_of(functions, process, options)
    bare = [
        takes_any_columns(function) and COLUMNS.name not in function.all_axes
        for function in functions
    ]
    if any(bare):
        columns = processes.own_columns(read_lengths(n)[0])
        if columns is None and COLUMNS.name in options:
            columns = COLUMNS.default
        if columns is not None:
            functions = [
                function.with_null(function.null.with_columns(columns)) if is_bare else function
                for function, is_bare in zip(functions, bare, strict=True)
            ]
    grid = read_grid(functions, processes, n, options, several)
    tried = []
    for function in functions:
        settings = [setting_of(function, grid.points[0])]
        tried.append(as_tried(next(cut(grid, 0, function, settings, seed, STREAM)).experiment))
    return grid, tried


def _require_feasible(
    grid: StudyGrid, functions: int, count: int, where: Placement, resumable: bool
) -> None:
    paths = count * functions * len(grid.processes.points)
    require_feasible(paths * sum(grid.lengths), where, resumable)


def _as_estimator(function: Definition, is_output_chosen: bool) -> Definition:
    """Say whether a function gives an interval, and refuse any other tuple that has no names."""
    if not isinstance(function, Measurement):
        return function
    if function.outputs == INTERVAL and not is_output_chosen:
        return as_measurement(function, gives_interval=True)
    if function.outputs[:1] == ("0",):
        raise ValueError(
            f"{function.name} must return a number or (estimate, low, high), not "
            f"{len(function.outputs)} values; if it estimates several things, name them with "
            "mc.statistic(outputs=...)"
        )
    return function


def _parts(grid: StudyGrid, functions: list[Definition], seed: int, most: int) -> list[StudyPart]:
    parts: list[StudyPart] = []
    for position, function in enumerate(functions):
        settings = [replace(setting_of(function, point), method=BY_VALUE) for point in grid.points]
        parts += cut(grid, position, function, settings, seed, most)
    return parts


def _with_outputs(part: StudyPart, outputs: tuple[str, ...]) -> StudyExperiment:
    """Return a part's experiment with a point for each setting, and for each of some outputs."""
    points = [part.experiment.points[i] for i in part.point_of]
    if outputs:
        points = [{**point, OUTPUT: output} for point in points for output in outputs]
    return replace(part.experiment, points=tuple(points))
