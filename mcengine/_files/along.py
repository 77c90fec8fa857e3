"""Series that run along rows, as the World Bank and Eurostat write them, turned into columns."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._core.layout import Array
from .._series.text.cells import CellGrid, Cells
from .._series.text.dates import COMPACT
from .._series.text.kinds import Kind, are_years, commonest, kind_of, period_of
from .._series.text.numbers import as_floats
from .._series.text.times import time_columns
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
    """Return the first table, with time running down its columns."""
    content = rows[grid.content[rows]]
    if grid.widths.max() > _MAX_COLUMNS:
        return _one_long_line(grid, content, asked)
    if table := _under_years_and_periods(grid, content):
        return table
    top, places = _row_of_times(grid, content)
    if not places:
        table = find_table(grid, rows)
        return _named_rows(table, asked) or table
    header = grid.row(top)
    below = content[content > top]
    if not len(below):  # the years are under the values
        below = content[(content < top) & (grid.widths[content] == len(header))]
    dated = any(kind_of(grid.row(r)[0]) == Kind.DATE for r in below[:1])
    if not (dated or {*asked} & {header[j] for j in places}):
        return _under_times(grid, top, below, places)
    table = find_table(grid, rows[rows > top])  # the times are only the columns' names
    return replace(table, headers=[padded(header, len(table.kinds))])


def _one_long_line(grid: CellGrid, content: Array, asked: list[str]) -> FileTable:
    r = grid.widths.argmax()
    if asked == ["all"] and r in content[-1:] and len(content) <= 2 and grid.widths[:r].sum() < 99:
        return FileTable(grid, np.arange(grid.widths[r]), [Kind.NUMBER], [], turned=content[-1:])
    raise ValueError(
        f"line {grid.lines[r]} has {grid.widths[r]:,} cells, past the limit of {_MAX_COLUMNS:,} "
        "columns; write one value to a line"
    )


def _time_cells(cells: list[str]) -> list[int]:
    """Return the places of the times in a row whose figures are all times, in order."""
    last = next((cell for cell in cells[:-4:-1] if _YEAR.fullmatch(cell)), None)
    if last and 12 < cells.index(last) > len(cells) - 9 and cells.count(last) > 1:
        cells = cells[: cells.index(last) + 1]  # the last year's growth and share follow it
    kinds = list(map(kind_of, cells))
    bare = {j: float(c) for j, c in enumerate(cells) if COMPACT.fullmatch(c)}
    bare = bare or {j: int(m[1]) for j, c in enumerate(cells) if (m := _YEAR.fullmatch(c))}
    dates = [j for j, kind in enumerate(kinds) if kind == Kind.DATE]
    places = sorted({*dates, *bare})
    if len(places) < min(max(3, sum(map(bool, cells)) / 2), 8):
        return []
    if len(dates) > len(places) / 2:  # with perhaps their years' totals among them
        steady = True
    else:
        steps = np.diff(list(bare.values()))
        steady = not dates and (steps.min() > 0 or steps.max() < 0)
        steady &= np.median(np.abs(steps)) in _STEPS and (len(steps) > 6 or not np.ptp(steps))
    timely = (
        j in bare or _YEAR.fullmatch(cells[j]) for j, k in enumerate(kinds) if k == Kind.NUMBER
    )
    return places if steady and all(timely) else []


def _even_values(cells: list[str]) -> dict[int, float]:
    """Return a row's numbers by their places, if they are many and rise in even steps."""
    places = [j for j, cell in enumerate(cells) if kind_of(cell) == Kind.NUMBER]
    if len(places) < 12:
        return {}
    steps = np.diff(values := as_floats(Cells.of([cells[j] for j in places])))
    return dict(zip(places, values, strict=True)) if np.ptp(steps) < steps.min() / 2 else {}


def _counting_cells(grid: CellGrid, rows: Array) -> list[int]:
    """Return the places of decimal years in the first row, or of a count over a few others."""
    if len(rows) < 2 or not (even := _even_values(grid.row(rows[0]))):
        return []
    timely = len(rows) < 5 or are_years(np.array([*even.values()]))
    return list(even) if timely and not _even_values(grid.row(rows[1])) else []


def _row_of_times(grid: CellGrid, content: Array) -> tuple[int, list[int]]:
    """Return the row of years or dates that stands over the numbers, and its times' places."""
    for i, r in enumerate(content[:60]):
        cells = grid.row(r)
        if places := _time_cells(cells) or _counting_cells(grid, content[i:]):
            under = Cells(grid, content[i + 1 : i + 4, None], places[:20]).map(kind_of)
            if not (under == Kind.DATE).any():
                return r, places
        if sum(kind_of(cell) == Kind.NUMBER for cell in cells) >= 3:
            break
    places = _time_cells(grid.row(content[-1])) if 1 < len(content) < 6 else []
    return (content[-1], places) if len(places) >= 12 else (0, [])


