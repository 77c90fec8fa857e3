"""The tables that come with the package."""

import math
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.axes import Point, as_list
from .._core.files import PathLike
from .._statistics.axes import N
from .._statistics.definition import Definition
from .._statistics.public import resolve
from .contents import ALPHAS, Contents
from .file import read_table
from .grid import OutsideTable
from .law import TabulatedLaw

PVALUE_RANGE = float(ALPHAS[0]), float(ALPHAS[-1])
Reader = Callable[[TabulatedLaw, str, Any, Point], Any]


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


class _ShippedFile(NamedTuple):
    """What a shipped table's recipe says of it, so that the table need not be opened."""

    #: Infinite where the table is extended in n.
    last_n: float
    path: Path
    labels: dict[str, list[Any]]


@cache
def _files(statistic: Definition) -> list[_ShippedFile]:
    """List a statistic's files, NAME.h5 and NAME-PART.h5.

    A table that stops at its largest n is a finer one for a corner, and comes first.
    """
    labelled = [axis for axis in statistic.all_axes.values() if axis.choices]
    files = []
    for path in paths():
        if path.stem.split("-")[0] != statistic.name:
            continue
        recipe_path = _stored_as()[path.name].with_suffix(".toml")
        recipe = tomllib.loads(recipe_path.read_text(encoding="utf-8"))
        labels = {
            axis.name: as_list(axis.name, recipe.get(axis.name, axis.default)) for axis in labelled
        }
        last_n = math.inf if recipe.get("extrapolate") else N.nodes(recipe["n"])[-1]
        files.append(_ShippedFile(last_n, path, labels))
    return sorted(files)


@cache
def load_shipped(path: Path) -> TabulatedLaw:
    """Read a shipped table, once."""
    return TabulatedLaw(read_any(path), path.name)


def candidates(statistic: Definition, point: Point) -> Iterator[TabulatedLaw]:
    """Load, as they are asked for, the shipped tables that have the point's labels."""
    if not statistic.has_shipped_tables:
        return
    files = [
        file
        for file in _files(statistic)
        if all(point.get(name) in held for name, held in file.labels.items())
    ]
    n = point["n"] if type(point["n"]) in (int, float) else 0
    for file in files:
        if n <= file.last_n or file is files[-1]:  # the last one says what is outside
            yield load_shipped(file.path)


def find(name: Any, given: Point) -> tuple[list[TabulatedLaw], str, dict[str, Any]]:
    """Return the tables that may serve a look-up, its method, and its point with the defaults."""
    statistic = resolve(name)
    given = dict(given)
    method = given.pop("method", "plug-in")
    if checks.one_of("method", method, ("plug-in", "calibrated", "asymptotic")) == "asymptotic":
        statistic.growth.require_limit(statistic.name)
        given["n"] = math.inf
        method = "plug-in"
    if given.get("n") is None:
        raise ValueError("n is required: give the length of the series")
    point = {"n": given["n"], **statistic.null.lookup_point(given), **statistic.complete(given)}
    for axis in statistic.all_axes.values():
        if axis.choices and axis.name in point:
            axis.check(point[axis.name])
    laws = list(candidates(statistic, point))
    if not laws:
        reason = f"no shipped table has these options of {statistic.name}"
        raise OutsideTable(f"{reason}; build a table for this point")
    return laws, method, point


def first_to_cover[T](laws: list[TabulatedLaw], read: Callable[[TabulatedLaw], T]) -> T:
    """Read the first table that the point does not fall outside."""
    for law in laws:
        try:
            return read(law)
        except OutsideTable as error:
            reason = str(error)
    raise OutsideTable(f"{reason}; build a table for this point")


@dataclass(frozen=True)
class _Shortcut:
    """How to serve again a look-up that differs from an earlier one only in its numbers."""

    law: TabulatedLaw
    field: str
    #: The earlier point with its defaults, and the names of the numbers that the caller gave.
    point: dict[str, Any]
    numbers: list[str]
    #: Those of the numbers that are labels, and so may choose another table.
    labels: list[str]
    #: Up to this n, a finer table comes first.
    longer_than: float

    def has_labels_of(self, given: Point) -> bool:
        return all(given[axis] == self.point[axis] for axis in self.labels)


_SHORTCUTS: dict[tuple[Any, ...], _Shortcut] = {}


def _shortcut_key(name: Any, given: Point) -> tuple[Any, ...] | None:
    """Return what look-ups with the same names and text share. Arrays have no key."""
    if type(name) is not str:
        return None
    key = [name, *given]
    for value in given.values():
        if type(value) is str:
            key.append(value)
        elif type(value) not in (int, float):
            return None
    return tuple(key)


def _look_up(name: Any, read: Reader, query: Any, given: dict[str, Any]) -> Any:
    key = _shortcut_key(name, given)
    shortcut = _SHORTCUTS.get(key) if key else None
    if shortcut and shortcut.labels and not shortcut.has_labels_of(given):
        shortcut = None
    if shortcut:
        point = shortcut.point | {axis: given[axis] for axis in shortcut.numbers}
        try:
            if point["n"] > shortcut.longer_than:
                return read(shortcut.law, shortcut.field, query, point)
        except ValueError:
            pass  # the long way round tries the other tables, and says what is wrong

    laws, method, point = find(name, given)
    if len(laws) > 1 and any(map(np.ndim, point.values())):
        return _read_each_part(laws, read, method, query, point)
    law, found = first_to_cover(laws, lambda law: (law, read(law, law.field(method), query, point)))
    law.warn_of_cautions(point)

    numbers = [axis for axis, value in given.items() if type(value) is not str]
    can_repeat = law is laws[0] and not law.cautions.may_apply
    if key and can_repeat and all(point.get(axis) == given[axis] for axis in numbers):
        too_short = [file.last_n for file in _files(law.statistic) if file.last_n < point["n"]]
        longer_than = max(too_short, default=0)
        labels = [axis for axis in numbers if law.grid.axis[axis].choices]
        _SHORTCUTS[key] = _Shortcut(law, law.field(method), point, numbers, labels, longer_than)
    return found


def _read_each_part(
    laws: list[TabulatedLaw], read: Reader, method: str, query: Any, point: Point
) -> Any:
    """Share an array of points among tables. The last takes the rest, and says what is outside."""
    names = [name for name, value in point.items() if np.ndim(value)]
    query, *arrays = np.broadcast_arrays(query, *(point[name] for name in names))
    points = {**point, **dict(zip(names, arrays, strict=True))}
    answers = np.empty(query.shape)
    unread = np.ones(query.shape, bool)
    for law in laws:
        part = unread if law is laws[-1] else unread & law.grid.covers(points)
        if part.any():
            chosen = points | {name: points[name][part] for name in names}
            answers[part] = read(law, law.field(method), query[part], chosen)
            unread = unread & ~part
    return answers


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
    return _look_up(family, TabulatedLaw.pvalue, value, point)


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
    return _look_up(family, TabulatedLaw.values, alpha, point)
