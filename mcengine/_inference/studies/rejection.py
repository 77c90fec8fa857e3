"""Size and power studies, on the scheduler and the kernels that build the tables."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import as_list
from ..._core.files import PathLike, check_writable
from ..._core.identity import digest
from ..._core.layout import Array
from ..._processes.farima_null import KIND
from ..._simulation.recipe import MAX_REPLICATIONS, PRECISION_CAP
from ..._simulation.rounds import ROUND, Run, accumulate
from ..._simulation.scheduler.checkpoint import Checkpoint, claim, fingerprint
from ..._simulation.scheduler.placement import Placement, require_feasible
from ..._simulation.scheduler.runner import count_done, open_runner
from ..._statistics.definition import Definition
from ..._statistics.public import Statistic, resolve
from ..._tables.table import Table, law_of
from .design import Design, StudyPart
from .grid import OWN_D, read_grid
from .rates import RejectionRate

_SERIES = checks.default(10_000)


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
    several = isinstance(family, (list, tuple))
    given_table = None if table is None else law_of(table)
    if given_table and callable(family) and not isinstance(family, Statistic):
        tail = tail or given_table.tail  # a bare function has no tail of its own
    families = as_list("family", family) if several else [family]
    tests = [resolve(each, axes, tail) for each in families]
    options = _with_defaults(tests, several, {**(axes or {}), **options})
    grid = read_grid(
        tests, {"process": process, "n": n, **options, "method": method, "alpha": alpha}
    )
    precision = None if precision is None else checks.real("precision", precision, 0, 1)
    most = PRECISION_CAP if precision and replications is _SERIES else replications
    design = Design(
        grid,
        KIND.check(kind),
        checks.whole("seed", seed, 0),
        given_table,
        checks.whole("replications", most, 1, MAX_REPLICATIONS),
        precision,
        Placement(jobs, scheduler, progress, announce=True),
    )
    target = None if path is None else check_writable(path)
    where = Placement(jobs, scheduler, progress)
    paths = _first_round(design) * len(tests) * len(grid.values["process"])
    require_feasible(paths * sum(grid.values["n"]), where, resumable=target is not None)
    parts = [part for i, test in enumerate(tests) for part in design.parts(i, test)]
    names = _distinct_names(tests)
    with claim(target) as folder:
        rejections, count = _count(design, parts, names, where, folder)
        study = _rates(design, names, several, rejections, count)
        if target:
            study.to_csv(target)
    return study


def _with_defaults(
    tests: list[Definition], several: bool, options: dict[str, Any]
) -> dict[str, Any]:
    """Return the tests' options, their series options and d, in the order of a result's axes."""
    d = options.pop("d", OWN_D if several else tests[0].null.known_for_test({}).get("d"))
    named = {axis.name for test in tests for axis in test.series_options}
    series_options = {name: options.pop(name) for name in sorted(named & options.keys())}
    if not several:  # among several statistics, each has its own defaults
        options = tests[0].complete(options)
    given = {k: v for k, v in (options | series_options).items() if v is not None}
    return {**given, "d": d}


def _distinct_names(tests: list[Definition]) -> list[str]:
    names = [test.name for test in tests]
    return [f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)]


def _first_round(design: Design) -> int:
    return min(ROUND, design.most) if design.precision else design.most


def _count(
    design: Design, parts: list[StudyPart], names: list[str], where: Placement, folder: Path | None
) -> tuple[Array, int]:
    """Return rejections[statistic, process, n, point, variant, alpha], and the series drawn."""
    expected = design.most
    if design.precision:  # enough for a rate of a half, which has the largest error
        expected = min(expected, math.ceil(0.25 / max(design.precision, 1e-9) ** 2))
    work = expected * sum(part.experiment.work for part in parts)
    runs = [Run(str(i), part.experiment, part.counter) for i, part in enumerate(parts)]
    with open_runner(where, f"Testing with {names[0]}", work) as runner:
        if folder:
            counters = digest([part.counter for part in parts]).text
            about = [names, design.grid.labels(), design.kind, design.seed, counters]
            identity = fingerprint(about, (part.experiment for part in parts))
            runner.checkpoint = Checkpoint(folder, identity)
        results = accumulate(runner, runs, _first_round(design), design.most)

    sizes = {name: len(values) for name, values in design.grid.values.items()}
    points = math.prod(sizes[name] for name in design.grid.options)
    variants = sizes["d"] * sizes["method"]
    rejections = np.empty(
        (len(names), sizes["process"], sizes["n"], points, variants, sizes["alpha"])
    )
    for part, result in zip(parts, results, strict=True):
        cells = rejections[part.statistic, part.processes, part.length]
        shape = (len(cells), points, len(part.variants), -1)
        cells[:, :, part.variants] = result["rejections"].reshape(shape)
    return rejections, count_done(results[0])


def _rates(
    design: Design, names: list[str], several: bool, rejections: Array, count: int
) -> RejectionRate:
    labels = design.grid.labels()
    listed = design.grid.listed
    if several:
        labels = {"statistic": tuple(names), **labels}
        listed = ["statistic", *listed]
    rate = rejections.reshape([len(labels[name]) for name in listed]) / count
    se = np.sqrt(rate * (1 - rate) / count)
    notes = list(design.notes)
    if design.precision and se.max() > design.precision:
        notes.append(f"The precision {design.precision:g} was not reached in {count:,} series.")
    return RejectionRate(
        rate if listed else float(rate),
        se if listed else float(se),
        {name: labels[name] for name in listed},
        {name: values[0] for name, values in labels.items() if name not in listed},
        ", ".join(names),
        count,
        design.seed,
        tuple(notes),
        _order=tuple(labels),
    )
