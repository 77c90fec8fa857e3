"""Size and power studies, on the scheduler and the kernels that build the tables."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import as_list, grid_points
from ..._core.files import PathLike, check_writable
from ..._core.identity import digest
from ..._core.layout import Array
from ..._processes.base import Process
from ..._processes.parse import read_process
from ..._series.series import TimeSeries
from ..._simulation.experiment import CELLS_AT_ONCE, Experiment, Purpose
from ..._simulation.recipe import MAX_CELLS, MAX_LENGTH, MAX_REPLICATIONS, PRECISION_CAP
from ..._simulation.scheduler.checkpoint import Checkpoint, State, claim, fingerprint
from ..._simulation.scheduler.placement import Placement, require_feasible
from ..._simulation.scheduler.runner import Runner, count_done, nothing_done, open_runner
from ..._statistics.axes import KIND, D, N
from ..._statistics.definition import Definition, path_context
from ..._statistics.public import Statistic, resolve
from ..._tables.law import TabulatedLaw as Law
from ..._tables.table import Table, law_of
from ..choice import METHODS, Request, check_method, null_law
from ..question import check_alpha
from .counting import ByResampling, ByTable, Rejections, Rule
from .rates import RejectionRate

_SERIES = checks.default(10_000)
#: With ``precision``, the first round.
_FIRST_ROUND = 1024
#: Each series' bootstrap. A 5% test is exact with this many, and loses little power.
_RESAMPLES = 199
#: Curves of critical values over the estimate of d. This many take about 8 GB.
_MOST_CURVES = 500_000
#: Stands for each statistic's own d.
_OWN_D = "default"

Grid = dict[str, tuple[Any, ...]]


@dataclass(frozen=True)
class _Unit:
    """An experiment, and where it goes in rejections[statistic, process, n, point, variant]."""

    experiment: Experiment
    counter: Rejections
    place: tuple[int, slice, int]
    variants: list[int]


def _read_grid(tests: list[Definition], given: Mapping[str, Any]) -> tuple[Grid, list[str]]:
    """Return each argument's checked values, and the names of those that were lists."""
    axes = {axis.name: axis for test in reversed(tests) for axis in (*test.axes, *test.facts)}
    check: dict[str, Callable[[Any], Any]] = {
        **{name: axis.check for name, axis in axes.items()},
        "process": read_process,
        "n": lambda n: checks.whole("n", N.check(n), 2, MAX_LENGTH),
        "d": lambda d: None if d in (None, "estimated") else d if d is _OWN_D else D.check(d),
        "method": lambda m: None if m is None else checks.one_of("method", m, METHODS),
        "alpha": lambda alpha: checks.real("alpha", alpha, 0, 1),
    }
    checks.known_names("axis", given, check)
    grid, listed = {}, []
    for name, value in given.items():
        whole = value is _OWN_D or (name == "process" and not isinstance(value, (list, tuple)))
        values = (
            [value] if whole else axes[name].values(value) if name in axes else as_list(name, value)
        )
        grid[name] = tuple(map(check[name], values))
        if len(values) > 1 or not (whole or value is None or np.ndim(value) == 0):
            listed.append(name)
    checks.whole("the number of cells", math.prod(map(len, grid.values())), 1, MAX_CELLS)
    return grid, listed


def _label(name: str, value: Any) -> Any:
    if value is None:
        return "estimated" if name == "d" else "default"
    return repr(value) if isinstance(value, Process) else value


