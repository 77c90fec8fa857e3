"""Columns of text cells, with their names and their kinds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from ..._core.layout import Array
from .cells import CellGrid, Cells
from .kinds import Kind
from .numbers import as_floats


@dataclass(frozen=True)
class TextTable:
    """Columns of cells, down which time runs."""

    grid: CellGrid
    #: The grid's rows that hold the data.
    rows: Array
    kinds: list[Kind]
    #: Every row that might name the columns, the likeliest first.
    headers: list[list[str]]
    #: The columns that have been looked at.
    seen: dict[int, Cells] = field(default_factory=dict, kw_only=True)

    @cached_property
    def names(self) -> list[str]:
        """Each column's name, which may be empty."""
        return self.headers[0] if self.headers else [""] * len(self.kinds)

    def of_kind(self, *kinds: Kind) -> list[int]:
        """List the columns that hold any of these kinds."""
        return [j for j, kind in enumerate(self.kinds) if kind in kinds]

    def part(self, rows: Array | slice) -> Self:
        """Keep some of the rows."""
        return replace(self, rows=self.rows[rows], seen={})

    def across(self, columns: Any) -> Cells:
        """Return the cells of some columns, a row at a time."""
        return Cells(self.grid, self.rows[:, None], columns)

    def column(self, j: int) -> Cells:
        """Return one column's cells."""
        if j not in self.seen:
            self.seen[j] = self.across(j)
        return self.seen[j]

    def floats(self, j: int) -> Array:
        """Return one column's values, with NaN for all that are not numbers."""
        return as_floats(self.column(j))
