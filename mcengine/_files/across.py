"""One series written several values to a line. Each such layout has one recogniser."""

import re
from dataclasses import replace

import numpy as np

from .._core.layout import Array
from .._series.order import Times
from .._series.text.cells import Cells, spread
from .._series.text.dates import DAILY, MONTHLY, QUARTERLY, YEARLY, spell
from .._series.text.kinds import Kind, are_years, kind_of, period_of, runs_one_way
from .._series.text.numbers import as_floats
from .dated_table import DatedTable, SeriesCells, in_order
from .table import FileTable

_INITIALS = ("JFMAMJJASOND", "DJFMAMJJASON", "WINSPRSUMAUT", "WINSPRSUMFAL")


def _note(columns: list[int]) -> str:
    return f"The file was read across, {len(columns)} values a line."


def _cells_placed(table: FileTable, columns: list[int]) -> int | None:
    """Count the ``columns`` that a short last line fills, from where its cells stand in the line.

    Between spaces an empty cell leaves no trace, so a summary could pass for the next value.
    Return None if the lines are not set in columns of fixed width.
    """
    grid = table.grid
    if len(table.rows) < 2 or grid.lines[table.rows[-1]] > len(grid.head):
        return None
    full, last = (grid.head[line - 1] for line in grid.lines[table.rows[-2:]])
    ends = [cell.end() for cell in re.finditer(r"\S+", full)]
    last = re.sub(r"\*{3,}", lambda stars: " " * len(stars[0]), last)  # they may span cells
    last_ends = [cell.end() for cell in re.finditer(r"\S+", last)]
    if "  " not in full or len(ends) != len(table.kinds) or not set(last_ends) <= set(ends):
        return None
    filled = [ends[j] in last_ends for j in columns]
    count = sum(filled)
    if not all(filled[:count]) or any(end not in last_ends for end in ends[: min(columns)]):
        table.check_widths(len(table.kinds))
    return count


def _past_the_end(table: FileTable, columns: list[int]) -> tuple[Array, tuple[str, ...]]:
    """Mark the cells[row, column] that a short last line only seems to have, and give any note."""
    table.check_widths(len(table.kinds), open_end=True)
    past = np.zeros((len(table.rows), len(columns)), bool)
    last = table.rows[-1]
    if table.grid.delimiter != " " or table.grid.widths[last] >= len(table.kinds):
        return past, ()
    if (count := _cells_placed(table, sorted(columns))) is not None:
        past[-1] = np.isin(columns, sorted(columns)[count:])
        return past, ()
    if max(columns) == len(table.kinds) - 1:  # the other lines have no summaries
        return past, ()
    cells = table.grid.row(last)
    kinds = list(map(kind_of, cells))
    number_after_gap = Kind.MISSING in kinds and Kind.NUMBER in kinds[kinds.index(Kind.MISSING) :]
    if number_after_gap or (len(cells) > 2 and cells[-1] == cells[0]):
        table.check_widths(len(table.kinds))
    line = table.grid.lines[last]
    return past, (f"Line {line} is short. Check that it does not end with a total or a mean.",)


def _unfold(
    dated: DatedTable, columns: list[int], frequency: int, unit: str, size: int = 1
) -> SeriesCells:
    """Read dated rows across, with each cell ``size`` units (such as "M") after the one before."""
    assert dated.times is not None
    table = dated.table
    starts = dated.times.ticks
    if starts.dtype.kind != "M":
        starts = (starts.astype(np.int64) - 1970).astype("datetime64[Y]")
    starts = starts.astype(f"datetime64[{unit}]")[:, None]
    ticks = starts + size * np.arange(len(columns))
    doubts: tuple[str, ...] = ()
    if unit == "D":  # February has no 30th
        table.check_widths(0)
        absent = ticks.astype("datetime64[M]") != starts.astype("datetime64[M]")
    else:
        absent, doubts = _past_the_end(table, columns)
    order, notes = in_order(dated.times, table.column(0))
    kept = np.flatnonzero(~absent[order])
    ticks = ticks[order].ravel()[kept].astype("datetime64[us]")
    times = Times(spell(ticks, np.full(len(ticks), frequency)), ticks)
    cells = table.part(order).across(columns)[kept]
    return SeriesCells(cells, times, (*notes, *doubts, _note(columns)))


