"""How a recipe's grid is cut into experiments."""

import math
from dataclasses import dataclass

from .._core.axes import grid_points
from .._process.base import Process
from .._process.farima import Farima
from .._recipe.recipe import Recipe
from .._scheduler.experiment import CELLS_AT_ONCE, Experiment


@dataclass(frozen=True)
class Unit:
    """An experiment, and where its cells go in values[n, d, point, kind]."""

    key: str
    experiment: Experiment
    index: tuple[int, slice, slice, int]


def plan(recipe: Recipe) -> list[Unit]:
    """Give each n and kind its own paths, and score every d and every point on the same draws."""
    points = grid_points(recipe.scoring_axes)
    d = recipe.axes.get("d", (0.0,))
    step = math.ceil(len(points) / math.ceil(len(points) / (CELLS_AT_ONCE // len(d))))
    units = []
    for i, n in enumerate(recipe.axes["n"]):
        for j, kind in enumerate(recipe.axes.get("kind", (1,))):
            null: list[Process] = [recipe.process or Farima(each, kind=kind) for each in d]
            for first in range(0, len(points), step):
                chosen = slice(first, first + step)
                experiment = Experiment(
                    recipe.family,
                    n,
                    tuple(null),
                    tuple(points[chosen]),
                    recipe.seed,
                    estimate_d=recipe.method == "calibrated",
                )
                units.append(Unit(f"n{n}-kind{kind}-{first}", experiment, (i, slice(None), chosen, j)))
    return units
