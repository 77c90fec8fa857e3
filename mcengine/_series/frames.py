"""A pandas or polars frame: its dates, its columns of values, and any columns of names."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from .._core.layout import Array
from .index import table_times
from .series import as_series
from .text.kinds import ENTITY_NAME, TIME_NAME


@dataclass(frozen=True)
class Frame:
    """values[row, column], whose rows ``index`` dates."""

    names: list[Any]
    values: Array
    index: Any
    #: Why a column holds no numbers.
    errors: dict[int, str]
    #: The rows of each series, by its names, if the frame is long.
    groups: dict[tuple[Any, ...], Array] | None


def _column(frame: Any, j: int) -> Any:
    """Return a column as something that has a name, and that an array of positions indexes."""
    if hasattr(frame, "iloc"):
        return import_module("pandas").Index(frame.iloc[:, j])
    return frame[:, j]


def _floats(frame: Any, chosen: list[int]) -> Array:
    if hasattr(frame, "iloc"):
        return np.asarray(frame.iloc[:, chosen].to_numpy(float, na_value=np.nan))
    floats = frame[:, chosen].cast(import_module("polars").Float64)
    return np.asarray(floats.to_numpy()).reshape(len(frame), len(chosen))


def _is_numeric(dtype: Any) -> bool:
    return bool(dtype.is_numeric() if hasattr(dtype, "is_numeric") else dtype.kind in "biuf")


def _is_dated(column: Any) -> bool:
    return hasattr(column, "asi8") or np.asarray(column[:1]).dtype.kind == "M"


def _find_dates(keys: dict[int, Any]) -> tuple[Any, list[int]]:
    """Return an index, and the columns that it is made from."""
    for j, column in keys.items():
        if _is_dated(column):
            if not hasattr(column, "asi8") and (lost := np.isnat(np.asarray(column))).any():
                raise ValueError(f"the date of value {lost.argmax() + 1:,} is missing")
            return column, [j]
    if not keys:
        return None, []
    texts = [list(map(str, column.to_list())) for column in keys.values()]
    times, others = table_times(texts, [str(column.name or "") for column in keys.values()])
    used = [j for place, j in enumerate(keys) if place not in others]
    if times is None:
        return None, []
    return keys[used[0]] if len(used) == 1 else times.labels, used


def _group(columns: list[Any]) -> dict[tuple[Any, ...], Array]:
    rows: dict[tuple[Any, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.to_list() for column in columns), strict=True)):
        rows.setdefault(key, []).append(row)
    return {key: np.array(each) for key, each in rows.items()}


def _find_groups(index: Any, labels: list[Any], lone: bool) -> dict[tuple[Any, ...], Array] | None:
    """Split the rows by the fewest ``labels`` that leave no date twice in a series.

    With no dates, only a ``lone`` column of values is split, by names that come many times.
    """
    if index is None:
        groups = _group(labels) if labels and lone else {}
        return groups if groups and 4 * len(groups) <= len(labels[0]) else None
    distinct, dates = np.unique(np.asarray(index), return_inverse=True)
    repeats = len(dates) - len(distinct)
    if not repeats:
        return None
    candidates = [[column] for column in labels]
    if len(labels) > 1:
        candidates.append(labels)
    for columns in candidates:
        groups = _group(columns)
        repeats_left = sum(len(rows) - len(np.unique(dates[rows])) for rows in groups.values())
        # A few rows entered twice are left to each series' own note.
        if repeats_left <= repeats / 10 and 2 * len(groups) <= len(dates):
            return groups
    if 3 * repeats < len(dates):
        return None
    raise ValueError(
        "the frame's dates repeat, as if several series were stacked, but no column names them; "
        "give the names as text, or as a level of the index"
    )


def _keys(frame: Any, numeric: list[bool]) -> dict[int, Any]:
    """Return the columns that may hold dates or names, after the index's levels, from -1 down."""
    index: Any = getattr(frame, "index", None)
    telling = index is not None and (index.name or index.dtype.kind not in "iu")
    levels = range(index.nlevels if telling else 0)
    keys = {-1 - j: index.get_level_values(j) for j in levels}
    for j, name in enumerate(map(str, frame.columns)):
        if not numeric[j] or TIME_NAME.fullmatch(name) or ENTITY_NAME.fullmatch(name):
            keys[j] = _column(frame, j)
    return keys


def read_frame(frame: Any) -> Frame:
    """Tell apart a frame's dates, its values and the names of its series."""
    if not len(frame):
        raise ValueError("the frame has no rows")
    names = list(frame.columns)
    numeric = list(map(_is_numeric, frame.dtypes))
    keys = _keys(frame, numeric)
    index, date_columns = _find_dates(keys)
    chosen = [j for j in range(len(names)) if j not in date_columns]

    # A column of objects may still hold numbers.
    columns = {}
    errors = {}
    for j in chosen:
        if not numeric[j]:
            try:
                columns[j] = as_series(np.asarray(keys[j]), "the column", finite=False).values
            except ValueError as error:
                columns[j] = np.full(len(frame), np.nan)
                errors[j] = str(error)

    labels = [
        j
        for j in keys
        if j not in date_columns and (j < 0 or j in errors or ENTITY_NAME.fullmatch(str(names[j])))
    ]
    unlabelled = [j for j in chosen if j not in labels]
    groups = _find_groups(index, [keys[j] for j in labels], lone=len(unlabelled) == 1)
    if groups is not None:
        chosen = unlabelled
    elif index is None:
        index = getattr(frame, "index", None)

    numbers = [j for j in chosen if numeric[j]]
    columns.update(zip(numbers, _floats(frame, numbers).T, strict=True))
    values = np.reshape([columns[j] for j in chosen], (-1, len(frame))).T
    errors_by_place = {place: errors[j] for place, j in enumerate(chosen) if j in errors}
    return Frame([names[j] for j in chosen], values, index, errors_by_place, groups)
