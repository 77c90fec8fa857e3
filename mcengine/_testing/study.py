"""Size and power studies, on the scheduler and the kernels that build the tables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point, as_list, grid_points
from .._core.files import PathLike, check_writable
from .._core.layout import Array
from .._lookup.table import Table, load_table
from .._process.base import Process
from .._process.parse import read_process
from .._recipe.recipe import MAX_CELLS, MAX_LENGTH, MAX_REPLICATIONS, resolve_family
from .._scheduler.checkpoint import Checkpoint, State, claim, fingerprint
from .._scheduler.experiment import CELLS_AT_ONCE, Experiment, Purpose
from .._scheduler.runner import count_done, nothing_done, open_runner
from .._statistic.family import KIND, D, Family, N
from .null import as_table, check_method, null_law
from .rates import RejectionRate

#: Critical curves go to the workers on this many values of d, and are read linearly between them.
_PLACES = 951


@dataclass(frozen=True)
class _Rule:
    """One test's critical scores[alpha, place]. A known d has one place."""

    point: int
    places: Array
    scores: Array
    #: The range of estimates that may be cut to ``places``.
    valid: tuple[float, float]


@dataclass(frozen=True)
class _CountRejections:
    rules: tuple[_Rule, ...]

    def empty(self, experiment: Experiment) -> State:
        shape = (len(experiment.processes), len(self.rules), len(self.rules[0].scores))
        return {"rejections": np.zeros(shape, np.int64)}

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        part, estimators = self.empty(experiment), experiment.estimators()[1]
        beyond = np.greater if experiment.family.tail == "upper" else np.less
        for chunk in experiment.run(start, stop):
            for i, rule in enumerate(self.rules):
                d = chunk.estimates[:, estimators[rule.point]] if len(rule.places) > 1 else 0.0
                if np.min(d) < rule.valid[0] or np.max(d) > rule.valid[1]:
                    raise ValueError(
                        f"an estimate of d is outside the table, whose d is {rule.places[0]:g} to "
                        f"{rule.places[-1]:g}; widen the table, or give d"
                    )
                for j, curve in enumerate(rule.scores):
                    rejected = beyond(chunk.scores[:, rule.point], np.interp(d, rule.places, curve))
                    part["rejections"][:, i, j] += rejected.sum(axis=1)
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        state["rejections"] += part["rejections"]


def _rule(
    family: Family,
    index: int,
    point: Point,
    variant: Point,
    alphas: tuple[float, ...],
    table: Table | None,
    notes: dict[str, None],
) -> _Rule:
    d = variant["d"]
    family.check(point if d is None else {**point, "d": d})
    law = null_law(family, point, d, variant["method"], table)
    notes.update(dict.fromkeys(law.notes))
    places, valid = np.array([d or 0.0]), (-math.inf, math.inf)
    if d is None and "d" in law.table.axes:
        nodes = law.table.axes["d"]
        low, high = max(law.cut[0], nodes[0]), min(law.cut[1], nodes[-1])
        places = np.linspace(low, high, _PLACES)
        valid = (low if low > law.cut[0] else -math.inf, high if high < law.cut[1] else math.inf)
    values = law.table.critical_value(np.array(alphas)[:, None], method=law.field, **law.at(places))
    return _Rule(index, places, values / family.factor({**point, "d": places}), valid)


def _read_grid(
    family: Family, given: Mapping[str, Any]
) -> tuple[dict[str, tuple[Any, ...]], list[str]]:
    """Return each argument's checked values, and the names of those that were lists."""
    check: dict[str, Callable[[Any], Any]] = {
        "process": read_process,
        "n": lambda n: checks.whole("n", N.check(n), 2, MAX_LENGTH),
        "d": lambda d: None if d in (None, "estimated") else D.check(d),
        "method": check_method,
        "alpha": lambda alpha: checks.real("alpha", alpha, 0, 1),
    }
    grid, listed = {}, []
    for name, value in given.items():
        whole = name == "process" and not isinstance(value, (list, tuple))
        values = [value] if whole else as_list(name, value)
        grid[name] = tuple(map(check.get(name) or family.axis(name).check, values))
        if len(values) > 1 or not (whole or value is None or np.ndim(value) == 0):
            listed.append(name)
    checks.whole("the number of cells", math.prod(map(len, grid.values())), 1, MAX_CELLS)
    return grid, listed


