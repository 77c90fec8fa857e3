"""A recipe: everything that decides the numbers in a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._core import checks
from .._core.axes import grid_points
from .._core.batch import Batch
from .._core.layout import Array
from .._processes.null import FixedNull
from .._statistics.curve import SPLIT, CurveOf
from .._statistics.definition import Definition
from .._statistics.stored import stored_axes
from .._statistics.user.null import stated_null
from .levels import alphas_for, check_smallest_alpha, least_plain_level

DEFAULT_REPLICATIONS = 100_000
MIN_REPLICATIONS = 100
MAX_REPLICATIONS = 1_000_000_000
#: The most replications that a ``precision`` may take, unless the caller sets a limit.
PRECISION_CAP = 100_000_000
#: With ``precision``, the first round. It leaves ten draws beyond the 0.1% value.
FIRST_ROUND = 10_240
MAX_CELLS = 1_000_000
MAX_LENGTH = 2_000_000
#: A far tail holds the noise of 512 paths at once, which at this length is up to 2 GB.
MAX_FAR_LENGTH = 250_000

#: The keys of a recipe, beside its family and axes.
SETTINGS = ("replications", "seed", "method", "precision", "process", "extrapolate", "compact")
#: The keys that a statistic's own option of the same name takes over.
NEWER_SETTINGS = ("curve", "smallest_alpha")

#: The nodes of each axis.
type Nodes = dict[str, tuple[Any, ...]]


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
    smallest_alpha: float | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def first_round(self) -> int:
        """The replications that are sure to be run."""
        return min(self.replications, FIRST_ROUND) if self.precision else self.replications

    @property
    def least_level(self) -> float | None:
        """The probability in one tail that ``smallest_alpha`` asks for."""
        if self.smallest_alpha is not None and self.statistic.tail == "two-sided":
            return self.smallest_alpha / 2
        return self.smallest_alpha

    @property
    def least_plain_level(self) -> float | None:
        """How near to that the replications come, if it is past the usual levels."""
        if self.least_level is None:
            return None
        return least_plain_level(self.first_round, self.least_level)

    @property
    def alphas(self) -> Array:
        """The tail probabilities of the table, unless its far tail ends early."""
        return alphas_for(self.first_round, self.statistic.tail, self.least_level)

    def to_dict(self) -> dict[str, Any]:
        """Return the recipe as a table stores it."""
        far = {} if self.smallest_alpha is None else {"smallest_alpha": self.smallest_alpha}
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
            **far,
            **stored_axes(self.statistic, self.axes),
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
    curve: Any = False,
    smallest_alpha: Any = None,
) -> Recipe:
    """Check a grid and its settings, and fill in the defaults."""
    if process is not None:
        statistic = _under(statistic, process)
    given = statistic.without_absent(options)
    with_curve = checks.one_of("curve", curve, (False, True))
    chosen_splits = None
    if with_curve and SPLIT.name not in statistic.all_axes:
        chosen_splits = given.pop(SPLIT.name, None)
    statistic.null.check_given(given)
    grid = statistic.complete(given) if with_curve else statistic.complete_grid(given)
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
    for axis in statistic.null.axes:
        if grid[axis.name] is None and not axis.takes_none:
            raise ValueError(f"give the values of {axis.name}, which is a parameter of the null")
    axes = {
        name: axis.nodes(grid[name]) for name, axis in statistic.all_axes.items() if name in grid
    }
    _check_grid(statistic, axes)
    if with_curve:
        statistic, axes = _with_splits(statistic, axes, chosen_splits)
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
        check_smallest_alpha(smallest_alpha),
    )
    if recipe.smallest_alpha is not None:
        checks.whole("with smallest_alpha, n", axes["n"][-1], 2, MAX_FAR_LENGTH)
    if recipe.method == "calibrated":
        _check_calibration(statistic, axes)
    if recipe.extrapolate and len(axes["n"]) < 4:
        raise ValueError("extrapolate needs four values of n")
    _check_parameters_are_there(recipe)
    return recipe


def _under(statistic: Definition, process: Any) -> Definition:
    """Return a statistic under the null that a recipe's ``process`` states."""
    null = stated_null(statistic.null, process)
    if isinstance(null, FixedNull) and not isinstance(null.fixed, tuple):
        statistic.null.warn_of_replacement(statistic.name, null.fixed)
    return statistic.with_null(null)


def _with_splits(statistic: Definition, axes: Nodes, chosen: Any) -> tuple[Definition, Nodes]:
    """Return the statistic's curve as a statistic, and the grid with its splits as an axis."""
    if len(axes["n"]) > 1:
        raise ValueError("curve=True takes one value of n, since the splits depend on it")
    curve = CurveOf(statistic)
    first = {name: nodes[0] for name, nodes in axes.items()}
    known = statistic.trial_parameters() | statistic.null.known_in(first)
    trial = Batch.of(statistic.null.process(first).sample(first["n"], 1, rng=1), known)
    points = grid_points({"n": axes["n"], **statistic.options_in(axes)})
    axes = {**axes, SPLIT.name: curve.splits(trial, points, chosen)}
    checks.whole("the number of cells", math.prod(map(len, axes.values())), 1, MAX_CELLS)
    return curve, {name: axes[name] for name in curve.all_axes if name in axes}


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
    numeric = [axis.name for axis in statistic.null.axes if not axis.holds_labels]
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
    if len(axes[name]) < 3 or axes[name][-1] == math.inf:
        raise ValueError(f"{needs}, all finite")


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
