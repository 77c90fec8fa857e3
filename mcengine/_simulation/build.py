"""Building a table."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .._core.files import PathLike
from .._statistics.public import resolve
from .._tables.contents import Contents
from .._tables.file import check_target, write_table
from .._tables.law import TabulatedLaw as Law
from .._tables.table import Table
from .plan import plan
from .recipe import NEWER_SETTINGS, SETTINGS, Recipe, make_recipe
from .recipe_file import read_recipe
from .scheduler.checkpoint import Checkpoint, claim, fingerprint
from .scheduler.placement import Placement, require_feasible
from .scheduler.runner import open_runner
from .simulate import simulate
from .tails.extension import far_work


def build_table(
    family: str | PathLike | Callable[..., Any],
    *,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int = -1,
    path: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = True,
    method: str | None = None,
    precision: float | None = None,
    process: Any = None,
    axes: Mapping[str, Any] | None = None,
    tail: str | None = None,
    extrapolate: bool | None = None,
    compact: bool | None = None,
    curve: Any = None,
    smallest_alpha: Any = None,
    **grid: Any,
) -> Table:
    """Simulate a statistic's null law over a grid.

    One seed gives one table, bit for bit, with any number of workers and after any interruption.

    Parameters
    ----------
    family : str, Statistic, path or callable
        A name from `catalogue`; your own `statistic`; a TOML recipe, whose keys the other
        arguments override; or a bare function of a batch, ``f(paths[R, n], **axes) -> values[R]``.
    replications : int
        Paths for each cell; 100,000 by default. With ``precision``, the most to run.
    seed : int
        1 by default.
    jobs : int
        Worker processes. -1 uses every core, once the build is long enough to repay them.
    path : path, optional
        The HDF5 file to write. The same call resumes a build that was interrupted.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on.
    progress : bool
        Show a bar, on a terminal or in a notebook.
    method : {"plug-in", "calibrated"}
        "calibrated" adds critical values that allow for the error in an estimated d.
    precision : float, optional
        Run until the Monte Carlo error of every 5% value is under this share of the value.
    process : Process, list or callable, optional
        The null, in place of FARIMA(0, d, 0), as in `statistic`.
    axes : dict, optional
        The values of your function's keyword arguments, as ``**grid`` gives them.
    tail : {"upper", "lower", "two-sided"}
        Which values of your function reject; "upper" by default.
    extrapolate : bool
        Serve lengths past the largest n by a law fitted in n: for your own statistic, its
        `Table.response_surface`. Where none fits, the build warns and such lengths are refused.
    compact : bool
        Keep four significant digits, for a much smaller file.
    curve : bool
        Tabulate the whole curve that the statistic scans, at one n. ``split`` is then an axis, and
        a look-up without it reads the statistic itself.
    smallest_alpha : float, optional
        Reach p-values as small as this, down to 1e-10, by multilevel splitting. Where that cannot
        be trusted so far, the table ends sooner, and a warning says why.
    **grid
        ``n``, the null's parameters (``d`` and ``kind`` by default) and the test's options,
        each a value or a list. One that is
        left out takes the test's default. Where a test estimates d, a built-in one takes 0, and
        your own is calibrated over its ``d_range``.

    Returns
    -------
    Table
    """
    settings: dict[str, Any] = {"replications": replications, "seed": seed, "method": method}
    settings |= {"precision": precision, "process": process}
    settings |= {"extrapolate": extrapolate, "compact": compact}
    if curve is not None:
        grid["curve"] = curve
    if smallest_alpha is not None:
        grid["smallest_alpha"] = smallest_alpha
    recipe = gather_recipe(family, {**grid, **settings}, axes, tail)
    contents = build_recipe(recipe, Placement(jobs, scheduler, progress), path)
    if note := contents.recipe.get("tail_note"):
        warnings.warn(note, stacklevel=2)
    return Table(contents, None if path is None else os.fspath(path))


def gather_recipe(
    source: Any,
    keys: Mapping[str, Any],
    axes: Mapping[str, Any] | None = None,
    tail: str | None = None,
) -> Recipe:
    """Make a recipe from a statistic, a function or a file, and the keys of a call."""
    given = dict(keys)
    is_file = isinstance(source, str) and source.lower().endswith(".toml")
    if is_file or isinstance(source, os.PathLike):
        source, stored = read_recipe(source)
        given = stored | {name: value for name, value in keys.items() if value is not None}
    statistic = resolve(source, axes, tail)
    # A user's option keeps its meaning, even where a newer setting has its name.
    ours = [name for name in NEWER_SETTINGS if name not in statistic.all_axes]
    settings = {name: given.pop(name) for name in (*SETTINGS, *ours) if name in given}
    return make_recipe(statistic, given, **{k: v for k, v in settings.items() if v is not None})


def build_recipe(
    recipe: Recipe,
    where: Placement,
    path: PathLike | None = None,
    checkpoint: Checkpoint | None = None,
) -> Contents:
    """Build a checked recipe. Unfinished work is kept beside ``path``, or in ``checkpoint``."""
    target = None if path is None else check_target(path)
    paths_of_a_length = math.prod(len(recipe.axes[name]) for name in recipe.statistic.null.names)
    values = recipe.first_round * paths_of_a_length * sum(recipe.axes["n"])
    require_feasible(values, where, resumable=target is not None)
    parts = plan(recipe)
    experiments = [part.run.experiment for part in parts]
    work: float = recipe.first_round * sum(experiment.work for experiment in experiments)
    if far := far_work(recipe, parts):
        require_feasible(values + far, where, resumable=target is not None)
        work += far
    label = f"Simulating the null of {recipe.statistic.name}"
    with claim(target) as folder, open_runner(where, label, work) as runner:
        if folder:
            runner.checkpoint = Checkpoint(folder, fingerprint(recipe.to_dict(), experiments))
        elif checkpoint:
            runner.checkpoint = checkpoint
        contents = simulate(recipe, parts, runner)
        if target:
            write_table(contents, check_target(target), folder)  # a file may have appeared since
    if recipe.extrapolate:
        Law(contents).warn_of_no_surface()
    return contents
