"""Which columns tell the time. Each way of telling it has one recogniser."""

import re
from collections.abc import Iterable

import numpy as np

from ..._core.layout import Array
from .cells import Cells, distinct, spread
from .dates import (
    are_compact,
)
from .kinds import TIME_NAME, Kind, are_years, period_of, runs_one_way
from .numbers import as_floats
from .table import TextTable

#: The column that has each role: "date", "number", "text", or a part such as "year" or "clock".
type Roles = dict[str, int]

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
YEAR = re.compile(r"(?<!\d)(?:1[5-9]|2[01])\d\d(?!\d)")


def _sample(table: TextTable, j: int) -> Array:
    values = as_floats(spread(table.column(j)))
    present: Array = values[~np.isnan(values)]
    return present


def _is_named(table: TextTable, j: int, part: str) -> bool:
    return table.names[j].strip("#<>%. ").casefold() in _PART_NAMES.get(part, "time").split()


def counts_rows(table: TextTable, j: int) -> bool:
    """Say whether a column of numbers is an index of the rows.

    It must rise or fall throughout: in equal steps, or else as years or under no name.
    """
    values = table.floats(j)
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    if np.isclose(steps, np.median(steps), rtol=1e-6, atol=0).mean() > 0.9:
        return True
    return len(steps) > 8 and (not table.names[j] or are_years(values))


def _repeats(table: TextTable, columns: Iterable[int]) -> float:
    """Return the share of the first rows whose cells in these columns were seen before."""
    rows = list(zip(*(table.column(j)[:400].raw.tolist() for j in columns), strict=True))
    return 1 - len(set(rows)) / len(rows)


def _next_part(table: TextTable, free: list[int], roles: Roles) -> tuple[str, int] | None:
    """Return the next finer part of a time and its column, trying the surest signs first."""
    last, j = list(roles.items())[-1]
    finer = _FINER.get(last, ())
    free = [k for k in free if k not in roles.values()]
    numbers = [k for k in free if table.kinds[k] == Kind.NUMBER]
    times_repeat = _repeats(table, roles.values()) > 1 / 3

    # Cells such as March or Q1 after a year, or such as 17:30 after a day.
    for k in free:
        if last == "year" and table.kinds[k] == Kind.PERIOD:
            for cell in spread(table.column(k)).texts():
                if period := period_of(cell):
                    return period[0], k
    clock_follows = j + 1 in free and table.kinds[j + 1] == Kind.CLOCK
    if finer is _FINER["day"] and clock_follows and b"" not in table.column(j + 1).raw:
        return "clock", j + 1

    # A column that is named as the part. But "min" may be a minimum, if the times already differ.
    if times_repeat or last not in ("date", "hour", "minute"):
        for part, _, _ in finer:
            for k in numbers:
                if _is_named(table, k, part):
                    return part, k
    for k in numbers:
        if last == "year" and _is_named(table, k, "day"):
            return "ordinal", k

    # With no name to go by, try the next column, if another is left for the values.
    spare = [k for k in table.of_kind(Kind.NUMBER) if k not in roles.values()]
    if times_repeat and j + 1 in numbers and len(spare) > 1:
        return _unnamed_part(table, roles, j + 1)
    return None


def _unnamed_part(table: TextTable, roles: Roles, j: int) -> tuple[str, int] | None:
    """Tell a part of a time by its range: 1 to 12 after a year are months, and so on."""
    if not _UNNAMED.fullmatch(table.names[j]):
        return None
    values = table.floats(j)
    if (values % 1).any():
        return None
    steady = runs_one_way(values, 0.7) or np.ptp(values) == 0
    if not steady and _repeats(table, [*roles.values(), j]):
        return None
    for part, least, most in _FINER.get(list(roles)[-1], ()):
        # Numbers are quarters or weeks only if they fill their years.
        if part == "quarter" and (values.max() != 4 or _repeats(table, [j - 1, j])):
            continue
        if part == "week" and values.max() <= 51:
            continue
        if least <= values.min() and values.max() <= most:
            return part, j
    return None


def _with_parts(table: TextTable, free: list[int], roles: Roles) -> Roles:
    """Add to the roles every finer part of the time that the free columns hold."""
    while found := _next_part(table, free, roles):
        part, j = found
        roles = {**roles, part: j}
    return roles


def _dates(table: TextTable, free: list[int]) -> Roles | None:
    """Recognise 2020-01-31, perhaps with a time of day beside it."""
    dated = [j for j in free if table.kinds[j] == Kind.DATE][:20]
    if not dated:
        for j in free[:5]:  # "2020 Jan" may be followed by Feb and Mar, with no year of their own
            if table.kinds[j] == Kind.PERIOD and YEAR.search(table.column(j).text(0)):
                return {"date": j}
        return None
    # Take the column with the most dates, and not one such as "last updated".
    counts = {j: len(set(table.column(j)[:5000].raw.tolist()) - {b""}) for j in dated}
    j = max(dated, key=lambda each: counts[each])
    roles = _with_parts(table, free, {"date": j})
    if counts[j] == 1 and len(roles) == 1 and len(table.rows) > 2:
        return time_columns(table, [k for k in free if k not in dated]) or roles
    return roles


