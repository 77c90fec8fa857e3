"""How a recipe's grid is cut into experiments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.axes import Point, grid_points
from .._core.layout import Array
from .._statistics.definition import Definition
from .experiment import CELLS_AT_ONCE, Experiment
from .quantiles import Quantiles
from .recipe import Recipe
from .rounds import Run

#: The arrays of a table that hold the law with the null's parameters known.
KNOWN_LAW = ("critical_values", "standard_errors")


@dataclass(frozen=True)
class Part:
    """A run, and the part of a table that it fills."""

    run: Run
    #: The names of the arrays that it fills.
    arrays: tuple[str, ...]
    #: The place of each of its cells in the flattened grid, as cells[process, point].
    cells: Array


def known_parameters(statistic: Definition, point: Point, calibrated: bool) -> dict[str, Any]:
    """Return the parameters that a statistic takes as known, under the null at a point."""
    known = statistic.null.known_in(point)
    unknown = statistic.null.unknown
    if unknown is None:
        return known
    if unknown.name not in known:  # the null has no such axis, though the statistic may need it
        if unknown.assumed is not None:
            known[unknown.name] = unknown.assumed
        elif not statistic.uses_unknown:
            known[unknown.name] = unknown.axis.default
    elif calibrated and statistic.uses_unknown:
        # Calibration has nodes past those at which the statistic is defined.
        low, high = statistic.estimation(point).domain or (-math.inf, math.inf)
        known[unknown.name] = min(max(known[unknown.name], low), high)
    return known


def _shared_axis(statistic: Definition) -> str | None:
    """Return the axis of the null whose nodes one experiment takes together, on the same noise."""
    numeric = [axis.name for axis in statistic.null.axes if not axis.holds_labels]
    return statistic.null.estimated_axis or next(iter(numeric), None)


def plan(recipe: Recipe) -> list[Part]:
    """Cut a grid into parts, each with one length and one node on the null's other axes."""
    statistic = recipe.statistic
    shared = _shared_axis(statistic)
    apart = [name for name in statistic.path_axes if name != shared]
    places = np.arange(math.prod(recipe.shape)).reshape(recipe.shape)
    parts: list[Part] = []
    for number, nodes in enumerate(np.ndindex(*(len(recipe.axes[name]) for name in apart))):
        chosen = dict(zip(apart, nodes, strict=True))
        point = {name: recipe.axes[name][i] for name, i in chosen.items()}
        null_points = [point]
        if shared is not None:
            null_points = [{**point, shared: value} for value in recipe.axes[shared]]
        # The shared axis comes before the options, so the cells left are [process, point].
        cells = places[tuple(chosen.get(name, slice(None)) for name in recipe.axes)]
        parts += _parts(recipe, str(number), null_points, np.reshape(cells, (len(null_points), -1)))
    return parts


def _parts(
    recipe: Recipe, key: str, null_points: list[dict[str, Any]], cells: Array
) -> Iterator[Part]:
    """Score every option under some points of the null, in as few experiments as memory allows."""
    statistic = recipe.statistic
    calibrated = recipe.method == "calibrated"
    points = grid_points(statistic.options_in(recipe.axes))
    processes = tuple(statistic.null.process(point) for point in null_points)
    known = tuple(
        known_parameters(statistic, {**points[0], **point}, calibrated) for point in null_points
    )
    quantiles = Quantiles(recipe.replications, recipe.precision, None, recipe.least_plain_level)
    experiments = math.ceil(len(points) / (CELLS_AT_ONCE // len(processes)))
    step = math.ceil(len(points) / experiments)
    for first in range(0, len(points), step):
        some = slice(first, first + step)
        n = null_points[0]["n"]
        experiment = Experiment(statistic, n, processes, tuple(points[some]), recipe.seed, known)
        run = Run(f"{key}-{first}", experiment, quantiles)
        if not calibrated:
            yield Part(run, KNOWN_LAW, cells[:, some])
        elif statistic.uses_unknown:  # it has one law with the true value, and one with an estimate
            yield Part(run, KNOWN_LAW, cells[:, some])
            yield Part(_estimating(recipe, run), ("calibrated",), cells[:, some])
        else:
            yield Part(_estimating(recipe, run), (*KNOWN_LAW, "calibrated"), cells[:, some])


def _estimating(recipe: Recipe, run: Run) -> Run:
    """Return the run that estimates the unknown parameter from each path, and calibrates for it."""
    name = str(recipe.statistic.null.estimated_axis)
    known = tuple({k: v for k, v in each.items() if k != name} for each in run.experiment.known)
    quantiles = Quantiles(
        recipe.replications, recipe.precision, recipe.axes[name], recipe.least_plain_level
    )
    return Run(f"{run.key}-estimated", replace(run.experiment, known=known), quantiles)
