"""Series that run along rows, as the World Bank and Eurostat write them.

    Country,2019,2020,2021
    Chile,2.6,3.0,4.5
    Peru,2.3,2.0,4.3

Such a table is turned, so that the rest of the reader sees a column of times and a column for each
series. In this file, "row" and "column" always mean those of the file as it is written.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._core.layout import Array
from .._series.text.cells import CellGrid, Cells
from .._series.text.dates import COMPACT
from .._series.text.kinds import Kind, are_years, commonest, kind_of, period_of
from .._series.text.numbers import as_floats
from .._series.text.roles import time_columns
from .body import find_table
from .headers import padded
from .pattern import has_figures
from .table import FileTable

_MAX_COLUMNS = 100_000
#: The usual steps of years, and of numbers such as 202003 and 20200331.
_STEPS = (1, 3, 5, 7, 10, 100, 10_000)
_YEAR = re.compile(
    r"(?:[XYF]|YR|[CF]Y ?)?((?:1[5-9]|2[01])\d\d)(?:\.0|[-/]\d\d(\d\d)?| ?\(?[a-z*]\)?)?"
)


def table_in(grid: CellGrid, rows: Array, asked: list[str]) -> FileTable:
    """Return the first table in some rows, turned if need be so that time runs down its columns.

    ``asked`` has the names that the user gave as ``column``.
    """
    content = rows[grid.content[rows]]
    if grid.widths.max() > _MAX_COLUMNS:
        return _one_long_line(grid, content, asked)
    if table := _under_years_and_periods(grid, content):
        return table
    found = _find_row_of_times(grid, content)
    if found is None:
        table = find_table(grid, rows)
        return _named_rows(table, asked) or table

    time_row, columns = found
    header = grid.row(time_row)
    series_rows = content[content > time_row]
    if not len(series_rows):  # the times are under the values
        series_rows = content[(content < time_row) & (grid.widths[content] == len(header))]

    # The times only name the columns if the rows have dates of their own, or one was asked for.
    dated = Cells(grid, series_rows[:100], 0).map(kind_of) == Kind.DATE
    all_differ = len({header[j] for j in columns}) == len(columns)
    if dated[:1].any() and not all_differ:
        return find_table(grid, rows)  # such as the date on which each series was published
    if dated[:1].any() or any(header[j] in asked for j in columns):
        table = find_table(grid, rows[rows > time_row])
        return replace(table, headers=[padded(header, len(table.kinds))])
    if dated.sum() > len(dated) / 2:
        return find_table(grid, rows)
    return _under_times(grid, time_row, series_rows, columns)


def _one_long_line(grid: CellGrid, content: Array, asked: list[str]) -> FileTable:
    """Read a line with too many cells for a table, if it is the one series that was asked for."""
    r = grid.widths.argmax()
    is_last = r in content[-1:]
    only_a_title_above = len(content) <= 2 and grid.widths[:r].sum() < 99
    if asked == ["all"] and is_last and only_a_title_above:
        return FileTable(grid, np.arange(grid.widths[r]), [Kind.NUMBER], [], turned=content[-1:])
    raise ValueError(
        f"line {grid.lines[r]} has {grid.widths[r]:,} cells, past the limit of {_MAX_COLUMNS:,} "
        "columns; write one value to a line"
    )


def _without_summaries(cells: list[str]) -> list[str]:
    """Drop the columns of growth or shares that repeat the last year of a long row."""
    final_years = [cell for cell in cells[-3:] if _YEAR.fullmatch(cell)]
    if not final_years or cells.count(final_years[-1]) == 1:
        return cells
    end = cells.index(final_years[-1])
    return cells[: end + 1] if end > max(12, len(cells) - 9) else cells


def _advance_as_times(numbers: list[float]) -> bool:
    """Say whether years, or numbers such as 202003, run one way in a usual step."""
    steps = np.diff(numbers)
    one_way = steps.min() > 0 or steps.max() < 0
    usual_step = np.median(np.abs(steps)) in _STEPS
    # A few numbers may run one way by chance, so their steps must be equal.
    return bool(one_way and usual_step and (len(steps) > 6 or np.ptp(steps) == 0))


def _columns_of_times(cells: list[str]) -> list[int]:
    """Return the columns in which a row has times, if all its figures are times in order."""
    cells = _without_summaries(cells)
    kinds = list(map(kind_of, cells))
    dates = [j for j, kind in enumerate(kinds) if kind == Kind.DATE]
    numbered = {j: float(cell) for j, cell in enumerate(cells) if COMPACT.fullmatch(cell)}
    if not numbered:
        years = map(_YEAR.fullmatch, cells)
        numbered = {j: int(year[1]) for j, year in enumerate(years) if year}
    columns = sorted({*dates, *numbered})

    # Eight times are enough. Fewer must fill half the row, and be three at least.
    filled = sum(map(bool, cells))
    if len(columns) < min(max(3, filled / 2), 8):
        return []
    for j, kind in enumerate(kinds):
        if kind == Kind.NUMBER and j not in numbered and not _YEAR.fullmatch(cells[j]):
            return []
    if len(dates) > len(columns) / 2:  # the rest are the totals of their years
        return columns
    if not dates and _advance_as_times(list(numbered.values())):
        return columns
    return []


def _evenly_rising(cells: list[str]) -> dict[int, float]:
    """Return a row's numbers by their columns, if they are many and rise in even steps."""
    columns = [j for j, cell in enumerate(cells) if kind_of(cell) == Kind.NUMBER]
    if len(columns) < 12:
        return {}
    values = as_floats(Cells.of([cells[j] for j in columns]))
    steps = np.diff(values)
    if np.ptp(steps) < steps.min() / 2:
        return dict(zip(columns, values, strict=True))
    return {}


