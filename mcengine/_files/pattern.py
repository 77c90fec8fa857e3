"""What a table's rows of data look like, as a sample of them shows."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._core.layout import Array
from .._series.text.cells import CellGrid, Cells, spread
from .._series.text.kinds import TOTAL, Kind, are_years, commonest, kind_of, runs_one_way
from .._series.text.numbers import as_floats
from .table import NOT_UNDERSTOOD

#: The most cells that are looked at in a file, and in a row.
_SAMPLE = 60_000
ENOUGH = 200
_NEARLY_A_DATE = re.compile(r"\d{1,4}[-/.]\d|\d{4}(\d\d|\W*$)")
_YEAR = re.compile(r"[12]\d{3}(?![-–]\d)|[12]\.\d+e\+0*3$", re.IGNORECASE)


def has_figures(cells: list[str]) -> bool:
    """Say whether a row holds a number or a date."""
    return any(kind_of(cell) <= Kind.NUMBER for cell in cells[:ENOUGH])


@dataclass(frozen=True)
class RowPattern:
    """The kinds of the columns, and the tests of a row that follow from them."""

    kinds: list[Kind]
    #: The columns of numbers that are not mostly empty.
    full: list[int]
    #: The column that tells data from other rows: the date, or else the first number.
    key: int
    #: Whether the key tells the time, and whether it does so in years.
    timed: bool
    yearly: bool

    def is_data(self, cells: list[str]) -> bool:
        """Tell data, even if damaged, from a title, a row of units or a footer."""
        width = len(self.kinds)
        is_full_width = len(cells) == width
        cells = cells + [""] * (width - len(cells))
        if width > 1 and cells == ["", *map(str, range(width - 1))]:
            return False  # the header that pandas writes for unnamed columns

        # Look at the key, and at the cells that ought to be numbers.
        key = cells[self.key]
        expected = [c for c, kind in zip(cells, self.kinds, strict=False) if kind == Kind.NUMBER]
        kinds = [kind_of(cell) for cell in expected[:ENOUGH]]
        numbers = kinds.count(Kind.NUMBER)
        has_time = kind_of(key) == Kind.DATE or (self.yearly and _YEAR.match(key) and numbers > 1)
        if TOTAL.fullmatch(cells[0]) and not has_time:  # in a long file, Total may name a series
            return False
        if self.kinds[self.key] == Kind.DATE:
            if not key:
                return numbers > len(self.full) / 2
            return kind_of(key) == Kind.DATE or bool(numbers and _NEARLY_A_DATE.match(key))
        if not any(expected):
            return False
        if self.yearly and not _YEAR.match(key):
            if kind_of(key) == Kind.TEXT or re.match(r"\d{4}[-–]\d", key):
                return False  # a summary, such as "Normal" or "1961-1990"
            possible = len(kinds) if key else len(kinds) - 1
            return numbers > possible / 2
        if Kind.TEXT in kinds[1:] or Kind.PERIOD in kinds[1:]:  # a word stands for some number
            has_digits = any(map(str.isdigit, "".join(cells[1:])))
            looks_whole = is_full_width and (self.yearly or has_digits)
            return kinds[0] == Kind.NUMBER and (looks_whole or numbers > 1)
        if width > 1 and not key.strip("-"):
            return numbers > 0
        return kind_of(key) in (Kind.NUMBER, Kind.MISSING, Kind.DAMAGED)

    def is_whole(self, cells: list[str]) -> bool:
        """Say whether a row of data has all its numbers, and so is no line of metadata."""
        filled = all(j < len(cells) and cells[j] for j in self.full)
        return filled and not (len(cells[0]) > 1 and cells[0].endswith(":"))

    def is_header(self, cells: list[str]) -> bool:
        """Say whether a row has no figures, and about as many cells as the data."""
        count = sum(map(bool, cells)) + (not cells[0])
        return count >= max(len(self.full), 2) and not has_figures(cells)


def _sample(grid: CellGrid, rows: Array) -> tuple[Array, Array]:
    """Return some of the rows that hold figures, and the kinds of their cells."""
    for some in (spread(rows), rows[:3000]):
        widest = int(grid.widths[some].max(initial=1))
        some = spread(some, max(_SAMPLE // widest, 2))
        kinds = Cells(grid, some[:, None], np.arange(widest)).map(kind_of).reshape(-1, widest)
        if (figures := (kinds <= Kind.NUMBER).sum(axis=1)).any():
            # A few long rows outweigh their titles.
            kept = figures > (figures.max() / 4 if np.count_nonzero(figures) < 12 else 0)
            return some[kept], kinds[kept]
    raise ValueError(f"{NOT_UNDERSTOOD}: no column of numbers was found")


def pattern_of(grid: CellGrid, rows: Array) -> RowPattern:
    """Find the commonest width of the rows, and the commonest kind of each column."""
    rows, cells = _sample(grid, rows)
    widths = Counter(grid.widths[rows].tolist())
    width = max(widths, key=lambda each: (widths[each], each))
    aligned = (grid.widths[rows] == width) | (grid.delimiter != " ")
    rows = rows[aligned]
    cells = cells[aligned, :width]
    kinds = commonest(cells)
    filled = (cells != Kind.MISSING).mean(axis=0)
    keys = [j for kind in (Kind.DATE, Kind.NUMBER) for j in range(width) if kinds[j] == kind]
    if not keys:
        raise ValueError(f"{NOT_UNDERSTOOD}: no column of numbers was found")
    key = next((j for j in keys if filled[j] > 0.5), keys[0])
    full = [j for j in keys if kinds[j] == Kind.NUMBER and filled[j] > 0.2]
    values = as_floats(Cells(grid, rows, key))
    values = values[~np.isnan(values)]
    running = width > 1 and runs_one_way(values, 0.8)
    yearly = width > 1 and are_years(values) and (running or not np.ptp(values))
    return RowPattern(kinds, full, key, running or yearly or kinds[key] == Kind.DATE, yearly)
