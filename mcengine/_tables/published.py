"""Reading a printed table: a line for each value, with its place on the axes and its level."""

import csv
import io
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from .._core import checks
from .._core.axes import Axis, parse_scalar
from .._core.text import as_utf8, read_bytes

#: What each column beside the axes may be called.
_COLUMNS = {
    "alpha": ("alpha", "level"),
    "value": ("value", "critical_value", "printed"),
    "side": ("side",),
    "standard_error": ("standard_error", "se"),
    "replications": ("replications",),
}


@dataclass(frozen=True)
class Printed:
    """One printed value."""

    where: str
    point: dict[str, Any]
    alpha: float
    value: float
    decimals: int
    #: Of a two-sided pair, if the source says.
    side: str | None
    #: Its own Monte Carlo error, or else the draws behind it, where the source gives either.
    error: float
    replications: float


def _lines(source: Any) -> dict[str, Mapping[Any, Any]]:
    """Return each row by the words that locate it."""
    if hasattr(source, "columns"):  # a data frame
        source = {name: list(source[name]) for name in source.columns}
    if isinstance(source, Mapping):
        source = [dict(zip(source, row, strict=True)) for row in zip(*source.values(), strict=True)]
    if isinstance(source, (list, tuple)) and all(isinstance(row, Mapping) for row in source):
        return {f"row {i}": row for i, row in enumerate(source, 1)}
    return _lines_of_text(as_utf8(read_bytes(source), None).decode())


def _lines_of_text(text: str) -> dict[str, Mapping[Any, Any]]:
    header = next((line for line in text.split("\n") if line.strip() and line[0] != "#"), "")
    delimiter = max(",;\t", key=header.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    names: list[str] = []
    rows: dict[str, Mapping[Any, Any]] = {}
    for cells in reader:
        if not "".join(cells).strip():
            continue
        if cells[0].startswith("#") and len(cells) != len(names):  # a comment
            continue
        if not names:
            names = [cell.strip() for cell in cells]
            if twice := [name for name in names if name and names.count(name) > 1]:
                raise ValueError(f"two columns are called {twice[0]!r}")
        elif len(cells) == len(names):
            rows[f"line {reader.line_num}"] = dict(zip(names, cells, strict=True))
        else:
            raise ValueError(
                f"line {reader.line_num} has {len(cells)} cells, and the header {len(names)}"
            )
    return rows


def _number(name: str, cell: Any, may_be_infinite: bool = False) -> Decimal:
    text = str(cell).strip().replace("−", "-").replace("∞", "inf")
    if name in ("n", "replications") and "," in text:
        raise ValueError(f"write {name} without a comma, not as {cell!r}")
    is_percentage = name == "alpha" and text.endswith("%")
    if is_percentage:
        text = text[:-1]
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        number = Decimal("nan")
    if number.is_nan() or (number.is_infinite() and not may_be_infinite):
        raise ValueError(f"{name} must be a number, not {cell!r}")
    return number / 100 if is_percentage else number


def _node(axis: Axis, cell: Any) -> Any:
    if not axis.choices:
        number = _number(axis.name, cell, may_be_infinite=True)
        return math.inf if number == math.inf else parse_scalar(str(number))
    spelt = {f"'{node}": node for node in axis.choices}  # as a CSV file guards it from spreadsheets
    for node in axis.choices:
        if isinstance(node, bool):
            spelt |= dict.fromkeys((str(node).lower(), str(node).upper(), str(int(node))), node)
    spelt |= {str(node): node for node in axis.choices}
    for text in (str(cell), str(cell).strip()):
        if text in spelt:
            return spelt[text]
    if None in axis.choices and _is_blank(cell):  # a frame holds None as NaN
        return None
    number = parse_scalar(str(cell))  # and 3 as 3.0
    return next((node for node in axis.choices if node == number), cell)


def _is_blank(cell: Any) -> bool:
    return cell is None or str(cell).strip().lower() in ("", "na", "nan", "-")


def _row(where: str, cells: Mapping[str, Any], point: dict[str, Any]) -> Printed:
    given = {name: cell for name, cell in cells.items() if not _is_blank(cell)}
    value = _number("value", given["value"])
    alpha = checks.real("alpha", float(_number("alpha", cells["alpha"])), 0, 1)
    side = None
    if "side" in given:
        side = checks.one_of("side", str(given["side"]).strip().lower(), ("lower", "upper"))
    error = float(_number("standard_error", given.get("standard_error", 0)))
    replications = math.inf
    if "replications" in given:
        replications = float(_number("replications", given["replications"]))
        checks.real("replications", replications, 0)
    decimals = -int(value.as_tuple().exponent)
    return Printed(where, point, alpha, float(value), decimals, side, error, replications)


def _find_columns(
    columns: list[Any], axes: Mapping[str, Axis]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the column of each axis that has one, and of each entry of ``_COLUMNS``."""
    by_name = {str(column).lower(): column for column in columns if column not in axes}
    by_name |= {column: column for column in columns}
    of_axes = {axis: by_name[axis] for axis in axes if axis in by_name}
    of_roles = {}
    for role, words in _COLUMNS.items():
        found = [word for word in words if word in by_name and word not in of_axes]
        if found:
            of_roles[role] = by_name[found[0]]
    return of_axes, of_roles


def read_published(source: Any, axes: Mapping[str, Axis]) -> tuple[list[Printed], list[str]]:
    """Return the values of a CSV file, a frame or a list of mappings, and notes on the rest."""
    name = os.fspath(source) if isinstance(source, (str, os.PathLike)) else "the published table"
    where = name
    printed = []
    blank = []
    try:
        lines = _lines(source)
        columns = list(dict.fromkeys(column for row in lines.values() for column in row))
        of_axes, of_roles = _find_columns(columns, axes)
        if "alpha" not in of_roles or "value" not in of_roles:
            found = f"its columns are {', '.join(map(str, columns))}" if lines else "it is empty"
            raise ValueError(f"it needs the axes, alpha and value as columns, and {found}")
        for line, row in lines.items():
            where = f"{name}, {line}"
            cells = {role: row.get(column) for role, column in of_roles.items()}
            if _is_blank(cells["value"]):
                blank.append(line)
                continue
            point = {axis: _node(axes[axis], row.get(column)) for axis, column in of_axes.items()}
            printed.append(_row(line, cells, point))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{where}: {error}") from None

    notes = []
    used = ["", *of_axes.values(), *of_roles.values()]
    if unused := ", ".join(str(column) for column in columns if column not in used):
        notes.append(f"These columns are no axes of the table, and were not used: {unused}.")
    if blank:
        notes.append(f"No value is on {', '.join(blank)}.")
    return printed, notes
