"""Which columns tell the time. Each way of telling it has one recogniser."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from ..._core.layout import Array
from ..order import Times
from .cells import Cells, distinct, spread
from .dates import (
    AS_THEY_COME,
    MONTHLY,
    QUARTERLY,
    WHOLE_YEAR,
    are_compact,
    carried,
    no_fields,
    read_dates,
    read_fields,
    spell,
    to_times,
)
from .kinds import TIME_NAME, TOTAL, Kind, are_years, kind_of, period_of, runs_one_way
from .numbers import as_floats
from .table import TextTable

#: The column that has each role: "date", "number", "text", or a part such as "year" or "clock".
Roles: TypeAlias = dict[str, int]

_PART_NAMES = {
    "year": "year yr yyyy yy jahr année annee año ano anno jaar år ar rok vuosi год 年",
    "month": "month mo mon mn mm mth mnth monat mois mes mês mese maand månad måned месяц 月",
    "quarter": "quarter qtr quartal trimestre kwartaal kvartal",
    "week": "week wk woche semaine",
    "ordinal": "doy jday yday ddd dayofyear day_of_year julian_day",
    "day": "day dy dd da tag jour día dia giorno dag день 日",
    "hour": "hour hr hh stunde heure hora",
    "minute": "minute mn min mm",
    "second": "second ss sec",
}
#: The parts that may follow each part, with the range of each, the narrowest first.
_FINER = {
    "year": (("quarter", 1, 4), ("month", 1, 13), ("week", 1, 53), ("ordinal", 1, 366)),
    "month": (("day", 1, 31),),
    "day": (("hour", 0, 24), ("clock", 0, 235959)),
    "hour": (("minute", 0, 59),),
    "minute": (("second", 0, 59),),
}
_FINER["date"] = _FINER["ordinal"] = _FINER["day"]
#: A column with one of these names is time whatever it holds. Other names only hint at it.
_SURELY_TIME = re.compile(r"<?(date|datum|fecha|year|yr|jahr|année|año|timestamp)>?", re.IGNORECASE)
_UNNAMED = re.compile(r"|V?\d+|period", re.IGNORECASE)
_YEAR = re.compile(r"(?<!\d)(?:1[5-9]|2[01])\d\d(?!\d)")


def _sample(table: TextTable, j: int) -> Array:
    values = as_floats(spread(table.column(j)))
    present: Array = values[~np.isnan(values)]
    return present


def _is_named(table: TextTable, j: int, part: str) -> bool:
    return table.names[j].strip("#<>%. ").casefold() in _PART_NAMES.get(part, "time").split()


def counts_rows(table: TextTable, j: int) -> bool:
    """Say whether a column of numbers is an index: it moves in equal steps, or steadily unnamed."""
    values = table.floats(j)
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    usual = np.isclose(steps, np.median(steps), rtol=1e-6, atol=0).mean()
    return bool(usual > 0.9 or (len(steps) > 8 and (not table.names[j] or are_years(values))))


def _repeats(table: TextTable, columns: Iterable[int]) -> float:
    """Return the share of the first rows whose cells in these columns were seen before."""
    rows = list(zip(*(table.column(j)[:400].raw.tolist() for j in columns), strict=True))
    return 1 - len(set(rows)) / len(rows)


def _next_parts(table: TextTable, free: list[int], roles: Roles) -> Iterator[tuple[str, int]]:
    """Yield the columns that could be the next finer part of a time, the surest first."""
    last, j = list(roles.items())[-1]
    finer = _FINER.get(last, ())
    free = [k for k in free if k not in roles.values()]
    numbers = [k for k in free if table.kinds[k] == Kind.NUMBER]
    needed = _repeats(table, roles.values()) > 1 / 3
    if last == "year":
        for k in (k for k in free if table.kinds[k] == Kind.PERIOD):
            parts = [
                period[0] for period in map(period_of, spread(table.column(k)).texts()) if period
            ]
            yield from ((part, k) for part in parts[:1])
    if finer is _FINER["day"] and j + 1 in free and table.kinds[j + 1] == Kind.CLOCK:
        yield from [("clock", j + 1)] * (b"" not in table.column(j + 1).raw)
    if needed or last not in ("date", "hour", "minute"):  # "min" may be a minimum
        yield from ((part, k) for part, *_ in finer for k in numbers if _is_named(table, k, part))
    if last == "year":
        yield from (("ordinal", k) for k in numbers if _is_named(table, k, "day"))
    # With no name to go by, the next column is a part if the time needs one and it is in range.
    spare = len(table.of_kind(Kind.NUMBER)) - sum(
        table.kinds[k] == Kind.NUMBER for k in roles.values()
    )
    if needed and j + 1 in numbers and spare > 1 and _UNNAMED.fullmatch(table.names[j + 1]):
        values = table.floats(j + 1)
        steady = runs_one_way(values, 0.7) or np.ptp(values) == 0
        if not (values % 1).any() and (steady or not _repeats(table, [*roles.values(), j + 1])):
            low = values.min()
            high = values.max()
            # Four or 52 of them are quarters or weeks only if they fill their years.
            filled = {"quarter": high == 4 and not _repeats(table, [j, j + 1]), "week": high > 51}
            fits = (part for part, first, end in finer if first <= low and high <= end)
            yield from ((part, j + 1) for part in fits if filled.get(part, True))


def _with_parts(table: TextTable, free: list[int], roles: Roles) -> Roles:
    while found := next(_next_parts(table, free, roles), None):
        roles = {**roles, found[0]: found[1]}
    return roles


def _dates(table: TextTable, free: list[int]) -> Roles | None:
    """2020-01-31, perhaps with a time of day beside it."""
    dated = [j for j in free if table.kinds[j] == Kind.DATE][:20]
    counts = {j: len(set(table.column(j)[:5000].raw.tolist()) - {b""}) for j in dated}
    if not dated:  # the months or quarters of a year may follow it, with no year of their own
        periods = (j for j in free[:5] if table.kinds[j] == Kind.PERIOD)
        return next(({"date": j} for j in periods if _YEAR.search(table.column(j).text(0))), None)
    j = max(dated, key=lambda each: counts[each])  # and not "last updated"
    roles = _with_parts(table, free, {"date": j})
    constant = counts[j] == 1 == len(roles) and len(table.rows) > 2
    return (constant and time_columns(table, [k for k in free if k not in dated])) or roles


def _year_and_parts(table: TextTable, free: list[int]) -> Roles | None:
    """2020, 1, 31; or 2020, 31; or 2020, Q1. The columns may have no names."""
    numbers = [j for j in free if table.kinds[j] == Kind.NUMBER]
    named = [j for j in numbers if _is_named(table, j, "year")]
    for j in named or numbers[:4]:
        values = _sample(table, j)
        if named or (are_years(values) and not (values % 1).any()):
            roles = _with_parts(table, free, {"year": j})
            if len(roles) > 1:
                return roles
    return None


def _year_last(table: TextTable, free: list[int]) -> Roles | None:
    """31, 1, 2020; or 1, 31, 2020; or 1, 2020; with no names."""
    numbers = [] if table.headers else [j for j in free if table.kinds[j] == Kind.NUMBER][:3]
    seen = [np.unique(table.column(j)[:2000].raw) for j in numbers]
    whole = [each.astype(float) for each in takewhile(lambda s: np.strings.isdigit(s).all(), seen)]
    for parts in (("month", "year"), ("day", "month", "year"), ("month", "day", "year")):
        found = dict(zip(parts, whole, strict=False))
        if "year" in found and are_years(found["year"]) and found["month"].max() <= 12:
            days = 12 < found["day"].max() <= 31 if "day" in found else len(found["month"]) == 12
            if days and _repeats(table, [numbers[len(parts) - 1]]) > 0.8:
                return dict(zip(parts, numbers, strict=False))
    return None


def _month_and_day(table: TextTable, free: list[int]) -> Roles | None:
    """5, 31, with no year."""
    months = [j for j in free if _is_named(table, j, "month") or table.kinds[j] == Kind.PERIOD]
    days = [j for j in free if _is_named(table, j, "day")]
    return (
        _with_parts(table, free, {"month": months[0], "day": days[0]}) if months and days else None
    )


def _clock_alone(table: TextTable, free: list[int]) -> Roles | None:
    """17:30, with no day."""
    return {"clock": 0} if 0 in free and table.kinds[0] == Kind.CLOCK else None


def _numbers(table: TextTable, free: list[int]) -> Roles | None:
    """1990, 1990.5, 199007 or a count: by the column's name, or as the first column of numbers."""
    numbers = [j for j in free if table.kinds[j] == Kind.NUMBER]
    names = table.names
    found = [j for j in numbers if _SURELY_TIME.fullmatch(names[j])]
    if len(table.kinds) > 1 and not found:
        hinted = (j for j in numbers if TIME_NAME.fullmatch(names[j]))
        found += [j for j in hinted if _is_calendar(table, j) or _advances(table, j)]
        last = max(table.of_kind(Kind.NUMBER), default=0)
        found += [j for j in numbers[:2] if j < max(last, 1) and _is_calendar(table, j)]
        found += [j for j in numbers[:30] + numbers[30:][-1:] if j and _runs_as_time(table, j)]
        found += [j for j in numbers[:1] if j == 0 and counts_rows(table, j)]
    return given_column(table, free, found[0]) if found else None