def _under_years_and_periods(grid: CellGrid, content: Array) -> FileTable | None:
    """Turn the rows under a row of years and a row of their months or quarters."""
    pairs = list(pairwise(content[:60][grid.widths[content[:60]] >= 8][:8]))
    for top, r in pairs + [pair[::-1] for pair in pairs]:
        years = grid.row(top)
        periods = grid.row(r)
        start = next((j for j, cell in enumerate(years) if _YEAR.fullmatch(cell)), len(years))
        places = [j for j, cell in enumerate(periods) if cell and j >= start]
        over = [cell for cell in years[start:] if cell]
        if 1 < len({*over}) <= len(places) / 2 and all(map(_YEAR.fullmatch, over)):
            steps = np.diff(
                [int(c) if c.isdecimal() and len(c) < 3 else 0 for c in periods[start:] if c]
            )
            counts = np.abs(steps).max() < 12 and abs(np.median(steps)) == 1
            if counts or sum(bool(period_of(periods[j])) for j in places) > len(places) / 2:
                table = _turn(grid, content[content > max(top, r)], places)
                kinds = [Kind.NUMBER, Kind.NUMBER if counts else Kind.PERIOD]
                return _with_times(table, {"Year": top, "Period": r}, kinds)
    return None


def _with_times(table: FileTable, rows: dict[str, int], kinds: list[Kind]) -> FileTable:
    """Put the rows that tell the time before those of a turned table."""
    assert table.turned is not None
    headers = [[*rows, *names] for names in table.headers or [[""] * len(table.kinds)]]
    turned = np.append([*rows.values()], table.turned)
    return replace(table, kinds=kinds + table.kinds, headers=headers, turned=turned)


def _turn(grid: CellGrid, rows: Array, places: list[int]) -> FileTable:
    """Make a column of each row, down to the last that has numbers. Other cells name it."""
    cells = Cells(grid, rows, np.array(places)[:, None]).map(kind_of)
    kinds = commonest(cells.reshape(len(places), -1))
    if Kind.NUMBER not in kinds:
        raise ValueError("it has a row of times, but no numbers under them")
    count = len(kinds) - kinds[::-1].index(Kind.NUMBER)
    beside = [*range(places[0]), *range(places[-1] + 1, grid.widths[rows].max())][:30]
    headers = [Cells(grid, rows[:count], j).texts() for j in beside]
    # Those that differ come first, and words before codes.
    headers.sort(key=lambda names: (len(set(names)) == 1 < count, has_figures(names)))
    return FileTable(grid, np.array(places), kinds[:count], headers, turned=rows[:count])


def _under_times(grid: CellGrid, top: int, rows: Array, places: list[int]) -> FileTable:
    """Turn the rows under a row of times, as far as the next such row."""
    leads = np.reshape(Cells(grid, rows[:, None], places[:3]).texts(), (-1, 3)).tolist()
    timelike = (all(_YEAR.fullmatch(c) or kind_of(c) == Kind.DATE for c in row) for row in leads)
    ends = (r for r, like in zip(rows, timelike, strict=True) if like)
    end = next((r for r in ends if len(_time_cells(grid.row(r))) > len(places) / 2), None)
    table = _turn(grid, rows if end is None else rows[rows < end], places)
    assert table.turned is not None
    rows = table.turned
    width = grid.widths[top]
    slipped = Cells(grid, rows, width).map(kind_of) == Kind.NUMBER
    if grid.delimiter == " ":
        slipped |= (grid.widths[rows] != width) & (np.array(table.kinds) == Kind.NUMBER)
    if grid.delimiter is not None and slipped.any():
        r = rows[slipped.argmax()]
        raise ValueError(
            f"line {grid.lines[r]} has {grid.widths[r]} cells under a row of times that has "
            f"{width}; give both as many, and fill gaps with NA"
        )
    headers = table.headers
    times = grid.row(top)
    unnamed = [j for j in range(places[0], places[-1]) if not times[j]]
    if unnamed and (Cells(grid, rows[:50, None], unnamed).map(kind_of) == Kind.NUMBER).mean() > 0.2:
        raise ValueError(
            f"line {grid.lines[top]} has a time over only some of the values; give each its own"
        )
    if headers and {name.count(",") for name in headers[0]} == {times[0].count(",") or -1}:
        headers += map(list, zip(*(n.split(",") for n in headers[0]), strict=True))  # Eurostat
    bare = sum(kind_of(times[j]) == Kind.NUMBER for j in places) > len(places) / 2
    table = _with_times(table, {"Date": top}, [Kind.NUMBER if bare else Kind.DATE])
    return replace(table, next_table=None if end is None else int(grid.lines[end]))


def _named_rows(table: FileTable, asked: list[str]) -> FileTable | None:
    """Turn a table with no times, if its rows begin with names and are long or are asked for."""
    places = table.of_kind(Kind.NUMBER, Kind.MISSING)
    if table.kinds[0] != Kind.TEXT or len(places) < len(table.kinds) - 1 or len(places) < 3:
        return None
    names = {name.casefold() for name in table.column(0).texts()}
    if len(names) < len(table.rows) or time_columns(table, [0, *places]):
        return None
    long = len(places) >= max(12, len(names)) and not re.search(r"\d", "".join(names))
    if not (names & {word.casefold() for word in asked} if asked else long):
        return None
    top = table.grid.row(table.rows[0])[1:]
    if top == [str(j + (top[0] == "1")) for j in range(len(places))]:  # a header that counts
        return _under_times(table.grid, table.rows[0], table.rows[1:], places)
    notes = ("The rows were read from left to right. Check that the oldest value is first.",)
    return replace(_turn(table.grid, table.rows, places), notes=notes)
