"""A recipe: everything that decides the numbers in a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._core import checks
from .._core.axes import grid_points
from .._processes.base import Process
from .._processes.memory import is_white, warn_of_dropped_d
from .._processes.parse import read_process
from .._statistics.axes import JUMP, PATH_AXES
from .._statistics.definition import Definition, axes_of
from .._statistics.user.function import Own
from .._tables.contents import CUSTOM

DEFAULT_REPLICATIONS = 100_000
MIN_REPLICATIONS = 100
MAX_REPLICATIONS = 1_000_000_000
#: The most replications that a ``precision`` may take, unless the caller sets a limit.
PRECISION_CAP = 100_000_000
MAX_CELLS = 1_000_000
MAX_LENGTH = 2_000_000

#: The keys of a recipe, beside its family and axes.
SETTINGS = ("replications", "seed", "method", "precision", "process", "extrapolate", "compact")


@dataclass(frozen=True)
class Recipe:
    """A checked grid and its settings. ``make_recipe`` does the checking."""

    statistic: Definition
    axes: dict[str, tuple[Any, ...]]
    replications: int
    seed: int
    method: str
    precision: float | None
    process: Process | None
    extrapolate: bool
    compact: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def scoring_axes(self) -> dict[str, tuple[Any, ...]]:
        """The axes that are scored on the same paths."""
        return {name: nodes for name, nodes in self.axes.items() if name not in PATH_AXES}

    def to_dict(self) -> dict[str, Any]:
        """Return the recipe as a table stores it."""
        settings = {name: getattr(self, name) for name in SETTINGS}
        settings["process"] = None if self.process is None else repr(self.process)
        name = self.statistic.name
        own = isinstance(self.statistic, Own)
        names = {"family": CUSTOM, "function": name} if own else {"family": name}
        axes = {name: list(nodes) for name, nodes in self.axes.items()}
        return {**names, "tail": self.statistic.tail, "axes": axes, **settings}


def _check_grid(statistic: Definition, axes: Mapping[str, tuple[Any, ...]]) -> None:
    """Refuse a grid that is too large, or that holds a point the statistic cannot score."""
    checks.whole("the number of cells", math.prod(map(len, axes.values())), 1, MAX_CELLS)
    checks.whole("n", axes["n"][-1], 2, MAX_LENGTH)
    ends = {"d": {axes["d"][0], axes["d"][-1]}} if "d" in axes else {}
    for point in grid_points({**axes, **ends}):
        statistic.check(point)


def make_recipe(
    statistic: Definition,
    options: Mapping[str, Any],
    *,
    replications: Any = None,
    seed: Any = 1,
    method: Any = None,
    precision: Any = None,
    process: Any = None,
    extrapolate: Any = False,
    compact: Any = False,
) -> Recipe:
    """Check a grid and its settings, and fill in the defaults."""
    given = {name: values for name, values in options.items() if values is not None}
    scoring = statistic.complete(given)
    if "n" not in given:
        raise ValueError("n is required: give the length of the series, or a list of lengths")
    if not statistic.tabulated:
        raise ValueError(f"{statistic.name} has no table: its null is resampled from each series")
    process = statistic.process if process is None else process
    if process is None:
        d: Any = given.get("d", statistic.d or 0.0)
        if (
            "d" not in given
            and isinstance(statistic, Own)
            and (statistic.d is None or method == "calibrated")
        ):
            d, method = statistic.memory({"n": 2}).nodes, method or "calibrated"
        grid = {"n": given["n"], "d": d, **scoring, "kind": given.get("kind", 1)}
    elif "d" in given or "kind" in given:
        raise ValueError("process replaces the FARIMA null, so d and kind do not apply")
    else:
        grid = {"n": given["n"], **scoring}
    axes = {name: axes_of(statistic)[name].nodes(values) for name, values in grid.items()}
    _check_grid(statistic, axes)
    if replications is None:
        replications = DEFAULT_REPLICATIONS if precision is None else PRECISION_CAP
    recipe = Recipe(
        statistic,
        axes,
        checks.whole("replications", replications, MIN_REPLICATIONS, MAX_REPLICATIONS),
        checks.whole("seed", seed, 0),
        checks.one_of("method", "plug-in" if method is None else method, ("plug-in", "calibrated")),
        None if precision is None else checks.real("precision", precision, 0, 1),
        None if process is None else read_process(process),
        checks.one_of("extrapolate", extrapolate, (False, True)),
        checks.one_of("compact", compact, (False, True)),
    )
    _check_settings(recipe)
    if recipe.process and not statistic.process and statistic.d and is_white(recipe.process):
        warn_of_dropped_d(statistic.name, statistic.d, recipe.process, stacklevel=4)
    return recipe


def _check_settings(recipe: Recipe) -> None:
    statistic, n = recipe.statistic, recipe.axes["n"]
    points = grid_points({"n": n[:1], **recipe.scoring_axes})
    if recipe.method == "calibrated":
        if recipe.process is not None or not all(statistic.memory(p).served for p in points):
            raise ValueError(
                "method='calibrated' needs the FARIMA null, and a form of the statistic that can "
                "be calibrated"
            )
        d = recipe.axes["d"]
        if len(d) < 3 or d[-1] > JUMP[0]:
            raise ValueError(
                f"method='calibrated' needs three or more values of d, none above {JUMP[0]}"
            )
    if recipe.extrapolate and len(n) < 4:
        raise ValueError("extrapolate needs four values of n")
    if recipe.process is not None:
        try:
            for point in points:
                statistic.factor(point)
                if recipe.extrapolate:
                    statistic.growth.term(point)
        except KeyError:
            what = "this statistic, or its law in n,"
            raise ValueError(f"{what} depends on d, so it cannot take a process") from None