def _unnamed(dated: DatedTable) -> list[int]:
    """Return the columns of values, unless they have names other than V1, V2 or 0, 1."""
    named = any(not re.fullmatch(r"([VX]?\d+)?", dated.table.names[j]) for j in dated.values)
    return [] if named else dated.values


def _numbered(dated: DatedTable, pattern: str, count: int) -> list[int]:
    """Return ``count`` columns whose names count up, as in D1, D2 or 00:00, 01:00."""
    for names in dated.table.headers:
        matches = {
            j: re.fullmatch(pattern, names[j], re.I) for j in dated.values + dated.unreadable
        }
        found = {j: int(match[1]) for j, match in sorted(matches.items()) if match}
        if list(found.values()) in ([*range(count)], [*range(1, count + 1)]):
            return list(found)
    return []


def _periods(dated: DatedTable, part: str, count: int) -> dict[int, int]:
    """Return the first columns that are named as months or as quarters, with their numbers."""
    for names in dated.table.headers:
        periods = {j: period_of(names[j]) for j in sorted(dated.values + dated.unreadable)[:40]}
        found = [(j, period[1]) for j, period in periods.items() if period and period[0] == part]
        if sorted(number for _, number in found[:count]) == [*range(1, count + 1)]:
            return dict(found[:count])
    return {}


def _has_years(dated: DatedTable) -> bool:
    """Say whether the numbers of the rows are years beyond doubt, and not those of stations."""
    ticks = dated.times.ticks if dated.times else np.zeros(1)
    return ticks.dtype.kind == "M" or are_years(ticks) or "year" in str(dated.table.names).lower()


def _named_months(dated: DatedTable) -> SeriesCells | None:
    """Recognise a year to a line, under the names of its months. Summaries may follow them."""
    months = _periods(dated, "month", 12) if dated.frequency == YEARLY else {}
    if not months or not (dated.choice.across or _has_years(dated)):
        return None
    if set(np.diff(list(months.values()))) != {1, -11}:
        return _unfold(dated, sorted(months, key=months.__getitem__), MONTHLY, "M")
    found = _unfold(dated, list(months), MONTHLY, "M")
    assert found.times is not None
    # A water year or a crop year. Which calendar year its number names is not said.
    names = np.resize([f" {dated.table.names[j]}" for j in months], len(found.cells))
    labels = np.strings.add(found.times.labels.astype("U4"), names)
    return replace(found, times=Times(labels, found.times.ticks))


def _is_total_or_mean(dated: DatedTable, columns: list[int]) -> bool:
    """Say whether the last of thirteen columns is the total or the mean of the others."""
    values = as_floats(dated.table.across(columns)).reshape(-1, 13)
    mean = values[:, :12].mean(axis=1)
    miss = np.minimum(np.abs(values[:, 12] - mean), np.abs(values[:, 12] / 12 - mean))
    return bool(np.mean(miss <= values[:, :12].std(axis=1) / 10) > 0.7)


def _year_to_a_line(dated: DatedTable) -> SeriesCells | None:
    """Recognise twelve months to a line, perhaps with their mean or total; or four quarters."""
    if dated.frequency != YEARLY:
        return None
    names = [dated.table.names[j].upper() for j in dated.values]
    columns = _unnamed(dated)
    for count, size in ((12, 1), (4, 3)):  # the months by their initials, or the seasons
        if len(names) >= count and "".join(name[:size] for name in names[:count]) in _INITIALS:
            columns = dated.values[:count]
    if len(columns) == 13 and _is_total_or_mean(dated, columns):
        columns = columns[:12]
    columns = _numbered(dated, r"(?:month ?)?(\d+)", 12) or columns
    if len(columns) == 12:
        return _unfold(dated, columns, MONTHLY, "M")
    if len(dated.values) < 12 and (quarters := _periods(dated, "quarter", 4)):
        columns = sorted(quarters, key=quarters.__getitem__)
    return _unfold(dated, columns, QUARTERLY, "M", 3) if len(columns) == 4 else None


