"""How a recipe's grid is cut into experiments."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.axes import grid_points
from .._processes.base import Process
from .._processes.farima import Farima
from .._statistics.definition import Definition
from .._statistics.user.function import Own
from .experiment import CELLS_AT_ONCE, Experiment
from .recipe import Recipe

KNOWN = ("critical_values", "standard_errors")


@dataclass(frozen=True)
class Unit:
    """An experiment, the arrays that it fills, and where in values[n, d, point, kind]."""

    key: str
    experiment: Experiment
    arrays: tuple[str, ...]
    index: tuple[int, slice, slice, int]


def known_memories(
    statistic: Definition, d: tuple[float, ...] | None, method: str
) -> tuple[float, ...] | None:
    """Return the d that a statistic is given at each node, or None to estimate it.

    ``d`` is None under a process. A calibrated table has nodes past a user's ``d_range``.
    """
    if d is None:
        return None if statistic.uses_d and statistic.d is None else (statistic.d or 0.0,)
    if method == "calibrated" and isinstance(statistic, Own):
        return tuple(np.clip(d, *statistic.d_range).tolist())
    return d


def plan(recipe: Recipe) -> list[Unit]:
    """Give each n and kind its own paths, and score every d and every point on the same draws."""
    statistic, points = recipe.statistic, grid_points(recipe.scoring_axes)
    d = recipe.axes.get("d", (0.0,))
    known = known_memories(statistic, recipe.axes.get("d"), recipe.method)
    step = math.ceil(len(points) / math.ceil(len(points) / (CELLS_AT_ONCE // len(d))))
    units = []
    for i, n in enumerate(recipe.axes["n"]):
        for j, kind in enumerate(recipe.axes.get("kind", (1,))):
            null: list[Process] = [recipe.process or Farima(each, kind=kind) for each in d]
            for first in range(0, len(points), step):
                key, chosen = f"n{n}-kind{kind}-{first}", slice(first, first + step)
                run = Experiment(
                    statistic, n, tuple(null), tuple(points[chosen]), recipe.seed, known
                )
                index, calibrated = (i, slice(None), chosen, j), recipe.method == "calibrated"
                # A statistic that uses d has one law when that is known, and one when estimated.
                if not calibrated or statistic.uses_d:
                    units.append(Unit(key, run, KNOWN, index))
                if calibrated:
                    arrays = (*KNOWN * (not statistic.uses_d), "calibrated")
                    units.append(Unit(f"{key}-estimated", replace(run, d=None), arrays, index))
    return units
