"""A recipe: everything that decides the numbers in a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._core import checks
from .._core.axes import grid_points
from .._process.base import Process
from .._process.parse import read_process
from .._statistic import family_named
from .._statistic.custom import Custom
from .._statistic.family import PATH_AXES, Family

DEFAULT_REPLICATIONS = 100_000
MIN_REPLICATIONS = 100
MAX_REPLICATIONS = 1_000_000_000
MAX_CELLS = 1_000_000
MAX_LENGTH = 2_000_000

#: The keys of a recipe, beside its family and axes.
SETTINGS = ("replications", "seed", "method", "precision", "process", "extrapolate", "compact")
_RESERVED = ("n", "d", "kind", "alpha", "method", "critical_value", "standard_error", "calibrated")


@dataclass(frozen=True)
class Recipe:
    """A checked grid and its settings. ``make_recipe`` does the checking."""

    family: Family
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
        own = {"function": self.family.title} if isinstance(self.family, Custom) else {}
        axes = {name: list(nodes) for name, nodes in self.axes.items()}
        return {
            "family": self.family.name,
            **own,
            "tail": self.family.tail,
            "axes": axes,
            **settings,
        }


def resolve_family(family: Any, axes: Mapping[str, Any] | None, tail: str | None) -> Family:
    """Return a family by name, or wrap a user's function."""
    if str(getattr(family, "__module__", "")).startswith("mcengine._testing"):
        raise ValueError("give a built-in test by the name of its family, such as 'cusum_ratio'")
    if callable(family):
        if axes is not None and not isinstance(axes, Mapping):
            raise ValueError(f"axes must map names to values, as in {{'lags': [0, 4]}}: {axes!r}")
        for name in axes or {}:
            if name in _RESERVED:
                raise ValueError(f"axes cannot hold {name!r}: tables keep that name for themselves")
        return Custom(family, axes or {}, "upper" if tail is None else tail)
    named = family_named(family)
    if axes is not None or tail not in (None, named.tail):
        raise ValueError(f"axes and tail are for a function of your own, not for {named.name}")
    return named


def check_grid(family: Family, axes: Mapping[str, tuple[Any, ...]]) -> None:
    """Refuse a grid that is too large, or that holds a point the family cannot score."""
    checks.whole("the number of cells", math.prod(map(len, axes.values())), 1, MAX_CELLS)
    checks.whole("n", axes["n"][-1], 2, MAX_LENGTH)
    ends = {"d": {axes["d"][0], axes["d"][-1]}} if "d" in axes else {}
    for point in grid_points({**axes, **ends}):
        family.check(point)


def make_recipe(
    family: Family,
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
    scoring = family.complete(given)
    if "n" not in given:
        raise ValueError("n is required: give the length of the series, or a list of lengths")
    if process is None:
        grid = {"n": given["n"], "d": given.get("d", 0.0), **scoring, "kind": given.get("kind", 1)}
    elif "d" in given or "kind" in given:
        raise ValueError("process replaces the FARIMA null, so d and kind do not apply")
    else:
        grid = {"n": given["n"], **scoring}
    axes = {name: family.axis(name).nodes(values) for name, values in grid.items()}
    check_grid(family, axes)
    if replications is None:
        replications = DEFAULT_REPLICATIONS if precision is None else MAX_REPLICATIONS // 10
    recipe = Recipe(
        family,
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
    return recipe


def _check_settings(recipe: Recipe) -> None:
    family, points = recipe.family, grid_points(recipe.scoring_axes)
    if recipe.method == "calibrated":
        if recipe.process is not None or not all(map(family.can_calibrate, points)):
            raise ValueError(
                "method='calibrated' needs a built-in family with its FARIMA null, and not the "
                "paper's form of the periodogram"
            )
        d = recipe.axes["d"]
        if len(d) < 3 or d[-1] > family.jump[0]:
            raise ValueError(
                f"method='calibrated' needs three or more values of d, none above {family.jump[0]}"
            )
    if recipe.extrapolate and (
        isinstance(family, Custom) or recipe.process is not None or len(recipe.axes["n"]) < 4
    ):
        raise ValueError(
            "extrapolate needs a built-in family, its FARIMA null and four values of n"
        )
    if recipe.process is not None:
        try:
            for point in points:
                family.factor(point)
        except KeyError:
            raise ValueError("this statistic depends on d, so it cannot take a process") from None
