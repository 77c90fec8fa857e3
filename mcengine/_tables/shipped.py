"""The tables that come with the package."""

import math
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._core import checks
from .._core.axes import Point, as_list
from .._core.files import PathLike
from .._statistics.axes import N
from .._statistics.definition import Definition, axes_of
from .._statistics.public import resolve
from .._statistics.user.function import Own
from .contents import ALPHAS, Contents
from .file import read_table
from .grid import OutsideTable
from .law import Law

PVALUE_RANGE = float(ALPHAS[0]), float(ALPHAS[-1])
T = TypeVar("T")
_SERVED: dict[tuple[Any, ...], tuple[Law, str, dict[str, Any], list[str], float]] = {}
Reader = Callable[[Law, str, Any, Point], Any]


def tables_folder() -> Path:
    """Return tables/, which is inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "tables" if (package / "tables").is_dir() else package.parent / "tables"


@cache
def _stored_as() -> dict[str, Path]:
    """Map each shipped table's file name to the file that holds its numbers.

    With a trend taken out, partial sums have mean 0, so Kim's statistics are the variance ratios.
    """
    files = {path.name: path for path in tables_folder().glob("*.h5")}
    shared = (name for name in files if name.startswith("variance_ratio-ct"))
    return files | {name.replace("variance_ratio", "kim"): files[name] for name in shared}


def paths() -> list[Path]:
    """List the shipped tables, as `read_any` takes them."""
    return [tables_folder() / name for name in sorted(_stored_as())]


def read_any(path: PathLike) -> Contents:
    """Read a table's file, or a shipped table that shares another's."""
    asked = Path(path).expanduser()
    stored = None if asked.exists() else _stored_as().get(asked.name)
    if stored is None or stored.parent.resolve() != asked.parent.resolve():
        return read_table(path)
    contents = read_table(stored)
    return replace(contents, recipe=contents.recipe | {"family": asked.stem.split("-")[0]})


@cache
def _files(statistic: Definition) -> list[tuple[float, Path, dict[str, list[Any]]]]:
    """List a statistic's files, NAME.h5 and NAME-PART.h5, with their last n and their labels.

    A table that stops at its largest n is a finer one for a corner, and comes first.
    """
    found, labelled = [], [axis for axis in axes_of(statistic).values() if axis.choices]
    for path in paths():
        if path.stem.split("-")[0] == statistic.name:
            recipe = _stored_as()[path.name].with_suffix(".toml")
            keys = tomllib.loads(recipe.read_text(encoding="utf-8"))
            labels = {a.name: as_list(a.name, keys.get(a.name, a.default)) for a in labelled}
            last = math.inf if keys.get("extrapolate") else N.nodes(keys["n"])[-1]
            found.append((last, path, labels))
    return sorted(found)


@cache
def load_shipped(path: Path) -> Law:
    """Read a shipped table, once."""
    return Law(read_any(path), path.name)


def candidates(statistic: Definition, point: Point) -> Iterator[Law]:
    """Load, as they are asked for, the shipped tables that have the point's labels."""
    files = [
        (last, path)
        for last, path, labels in (() if isinstance(statistic, Own) else _files(statistic))
        if all(point.get(name) in held for name, held in labels.items())
    ]
    n = point["n"] if type(point["n"]) in (int, float) else 0
    for last, path in files:
        if n <= last or path == files[-1][1]:  # the last one says what is outside
            yield load_shipped(path)


