"""A recipe: everything that decides the numbers in a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._core import checks
from .._core.axes import grid_points
from .._processes.parse import read_process
from .._statistics.definition import Definition

DEFAULT_REPLICATIONS = 100_000
MIN_REPLICATIONS = 100
MAX_REPLICATIONS = 1_000_000_000
#: The most replications that a ``precision`` may take, unless the caller sets a limit.
PRECISION_CAP = 100_000_000
#: With ``precision``, the first round. It leaves ten draws beyond the 0.1% value.
FIRST_ROUND = 10_240
MAX_CELLS = 1_000_000
MAX_LENGTH = 2_000_000

#: The keys of a recipe, beside its family and axes.
SETTINGS = ("replications", "seed", "method", "precision", "process", "extrapolate", "compact")

#: The nodes of each axis.
Nodes: TypeAlias = dict[str, tuple[Any, ...]]


@dataclass(frozen=True)
class Recipe:
    """A statistic under its null, a grid, and the settings. `make_recipe` checks them."""

    statistic: Definition
    axes: Nodes
    replications: int
    seed: int
    method: str
    precision: float | None
    extrapolate: bool
    compact: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def first_round(self) -> int:
        """The replications that are sure to be run."""
        return min(self.replications, FIRST_ROUND) if self.precision else self.replications

    def to_dict(self) -> dict[str, Any]:
        """Return the recipe as a table stores it."""
        return {
            **self.statistic.stored_names(),
            "tail": self.statistic.tail,
            "axes": {name: list(nodes) for name, nodes in self.axes.items()},
            "replications": self.replications,
            "seed": self.seed,
            "method": self.method,
            "precision": self.precision,
            "process": self.statistic.null.text,
            "extrapolate": self.extrapolate,
            "compact": self.compact,
        }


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
    if process is not None:
        process = read_process(process)
        statistic.null.warn_of_replacement(statistic.name, process)
        statistic = statistic.with_null(statistic.null.replaced_by(process))
    statistic.null.check_given(given)
    grid = statistic.complete(given)
    if "n" not in given:
        raise ValueError("n is required: give the length of the series, or a list of lengths")
    if not statistic.tabulated:
        raise ValueError(f"{statistic.name} has no table: its null is resampled from each series")
    grid["n"] = given["n"]
    for axis in statistic.null.axes:
        grid[axis.name] = given.get(axis.name, statistic.null.default(axis))
    if name := _axis_to_calibrate(statistic, given, method):
        grid[name] = statistic.estimation({"n": 2}).nodes
        method = method or "calibrated"
    axes = {
        name: axis.nodes(grid[name]) for name, axis in statistic.all_axes.items() if name in grid
    }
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
        checks.one_of("extrapolate", extrapolate, (False, True)),
        checks.one_of("compact", compact, (False, True)),
    )
    if recipe.method == "calibrated":
        _check_calibration(statistic, axes)
    if recipe.extrapolate and len(axes["n"]) < 4:
        raise ValueError("extrapolate needs four values of n")
    _check_parameters_are_there(recipe)
    return recipe


def _axis_to_calibrate(statistic: Definition, given: Mapping[str, Any], method: Any) -> str | None:
    """Return the axis that takes its estimation's own nodes, since the caller gave it none."""
    unknown = statistic.null.unknown
    name = statistic.null.estimated_axis
    if unknown is None or name is None or name in given or not unknown.calibrated_tables:
        return None
    return name if unknown.assumed is None or method == "calibrated" else None


def _check_grid(statistic: Definition, axes: Nodes) -> None:
    """Refuse a grid that is too large, or that holds a point the statistic cannot score."""
    checks.whole("the number of cells", math.prod(map(len, axes.values())), 1, MAX_CELLS)
    checks.whole("n", axes["n"][-1], 2, MAX_LENGTH)
    numeric = [axis.name for axis in statistic.null.axes if not axis.choices]
    ends = {name: {axes[name][0], axes[name][-1]} for name in numeric}
    for point in grid_points({**axes, **ends}):
        statistic.check(point)


def _check_calibration(statistic: Definition, axes: Nodes) -> None:
    name = statistic.null.estimated_axis
    points = grid_points({"n": axes["n"][:1], **statistic.options_in(axes)})
    if name is None or not all(statistic.estimation(point).served for point in points):
        raise ValueError(
            "method='calibrated' needs a null with a parameter to estimate, such as the FARIMA "
            "null, and a form of the statistic that can be calibrated"
        )
    needs = f"method='calibrated' needs three or more values of {name}"
    jump = statistic.all_axes[name].jump({})
    if jump is not None and (len(axes[name]) < 3 or axes[name][-1] > jump[0]):
        raise ValueError(f"{needs}, none above {jump[0]}")
    if len(axes[name]) < 3:
        raise ValueError(needs)


def _check_parameters_are_there(recipe: Recipe) -> None:
    """Refuse a null without a parameter that the statistic's factor or its law in n needs."""
    statistic = recipe.statistic
    first_nodes = {name: recipe.axes[name][:1] for name in statistic.path_axes}
    try:
        for point in grid_points({**recipe.axes, **first_nodes}):
            statistic.factor(point)
            if recipe.extrapolate:
                statistic.growth.term(point)
    except KeyError as missing:
        raise ValueError(
            f"this statistic, or its law in n, depends on {missing.args[0]}, so it cannot take a "
            "process"
        ) from None