def _year_and_parts(table: TextTable, free: list[int]) -> Roles | None:
    """Recognise 2020, 1, 31; or 2020, 31; or 2020, Q1. The columns may have no names."""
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
    """Recognise 31, 1, 2020 or 1, 31, 2020 or 1, 2020, in columns with no names."""
    if table.headers:
        return None
    numbers = [j for j in free if table.kinds[j] == Kind.NUMBER][:3]
    whole_numbers = []
    for j in numbers:
        cells = np.unique(table.column(j)[:2000].raw)
        if not np.strings.isdigit(cells).all():
            break
        whole_numbers.append(cells.astype(float))
    for parts in (("month", "year"), ("day", "month", "year"), ("month", "day", "year")):
        values = dict(zip(parts, whole_numbers, strict=False))
        if "year" not in values or not are_years(values["year"]) or values["month"].max() > 12:
            continue
        fits = 12 < values["day"].max() <= 31 if "day" in values else len(values["month"]) == 12
        year_column = numbers[len(parts) - 1]
        if fits and _repeats(table, [year_column]) > 0.8:
            return dict(zip(parts, numbers, strict=False))
    return None


def _month_and_day(table: TextTable, free: list[int]) -> Roles | None:
    """Recognise 5, 31, with no year."""
    months = [j for j in free if _is_named(table, j, "month") or table.kinds[j] == Kind.PERIOD]
    days = [j for j in free if _is_named(table, j, "day")]
    if not (months and days):
        return None
    return _with_parts(table, free, {"month": months[0], "day": days[0]})


def _clock_alone(table: TextTable, free: list[int]) -> Roles | None:
    """Recognise 17:30, with no day."""
    return {"clock": 0} if 0 in free and table.kinds[0] == Kind.CLOCK else None


def _numbers(table: TextTable, free: list[int]) -> Roles | None:
    """Recognise 1990, 1990.5, 199007 or a count: by its name, or as the first numbers."""
    numbers = [j for j in free if table.kinds[j] == Kind.NUMBER]
    names = table.names
    found = [j for j in numbers if _SURELY_TIME.fullmatch(names[j])]
    # After years with no name, YEAR may head the year's mean.
    unnamed_years = found and 0 in numbers and not names[0] and _runs_as_time(table, 0)
    if unnamed_years and not are_years(_sample(table, found[0])):
        found = [0]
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
    sample = _sample(table, j)
    if len(sample) > 8 and runs_one_way(sample, 0.9) and sample.min() > 1e5:
        return are_compact(table.column(j))
    if not are_years(sample):
        return False
    steps = np.diff(table.floats(j))
    if (sample % 1).any():  # decimal years, in steps that are nearly even
        step = np.median(steps)
        even = np.mean(np.abs(steps - step) < np.abs(step) / 4) > 0.8
        return bool(len(steps) > 8 and even and abs(step) <= 1 and runs_one_way(sample))
    return len(steps) > 2 and max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9


def _advances(table: TextTable, j: int) -> bool:
    """Say whether numbers run one way, or count rows and start again as if series were stacked."""
    if runs_one_way(_sample(table, j)):
        return True
    if table.names[j].lower() not in ("t", "obs", "index", "frame") or len(table.rows) <= 20:
        return False
    return bool(np.mean(np.diff(table.floats(j)) == 1) > 0.9)


def _is_calendar(table: TextTable, j: int) -> bool:
    """Say whether numbers are years or dates, even if they are shuffled, repeated or stacked."""
    if are_compact(table.column(j)):
        return True
    if not are_years(_sample(table, j)):
        return False
    values = table.floats(j)
    if (values % 1).any():
        return False
    following = range(j + 1, len(table.kinds))
    months_follow = len(following) in (12, 13) and not table.headers
    if months_follow and not any(are_years(_sample(table, k)) for k in following[:12]):
        return True
    years, counts = np.unique(values, return_counts=True)
    if len(years) > 8 and (np.diff(years) == 1).all() and np.ptp(counts) == 0:
        return True  # every year of a span is there, equally often
    steps = np.abs(np.diff(values))
    return bool(len(steps) > 7 and np.mean(steps <= 1) > 0.8 and np.mean(steps == 1) > 0.2)


def _text_with_years(table: TextTable, free: list[int]) -> Roles | None:
    """Recognise Winter 1990, 1990-1991 or any other text in which the years run one way."""
    for j in (j for j in free[:5] if table.kinds[j] in (Kind.TEXT, Kind.DAMAGED)):
        texts = spread(table.column(j)).texts()
        if all(re.fullmatch(r"[CF]Y ?\d\d", text) for text in texts):
            return {"date": j}
        if all(map(YEAR.search, texts)):
            years = years_in(table.column(j)[distinct(table.column(j).raw)[0]])
            if runs_one_way(years) and np.median(np.abs(np.diff(years))) <= 10:
                return {"text": j}
    return None


def years_in(cells: Cells) -> Array:
    """Return the first year in each cell, or NaN."""
    matches = map(YEAR.search, cells.texts())
    return np.array([int(match[0]) if match else np.nan for match in matches])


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


def unread_times(table: TextTable, free: list[int]) -> list[str]:
    """Return a note if a column may hold times in a spelling that is not known."""
    for j in free[:20]:
        if table.kinds[j] == Kind.MISSING:
            continue
        cells = spread(table.column(j)).texts()
        if table.kinds[j] == Kind.NUMBER:
            values = _sample(table, j)
            timelike = j == 0 and (runs_one_way(values) or are_years(values))
        else:
            with_digits = sum(bool(re.search(r"\d", cell)) for cell in cells)
            timelike = with_digits > len(cells) / 2 and len(set(cells)) > len(cells) / 10
        if timelike or table.kinds[j] == Kind.PERIOD or TIME_NAME.fullmatch(table.names[j]):
            return [
                f"Column {j + 1} ({cells[0][:30]!r}, ...) was not read as dates, so the rows were "
                "taken as they come. Check that the oldest is first."
            ]
    return []