def find(name: Any, given: Point) -> tuple[list[Law], str, dict[str, Any]]:
    """Return the tables that may serve a look-up, its method, and its point with the defaults."""
    statistic, given = resolve(name), dict(given)
    method = given.pop("method", "plug-in")
    if checks.one_of("method", method, ("plug-in", "calibrated", "asymptotic")) == "asymptotic":
        statistic.growth.require_limit(statistic.name)
        given["n"], method = math.inf, "plug-in"
    if given.get("n") is None:
        raise ValueError("n is required: give the length of the series")
    if given.get("d", 0.0) is None:
        raise ValueError(
            "a look-up has no series to estimate d from; give d, or leave it out for 0"
        )
    point = {"n": given["n"], "d": given.get("d", statistic.d or 0.0), **statistic.complete(given)}
    point["kind"] = given.get("kind", 1)
    for axis in axes_of(statistic).values():
        if axis.choices and axis.name in point:
            axis.check(point[axis.name])
    if not (laws := list(candidates(statistic, point))):
        reason = f"no shipped table has these options of {statistic.name}"
        raise OutsideTable(f"{reason}; build a table for this point")
    return laws, method, point


def first_to_cover(laws: list[Law], read: Callable[[Law], T]) -> T:
    """Read the first table that the point does not fall outside."""
    for law in laws:
        try:
            return read(law)
        except OutsideTable as error:
            reason = str(error)
    raise OutsideTable(f"{reason}; build a table for this point")


def _look_up(name: Any, read: Reader, query: Any, given: dict[str, Any]) -> Any:
    # Calls that differ only in their numbers are served by the same table, with the same defaults.
    labels = [value for value in given.values() if type(value) not in (int, float)]
    key = (name, given.get("kind"), *given, *labels)
    plain = type(name) is str and all([type(label) is str for label in labels])  # noqa: C419
    if plain and (known := _SERVED.get(key)):
        try:
            point = known[2] | {k: given[k] for k in known[3]}
            if point["n"] > known[4]:
                return read(known[0], known[1], query, point)
        except ValueError:
            pass  # the long way round tries the other tables, and says what is wrong
    laws, method, point = find(name, given)
    if len(laws) > 1 and any(map(np.ndim, point.values())):
        return _read_each_part(laws, read, method, query, point)
    law, found = first_to_cover(laws, lambda law: (law, read(law, law.field(method), query, point)))
    law.warn_of_rounding(point)
    numbers = [key for key, value in given.items() if type(value) in (int, float)]
    as_given = all(point.get(k) == given[k] for k in numbers)
    if plain and as_given and law is laws[0] and not law.grid.has_lone_node:
        # A shorter series may belong to a finer table, which this one was too long for.
        passed = [last for last, _, _ in _files(law.statistic) if last < point["n"]]
        _SERVED[key] = law, law.field(method), point, numbers, max(passed, default=0)
    return found


def _read_each_part(laws: list[Law], read: Reader, method: str, query: Any, point: Point) -> Any:
    """Share an array of points among tables. The last takes the rest, and says what is outside."""
    names = [name for name, value in point.items() if np.ndim(value)]
    query, *arrays = np.broadcast_arrays(query, *(point[name] for name in names))
    whole = {**point, **dict(zip(names, arrays, strict=True))}
    out, left = np.empty(query.shape), np.ones(query.shape, bool)
    for law in laws:
        part = left.copy() if law is laws[-1] else left & law.grid.covers(whole)
        if part.any():
            chosen = whole | {name: whole[name][part] for name in names}
            out[part], left[part] = read(law, law.field(method), query[part], chosen), False
    return out


def pvalue(family: str, value: Any, **point: Any) -> Any:
    """Look up a p-value in the shipped tables, with d known.

    Parameters
    ----------
    family : str
        A name from `catalogue`.
    value : float or array
        The statistic.
    **point
        ``n``, ``d`` and the test's parameters. One that is left out takes the test's default, and
        d is 0 if the test estimates it. Numbers broadcast. ``method="asymptotic"`` gives the limit
        in n, if there is one. With ``method="calibrated"``, d is the test's own estimate.

    Returns
    -------
    float or ndarray
        From 0.0001 to 0.9999. A value past the table gets the nearer of these bounds.
    """
    return _look_up(family, Law.pvalue, value, point)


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
    return _look_up(family, Law.values, alpha, point)