def _columns_that_count(grid: CellGrid, rows: Array) -> list[int]:
    """Return the columns in which the first row has decimal years, or a count over a few rows."""
    if len(rows) < 2:
        return []
    first = _evenly_rising(grid.row(rows[0]))
    if not first or _evenly_rising(grid.row(rows[1])):
        return []
    if len(rows) < 5 or are_years(np.array(list(first.values()))):
        return list(first)
    return []


def _find_row_of_times(grid: CellGrid, content: Array) -> tuple[int, list[int]] | None:
    """Return the row of years or dates that labels the numbers, and the columns of its times."""
    for i, r in enumerate(content[:60]):
        cells = grid.row(r)
        if columns := _columns_of_times(cells) or _columns_that_count(grid, content[i:]):
            kinds_below = Cells(grid, content[i + 1 : i + 4, None], columns[:20]).map(kind_of)
            if not (kinds_below == Kind.DATE).any():
                return r, columns
        if sum(kind_of(cell) == Kind.NUMBER for cell in cells) >= 3:
            break  # the data have begun
    if 1 < len(content) < 6:  # in a file of a few rows, the times may come last
        columns = _columns_of_times(grid.row(content[-1]))
        if len(columns) >= 12:
            return content[-1], columns
    return None


def _under_years_and_periods(grid: CellGrid, content: Array) -> FileTable | None:
    """Turn the rows under a row of years and a row of their months or quarters, in either order."""
    wide_rows = [r for r in content[:60] if grid.widths[r] >= 8][:8]
    neighbours = list(pairwise(wide_rows))
    for year_row, period_row in neighbours + [(lower, upper) for upper, lower in neighbours]:
        cells = grid.row(year_row)
        start = next((j for j, cell in enumerate(cells) if _YEAR.fullmatch(cell)), len(cells))
        years = {cell for cell in cells[start:] if cell}
        periods = {j: cell for j, cell in enumerate(grid.row(period_row)) if cell and j >= start}
        if not 1 < len(years) <= len(periods) / 2 or not all(map(_YEAR.fullmatch, years)):
            continue
        if kind := _kind_of_periods(list(periods.values())):
            table = _turn(grid, content[content > max(year_row, period_row)], list(periods))
            return _with_times(table, {"Year": year_row, "Period": period_row}, [Kind.NUMBER, kind])
    return None


def _kind_of_periods(cells: list[str]) -> Kind | None:
    """Say whether cells number the parts of years, as 1, 2, 3 do, or name them, or do neither."""
    numbers = [int(cell) if cell.isdecimal() and len(cell) < 3 else 0 for cell in cells]
    steps = np.diff(numbers)
    if np.abs(steps).max() < 12 and abs(np.median(steps)) == 1:
        return Kind.NUMBER
    named = sum(period_of(cell) is not None for cell in cells)
    return Kind.PERIOD if named > len(cells) / 2 else None


def _with_times(table: FileTable, time_rows: dict[str, int], kinds: list[Kind]) -> FileTable:
    """Make the rows that tell the time the first columns of a turned table, under their names."""
    assert table.turned is not None
    headers = [[*time_rows, *names] for names in table.headers or [table.names]]
    turned = np.append(list(time_rows.values()), table.turned)
    return replace(table, kinds=kinds + table.kinds, headers=headers, turned=turned)


