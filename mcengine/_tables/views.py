"""Slices of a table, as the labelled arrays that are laid out and drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import as_list, grid_points, show
from .._core.layout import Array
from .._report.charts import plot_bands
from .._report.formats import FOR_PAPER, render
from .._report.grids import LAYOUT, LabelledValues, grid_sheet, tidy_sheet
from .._report.plots import Curve
from .._report.report import percent
from .._report.sheet import Sheet
from .._report.words import axis_in_words, name_in_words, point_in_words, value_in_words
from .contents import SPLIT
from .law import TabulatedLaw

#: More rows than this are summarised, where nobody asked for them.
_ROWS_AT_A_GLANCE = 200
_TAIL_IN_WORDS = {"upper": "", "lower": ", lower tail", "two-sided": ", two-sided"}


def match_nodes(law: TabulatedLaw, name: str, values: Sequence[Any]) -> list[Any]:
    """Replace each value that is spelt like a node by that node: a flag gives "True" for True."""
    spelt = {str(node): node for node in law.axes.get(name, ())}
    return [spelt.get(str(value), value) for value in values]


def select(law: TabulatedLaw, chosen: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Return the values to show on each axis and on alpha. They need not be nodes."""
    checks.known_names("axis", chosen, [*law.axes, "alpha"])
    grid = dict(law.axes)
    for name in chosen.keys() - {"alpha"}:
        grid[name] = _chosen_values(law, name, chosen[name])
    if "alpha" in chosen:
        levels = as_list("alpha", chosen["alpha"])
    else:
        levels = [level for level in (0.1, 0.05, 0.01) if level >= law.pvalue_range[0]]
    grid["alpha"] = tuple(checks.real("alpha", alpha, 0, 1) for alpha in levels)
    checks.whole("the number of cells", math.prod(map(len, grid.values())), 1, 50_000_000)
    return grid


def _chosen_values(law: TabulatedLaw, name: str, given: Any) -> tuple[Any, ...]:
    is_one_label = isinstance(given, str) and given in law.axes[name]  # even "a,b"
    values = []
    for value in match_nodes(law, name, [given] if is_one_label else as_list(name, given)):
        is_limit = name == "n" and value == math.inf
        values.append(value if is_limit else law.grid.axis[name].check(value))
    return tuple(values)


def cells_of(
    law: TabulatedLaw, grid: Mapping[str, Sequence[Any]], method: str = "plug-in"
) -> LabelledValues:
    """Return critical values and their errors over a grid whose last axis is alpha."""
    field = law.field(method)
    title = _title(law, method)
    stored = {**law.axes, "alpha": () if law.two_sided else tuple(law.contents.alphas.tolist())}
    if all(set(grid[name]) <= set(stored[name]) for name in grid):
        index = np.ix_(*([stored[name].index(value) for value in grid[name]] for name in grid))
        values = getattr(law.contents, field)[index]
        return LabelledValues(title, grid, values, law.contents.standard_errors[index])

    alphas = np.array(grid["alpha"])
    points = grid_points({name: nodes for name, nodes in grid.items() if name != "alpha"})
    for point in points:
        law.warn_of_cautions(point)
    axes = {**grid, law.side_name: ("lower", "upper")} if law.two_sided else grid

    def read(field: str) -> Array:
        found = [np.transpose(law.values(field, alphas, point)) for point in points]
        return np.reshape(found, [len(nodes) for nodes in axes.values()])

    return LabelledValues(title, axes, read(field), read("standard_errors"))


def _title(law: TabulatedLaw, method: str = "plug-in") -> str:
    recipe = law.contents.recipe
    what = "Calibrated critical" if method == "calibrated" else "Critical"
    null = f" under {recipe['process']}" if recipe["process"] else ""
    return (
        f"{what} values of {law.statistic.name}{null}{_TAIL_IN_WORDS[law.tail]}, "
        f"{law.contents.replications:,} replications, seed {recipe['seed']}"
    )


def title_in_words(law: TabulatedLaw, what: str) -> str:
    """Say, for a paper, what is shown of which test."""
    process = law.contents.recipe["process"]
    null = f" under {value_in_words('process', process)}" if process else ""
    return f"{_name(law)}: {what}{null}{_TAIL_IN_WORDS[law.tail]}"


def _name(law: TabulatedLaw) -> str:
    if law.statistic.has_shipped_tables:
        return law.statistic.title
    return f"{name_in_words(law.statistic.name)} statistic"


