"""The data of a file as columns with names, whichever way they ran in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.layout import Array
from .._series.text.cells import Cells
from .._series.text.kinds import Kind
from .._series.text.table import TextTable

NOT_UNDERSTOOD = "its layout is not understood"


@dataclass(frozen=True)
class FileTable(TextTable):
    """A table in a file. If it is turned, ``rows`` are the file's columns."""

    #: The text above the data, and the line below.
    margins: str = ""
    notes: tuple[str, ...] = ()
    #: If the series run along the grid's rows, the row that makes each column.
    turned: Array | None = None
    #: The line on which another table begins.
    next_table: int | None = None

    def across(self, columns: Any) -> Cells:
        """Return the cells of some columns, a row at a time."""
        if self.turned is None:
            return super().across(columns)
        return Cells(self.grid, self.turned[columns], self.rows[:, None])

    def listed(self, columns: Any) -> str:
        """Name columns for a message."""
        names = self.names
        listed = [f"{j + 1} {names[j][:40]!r}" if names[j] else str(j + 1) for j in columns[:30]]
        if len(columns) > 30:
            listed.append("...")
        return ", ".join(listed)

    def check_widths(self, needed: int, open_end: bool = False) -> None:
        """Refuse a row whose cells may have slipped into other columns.

        Between spaces an empty cell leaves no trace, so a row must have ``needed`` cells, unless
        it is the last and there is an ``open_end``.
        """
        if self.turned is not None:
            return
        widths = self.grid.widths[self.rows]
        width = len(self.kinds)
        slipped = np.zeros(len(widths), bool)
        if self.grid.delimiter == " ":
            slipped = (widths > 1) & (widths < needed)
            slipped[-1] &= not open_end
        if self.grid.delimiter is not None and (long := np.flatnonzero(widths > width)).size:
            # A number just past the last column was pushed there. One further off is a stray.
            used = max(j for j, kind in enumerate(self.kinds) if kind != Kind.MISSING or not j)
            beyond = range(used + 1, len(self.kinds) + 1)
            last = next(j for j in beyond if j == width or not self.names[j])
            pushed = self.part(long).column(width if self.grid.delimiter == " " else last)
            slipped[long] = pushed.map(lambda cell: any(map(str.isdigit, cell)))
        if slipped.any():
            i = slipped.argmax()
            raise ValueError(
                f"{NOT_UNDERSTOOD}: line {self.grid.lines[self.rows[i]]} has {widths[i]} cells "
                f"where the others have {width}. If some of its cells are empty, write NA in them"
            )
