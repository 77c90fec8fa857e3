"""Finding the first table among a file's titles, headers, footers and other tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from .._core.layout import Array
from .._series.text.cells import CellGrid, Cells
from .._series.text.kinds import TOTAL, Kind, kind_of
from .headers import find_headers, padded
from .pattern import RowPattern, has_figures, pattern_of
from .table import NOT_UNDERSTOOD, FileTable

#: The fewest rows that make a table, where they might be metadata.
_FEWEST = 12


def find_table(grid: CellGrid, rows: Array) -> FileTable:
    """Return the first table in these rows."""
    content = rows[grid.content[rows]]
    pattern = pattern_of(grid, content)
    start = _first_row(grid, content, pattern)
    above = rows[: np.searchsorted(rows, start)]
    if earlier := _table_above(grid, above):
        return earlier
    above = above[-200:]
    stop = next(r for r in content[::-1] if pattern.is_data(grid.row(r)))
    _, body, below = np.split(content, np.searchsorted(content, [start, stop + 1]))

    # Rows that interrupt the data may end the table, be passed over, or stay in it.
    keys = Cells(grid, body, pattern.key)
    titles = {tuple(filter(None, grid.row(r))) for r in above}
    keep = np.ones(len(body), bool)
    passed: list[int] = []
    for run in _interruptions(keys, body, pattern):
        new = [r for r in body[run] if not _is_rule_or_repeat(grid.row(r), titles)]
        verdict = _judge(grid, body, run, new, pattern) if new else "pass"
        if verdict == "end":
            data_after = sum(pattern.is_data(grid.row(r)) for r in body[run.stop :][:_FEWEST])
            if run.start >= 3 or data_after < _FEWEST:
                return _ending_at(grid, rows, body[run.start])
            # The one or two rows so far were only a station's name and place.
            table = find_table(grid, rows[rows >= body[run.start]])
            doubts = _doubts(table, near=[], passed=list(body[: run.start]))
            return replace(table, notes=doubts + table.notes)
        if verdict == "pass":
            keep[run] = False
            passed += new
            if not new and not pattern.timed:
                passed.append(body[run.start])
    if not keep.all():
        body = body[keep]
        keys = Cells(grid, body, pattern.key)
    if len(pattern.kinds) == 1:
        body = _with_blanks(grid, body)
        keys = Cells(grid, body, pattern.key)

    title = "\n".join(" ".join(grid.row(r))[:1000] for r in above)
    if scale := re.search(r"1\.0+e[-+]\d+ ?\*", title[-30:] + " ".join(grid.row(start))[:30]):
        raise ValueError(f"its values are scaled by {scale[0]!r}, as Matlab prints them; save them")
    headers = find_headers(grid, above, body, pattern)
    margins = "\n".join([title, *(" ".join(grid.row(r))[:1000] for r in below[:1])])
    kinds = _kinds(pattern, headers)
    table = FileTable(grid, body, kinds, headers, margins, seen={pattern.key: keys})
    return replace(table, notes=_doubts(table, [*above[-1:], *below[:1000]], passed))


def _first_row(grid: CellGrid, content: Array, pattern: RowPattern) -> int:
    """Return the first row of data."""
    if grid.delimiter == " ":  # a short line of numbers on top is a count or a span of years
        content = content[grid.widths[content] > len(pattern.kinds) / 2]
    first = None
    for r in content:
        if not pattern.is_data(cells := grid.row(r)):
            # A row such as "Station:,4711" is metadata if a header follows.
            first = None if pattern.is_header(cells) else first
            continue
        first = int(r) if first is None else first
        if pattern.is_whole(cells) or r > first + _FEWEST:
            break
    if first is None:
        raise ValueError(f"{NOT_UNDERSTOOD}: no rows of data were found")
    return first


def _ending_at(grid: CellGrid, rows: Array, end: int) -> FileTable:
    table = find_table(grid, rows[rows < end])
    return replace(table, next_table=table.next_table or int(grid.lines[end]))


def _table_above(grid: CellGrid, above: Array) -> FileTable | None:
    """Return a table that was taken for the titles of a longer one, laid out differently."""
    content = above[grid.content[above]]
    if len(content) < _FEWEST:
        return None
    try:
        rows = find_table(grid, above).rows
    except ValueError:
        return None
    close_together = len(rows) > np.ptp(rows) / 2
    if len(rows) < _FEWEST or not close_together or not pattern_of(grid, rows).timed:
        return None
    after = content[content > rows[-1]]
    return _ending_at(grid, above, after[0]) if len(after) else None


def _interruptions(keys: Cells, body: Array, pattern: RowPattern) -> Iterator[slice]:
    """Yield each run of rows inside the body that are not data."""
    kinds = keys.map(kind_of)
    suspect = kinds != pattern.kinds[pattern.key]
    if len(pattern.kinds) == 1:
        suspect &= kinds != Kind.MISSING
    # More than these are a fault of the column, which is reported when it is read.
    suspects = np.flatnonzero(suspect)[:20_000]
    odd = [i for i in suspects if not pattern.is_data(keys.grid.row(body[i]))]
    for run in np.split(odd, np.flatnonzero(np.diff(odd) > 1) + 1) if odd else ():
        yield slice(run[0], run[-1] + 1)


def _is_rule_or_repeat(cells: list[str], known: set[tuple[str, ...]]) -> bool:
    """Say whether a row is a rule, or repeats a title or a header."""
    return tuple(filter(None, cells)) in known or bool(re.fullmatch(r"[-=_+]{4,}", "".join(cells)))


def _judge(
    grid: CellGrid, body: Array, run: slice, new: list[int], pattern: RowPattern
) -> Literal["end", "pass", "stay"]:
    """Say whether rows that interrupt the data end the table, may be passed over, or stay in it.

    Those that stay are refused by their line, if a cell that is needed is unreadable.
    """
    rows = [grid.row(r) for r in new]
    has_header = any(map(pattern.is_header, rows))
    has_title = any(not (has_figures(cells) or pattern.is_header(cells)) for cells in rows)
    follows_blank = body[run.start] > body[run.start - 1] + 1
    set_apart = has_title or follows_blank
    if not pattern.timed:  # here even a header that was seen before begins another table
        has_header = any(pattern.is_header(grid.row(r)) for r in body[run])
        return "end" if has_header and set_apart and len(pattern.kinds) > 1 else "stay"
    if has_header and set_apart:
        return "end"
    if (has_header or set_apart) and not _resumes(grid, body, run, pattern.key):
        return "end"
    harmless = all(TOTAL.fullmatch(cells[0]) or not has_figures(cells) for cells in rows)
    return "pass" if harmless and not has_header else "stay"


def _resumes(grid: CellGrid, body: Array, run: slice, key: int) -> bool:
    """Say whether the time after an interruption is spelt as before, and is new."""
    before = [tuple(grid.row(r)[key : key + 5]) for r in body[: run.start][:1000]]
    after = tuple(grid.row(body[run.stop])[key:])
    # The time may have several parts.
    size = next((k for k in range(1, 6) if len({row[:k] for row in before}) == len(before)), 1)
    alike = len("".join(after[:1])) in {len("".join(row[:1])) for row in before}
    return alike and after[:size] not in {row[:size] for row in before}


def _with_blanks(grid: CellGrid, body: Array) -> Array:
    """In a lone column an empty line is an empty cell, unless all the lines are spaced out."""
    offsets = np.flatnonzero(grid.blank[body[0] : body[-1]])
    every_other = len(body) > 2 and len(offsets) == len(body) - 1 and (offsets % 2).all()
    if every_other or not len(offsets):
        return body
    return np.union1d(body, body[0] + offsets)


def _kinds(pattern: RowPattern, headers: list[list[str]]) -> list[Kind]:
    """Add the columns that most rows leave off. A few stray cells under no name are no column."""
    if not headers:
        return pattern.kinds
    full = set(pattern.full)
    kinds = []
    for j, name in enumerate(headers[0]):
        kind = pattern.kinds[j] if j < len(pattern.kinds) else Kind.MISSING
        stray = kind == Kind.NUMBER and j > pattern.key and not name and j not in full
        kinds.append(Kind.MISSING if stray else kind)
    return kinds


def _doubts(table: FileTable, near: list[int], passed: list[int]) -> tuple[str, ...]:
    """Point out the lines in or next to the data that might have been data, or might not be."""
    grid = table.grid
    width = len(table.kinds)
    for r in (r for r in near if grid.content[r]):
        cells = grid.row(r)
        as_wide = r == table.rows[-1] + 1 and len(cells) == width and all(cells)
        numeric = Kind.NUMBER in map(kind_of, cells[:200])
        if (as_wide or numeric) and padded(cells, width) not in table.headers:
            passed = [*passed, r]
    notes = [
        f"Line {grid.lines[r]} was passed over: {' '.join(grid.row(r)).strip()[:50]!r}."
        for r in sorted(passed)[:3]
    ]
    if len(passed) > 3:
        notes.append(f"So were {len(passed) - 3:,} more lines.")
    if not table.headers and grid.row(table.rows[0]) == [str(j) for j in range(width)]:
        line = grid.lines[table.rows[0]]
        notes.append(f"Line {line} was read as data. If it is pandas' header, give --skip {line}.")
    return tuple(notes)