def _label(name: str, value: Any) -> Any:
    if value is None:
        return "estimated" if name == "d" else "default"
    return repr(value) if isinstance(value, Process) else value


def rejection_rate(
    family: str | Callable[..., Any],
    process: Any,
    *,
    n: Any,
    replications: int = 10_000,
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

    Each series is judged as the test function would judge it. All cells of one length share their
    random numbers, and none shares them with a table.

    Parameters
    ----------
    family : str or callable
        As in `build_table`.
    process : Process, or a list of them
        What the series are drawn from.
    n, alpha, method : value or list
    replications, seed : int
        Series for each cell, and their seed.
    table, kind
        As in `variance_ratio_test`.
    path : path, optional
        The CSV file to write. The same call resumes a study that was interrupted.
    jobs, scheduler, progress, axes, tail
        As in `build_table`.
    **options
        ``d`` and the test's own parameters, each a value or a list. ``d=None`` estimates d.

    Returns
    -------
    RejectionRate
    """
    if callable(family) and table is not None:
        table = table if isinstance(table, Table) else load_table(table)
        tail = tail or table.recipe["tail"]
    test = resolve_family(family, axes, tail)
    scoring, d = test.complete({**(axes or {}), **options}), options.get("d", test.default_d)
    given = {"process": process, "n": n, **scoring, "d": d, "method": method, "alpha": alpha}
    grid, listed = _read_grid(test, given)
    count = checks.whole("replications", replications, 1, MAX_REPLICATIONS)
    seed, kind = checks.whole("seed", seed, 0), KIND.check(kind)
    target, own = None if path is None else check_writable(path), as_table(table, test)
    points = grid_points({name: grid[name] for name in scoring})
    variants = grid_points({name: grid[name] for name in ("d", "method")})
    labels = {name: tuple(_label(name, v) for v in values) for name, values in grid.items()}
    notes: dict[str, None] = {}
    units, step = [], max(CELLS_AT_ONCE // len(points), 1)
    for i, length in enumerate(grid["n"]):
        rules = tuple(
            _rule(test, j, {"n": length, **point, "kind": kind}, variant, grid["alpha"], own, notes)
            for j, point in enumerate(points)
            for variant in variants
        )
        for first in range(0, len(grid["process"]), step):
            processes, estimated = grid["process"][first : first + step], None in grid["d"]
            experiment = Experiment(
                test, length, processes, tuple(points), seed, estimated, Purpose.STUDY
            )
            units.append((first, i, experiment, _CountRejections(rules)))
    rejections = np.empty([len(values) for values in grid.values()])
    work = count * sum(unit[2].work for unit in units)
    with (
        claim(target) as folder,
        open_runner(jobs, scheduler, f"Testing with {test.name}", work, progress) as runner,
    ):
        if folder:
            critical = [rule.scores.sum() for unit in units for rule in unit[3].rules]
            about = [test.name, test.tail, labels, count, seed, critical]
            identity = fingerprint(about, (unit[2] for unit in units), True)
            runner.checkpoint = Checkpoint(folder, identity)
        for first, i, experiment, counter in units:
            key = f"n{i}-{first}"
            state = runner.checkpoint.load(key) or nothing_done() | counter.empty(experiment)
            runner.advance(count_done(state) * experiment.work)
            runner.run(key, experiment, counter, state, count)
            runner.checkpoint.save(key, state)
            cells = rejections[first : first + step, i]
            cells[:] = state["rejections"].reshape(cells.shape)
        rate = rejections.reshape([len(grid[name]) for name in listed]) / count
        se = np.sqrt(rate * (1 - rate) / count)
        study = RejectionRate(
            rate if listed else float(rate),
            se if listed else float(se),
            {name: labels[name] for name in listed},
            {name: values[0] for name, values in labels.items() if name not in listed},
            test.label,
            count,
            seed,
            tuple(notes),
            _order=tuple(grid),
        )
        if target:
            study.to_csv(target)
    return study
