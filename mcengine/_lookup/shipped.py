"""The tables that come with the package."""

import math
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point, as_list
from .._statistic import family_named
from .._statistic.family import Family
from .._table.contents import ALPHAS
from .._table.file import read_table
from .grid import OutsideTable
from .table import Table

PVALUE_RANGE = float(ALPHAS[0]), float(ALPHAS[-1])


def tables_folder() -> Path:
    """Return tables/, which is inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "tables" if (package / "tables").is_dir() else package.parent / "tables"


@cache
def _catalogue(family: str) -> list[tuple[Path, dict[str, list[Any]]]]:
    """List a family's files with their labelled axes, read from the recipes beside them.

    A table that stops at its largest n is a finer one for a corner, and comes first.
    """
    found = []
    for path in sorted(tables_folder().glob(f"{family}*.h5")):
        axis = family_named(family).axis
        keys = tomllib.loads(path.with_suffix(".toml").read_text(encoding="utf-8"))
        names = [name for name in family_named(family).axis_names() if axis(name).choices]
        labels = {name: as_list(name, keys.get(name, axis(name).default)) for name in names}
        found.append((bool(keys.get("extrapolate")), path, labels))
    return [(path, labels) for _, path, labels in sorted(found)]


@cache
def load_shipped(path: Path) -> Table:
    """Read a shipped table, once."""
    return Table(read_table(path), path.name)


def candidates(family: Family, point: Point) -> Iterator[Table]:
    """Load, as they are asked for, the shipped tables that have the point's labels."""
    for path, labels in _catalogue(family.name):
        for name, held in labels.items():
            if point[name] not in held:
                break
        else:
            yield load_shipped(path)


def _look_up(family_name: str, reader: str, query: Any, given: dict[str, Any]) -> Any:
    family, method = family_named(family_name), given.pop("method", "plug-in")
    if checks.one_of("method", method, ("plug-in", "calibrated", "asymptotic")) == "asymptotic":
        family.require_limit()
        given["n"], method = math.inf, "plug-in"
    if given.get("n") is None:
        raise ValueError("n is required: give the length of the series")
    if given.get("d", 0.0) is None:
        raise ValueError(
            "a look-up has no series to estimate d from; give d, or leave it out for 0"
        )
    point = {"n": given["n"], "d": given.get("d", 0.0), **family.complete(given)}
    point["kind"] = given.get("kind", 1)
    for name, value in point.items():
        if type(value) is not float and (axis := family.axis(name)).choices:
            axis.check(value)
    return _read_first(family, reader, query, point | {"method": method})


def _read_first(family: Family, reader: str, query: Any, point: dict[str, Any]) -> Any:
    """Read each point from the first table that covers it."""
    tables = list(candidates(family, point))
    reason = f"no shipped table has these options of {family.name}"
    if len(tables) > 1 and any(map(np.ndim, point.values())):
        return _read_each_part(tables, reader, query, point)
    for table in tables:
        try:
            return getattr(table, reader)(query, **point)
        except OutsideTable as error:
            reason = str(error)
    raise OutsideTable(f"{reason}; build a table for this point")


def _read_each_part(tables: list[Table], reader: str, query: Any, point: dict[str, Any]) -> Any:
    """Share an array of points among tables. The last takes the rest, and says what is outside."""
    names = [name for name, value in point.items() if np.ndim(value)]
    query, *arrays = np.broadcast_arrays(query, *(point[name] for name in names))
    whole = point | dict(zip(names, arrays, strict=True))
    out, left = np.empty(query.shape), np.ones(query.shape, bool)
    axes = {name: value for name, value in whole.items() if name != "method"}
    for table in tables:
        part = left.copy() if table is tables[-1] else left & table._grid.covers(axes)
        if part.any():
            chosen = whole | {name: whole[name][part] for name in names}
            out[part], left[part] = getattr(table, reader)(query[part], **chosen), False
    return out


def pvalue(family: str, value: Any, **point: Any) -> Any:
    """Look up a p-value in the shipped tables, with d known.

    They hold 100,000 replications a cell, at lengths from 100.

    Parameters
    ----------
    family : str
        "variance_ratio", "kim", "cusum_ratio", "periodogram" or "likelihood_ratio".
    value : float or array
        The statistic.
    **point
        ``n``, ``d`` and the test's parameters. One that is left out takes the test's default, and
        d takes 0. Numbers broadcast. ``method="asymptotic"`` gives the limit in n, if there is one.
        With ``method="calibrated"``, d is taken to be the test's own estimate.

    Returns
    -------
    float or ndarray
        From 0.0001 to 0.9999. A value past the table gets the nearer of these bounds.
    """
    return _look_up(family, "pvalue", value, point)


def critical_value(family: str, alpha: Any, **point: Any) -> Any:
    """Look up a critical value in the shipped tables, with d known.

    Parameters
    ----------
    family : str
    alpha : float or array
        The level, from 0.0001 to 0.9999.
    **point
        As in `pvalue`, of which this is the exact inverse.

    Returns
    -------
    float or ndarray
    """
    return _look_up(family, "critical_value", alpha, point)
