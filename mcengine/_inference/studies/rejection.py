"""Size and power studies, on the scheduler and the kernels that build the tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import as_list
from ..._core.files import PathLike, check_writable
from ..._core.layout import Array
from ..._processes.farima_null import KIND
from ..._simulation.recipe import MAX_REPLICATIONS, PRECISION_CAP
from ..._simulation.rounds import ROUND, Run
from ..._simulation.scheduler.checkpoint import claim
from ..._simulation.scheduler.placement import Placement, require_feasible
from ..._simulation.scheduler.runner import count_done
from ..._statistics.definition import Definition
from ..._statistics.public import Statistic, resolve
from ..._tables.table import Table, law_of
from ..choice import METHODS
from .cells import Layout
from .counting import AdjustedRejections, Rejections, RejectionsByTable
from .design import Design
from .grid import StudyGrid, distinct_names, is_list, read_grid, read_processes_of
from .parts import StudyPart, Workplace
from .processes import parameters_of_process, read_named_null
from .rates import RejectionRate

_SERIES = checks.default(10_000)
_TYPE_I = checks.default(1)
#: Under a precision, this many series show whether a simulated null must be larger.
_TRIAL_SERIES = 4 * ROUND
#: A null is enlarged once it takes the first share of the variance allowed, to take the second.
_MOST_NULL_SHARE = 0.6
_NULL_SHARE = 0.4


def rejection_rate(
    family: Any,
    process: Any,
    *,
    n: Any,
    replications: int = _SERIES,
    precision: float | None = None,
    alpha: Any = 0.05,
    seed: int = 1,
    method: Any = None,
    table: Table | PathLike | None = None,
    kind: Any = _TYPE_I,
    jobs: int = -1,
    path: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = True,
    axes: Mapping[str, Any] | None = None,
    tail: str | None = None,
    size_adjusted: Any = None,
    **options: Any,
) -> RejectionRate:
    """Simulate how often a test rejects: its size under a null process, and its power otherwise.

    Each series is judged as `run_test` would judge it. All cells of one length share their random
    numbers, and none shares them with a table. A rate's error includes that of the simulated null
    behind it. A replication that raises stops the study: the error names it, and its ``series``
    attribute holds that series.

    Parameters
    ----------
    family : str, Statistic or callable, or a list of them
        As in `build_table`, or "star". Several statistics judge the same series. A finished test,
        declared with ``returns=``, is taken as it is.
    process : Process, list or callable
        What the series are drawn from: a process, a list of them, or a function that returns one,
        such as `LocalToUnity`. The function's arguments are then given as ``options``. A process
        for each column is a list within the list, or a list that the function returns.
    n, alpha, method : value or list
        A bootstrap takes 199 resamples of each series.
    replications, seed : int
        Series for each cell, and their seed.
    precision : float, optional
        Run until the Monte Carlo error of every rate is under this, such as 0.002. A null that is
        simulated for the study grows too. ``replications``, if it is given, is the most to run.
    size_adjusted : dict or Process, optional
        The null from which every test takes its critical value, such as ``{"c": 0}``. It is
        simulated apart, for each setting of the other axes.
    table, kind
        As in `run_test`.
    path : path, optional
        The CSV file to write. The same call resumes a study that was interrupted.
    jobs, scheduler, progress, axes, tail
        As in `build_table`.
    **options
        The parameters of the process, the tests' options, and the parameters of their nulls, such
        as ``d`` or ``columns``. Each is a value or a list, and ``d=None`` estimates d. An option
        goes to each statistic that has it. Where the process and a null share a parameter, the
        process gets it, and the test does as it was declared: a nuisance is still estimated.

    Returns
    -------
    RejectionRate
    """
    several = isinstance(family, (list, tuple))
    given_table = None if table is None else law_of(table)
    if given_table and callable(family) and not isinstance(family, Statistic):
        tail = tail or given_table.tail  # a bare function has no tail of its own
    families = as_list("family", family) if several else [family]
    tests = [resolve(each, axes, tail) for each in families]

    options = {**(axes or {}), **options}
    named_null = None
    if _is_users_own(size_adjusted, tests, process):
        options["size_adjusted"] = size_adjusted
    elif size_adjusted is not None and size_adjusted is not False:
        named_null = read_named_null(size_adjusted, process)
    unshown = _take_kind(kind, process, options)
    grid = read_grid(tests, read_processes_of(tests, process, options), n, options, several)
    if "d" not in options and not _shows_default_d(tests, grid, named_null):
        grid = grid.without_setting("d")
    grid = _with_methods(grid, method)
    alphas = tuple(checks.real("alpha", each, 0, 1) for each in as_list("alpha", alpha))
    grid.require_room(len(alphas))
    precision = None if precision is None else checks.real("precision", precision, 0, 1)
    most = PRECISION_CAP if precision and replications is _SERIES else replications
    design = Design(
        grid,
        alphas,
        unshown,
        checks.whole("seed", seed, 0),
        given_table,
        checks.whole("replications", most, 1, MAX_REPLICATIONS),
        precision,
        named_null,
        Placement(jobs, scheduler, progress, announce=True),
    )

    target = None if path is None else check_writable(path)
    where = Placement(jobs, scheduler, progress)
    series = _first_round(design)
    if named_null is not None:
        series += checks.whole(
            "the null's series", design.first_null_size(series), 1, MAX_REPLICATIONS
        )
    paths = series * len(tests) * len(grid.processes.points)
    require_feasible(paths * sum(grid.lengths), where, resumable=target is not None)
    parts = design.parts(tests)
    names = distinct_names(tests)
    with claim(target) as folder:
        counts = _count_to_precision(design, parts, names, Workplace(where, folder))
        with_levels = grid.with_setting("alpha", alphas, is_list(alpha, alphas))
        layout = Layout.of(with_levels, "statistic", names if several else None)
        study = RejectionRate(
            layout.shaped(counts.rate),
            layout.shaped(counts.se),
            layout.axes,
            layout.fixed,
            ", ".join(names),
            counts.series,
            design.seed,
            (*design.notes, *_notes_on_precision(counts, precision)),
            _order=layout.order,
            _parameters=tuple(grid.processes.values) if grid.processes.function else (),
            _is_adjusted=named_null is not None,
        )
        if target:
            study.to_csv(target)
    return study


def _is_users_own(size_adjusted: Any, tests: list[Definition], process: Any) -> bool:
    """Say whether ``size_adjusted`` is a value for the user's own argument of that name."""
    if size_adjusted is None or isinstance(size_adjusted, Mapping):
        return False
    names = [*parameters_of_process(process), *(name for test in tests for name in test.all_axes)]
    return "size_adjusted" in names


