"""Slices of a table, as the labelled arrays that are laid out and drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import as_list, grid_points, show
from .._report.charts import plot_bands
from .._report.formats import FOR_PAPER, render
from .._report.grids import LAYOUT, LabelledValues, grid_sheet, tidy_sheet
from .._report.plots import Curve
from .._report.report import percent
from .._report.sheet import Sheet
from .._report.words import axis_in_words, name_in_words, point_in_words, value_in_words
from .._statistics.axes import JUMP
from .._statistics.user.function import Own
from .law import Law

#: More rows than this are summarised, where nobody asked for them.
_ROWS_AT_A_GLANCE = 200


def match_nodes(law: Law, name: str, values: Sequence[Any]) -> list[Any]:
    """Replace each value that is spelt like a node by that node: a flag gives "True" for True."""
    spelt = {str(node): node for node in law.axes.get(name, ())}
    return [spelt.get(str(value), value) for value in values]


def select(law: Law, chosen: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Return the values to show on each axis and on alpha. They need not be nodes."""
    checks.known_names("axis", chosen, [*law.axes, "alpha"])
    grid = dict(law.axes)
    for name in chosen.keys() - {"alpha"}:
        is_node = isinstance(chosen[name], str) and chosen[name] in law.axes[name]  # even "a,b"
        values = match_nodes(law, name, [chosen[name]] if is_node else as_list(name, chosen[name]))
        check = law.grid.axis[name].check
        grid[name] = tuple(v if (name, v) == ("n", math.inf) else check(v) for v in values)
    levels = as_list("alpha", chosen.get("alpha", [0.1, 0.05, 0.01]))
    if "alpha" not in chosen:
        levels = [level for level in levels if level >= law.pvalue_range[0]]
    grid["alpha"] = tuple(checks.real("alpha", alpha, 0, 1) for alpha in levels)
    checks.whole("the number of cells", math.prod(map(len, grid.values())), 1, 50_000_000)
    return grid


def cells_of(
    law: Law, grid: Mapping[str, Sequence[Any]], method: str = "plug-in"
) -> LabelledValues:
    """Return critical values and their errors over a grid whose last axis is alpha."""
    held = {**law.axes, "alpha": () if law.two_sided else tuple(law.contents.alphas.tolist())}
    fields, title = (law.field(method), "standard_errors"), _title(law, method)
    if all(set(grid[name]) <= set(held[name]) for name in grid):
        index = np.ix_(*([held[name].index(v) for v in grid[name]] for name in grid))
        return LabelledValues(
            title, grid, *(getattr(law.contents, field)[index] for field in fields)
        )
    alphas = np.array(grid["alpha"])
    points = grid_points({name: nodes for name, nodes in grid.items() if name != "alpha"})
    for point in points:
        law.warn_of_rounding(point)
    axes = {**grid, law.side_name: ("lower", "upper")} if law.two_sided else grid
    arrays = ([np.transpose(law.values(field, alphas, p)) for p in points] for field in fields)
    values, errors = (np.reshape(a, [*map(len, axes.values())]) for a in arrays)
    return LabelledValues(title, axes, values, errors)


def _title(law: Law, method: str = "plug-in") -> str:
    recipe = law.contents.recipe
    what = "Calibrated critical" if method == "calibrated" else "Critical"
    null = f" under {recipe['process']}" if recipe["process"] else ""
    tail = {"upper": "", "lower": ", lower tail", "two-sided": ", two-sided"}[law.tail]
    return (
        f"{what} values of {law.statistic.name}{null}{tail}, "
        f"{law.contents.replications:,} replications, seed {recipe['seed']}"
    )


def title_in_words(law: Law, what: str) -> str:
    """Say, for a paper, what is shown of which test."""
    process = law.contents.recipe["process"]
    null = f" under {value_in_words('process', process)}" if process else ""
    tail = {"upper": "", "lower": ", lower tail", "two-sided": ", two-sided"}[law.tail]
    return f"{_name(law)}: {what}{null}{tail}"


def _name(law: Law) -> str:
    own = isinstance(law.statistic, Own)
    return f"{name_in_words(law.statistic.name)} statistic" if own else law.statistic.title


def table_sheet(law: Law, form: str, options: Mapping[str, Any]) -> Sheet:
    """Lay out a slice. An axis that has the name of an option of the layout keeps that name."""
    layout = {k: v for k, v in options.items() if k in LAYOUT and k not in law.axes}
    chosen = {k: v for k, v in options.items() if k not in layout and v is not None}
    method = chosen.pop("method", "plug-in")
    cells = cells_of(law, select(law, chosen), method)
    if form == "csv":
        bare: dict[str, Any] = {"errors": False}
        return grid_sheet(cells, **layout | bare) if layout else tidy_sheet(cells)
    if form in FOR_PAPER:
        what = "critical values" + " by estimated d" * (method == "calibrated")
        source = (
            f"From {law.contents.replications:,} replications, seed {law.contents.recipe['seed']}"
        )
        ties = ("The law has ties: reject only beyond the value",) * bool(law.contents.steps)
        cells = replace(cells, title=title_in_words(law, what), notes=(source, *ties))
    return grid_sheet(cells, form in FOR_PAPER, **layout, across=("alpha", law.side_name))


def describe_table(law: Law) -> str:
    """Write a small table whole, and of a large one its axes."""
    if law.contents.cells <= _ROWS_AT_A_GLANCE:
        return render(table_sheet(law, "text", {}), "text").rstrip()
    width = max(map(len, law.axes))
    axes = (f"  {k:{width}}  {', '.join(map(show, nodes))}" for k, nodes in law.axes.items())
    return "\n".join([_title(law), *axes, "Select a slice with `mcengine show`."])


def plot_table(law: Law, along: str | None, alpha: Any, point: Mapping[str, Any], ax: Any) -> Any:
    """Draw critical values along one axis, in bands of two Monte Carlo errors."""
    axes, axis = law.axes, law.grid.axis
    checks.known_names("axis", point, axes)
    free = [k for k, nodes in axes.items() if nodes[1:] and not axis[k].choices and k not in point]
    if not free:
        raise ValueError("there is nothing to plot along: no free numeric axis has two values")
    along = along or max(free, key=lambda name: len(axes[name]))
    nodes = np.array(axes[checks.one_of("along", along, free)])
    defaults = {name: axis[name].default for name in axes if name != along}
    at = {k: v if v in axes[k] else axes[k][0] for k, v in defaults.items()} | {**point}
    smooth = along == "d" and nodes[-1] <= JUMP[0]
    x = np.linspace(nodes[0], nodes[-1], 200) if smooth else nodes
    curves = []
    for level in np.atleast_1d(alpha):
        fields = ("critical_values", "standard_errors")
        y, error = (law.values(field, level, at | {along: x}) for field in fields)
        curves.append(Curve(x, np.transpose(y), percent(level), np.transpose(error)))
    title = (
        f"{_name(law)}\n{point_in_words({k: v for k, v in at.items() if (k, v) != ('kind', 1)})}"
    )
    return plot_bands(curves, axis_in_words(along), title.strip(), not smooth, ax)
