"""Laying out a slice of a table as rows and columns."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.axes import as_list, describe, grid_points, show
from .._core.layout import Array
from .._core.report import percent
from .formats import Sheet, render

if TYPE_CHECKING:
    from .._lookup.table import Table

#: More rows than this are summarised, where nobody asked for them.
_ROWS_AT_A_GLANCE = 200


def _cells(table: "Table", grid: Mapping[str, Sequence[Any]], method: str) -> tuple[Array, Array]:
    """Return the critical values and their errors over a grid whose last axis is alpha."""
    held = {**table.axes, "alpha": tuple(table.alphas.tolist())}
    stored = table._field(method)
    if list(grid) == list(held) and all(set(grid[name]) <= set(held[name]) for name in grid):
        index = np.ix_(*([held[name].index(v) for v in grid[name]] for name in grid))
        return getattr(table._contents, stored)[index], table.standard_errors[index]
    alphas = np.array(grid["alpha"])
    points = grid_points({name: nodes for name, nodes in grid.items() if name != "alpha"})
    shape = tuple(map(len, grid.values()))
    return (
        np.reshape([table.critical_value(alphas, method=method, **p) for p in points], shape),
        np.reshape([table.standard_error(alphas, **p) for p in points], shape),
    )


def _format(value: float, error: float | None, digits: int | None) -> str:
    """Write four significant digits, or ``digits`` decimals, and the error to the same place."""
    if digits is None and value and not 1e-3 <= abs(value) < 1e6:
        return f"{value:.3e}" + ("" if error is None else f" ({error:.0e})")
    if digits is None:
        digits = min(max(3 - math.floor(math.log10(abs(value) or 1)), 0), 4)
    return f"{value:.{digits}f}" + ("" if error is None else f" ({error:.{digits}f})")


def match_nodes(table: "Table", name: str, values: Sequence[Any]) -> list[Any]:
    """Replace each value that is spelt like a node by that node: a flag gives "True" for True."""
    spelt = {str(node): node for node in table.axes.get(name, ())}
    return [spelt.get(str(value), value) for value in values]


def select(table: "Table", chosen: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Return the values to show on each axis and on alpha. They need not be nodes."""
    checks.known_names("axis", chosen, [*table.axes, "alpha"])
    grid = dict(table.axes)
    for name in chosen.keys() - {"alpha"}:
        values = match_nodes(table, name, as_list(name, chosen[name]))
        grid[name] = tuple(map(table._grid.family.axis(name).check, values))
    levels = as_list("alpha", chosen.get("alpha", [0.1, 0.05, 0.01]))
    grid["alpha"] = tuple(checks.real("alpha", alpha, 0, 1) for alpha in levels)
    checks.whole("the number of cells", math.prod(map(len, grid.values())), 1, 50_000_000)
    return grid


def tidy_sheet(table: "Table", grid: Mapping[str, Sequence[Any]], method: str) -> Sheet:
    """Give each value a row of its own, in full precision."""
    values, errors = (cells.ravel() for cells in _cells(table, grid, method))
    body = [
        [*map(show, point.values()), f"{value:.10g}", f"{error:.3g}"]
        for point, value, error in zip(grid_points(grid), values, errors, strict=True)
    ]
    return Sheet("", [], [[*grid, "critical_value", "standard_error"]], body, len(grid))


def grid_sheet(
    table: "Table",
    grid: Mapping[str, Sequence[Any]],
    *,
    rows: Sequence[str] = (),
    columns: Sequence[str] = (),
    method: str = "plug-in",
    errors: bool = True,
    digits: int | None = None,
) -> Sheet:
    """Put ``columns`` across the top, alpha by default, and the other axes down the side."""
    checks.known_names("axis", [*rows, *columns], grid)
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise ValueError("an axis can be named only once in rows and columns")
    free = [name for name in grid if len(grid[name]) > 1 and name not in (*rows, *columns)]
    across = list(columns) or ([] if "alpha" in rows else ["alpha"])
    down = [*rows, *(name for name in free if name not in across)]
    fixed = {name: nodes[0] for name, nodes in grid.items() if name not in (*down, *across)}
    order = [list(grid).index(name) for name in (*fixed, *down, *across)]
    stubs, tops = (grid_points({name: grid[name] for name in side}) for side in (down, across))
    values, spreads = (
        cells.transpose(order).reshape(len(stubs), -1) for cells in _cells(table, grid, method)
    )

    def label(name: str, value: Any, named: bool) -> str:
        return percent(value) if name == "alpha" else f"{name} = " * named + show(value)

    header = [[""] * len(down) + [label(name, top[name], True) for top in tops] for name in across]
    header = header or [[""] * len(down) + ["critical value"]]
    header[-1][: len(down)] = down
    body = [
        [
            *(label(name, value, False) for name, value in stub.items()),
            *(_format(v, e if errors else None, digits) for v, e in zip(*pair, strict=True)),
        ]
        for stub, *pair in zip(stubs, values, spreads, strict=True)
    ]
    about = [describe(fixed), "Monte Carlo errors are in parentheses" * errors]
    return Sheet(_title(table, method), about, header, body, len(down))


def _title(table: "Table", method: str = "plug-in") -> str:
    recipe = table.recipe
    what = "Calibrated critical" if method == "calibrated" else "Critical"
    null = f" under {recipe['process']}" if recipe["process"] else ""
    tail = ", lower tail" if recipe["tail"] == "lower" else ""
    return (
        f"{what} values of {table._grid.family.label}{null}{tail}, "
        f"{table.replications:,} replications, seed {table.seed}"
    )


def describe_table(table: "Table") -> str:
    """Write a small table whole, and of a large one its axes."""
    if math.prod(map(len, table.axes.values())) <= _ROWS_AT_A_GLANCE:
        return render(grid_sheet(table, select(table, {})), "text").rstrip()
    width = max(map(len, table.axes))
    axes = (f"  {k:{width}}  {', '.join(map(show, nodes))}" for k, nodes in table.axes.items())
    return "\n".join([_title(table), *axes, "Select a slice with `mcengine show`."])