def _runs_as_time(table: TextTable, j: int) -> bool:
    """Say whether numbers are years or dates beyond doubt, wherever they stand."""
    years = _sample(table, j)
    if len(years) > 8 and runs_one_way(years, 0.9) and years.min() > 1e5:
        return are_compact(table.column(j))
    steps = np.diff(table.floats(j)) if are_years(years) and not (years % 1).any() else years[:0]
    return len(steps) > 2 and max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9


def _advances(table: TextTable, j: int) -> bool:
    """Say whether numbers run one way, or count rows and start again as if series were stacked."""
    counts = table.names[j].lower() in ("t", "obs", "index", "frame") and len(table.rows) > 20
    return runs_one_way(_sample(table, j)) or (
        counts and np.mean(np.diff(table.floats(j)) == 1) > 0.9
    )


def _is_calendar(table: TextTable, j: int) -> bool:
    """Say whether numbers are years or dates, though they be shuffled, repeated or stacked."""
    if are_compact(table.column(j)):
        return True
    if not are_years(_sample(table, j)) or ((values := table.floats(j)) % 1).any():
        return False
    rest = range(j + 1, len(table.kinds))
    grid = len(rest) in (12, 13) and not table.headers
    if grid and not any(are_years(_sample(table, k)) for k in rest[:12]):
        return True
    years, counts = np.unique(values, return_counts=True)
    steps = np.abs(np.diff(values))
    complete = len(years) > 8 and (np.diff(years) == 1).all() and np.ptp(counts) == 0
    return bool(
        complete or (len(steps) > 7 and np.mean(steps <= 1) > 0.8 and np.mean(steps == 1) > 0.2)
    )


