"""Which of the rows above the data name its columns."""

import re
from collections.abc import Iterator

from .._core.layout import Array
from .._series.text.cells import CellGrid, Cells
from .._series.text.dates import are_compact
from .._series.text.kinds import TIME_NAME, Kind, are_years, kind_of, period_of, runs_one_way
from .._series.text.numbers import as_floats
from .delimiters import split_line
from .pattern import ENOUGH, RowPattern

_PROSE = re.compile(r" (of|the|an|and|for|in|from|is|are|by) |[a-z]{5}[.:]$")


def _cuts(grid: CellGrid, r: int) -> Iterator[list[str]]:
    """Yield the ways to cut a header. It may be a comment, or be cut unlike the data."""
    if grid.content[r]:
        yield grid.row(r)
    if grid.delimiter is None or grid.lines[r] > len(grid.head):
        return
    line = grid.head[grid.lines[r] - 1].lstrip("#%/ \t").rstrip()[:100_000]
    if not grid.content[r]:
        yield split_line(line, grid.delimiter)
    if grid.delimiter == " ":
        yield from (re.split(mark, line) for mark in (r"\s*,\s*", r"\s{2,}|\t"))


def _lacks_first(cells: list[str], first_cell: str, pattern: RowPattern, spaced: bool) -> bool:
    """Say whether a header leaves the rows' names without a heading, as R's does."""
    if not cells or len(cells) != len(pattern.kinds) - 1:
        return False
    if first_cell == "1":
        return True
    return spaced and (kind_of(first_cell) != Kind.NUMBER or all(map(period_of, cells[:12])))


def _columns_needing_names(grid: CellGrid, body: Array, pattern: RowPattern) -> set[int]:
    """Return the columns of numbers, less a last one of years or dates."""
    needed = set(pattern.full) or {pattern.key}
    last = len(pattern.kinds) - 1
    if not pattern.timed and len(needed) > 1:
        cells = Cells(grid, body[:24], last)
        values = as_floats(cells)
        if (are_compact(cells) or are_years(values)) and runs_one_way(values):
            needed.discard(last)
    return needed


def _reads_as_names(cells: list[str], named: set[int], spaced: bool) -> bool:
    """Say whether a row is neither a sentence nor a row of dates."""
    if spaced and _PROSE.search(" ".join(cells[:ENOUGH])):
        return False
    return not any(kind_of(cells[j]) == Kind.DATE for j in sorted(named)[:ENOUGH])


def find_headers(grid: CellGrid, above: Array, body: Array, pattern: RowPattern) -> list[list[str]]:
    """List the rows that could name the columns, the likeliest first, all as wide as that one."""
    width = len(pattern.kinds)
    widest = grid.widths[body].max()  # some rows may end with a flag
    spaced = grid.delimiter == " "
    needed = _columns_needing_names(grid, body, pattern)
    written = above[~grid.blank[above]]
    first_cell = grid.row(body[0])[0]
    ranked = []
    for i, r in enumerate(written):
        rows_to_data = len(written) - i
        if not grid.content[r] and rows_to_data > 3:  # a row of units and a rule may come between
            continue
        cuts = []
        for cells in _cuts(grid, r):
            if rows_to_data == 1 and _lacks_first(cells, first_cell, pattern, spaced):
                cells = ["", *cells]
            if len(cells) in (width, widest) or (len(cells) > max(needed) and not spaced):
                cuts.append(cells)
        # Words cut at spaces may be as many as the columns by chance, and then keep their commas.
        cells = min(cuts, key=lambda cut: any(cell.endswith(",") for cell in cut), default=[])
        if cells and cells[0].endswith(":") and Kind.DATE in map(kind_of, cells[1:2]):
            continue  # Updated:, 2020-01-31
        named = {j for j in needed if j < len(cells) and cells[j].strip("-=_")}
        if max(needed) not in named and len(named) <= len(needed) / 2:
            continue
        time_names = (cells[:-1] if spaced else cells)[:ENOUGH]
        if pattern.kinds[pattern.key] == Kind.DATE:  # "Quarter" over the values is their frequency
            time_names = [cell for j, cell in enumerate(time_names) if j not in pattern.full]
        rank = (
            len(named),
            _reads_as_names(cells, named, spaced),
            any(map(TIME_NAME.fullmatch, time_names)),
            int(grid.blank[above[above < r]].sum()),  # the paragraph nearest to the data
            grid.content[r],  # a row before a comment
            i if width == 1 else -i,  # the names come before their units
        )
        ranked.append((rank, cells))
    headers = [cells for _, cells in sorted(ranked, reverse=True)]
    return [padded(cells, max(width, len(headers[0]))) for cells in headers]


def padded(cells: list[str], width: int) -> list[str]:
    """Give a row a width."""
    return (cells + [""] * width)[:width]
