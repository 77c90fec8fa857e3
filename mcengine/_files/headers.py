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


def _lacks_first(cells: list[str], first: str, pattern: RowPattern, spaced: bool) -> bool:
    """Say whether a header leaves the rows' names without a heading, as R's does."""
    if not cells or len(cells) != len(pattern.kinds) - 1:
        return False
    return first == "1" or (
        spaced and (kind_of(first) != Kind.NUMBER or all(map(period_of, cells)))
    )


def find_headers(grid: CellGrid, above: Array, body: Array, pattern: RowPattern) -> list[list[str]]:
    """List the rows that could name the columns, the likeliest first, all as wide as that one."""
    width = len(pattern.kinds)
    widest = grid.widths[body].max()
    spaced = grid.delimiter == " "
    needed = {*pattern.full} or {pattern.key}
    last = Cells(grid, body[:24], width - 1)
    if not pattern.timed and len(needed) > 1 and (are_compact(last) or are_years(as_floats(last))):
        needed -= {width - 1} if runs_one_way(as_floats(last)) else set()  # times need no name
    written = above[~grid.blank[above]]
    first = grid.row(body[0])[0]
    found = []
    for i, r in enumerate(written):
        if not grid.content[r] and i + 3 < len(written):  # a row of units and a rule may follow
            continue
        cuts = [
            [""] * (i + 1 == len(written) and _lacks_first(cells, first, pattern, spaced)) + cells
            for cells in _cuts(grid, r)
        ]
        cuts = [
            c for c in cuts if len(c) in (width, widest) or (len(c) > max(needed) and not spaced)
        ]
        # Words cut at spaces may be as many as the columns by chance, and then keep their commas.
        cells = min(cuts, key=lambda each: any(c.endswith(",") for c in each), default=[])
        named = {j for j in needed if j < len(cells) and cells[j].strip("-=_")}
        if cells and cells[0].endswith(":") and Kind.DATE in map(kind_of, cells[1:2]):
            continue  # Updated:, 2020-01-31
        if max(needed) in named or len(named) > len(needed) / 2:
            prose = spaced and bool(_PROSE.search(" ".join(cells[:ENOUGH])))
            timed = any(TIME_NAME.fullmatch(cell) for cell in cells[: len(cells) - spaced][:ENOUGH])
            paragraph = int(grid.blank[above[above < r]].sum())
            rank = (
                len(named),
                not prose
                and not any(kind_of(cells[j]) == Kind.DATE for j in sorted(named)[:ENOUGH]),
                timed,
                paragraph,
                grid.content[r],
                i if width == 1 else -i,
            )
            found.append((rank, cells))
    headers = [cells for _, cells in sorted(found, reverse=True)]
    return [padded(cells, max(width, len(headers[0]))) for cells in headers]


def padded(cells: list[str], width: int) -> list[str]:
    """Give a row a width."""
    return (cells + [""] * width)[:width]