def _text_with_years(table: TextTable, free: list[int]) -> Roles | None:
    """Winter 1990, or 1990-1991: any spelling in which the years can be seen to run one way."""
    for j in (j for j in free[:5] if table.kinds[j] in (Kind.TEXT, Kind.DAMAGED)):
        texts = spread(table.column(j)).texts()
        if all(re.fullmatch(r"[CF]Y ?\d\d", text) for text in texts):
            return {"date": j}
        if all(map(_YEAR.search, texts)):
            years = years_in(table.column(j)[distinct(table.column(j).raw)[0]])
            if runs_one_way(years) and np.median(np.abs(np.diff(years))) <= 10:
                return {"text": j}
    return None


def years_in(cells: Cells) -> Array:
    return np.array([int(m[0]) if (m := _YEAR.search(cell)) else np.nan for cell in cells.texts()])


def time_columns(table: TextTable, free: list[int]) -> Roles:
    """Return those of the free columns that tell the time, by their role."""
    recognisers = (
        _dates,
        _year_and_parts,
        _year_last,
        _month_and_day,
        _clock_alone,
        _numbers,
        _text_with_years,
    )
    return next(filter(None, (recognise(table, free) for recognise in recognisers)), {})


def given_column(table: TextTable, free: list[int], j: int) -> Roles:
    """Return the roles of the column that is said to hold the time, and of its finer parts."""
    if table.kinds[j] != Kind.NUMBER or are_compact(table.column(j)):
        return _text_with_years(table, [j]) or _with_parts(table, free, {"date": j})
    roles = _with_parts(table, free, {"year": j}) if are_years(_sample(table, j)) else {}
    return roles if len(roles) > 1 else {"number": j}