def _turn(grid: CellGrid, rows: Array, columns: list[int]) -> FileTable:
    """Make a series of each row's cells in ``columns``, down to the last row that has numbers.

    The cells to the left and right of those columns name the series.
    """
    cell_kinds = Cells(grid, rows, np.array(columns)[:, None]).map(kind_of)
    kinds = commonest(cell_kinds.reshape(len(columns), -1))
    if Kind.NUMBER not in kinds:
        raise ValueError("it has a row of times, but no numbers under them")
    count = 1 + max(i for i, kind in enumerate(kinds) if kind == Kind.NUMBER)
    name_columns = [*range(columns[0]), *range(columns[-1] + 1, grid.widths[rows].max())][:30]
    headers = [Cells(grid, rows[:count], j).texts() for j in name_columns]

    def rank(names: list[str]) -> tuple[bool, bool]:
        """Put names that differ first, and words before codes."""
        all_alike = count > 1 and len(set(names)) == 1
        return all_alike, has_figures(names)

    headers.sort(key=rank)
    return FileTable(grid, np.array(columns), kinds[:count], headers, turned=rows[:count])


def _next_row_of_times(grid: CellGrid, rows: Array, columns: list[int]) -> int | None:
    """Return the first of some rows that has times in most of the columns."""
    first_three = np.reshape(Cells(grid, rows[:, None], columns[:3]).texts(), (-1, 3))
    for r, cells in zip(rows, first_three.tolist(), strict=True):
        begins_so = all(_YEAR.fullmatch(cell) or kind_of(cell) == Kind.DATE for cell in cells)
        if begins_so and len(_columns_of_times(grid.row(r))) > len(columns) / 2:
            return int(r)
    return None


def _check_alignment(table: FileTable, time_row: int, columns: list[int]) -> None:
    """Refuse a turned table unless each of its values stands under a time."""
    assert table.turned is not None
    grid = table.grid
    rows = table.turned
    width = grid.widths[time_row]
    slipped = Cells(grid, rows, width).map(kind_of) == Kind.NUMBER
    if grid.delimiter == " ":
        slipped |= (grid.widths[rows] != width) & (np.array(table.kinds) == Kind.NUMBER)
    if grid.delimiter is not None and slipped.any():
        r = rows[slipped.argmax()]
        raise ValueError(
            f"line {grid.lines[r]} has {grid.widths[r]} cells under a row of times that has "
            f"{width}; give both as many, and fill gaps with NA"
        )
    times = grid.row(time_row)
    if untimed := [j for j in range(columns[0], columns[-1]) if not times[j]]:
        kinds = Cells(grid, rows[:50, None], untimed).map(kind_of)
        if (kinds == Kind.NUMBER).mean() > 0.2:
            raise ValueError(
                f"line {grid.lines[time_row]} has a time over only some of the values; "
                "give each its own"
            )


def _split_names(table: FileTable, corner: str) -> FileTable:
    """Let each part of Eurostat's names, such as "A,PC,DE" under "freq,unit,geo", name a row."""
    commas = corner.count(",")
    if not (commas and table.headers and all(name.count(",") == commas for name in table.names)):
        return table
    parts = zip(*(name.split(",") for name in table.names), strict=True)
    return replace(table, headers=[*table.headers, *map(list, parts)])


def _under_times(grid: CellGrid, time_row: int, rows: Array, columns: list[int]) -> FileTable:
    """Turn the rows under a row of times, as far as the next such row."""
    end = _next_row_of_times(grid, rows, columns)
    table = _turn(grid, rows if end is None else rows[rows < end], columns)
    _check_alignment(table, time_row, columns)
    times = grid.row(time_row)
    table = _split_names(table, times[0])
    numbered = sum(kind_of(times[j]) == Kind.NUMBER for j in columns) > len(columns) / 2
    table = _with_times(table, {"Date": time_row}, [Kind.NUMBER if numbered else Kind.DATE])
    return replace(table, next_table=None if end is None else int(grid.lines[end]))


def _named_rows(table: FileTable, asked: list[str]) -> FileTable | None:
    """Turn a table with no times, if each row is a name and then numbers.

    One of the names must have been asked for or, if none was, the rows must be long.
    """
    columns = table.of_kind(Kind.NUMBER, Kind.MISSING)
    if table.kinds[0] != Kind.TEXT or len(columns) < max(len(table.kinds) - 1, 3):
        return None
    names = {name.casefold() for name in table.column(0).texts()}
    if len(names) < len(table.rows) or time_columns(table, [0, *columns]):
        return None
    if asked:
        if not any(word.casefold() in names for word in asked):
            return None
    elif len(columns) < max(12, len(names)) or re.search(r"\d", "".join(names)):
        return None

    first_row = table.grid.row(table.rows[0])[1:]
    for start in (0, 1):
        if first_row == [str(start + j) for j in range(len(columns))]:  # a header that counts
            return _under_times(table.grid, table.rows[0], table.rows[1:], columns)
    notes = ("The rows were read from left to right. Check that the oldest value is first.",)
    return replace(_turn(table.grid, table.rows, columns), notes=notes)