def _is_layout(law: TabulatedLaw, name: str, value: Any) -> bool:
    """Say whether a keyword is an option of the layout.

    An axis of the same name comes first, except that ``columns`` may still name axes.
    """
    if name not in LAYOUT:
        return False
    if name not in law.axes:
        return True
    if name != "columns" or value is None:
        return False
    return all(
        isinstance(item, str) and item not in law.axes[name] for item in as_list(name, value)
    )


def table_sheet(law: TabulatedLaw, form: str, options: Mapping[str, Any]) -> Sheet:
    """Lay out a slice."""
    layout = {k: v for k, v in options.items() if _is_layout(law, k, v)}
    chosen = {k: v for k, v in options.items() if k not in layout and law.grid.is_given(k, v)}
    method = chosen.pop("method", "plug-in")
    cells = cells_of(law, select(law, chosen), method)
    if form == "csv":
        if not layout:
            return tidy_sheet(cells)
        layout["errors"] = False
        return grid_sheet(cells, **layout)
    if tail_note := law.contents.recipe.get("tail_note"):
        cells = replace(cells, notes=(tail_note,))
    if form in FOR_PAPER:
        held = law.contents
        what = "critical values"
        if method == "calibrated":
            what += f" by estimated {law.nuisance}"
        notes = [f"From {held.replications:,} replications, seed {held.recipe['seed']}"]
        if held.steps:
            notes.append("The law has ties: reject only beyond the value")
        cells = replace(cells, title=title_in_words(law, what), notes=(*notes, *cells.notes))
    return grid_sheet(cells, form in FOR_PAPER, **layout, across=("alpha", law.side_name))


def describe_table(law: TabulatedLaw) -> str:
    """Write a small table whole, and of a large one its axes."""
    rows = law.contents.cells
    is_one_curve = law.contents.whole is not None and rows == len(law.axes[SPLIT])
    if rows <= _ROWS_AT_A_GLANCE or is_one_curve:
        return render(table_sheet(law, "text", {}), "text").rstrip()
    width = max(map(len, law.axes))
    lines = [_title(law)]
    lines += [f"  {k:{width}}  {', '.join(map(show, nodes))}" for k, nodes in law.axes.items()]
    if tail_note := law.contents.recipe.get("tail_note"):
        lines.append(tail_note)
    return "\n".join([*lines, "Select a slice with `mcengine show`."])


def plot_table(
    law: TabulatedLaw, along: str | None, alpha: Any, point: Mapping[str, Any], ax: Any
) -> Any:
    """Draw critical values along one axis, in bands of two Monte Carlo errors."""
    checks.known_names("axis", point, law.axes)
    free = [name for name in law.grid.numeric if len(law.axes[name]) > 1 and name not in point]
    if not free:
        raise ValueError("there is nothing to plot along: no free numeric axis has two values")
    if along is None and law.contents.whole is not None and SPLIT in free:
        along = SPLIT
    along = along or max(free, key=lambda name: len(law.axes[name]))
    nodes = np.array(law.axes[checks.one_of("along", along, free)])

    at = {}
    for name, held in law.axes.items():
        if name != along:
            default = law.grid.defaults.get(name, law.grid.axis[name].default)
            at[name] = point.get(name, default if default in held else held[0])

    # The law is smooth in a parameter of the null, short of a jump. Other axes show their nodes.
    jump = law.grid.axis[along].jump(at)
    is_smooth = along in law.grid.of_null and not (jump and nodes[-1] > jump[0])
    ends_at_infinity = bool(nodes[-1] == math.inf)
    is_smooth = is_smooth and not ends_at_infinity
    x = np.linspace(nodes[0], nodes[-1], 200) if is_smooth else nodes
    # An infinite node has a place only on the scale that the axis is interpolated on.
    places = law.grid.axis[along].locate(at | {along: x}) if ends_at_infinity else x
    curves = []
    for level in np.atleast_1d(alpha):
        values = law.values("critical_values", level, at | {along: x})
        errors = law.values("standard_errors", level, at | {along: x})
        curves.append(Curve(places, np.transpose(values), percent(level), np.transpose(errors)))

    shown = {name: value for name, value in at.items() if not _goes_unsaid(law, name, value)}
    title = f"{_name(law)}\n{point_in_words(shown)}"
    ax = plot_bands(curves, axis_in_words(along), title.strip(), not is_smooth, ax)
    if ends_at_infinity:
        ax.set_xticks(places, [value_in_words(along, node) for node in law.axes[along]])
    return ax


def _goes_unsaid(law: TabulatedLaw, name: str, value: Any) -> bool:
    """Say whether a value is the usual numbered variant of the built-in null."""
    axis = law.grid.axis[name]
    is_ours = name in law.grid.of_null and name not in law.contents.recipe.get("labels", ())
    return is_ours and type(value) is int and bool(axis.choices) and value == axis.default