@dataclass(frozen=True)
class _Design:
    """What all the statistics of a study share."""

    grid: Grid
    kind: int
    seed: int
    table: Law | None
    where: Placement
    notes: dict[str, None]

    def units(self, position: int, test: Definition) -> Iterator[_Unit]:
        """Cut one statistic's part into experiments. The same seed gives all the same paths."""
        grid, axes = self.grid, {axis.name: axis for axis in test.axes}
        shared = ("process", "n", "d", "method", "alpha")
        points, facts = [], []
        for given in grid_points({k: v for k, v in grid.items() if k not in shared}):
            filled = test.complete({k: v for k, v in given.items() if k in axes})
            points.append({name: axes[name].check(value) for name, value in filled.items()})
            facts.append({fact.name: given[fact.name] for fact in test.facts if fact.name in given})
        requests = [
            Request(
                test.d if each["d"] is _OWN_D else each["d"],
                check_method(each["method"], test, self.table),
                self.table,
                where=self.where,
            )
            for each in grid_points({name: grid[name] for name in ("d", "method")})
        ]
        estimating = sum(each.d is None and each.method != "bootstrap" for each in requests)
        curves = estimating * len(points) * len(grid["n"]) * len(grid["alpha"])
        if curves > _MOST_CURVES:
            raise ValueError(
                f"the grid is too large: with d estimated it needs {curves:,} curves of critical "
                f"values, past the limit of {_MOST_CURVES:,}. Use fewer lengths, options or levels"
            )
        groups: dict[Any, list[int]] = {}  # the variants that one set of scores can serve
        for i, request in enumerate(requests):
            for alpha in grid["alpha"]:
                check_alpha(alpha, request.method)
            key = i if request.method == "bootstrap" else (request.d,) if test.uses_d else None
            groups.setdefault(key, []).append(i)
        step = max(CELLS_AT_ONCE // len(points), 1)
        for i, n in enumerate(grid["n"]):
            scored = tuple(
                point | path_context(test, TimeSeries(np.zeros(n)), known) if known else point
                for point, known in zip(points, facts, strict=True)
            )
            for variants in groups.values():
                chosen = [requests[j] for j in variants]
                counter = self._counter(
                    test, [{"n": n, **p, "kind": self.kind} for p in points], chosen
                )
                estimated = any(request.d is None for request in chosen)
                for first in range(0, len(grid["process"]), step):
                    processes = grid["process"][first : first + step]
                    d = None if estimated else (chosen[0].d or 0.0,) * len(processes)
                    run = Experiment(test, n, processes, scored, self.seed, d, Purpose.STUDY)
                    yield _Unit(run, counter, (position, slice(first, first + step), i), variants)

    def _counter(
        self, test: Definition, points: list[dict[str, Any]], requests: list[Request]
    ) -> Rejections:
        alphas, rules = self.grid["alpha"], []
        for i, point in enumerate(points):
            for request in requests:
                test.check(point if request.d is None else {**point, "d": request.d})
                if request.method != "bootstrap":
                    law = null_law(test, point, request)
                    self.notes.update(dict.fromkeys(law.notes))
                    rules.append(Rule.of(test, law, i, {**point, "d": request.d}, alphas))
                else:
                    self.notes.update(dict.fromkeys(test.bootstrap_notes(point, request.d)))
        if rules:
            return ByTable(tuple(rules))
        count = max(_RESAMPLES, math.ceil(2 / min(alphas) - 1e-9) - 1)
        self.notes[f"Each series was resampled up to {count:,} times."] = None
        return ByResampling(requests[0].d, alphas, count)


def _require_reachable(precision: float, rejections: Array, count: int, most: int) -> None:
    """Refuse a precision that ``most`` series would miss, even if the rates so far are unlucky."""
    rarer = np.minimum(rejections, count - rejections).max()
    rate = max(math.sqrt(rarer) - 2, 0) ** 2 / count  # four standard errors lower
    best = max(math.sqrt(rate * (1 - rate) / most), 1 / most)
    if precision < best:
        raise ValueError(
            f"precision {precision:g} cannot be reached: {most:,} series would leave an error of "
            f"at least {best:.2g}. Ask for less, or give the replications to stop at"
        )


def _count(
    runner: Runner, units: list[_Unit], out: Array, most: int, precision: float | None
) -> int:
    """Fill ``out`` with rejections, in rounds until the precision is met; return their series."""
    states: dict[int, State] = {}
    count = most if precision is None else min(_FIRST_ROUND, most)
    while True:
        for i, unit in enumerate(units):
            # A round is saved under its own size, so that a resumed study takes the same rounds.
            key, earlier = f"{i}-{count}", states.get(i, nothing_done())
            state = states[i] = runner.checkpoint.load(key) or earlier
            runner.advance((count_done(state) - count_done(earlier)) * unit.experiment.work)
            runner.run(key, unit.experiment, unit.counter, state, count)
            runner.checkpoint.save(key, state)
            cells = out[unit.place]
            cells[:, :, unit.variants] = state["rejections"].reshape(
                cells[:, :, unit.variants].shape
            )
        rate = (out + 1) / (count + 2)  # so that no rejection at all does not look exact
        needed = 0 if precision is None else np.max(rate * (1 - rate)) / max(precision, 1e-9) ** 2
        if needed <= count or count == most:
            return count
        if precision and most >= PRECISION_CAP:
            _require_reachable(precision, out, count, most)
        count = min(math.ceil(1.05 * needed / _FIRST_ROUND) * _FIRST_ROUND, most)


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
    kind: int = 1,
    jobs: int = -1,
    path: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = True,
    axes: Mapping[str, Any] | None = None,
    tail: str | None = None,
    **options: Any,
) -> RejectionRate:
    """Simulate how often a test rejects: its size under a null process, and its power otherwise.

    Each series is judged as `run_test` would judge it. All cells of one length share their random
    numbers, and none shares them with a table.

    Parameters
    ----------
    family : str, Statistic or callable, or a list of them
        As in `build_table`, or "star". Several statistics judge the same series.
    process : Process, or a list of them
        What the series are drawn from.
    n, alpha, method : value or list
        A bootstrap takes 199 resamples of each series.
    replications, seed : int
        Series for each cell, and their seed.
    precision : float, optional
        Run until the Monte Carlo error of every rate is under this, such as 0.002.
        ``replications``, if it is given, is then the most to run.
    table, kind
        As in `run_test`.
    path : path, optional
        The CSV file to write. The same call resumes a study that was interrupted.
    jobs, scheduler, progress, axes, tail
        As in `build_table`.
    **options
        ``d`` and the tests' own parameters, each a value or a list. ``d=None`` estimates d. An
        option goes to each statistic that has it.

    Returns
    -------
    RejectionRate
    """
    several, own = isinstance(family, (list, tuple)), None if table is None else law_of(table)
    if own and callable(family) and not isinstance(family, Statistic):
        tail = tail or own.tail
    tests = [
        resolve(each, axes, tail) for each in (as_list("family", family) if several else [family])
    ]
    options = {**(axes or {}), **options}
    d = options.pop("d", _OWN_D if several else tests[0].d)
    named = {fact.name for test in tests for fact in test.facts}
    facts = {name: options.pop(name) for name in sorted(named & options.keys())}
    scoring = (
        {k: v for k, v in options.items() if v is not None}
        if several
        else tests[0].complete(options)
    )
    scoring |= {name: value for name, value in facts.items() if value is not None}
    given = {"process": process, "n": n, **scoring, "d": d, "method": method, "alpha": alpha}
    grid, listed = _read_grid(tests, given)
    precision = None if precision is None else checks.real("precision", precision, 0, 1)
    most = PRECISION_CAP if precision and replications is _SERIES else replications
    most = checks.whole("replications", most, 1, MAX_REPLICATIONS)
    seed, target = checks.whole("seed", seed, 0), None if path is None else check_writable(path)
    where = Placement(jobs, scheduler, progress)
    first = min(most, _FIRST_ROUND) if precision else most
    paths = first * len(tests) * len(grid["process"])
    require_feasible(paths * sum(grid["n"]), where, resumable=target is not None)
    design = _Design(
        grid, KIND.check(kind), seed, own, Placement(jobs, scheduler, progress, True), {}
    )
    units = [unit for i, test in enumerate(tests) for unit in design.units(i, test)]
    names = [test.name for test in tests]
    names = [f"{k} ({i})" if names.count(k) > 1 else k for i, k in enumerate(names, 1)]
    labels = {name: tuple(_label(name, v) for v in values) for name, values in grid.items()}
    if several:
        labels, listed = {"statistic": tuple(names), **labels}, ["statistic", *listed]
    variants, alphas = len(grid["d"]) * len(grid["method"]), len(grid["alpha"])
    rejections = np.empty([len(values) for values in labels.values()])
    cells = rejections.reshape(
        len(tests), len(grid["process"]), len(grid["n"]), -1, variants, alphas
    )
    expected = min(most, math.ceil(0.25 / max(precision, 1e-9) ** 2)) if precision else most
    work = expected * sum(unit.experiment.work for unit in units)
    with claim(target) as folder, open_runner(where, f"Testing with {names[0]}", work) as runner:
        if folder:
            rules = digest([unit.counter for unit in units]).text
            about = [names, labels, most, precision, seed, rules]
            runner.checkpoint = Checkpoint(
                folder, fingerprint(about, (u.experiment for u in units))
            )
        count = _count(runner, units, cells, most, precision)
        rate = rejections.reshape([len(labels[name]) for name in listed]) / count
        se = np.sqrt(rate * (1 - rate) / count)
        if precision and se.max() > precision:
            design.notes[f"The precision {precision:g} was not reached in {count:,} series."] = None
        study = RejectionRate(
            rate if listed else float(rate),
            se if listed else float(se),
            {name: labels[name] for name in listed},
            {name: values[0] for name, values in labels.items() if name not in listed},
            ", ".join(names),
            count,
            seed,
            tuple(design.notes),
            _order=tuple(labels),
        )
        if target:
            study.to_csv(target)
    return study
