"""A table whose times are known, and the cells of one series in it."""

from dataclasses import dataclass, replace

from .._core.layout import Array
from .._core.text import option
from .._series.order import Times, arrange
from .._series.text.cells import Cells
from .._series.text.dates import YEARLY
from .columns import Choice
from .table import FileTable

SCREEN = "test each with mcengine screen (mc.screen in Python)"


@dataclass(frozen=True)
class SeriesCells:
    """The cells of one series, not yet read."""

    cells: Cells
    times: Times | None
    notes: tuple[str, ...] = ()
    name: str = ""


@dataclass(frozen=True)
class DatedTable:
    """A table, with the times of its rows and the columns that may hold a series."""

    table: FileTable
    choice: Choice
    times: Times | None
    #: The columns of values, and those that should be but are empty or unreadable.
    values: list[int]
    unreadable: list[int]
    notes: tuple[str, ...] = ()

    @property
    def frequency(self) -> int | None:
        """How often the rows come, if they are dated."""
        if self.times is None:
            return None
        if self.times.frequencies is not None:
            return int(self.times.frequencies.max())
        labels = self.times.labels
        years = labels.dtype.kind == "i" and labels.min() > 1 and labels.max() < 2400
        return YEARLY if years else None

    def part(self, rows: Array) -> DatedTable:
        """Keep some of the rows."""
        return replace(self, table=self.table.part(rows), times=self.times and self.times[rows])


def in_order(times: Times, cells: Cells) -> tuple[Array | slice, tuple[str, ...]]:
    """Return what puts a file's rows in time order, and any note; or refuse them."""
    found = arrange(times)
    if not found.fault:
        return found.order, (found.note,) if found.note else ()
    advice = "keep one series with one row for each time"
    if not found.repeats:  # if they do repeat, another column's times could join several series
        advice += f", or if the times are in another column give {option('date_column', 'NAME')}"
    raise ValueError(f"line {cells.line(found.position)}: {found.fault}; {advice}")