def _month_to_a_line(dated: DatedTable) -> SeriesCells | None:
    """Recognise the 31 days of a month on each line."""
    days = _numbered(dated, r"(?:d|day|value|v)?[ _]?(\d+)", 31) or _unnamed(dated)
    if len(days) == 31 and dated.frequency == MONTHLY:
        return _unfold(dated, days, DAILY, "D")
    return None


def _day_to_a_line(dated: DatedTable) -> SeriesCells | None:
    """Recognise the 24 hours, under names that say so."""
    hours = _numbered(dated, r"(?:h|hr|he|hour)?[ _]?(\d+)(?::00|h)?", 24)
    return _unfold(dated, hours, DAILY, "h") if hours and dated.frequency == DAILY else None


def _read_in_sequence(dated: DatedTable, times: Times | None = None) -> SeriesCells:
    """Read the values from left to right, and line after line. The last line may be short."""
    table = dated.table
    columns = dated.values
    absent, doubts = _past_the_end(table, columns)
    cells = table.across(columns)
    last_line = cells.raw[-len(columns) :]
    empty_at_end = int((last_line[::-1] != b"").argmax())
    cells = cells[: len(cells) - max(empty_at_end, absent.sum())]
    if times is not None:
        labels = times.labels[0] + np.arange(len(cells))
        times = Times(labels, labels)
    return SeriesCells(cells, times, (*doubts, _note(columns)))


def _is_ragged(dated: DatedTable) -> bool:
    """Say whether the table is all values, and only its last line is short."""
    table = dated.table
    width = len(dated.table.kinds)
    if len(dated.values) < width or table.turned is not None:
        return False
    widths = table.grid.widths[table.rows]
    return bool(widths[-1] < width and (widths[:-1] == width).all())


def _short_last_line(dated: DatedTable) -> SeriesCells | None:
    """Recognise bare values, which a short last line gives away."""
    table = dated.table
    headed = table.headers and all(len(name.split()) == 1 for name in table.names)
    return (
        _read_in_sequence(dated)
        if _is_ragged(dated) and (dated.choice.across or not headed)
        else None
    )


def _counted_lines(dated: DatedTable) -> SeriesCells | None:
    """Recognise 1900 and ten values, then 1910 and ten more."""
    times = dated.times
    if times is None or times.ticks.dtype.kind == "M" or len(times.ticks) < 2:
        return None
    return (
        _read_in_sequence(dated, times)
        if (np.diff(times.ticks) == len(dated.values)).all()
        else None
    )


def _has_stray_years(runs: list[Cells]) -> bool:
    """Say whether some of the lines or columns, but not all, hold years in order."""
    samples = [as_floats(spread(run)) for run in runs if len(run) > 8]
    years = [sample for sample in samples if are_years(sample)]
    return len(years) < len(runs) and any(runs_one_way(x) or np.ptp(x) == 0 for x in years)


def _bare_lines(dated: DatedTable) -> SeriesCells | None:
    """Recognise values with no names, beside nothing but perhaps the number of each line."""
    table = dated.table
    count = len(table.rows)
    if dated.times is None:  # R begins each line with [1], [7] and so on
        others = table.of_kind(Kind.TEXT, Kind.DAMAGED, Kind.PERIOD, Kind.CLOCK)
        bare = all(re.fullmatch(r"\[\d+,?\]", table.column(j).text(0)) for j in others)
    else:
        bare = dated.times.labels.tolist() in (list(range(count)), list(range(1, count + 1)))
    if not (bare and _unnamed(dated) and table.turned is None):
        return None
    # Such years are labels that were not understood.
    lines = [table.part(slice(i, i + 1)).across(dated.values) for i in range(min(count, 4))]
    columns = [table.column(j)[:-1] for j in dated.values[:40]]
    if _has_stray_years(lines) or _has_stray_years(columns):
        return None
    return _read_in_sequence(dated)


#: Layouts that are read unasked, and those that --column all adds.
_SURE = (_named_months, _short_last_line)
_ASKED = (_counted_lines, _year_to_a_line, _month_to_a_line, _day_to_a_line, _bare_lines)


def read_across(dated: DatedTable) -> SeriesCells | None:
    """Return the series of the first layout that fits."""
    if len(dated.values + dated.unreadable) < 2:
        return None
    recognisers = _SURE + _ASKED if dated.choice.across else _SURE
    return next(filter(None, (recognise(dated) for recognise in recognisers)), None)
