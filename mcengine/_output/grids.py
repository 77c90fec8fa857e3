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


def _decimals(value: float) -> int:
    """Return the decimal places that leave four significant digits."""
    return max(3 - math.floor(math.log10(abs(value) or 1)), 0)


def with_error(value: float, error: float | None = None, digits: int | None = None) -> str:
    """Write four significant digits, or ``digits`` decimals, and the error to the same place.

    An error that would round to nothing goes on to its first digit, and one of 0 is left out.
    """
    if digits is None and value and not 1e-3 <= abs(value) < 1e6:
        return f"{value:.3e}" + (f" ({error:.0e})" if error else "")
    digits = min(_decimals(value), 4) if digits is None else digits
    if not error:
        return f"{value:z.{digits}f}"
    places = digits if float(f"{error:.{digits}f}") else -int(f"{error:.0e}".split("e")[1])
    return f"{value:z.{digits}f} ({error:{f'.{places}f' if places <= max(digits, 8) else '.0e'}})"


def common_digits(values: Array) -> int | None:
    """Return the decimals for a whole table, unless its values are too unlike to share them."""
    sizes = np.abs(values[values != 0])
    if not sizes.size or (sizes.max() >= 1e6 or not 1e-3 <= (middle := np.median(sizes)) < 1e6):
        return None
    alike = middle / 30 < np.quantile(sizes, 0.1) and sizes.max() < 30 * middle
    return min(_decimals(middle), 4) if alike else None


def tidy_sheet(cells: LabelledValues) -> Sheet:
    """Give each value a row of its own, in full precision."""
    grid, values, errors = cells.axes, cells.values.ravel(), cells.errors.ravel()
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
    grid, rows, columns = cells.axes, _names("rows", rows), _names("columns", columns)
    checks.known_names("axis", [*rows, *columns], grid)
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise ValueError("an axis can be named only once in rows and columns")
    errors = checks.one_of("errors", errors, (False, True))
    if digits is not None:
        digits = checks.whole("digits", digits, 0, 17)
    elif paper:
        digits = common_digits(cells.values)
    free = [name for name in grid if len(grid[name]) > 1 and name not in (*rows, *columns)]
    across = columns or [name for name in across if name in grid and name not in rows]
    down = [*rows, *(name for name in free if name not in across)]
    fixed = {name: nodes[0] for name, nodes in grid.items() if name not in (*down, *across)}
    order = [list(grid).index(name) for name in (*fixed, *down, *across)]
    stubs, tops = (grid_points({name: grid[name] for name in side}) for side in (down, across))
    values, spreads = (
        a.transpose(order).reshape(len(stubs), -1) for a in (cells.values, cells.errors)
    )
    family = one_family(grid["process"]) if paper and "process" in free + rows + columns else None

    def label(name: str, value: Any, named: bool) -> str:
        if name == "alpha":
            return percent(value)
        if name == "process" and family:
            return f"{family[1]} = " * named + show(family[2][list(grid[name]).index(value)])
        if paper:
            return point_in_words({name: value}) if named else value_in_words(name, value)
        return f"{name} = " * named + show(value)

    header = [[""] * len(down) + [label(name, top[name], True) for top in tops] for name in across]
    header = header or [[""] * len(down) + [cells.name]]
    words = {"process": family[1]} if family else {}
    header[-1][: len(down)] = (words.get(k) or axis_in_words(k) for k in down) if paper else down
    body = [
        [
            *(label(name, value, False) for name, value in stub.items()),
            *(with_error(v, e * errors, digits) for v, e in zip(*pair, strict=True)),
        ]
        for stub, *pair in zip(stubs, values, spreads, strict=True)
    ]
    setting = setting_in_words(fixed, family[0] if family else "") if paper else describe(fixed)
    about = [setting, *cells.notes, "Monte Carlo errors are in parentheses" * errors]
    return Sheet(cells.title, about, header, body, len(down))