def number_times(values: Array) -> Times:
    """Return the times that plain numbers stand for."""
    whole = not (values % 1).any() and np.abs(values).max() < 2**53
    labels = values.astype(np.int64) if whole else values
    for frequency, count, shift in ((MONTHLY, 12, 100), (QUARTERLY, 4, 10)) * (not whole):
        parts = (values % 1 * shift).round(6)  # as in 1871.01 and 1871.1
        if are_years(values) and set(np.unique(parts)) == {*range(1, count + 1)}:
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
        raise cells.fault(bad.argmax(), f"is not a valid {name}; mend it, or {AS_THEY_COME}")
    return values.astype(np.int32)


def _text_times(cells: Cells, notes: list[str]) -> Times:
    """Order labels by their years and any one other number; or else as their years run."""
    ids = distinct(cells.raw)[1]
    years = years_in(cells)
    texts = cells.texts()
    if (count := np.median(np.unique(years, return_counts=True)[1])) in (5, 13, 17):
        notes.append(f"There are {count:g} rows to a year. If one is its total, take it out.")
    parts = [re.findall(r"\d+", _YEAR.sub("", text)) for text in texts]
    if all(len(part) == 1 for part in parts):
        ticks = 1000 * years + [float(part[0]) for part in parts]
        if len(np.unique(ticks)) == ids.max() + 1:
            return Times(np.array(texts), ticks, sortable=False, measured=False)
    ticks = ids if years[0] < years[ids.argmax()] else -ids
    return Times(np.array(texts), ticks, sortable=False, measured=False)


def read_times(table: TextTable, roles: Roles, order: str | None, notes: list[str]) -> Times:
    """Read the columns that tell the time."""
    columns = {role: table.column(j) for role, j in roles.items()}
    if (cells := columns.get("number")) is not None:
        if (bad := ~np.isfinite(values := as_floats(cells))).any():
            raise cells.fault(bad.argmax(), f"is not a time; mend it, or {AS_THEY_COME}")
        return number_times(values)
    if (cells := columns.get("text")) is not None:
        return _text_times(cells, notes)
    if list(roles) == ["date"]:
        return read_dates(columns["date"], order, notes)
    fields = no_fields(len(table.rows))
    for role, cells in columns.items():
        if role == "date" or table.kinds[roles[role]] == Kind.CLOCK:
            read_fields(cells, fields)
        elif role == "clock":  # 1700 or 170000
            clock = _read_part(cells, role, True)
            clock = clock * 100 if clock.max() <= 2400 else clock
            fields.update(hour=clock // 10_000, minute=clock // 100 % 100, second=clock % 100)
        else:
            fields[role] = _read_part(cells, role, role != "year" and role == [*roles][-1])
    if "year" in roles and fields["year"].max() < 100:
        fields["short"][:] = 1
    blamed = columns.get("date") or columns.get("day") or list(columns.values())[-1]
    if "year" in fields:
        return to_times(fields, blamed, order, notes)
    # With no year, December may precede January; with no day, midnight may pass.
    fields["year"][:], period = 2000, 366 if "day" in fields else 1
    times = to_times(fields, blamed, order, notes)
    days = np.unwrap((times.ticks - times.ticks[0]) / np.timedelta64(1, "D"), period=period)
    labels = [label[5:] for label in times.labels.tolist()] if period > 1 else blamed.texts()
    return Times(np.array(labels), days, sortable=False, measured=False)


def unread_times(table: TextTable, free: list[int]) -> list[str]:
    """Say so if a column may hold times in a spelling that is not known."""
    for j in (j for j in free[:20] if table.kinds[j] != Kind.MISSING):
        cells = spread(table.column(j)).texts()
        digits = sum(bool(re.search(r"\d", cell)) for cell in cells) > len(cells) / 2
        if table.kinds[j] == Kind.NUMBER:
            timelike = j == 0 and (runs_one_way(values := _sample(table, j)) or are_years(values))
        else:
            timelike = digits and len(set(cells)) > len(cells) / 10
        if timelike or table.kinds[j] == Kind.PERIOD or TIME_NAME.fullmatch(table.names[j]):
            return [
                f"Column {j + 1} ({cells[0][:30]!r}, ...) was not read as dates, so the rows were "
                "taken as they come. Check that the oldest is first."
            ]
    return []