def _take_kind(kind: Any, process: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return what the tests' nulls take of ``kind``. A process that has it is given it too."""
    if kind is _TYPE_I:
        return {}
    if "kind" in parameters_of_process(process):
        options["kind"] = kind
        if np.ndim(kind) > 0 or kind not in KIND.choices:
            return {}
    return {"kind": KIND.check(kind)}


def _shows_default_d(tests: list[Definition], grid: StudyGrid, named_null: Any) -> bool:
    """Say whether a d that was not given belongs in the result."""
    if named_null is not None or any(test.returns != "statistic" for test in tests):
        return False
    return len(tests) == 1 or grid.processes.function is None


def _with_methods(grid: StudyGrid, method: Any) -> StudyGrid:
    methods = [
        None if each is None else checks.one_of("method", each, METHODS)
        for each in as_list("method", method)
    ]
    return grid.with_setting("method", methods, is_list(method, methods))


def _first_round(design: Design) -> int:
    return min(ROUND, design.most) if design.precision else design.most


@dataclass(frozen=True)
class _Counts:
    """What a study found, as arrays over [statistic, process, n, setting, alpha]."""

    series: int
    rate: Array
    #: The variance that a rate owes to its null, and whether that null can be made larger.
    null_variance: Array
    can_grow: Array

    @property
    def se(self) -> Array:
        return np.asarray(np.sqrt(self.rate * (1 - self.rate) / self.series + self.null_variance))


def _count_to_precision(
    design: Design, parts: list[StudyPart], names: list[str], workplace: Workplace
) -> _Counts:
    """Run the study, and run it again on a larger null for as long as the precision needs one."""
    null_size = design.first_null_size(_first_round(design))
    counters = design.counters(parts, null_size, workplace)
    if design.precision is None or not any(np.any(_can_grow(each)) for each in counters):
        return _count(design, parts, counters, names, design.most, workplace)

    largest_null = max(design.most, null_size)
    most = min(_TRIAL_SERIES, design.most)
    while True:
        counts = _count(design, parts, counters, names, most, workplace)
        was_cut_short = counts.series == most < design.most
        if counts.se.max() <= design.precision and not was_cut_short:
            return counts
        allowed = max(design.precision, 1e-9) ** 2
        share = float(np.max(counts.null_variance * counts.can_grow)) / allowed
        if share > _MOST_NULL_SHARE and null_size < largest_null:
            _require_reachable(design, null_size * share)
            null_size = min(
                math.ceil(null_size * share / _NULL_SHARE / ROUND) * ROUND, largest_null
            )
            counters = design.counters(parts, null_size, workplace)
        elif not was_cut_short:
            return counts
        most = design.most


def _require_reachable(design: Design, null_size: float) -> None:
    """Refuse a precision that the null alone would miss, unless the caller set a limit."""
    if design.most >= PRECISION_CAP and null_size > 2 * design.most:  # it is only an estimate
        raise ValueError(
            f"precision {design.precision:g} cannot be reached: the null would need about "
            f"{null_size:.1g} series. Ask for less, or give the replications to stop at"
        )


def _can_grow(counter: Rejections) -> Array:
    """Say whether the null of each of a counter's tests can be made larger, as out[test, 1]."""
    if isinstance(counter, RejectionsByTable):
        return np.array([[judge.can_grow] for judge in counter.judges])
    return np.array([[isinstance(counter, AdjustedRejections)]])


def _count(
    design: Design,
    parts: list[StudyPart],
    counters: list[Rejections],
    names: list[str],
    most: int,
    workplace: Workplace,
) -> _Counts:
    expected = most
    if design.precision:  # enough for a rate of a half, which has the largest error
        expected = min(expected, math.ceil(0.25 / max(design.precision, 1e-9) ** 2))
    runs = [Run(str(i), part.experiment, counters[i]) for i, part in enumerate(parts)]
    results = workplace.run(f"Testing with {names[0]}", runs, _first_round(design), most, expected)

    series = count_done(results[0])
    shape = (len(names), *design.grid.shape, len(design.alphas))
    counts = _Counts(series, np.empty(shape), np.empty(shape), np.empty(shape, bool))
    for part, counter, result in zip(parts, counters, results, strict=True):
        rate = result["rejections"] / series
        part.fill(counts.rate, rate)
        part.fill(counts.null_variance, counter.null_variance(result, series))
        part.fill(counts.can_grow, np.broadcast_to(_can_grow(counter), rate.shape))
    return counts


def _notes_on_precision(counts: _Counts, precision: float | None) -> list[str]:
    if precision is None or counts.se.max() <= precision:
        return []
    notes = [f"The precision {precision:g} was not reached in {counts.series:,} series."]
    of_table = math.sqrt(np.max(counts.null_variance * ~counts.can_grow))
    if of_table**2 > _MOST_NULL_SHARE * precision**2:
        notes.append(
            f"The table of critical values alone leaves an error of {of_table:.2g}; build one with "
            "more replications, and give it as table."
        )
    return notes
