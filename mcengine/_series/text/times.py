"""Reading the times from the columns that tell them."""

import re

import numpy as np

from ..._core.layout import Array
from ..order import Times
from .cells import Cells, distinct
from .dates import (
    MONTHLY,
    QUARTERLY,
    WHOLE_YEAR,
    carried,
    no_fields,
    read_dates,
    read_fields,
    spell,
    to_times,
)
from .kinds import TIME_NAME, TOTAL, Kind, are_years, kind_of, period_of
from .numbers import as_floats
from .roles import YEAR, Roles, years_in
from .table import TextTable


def number_times(values: Array) -> Times:
    """Return the times that plain numbers stand for."""
    whole = not (values % 1).any() and np.abs(values).max() < 2**53
    labels = values.astype(np.int64) if whole else values
    if are_years(values) and not whole:
        # The decimals may count months, as in 1871.01, or quarters, as in 1871.1.
        for frequency, count, shift in ((MONTHLY, 12, 100), (QUARTERLY, 4, 10)):
            parts = (values % 1 * shift).round(6)
            if set(np.unique(parts)) == {*range(1, count + 1)}:
                months = 12 * (values // 1 - 1970) + (parts - 1) * 12 / count
                ticks = months.astype(int).astype("datetime64[M]").astype("datetime64[us]")
                return Times(spell(ticks, np.full(len(ticks), frequency)), ticks)
    for scale in (1e6, 1e3):  # seconds or milliseconds since 1970
        if values.min() * scale > 3e14 and values.max() * scale < 4e15:
            return Times(labels, (values * scale).astype(np.int64).view("datetime64[us]"))
    return Times(labels, values, sortable=whole and are_years(values))


def _read_part(cells: Cells, part: str, finest: bool) -> Array:
    """Return a column's whole numbers. All but the finest part are carried over empty cells."""
    values = as_floats(cells)
    totals = finest and part in ("month", "quarter")
    for cell, at in cells.groups:
        if kind_of(cell) == Kind.PERIOD:
            firsts, ids = distinct(cells.raw[at])
            numbers = [(period_of(cell) or (0, 0))[1] for cell in cells[at[firsts]].texts()]
            values[at] = np.take(numbers, ids)
        elif totals and (not cell or TOTAL.fullmatch(cell) or TIME_NAME.fullmatch(cell)):
            values[at] = WHOLE_YEAR
    if totals:  # an empty cell between February and April is no total
        count = 12 if part == "month" else 4
        skips = np.isin((np.roll(values, -1) - np.roll(values, 1)) % count, (2, count - 2))
        values[skips & (cells.raw == b"")] = np.nan
    if not finest:
        values = carried(values, cells.raw != b"")
    if (bad := ~((values >= 0) & (values < 1e6) & (values == np.floor(values)))).any():
        name = {"ordinal": "day of the year", "clock": "time of day"}.get(part, part)
        raise cells.fault(bad.argmax(), f"is not a valid {name}; mend it")
    return values.astype(np.int32)


def _text_times(cells: Cells, notes: list[str]) -> Times:
    """Order labels by their years and any one other number; or else as their years run."""
    ids = distinct(cells.raw)[1]
    years = years_in(cells)
    texts = cells.texts()
    if (count := np.median(np.unique(years, return_counts=True)[1])) in (5, 13, 17):
        notes.append(f"There are {count:g} rows to a year. If one is its total, take it out.")
    parts = [re.findall(r"\d+", YEAR.sub("", text)) for text in texts]
    if all(len(part) == 1 for part in parts):
        ticks = 1000 * years + [float(part[0]) for part in parts]
        if len(np.unique(ticks)) == ids.max() + 1:
            return Times(np.array(texts), ticks, sortable=False, measured=False)
    ticks = ids if years[0] < years[ids.argmax()] else -ids
    return Times(np.array(texts), ticks, sortable=False, measured=False)


def read_times(table: TextTable, roles: Roles, order: str | None, notes: list[str]) -> Times:
    """Read the columns that tell the time."""
    columns = {role: table.column(j) for role, j in roles.items()}
    if "number" in columns:
        values = as_floats(columns["number"])
        if (bad := ~np.isfinite(values)).any():
            raise columns["number"].fault(bad.argmax(), "is not a time; mend it")
        return number_times(values)
    if "text" in columns:
        return _text_times(columns["text"], notes)
    if list(roles) == ["date"]:
        return read_dates(columns["date"], order, notes)

    fields = no_fields(len(table.rows))
    last = list(roles)[-1]
    for role, cells in columns.items():
        if role == "date" or table.kinds[roles[role]] == Kind.CLOCK:
            read_fields(cells, fields)
        elif role == "clock":  # 1700 or 170000
            clock = _read_part(cells, role, finest=True)
            clock = clock * 100 if clock.max() <= 2400 else clock
            fields.update(hour=clock // 10_000, minute=clock // 100 % 100, second=clock % 100)
        else:
            fields[role] = _read_part(cells, role, finest=role == last and role != "year")
    if "year" in roles and fields["year"].max() < 100:
        fields["short"][:] = 1
    blamed = columns.get("date") or columns.get("day") or columns[last]
    if "year" in fields:
        return to_times(fields, blamed, order, notes)

    # With no year, December may precede January; with no day, midnight may pass.
    has_days = "day" in fields
    fields["year"][:] = 2000  # any leap year
    times = to_times(fields, blamed, order, notes)
    days = (times.ticks - times.ticks[0]) / np.timedelta64(1, "D")
    days = np.unwrap(days, period=366 if has_days else 1)
    labels = [label[5:] for label in times.labels.tolist()] if has_days else blamed.texts()
    return Times(np.array(labels), days, sortable=False, measured=False)
