"""Laying out labelled arrays as rows and columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import as_list, describe, grid_points, show
from .._core.layout import Array
from .report import percent
from .sheet import Sheet
from .words import axis_in_words, one_family, point_in_words, setting_in_words, value_in_words

#: The options of ``grid_sheet`` that users give.
LAYOUT = ("rows", "columns", "errors", "digits")


@dataclass(frozen=True)
class LabelledValues:
    """Values and their Monte Carlo errors, with a dimension for each axis."""

    title: str
    axes: Mapping[str, Sequence[Any]]
    values: Array
    errors: Array
    name: str = "critical value"
    notes: tuple[str, ...] = ()
    #: The axes whose nodes are written as they are, and without the name of the axis.
    unnamed: tuple[str, ...] = ()
    #: The decimals of each value, unless the user asks for others. It is broadcast to ``values``.
    digits: Array | None = None


def _decimals(value: float) -> int:
    """Return the decimal places that leave four significant digits."""
    return max(3 - math.floor(math.log10(abs(value) or 1)), 0)


def with_error(value: float, error: float | None = None, digits: int | None = None) -> str:
    """Write four significant digits, or ``digits`` decimals, and the error to the same place.

    An error that would round to nothing goes on to its first digit, and one of 0 is left out.
    """
    if not math.isfinite(value):
        return "" if math.isnan(value) else show(float(value))
    if digits is None and value and not 1e-3 <= abs(value) < 1e6:
        return f"{value:.3e} ({error:.0e})" if error else f"{value:.3e}"
    if digits is None:
        digits = min(_decimals(value), 4)
    text = f"{value:z.{digits}f}"
    if not error:
        return text
    places = digits
    if float(f"{error:.{digits}f}") == 0:
        exponent = f"{error:.0e}".split("e")[1]
        places = -int(exponent)
    if places > max(digits, 8):
        return f"{text} ({error:.0e})"
    return f"{text} ({error:.{places}f})"


def common_digits(values: Array) -> int | None:
    """Return the decimals for a whole table, unless its values are too unlike to share them."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size or sizes.max() >= 1e6:
        return None
    median = np.median(sizes)
    alike = median / 30 < np.quantile(sizes, 0.1) and sizes.max() < 30 * median
    if not alike or median < 1e-3:
        return None
    return min(_decimals(median), 4)


def tidy_sheet(cells: LabelledValues) -> Sheet:
    """Give each value a row of its own, in full precision."""
    grid = cells.axes
    values = cells.values.ravel()
    errors = cells.errors.ravel()
    body = [
        [*map(show, point.values()), f"{value:.10g}", f"{error:.3g}"]
        for point, value, error in zip(grid_points(grid), values, errors, strict=True)
    ]
    return Sheet("", [], [[*grid, "critical_value", "standard_error"]], body, len(grid))


def _names(what: str, given: Any) -> list[str]:
    """List the axes in a sequence, or in text as a flag gives them."""
    listed = [] if given in ("", (), [], None) else as_list(what, given)
    return [str(name).replace("-", "_") for name in listed if name != ""]


def grid_sheet(
    cells: LabelledValues,
    paper: bool = False,
    *,
    rows: Any = (),
    columns: Any = (),
    errors: bool = True,
    digits: Any = None,
    across: Sequence[str] = ("alpha", "side"),
) -> Sheet:
    """Put ``columns``, or else ``across``, at the top, and the other axes down the side."""
    grid = cells.axes
    rows = _names("rows", rows)
    columns = _names("columns", columns)
    checks.known_names("axis", [*rows, *columns], grid)
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise ValueError("an axis can be named only once in rows and columns")
    errors = checks.one_of("errors", errors, (False, True))
    if digits is not None:
        digits = checks.whole("digits", digits, 0, 17)
    elif cells.digits is not None:
        digits = cells.digits
    elif paper:
        digits = common_digits(cells.values)

    # Each axis goes across the top, down the side or, if it has one value, into the caption.
    free = [name for name in grid if len(grid[name]) > 1 and name not in (*rows, *columns)]
    across = columns or [name for name in across if name in grid and name not in rows]
    down = [*rows, *(name for name in free if name not in across)]
    fixed = {name: nodes[0] for name, nodes in grid.items() if name not in (*down, *across)}
    order = [list(grid).index(name) for name in (*fixed, *down, *across)]
    row_points = grid_points({name: grid[name] for name in down})
    column_points = grid_points({name: grid[name] for name in across})
    values = cells.values.transpose(order).reshape(len(row_points), -1)
    standard_errors = cells.errors.transpose(order).reshape(len(row_points), -1)
    decimals = np.broadcast_to(digits, cells.values.shape).transpose(order).reshape(values.shape)
    family = None
    if paper and "process" in free + rows + columns:
        family = one_family(grid["process"])

    def label(name: str, value: Any, named: bool) -> str:
        """Write a node, with the name of its axis if it is to be ``named``."""
        if name in cells.unnamed:
            return show(value)
        if name == "alpha":
            return percent(value)
        if name == "process" and family:
            value = family.values[list(grid[name]).index(value)]
            name = family.parameter
        elif paper:
            return point_in_words({name: value}) if named else value_in_words(name, value)
        return f"{name} = {show(value)}" if named else show(value)

    def heading(name: str) -> str:
        if name == "process" and family:
            return family.parameter
        return axis_in_words(name) if paper else name

    tops = [[label(name, point[name], named=True) for point in column_points] for name in across]
    header = [[""] * len(down) + top for top in tops or [[cells.name]]]
    header[-1][: len(down)] = map(heading, down)
    body = []
    for i, point in enumerate(row_points):
        row = [label(name, value, named=False) for name, value in point.items()]
        for value, error, places in zip(values[i], standard_errors[i], decimals[i], strict=True):
            row.append(with_error(value, error if errors else None, places))
        body.append(row)

    setting = setting_in_words(fixed, family.shared if family else "") if paper else describe(fixed)
    about = [setting, *cells.notes]
    if errors:
        about.append("Monte Carlo errors are in parentheses")
    return Sheet(cells.title, about, header, body, len(down))
