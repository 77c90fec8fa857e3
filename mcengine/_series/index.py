"""The labels of a pandas or xarray index, and the times that they tell."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.layout import Array
from .order import Times, arrange, spacing_notes
from .text.cells import CellGrid, Cells, spread
from .text.dates import COMPACT
from .text.kinds import TIME_NAME, Kind, are_years, commonest, kind_of
from .text.roles import time_columns
from .text.table import TextTable
from .text.times import number_times, read_times

_JULIAN_1970 = 2_440_588  # the day that cftime counts 1970-01-01 as
_UNREAD = "The index was not read as dates, so check that the oldest value is first."
_SCREEN = "They were taken as one series; to test each of several, use mc.screen."


def index_of(x: Any) -> Any:
    """Return the index along a container's first dimension, if it has one."""
    if not hasattr(type(x), "coords"):
        return None if callable(index := getattr(x, "index", None)) else index
    along = [each for each in x.coords.values() if each.dims == x.dims[:1] and each.dims]
    dated = (each.to_index() for each in along if each.dtype.kind == "M")
    return x.indexes[x.dims[0]] if x.dims and x.dims[0] in x.indexes else next(dated, None)


def decimal_years(dates: Array) -> Array:
    """Return cftime dates as years with fractions."""
    length = {"360_day": 360, "noleap": 365}.get(dates[0].calendar, 366)
    return np.array([d.year + (d.dayofyr - 1 + _seconds(d) / 86_400) / length for d in dates])


def _seconds(date: Any) -> float:
    sizes = {"hour": 3600, "minute": 60, "second": 1, "microsecond": 1e-6}
    return sum(size * float(getattr(date, part, 0)) for part, size in sizes.items())


def table_times(columns: list[list[str]], names: list[str]) -> tuple[Times | None, list[int]]:
    """Read the times that some columns of text tell, and list the columns that tell none."""
    grid = CellGrid.of(zip(*columns, strict=True))
    count = len(columns)
    rows = np.arange(len(columns[0]))
    sample = Cells(grid, spread(rows)[:, None], range(count))
    kinds = commonest(sample.map(kind_of).reshape(-1, count))
    # The values are a last column, which is not there to be read.
    table = TextTable(grid, rows, [*kinds, Kind.NUMBER], [[*names, "value"]])
    roles = time_columns(table, list(range(count)))
    try:
        times = read_times(table, roles, None, []) if roles else None
    except ValueError:
        times = None
    return times, [j for j in range(count) if j not in roles.values()]


def times_of(labels: Array, name: str = "") -> Times | None:
    """Return the times that labels stand for, if they surely do."""
    if labels.dtype.kind == "M":
        return Times(labels, labels)
    numeric = labels.dtype.kind in "iuf"
    if numeric and not all(COMPACT.fullmatch(str(end)) for end in (labels[0], labels[-1])):
        return _numbered_times(labels, name)
    if labels.dtype.kind == "O" and all(hasattr(label, "toordinal") for label in labels):
        if not hasattr(labels[0], "calendar"):
            return times_of(labels.astype("datetime64[us]"))
        seconds = [86_400 * (date.toordinal() - _JULIAN_1970) + _seconds(date) for date in labels]
        return Times(labels, (1e6 * np.array(seconds)).astype(np.int64).view("datetime64[us]"))
    texts = [str(label) for label in labels.tolist()]
    four_digits = all(len(text) == 4 and text.isdecimal() for text in texts)
    if four_digits and are_years(np.array(texts, int)):
        name = "year"
    times, _ = table_times([texts], [name])
    if times is None:
        return None
    return replace(times, labels=labels if numeric else np.array(texts))


def _numbered_times(labels: Array, name: str) -> Times | None:
    """Take numbers as times if they are years or timestamps, or if their name says so."""
    values = labels.astype(float)
    if not np.isfinite(values).all():
        return None
    times = number_times(values)
    named = TIME_NAME.fullmatch(name) and name.casefold() not in ("index", "obs")
    if named or are_years(values) or times.ticks.dtype.kind == "M":
        return replace(times, labels=labels)
    return None


def _pandas_times(index: Any) -> Times:
    """Read dates, periods or durations."""
    if index.hasnans:
        raise ValueError(f"the date of value {index.isna().argmax() + 1:,} is missing")
    if index.dtype.kind == "M":
        if index.tz is None:
            local = index.to_numpy(copy=True)
            return Times(local, local)
        return Times(index.tz_localize(None).to_numpy(), index.tz_convert(None).to_numpy())
    labels = np.array(index.astype(str).tolist())
    if index.dtype.kind == "m":
        return Times(labels, np.array(index.total_seconds()))
    return Times(labels, index.asfreq("us", "start").asi8.view("datetime64[us]"))


def _levels(index: Any) -> tuple[Array, Times | None, str | None]:
    """Read (year, month) or (entity, date). Return labels, times, and a note if it is a panel."""
    levels = [index.get_level_values(j) for j in range(index.nlevels)]
    columns = [list(map(str, level.astype(str).tolist())) for level in levels]
    names = [name if isinstance(name, str) else "" for name in index.names]
    times, others = table_times(columns, names)
    labels = np.array(["-".join(row) for row in zip(*columns, strict=True)])
    if times is None:
        return labels, None, None
    entities = len(set(zip(*(columns[j] for j in others), strict=True)))
    if entities <= 1:
        return times.labels, times, None
    if arrange(times).fault:
        return labels, None, f"The index holds a panel of {entities:,} series. {_SCREEN}"
    return labels, replace(times, labels=labels), None


def read_index(index: Any) -> tuple[Array | None, Array | slice, tuple[str, ...]]:
    """Return an index's labels in time order, what puts its values in that order, and notes."""
    keep = slice(None)
    if index is None or not len(index) or (hasattr(index, "step") and index.start == 0):
        return None, keep, ()
    if getattr(index, "nlevels", 1) > 1:
        labels, times, panel = _levels(index)
        if times is None:
            return labels, keep, (panel or _UNREAD,)
    elif hasattr(index, "asi8") and hasattr(index, "dtype") and str(index.dtype) != "object":
        times = _pandas_times(index)
        if index.freq is not None and index.freq.n > 0 and index.dtype.kind == "M":
            return times.labels, keep, ()
    else:
        labels = np.array(index)
        name = getattr(index, "name", None)
        if (times := times_of(labels, name if isinstance(name, str) else "")) is None:
            return _untimed(labels)
    found = arrange(times)
    times = times[found.order]
    notes = [found.note] if found.note else []
    if found.fault:
        notes.append(f"In the index, {found.fault}. {_SCREEN}")
    else:
        notes += spacing_notes(times)
    return times.labels, found.order, tuple(notes)


def _untimed(labels: Array) -> tuple[Array, slice, tuple[str, ...]]:
    """Leave labels that may be positions or names as they come, with a note if they are odd."""
    keep = slice(None)
    if labels.dtype.kind not in "iuf":
        labels = np.array([str(label) for label in labels])
        doubtful = kind_of(labels[0]) in (Kind.DATE, Kind.PERIOD, Kind.CLOCK)
    else:
        found = arrange(Times(labels, labels, sortable=False))
        if found.fault:
            return labels, keep, (f"In the index, {found.fault}. {_SCREEN}",)
        # Falling numbers may be positions, in a series that was reversed on purpose.
        doubtful = found.moves
    return labels, keep, (_UNREAD,) if doubtful else ()
