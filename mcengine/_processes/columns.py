"""Several series at once: independent columns, or a user's joint process."""

from dataclasses import dataclass

from .._core.layout import Array
from .base import Foreign, Process, draw
from .draws import Draws

MAX_COLUMNS = 100


@dataclass(frozen=True, repr=False)
class Columns(Process):
    """``count`` columns, drawn from ``parts`` that are independent of one another.

    A lone part that draws one series is drawn again for every column. A user's own process may
    draw several columns jointly.
    """

    parts: tuple[Process, ...]
    count: int

    def __post_init__(self) -> None:
        if len(self.parts) > 1 and not any(isinstance(part, Foreign) for part in self.parts):
            self._require(len(self.parts))

    def _columns(self, draws: Draws, n: int) -> tuple[Array, ...]:
        columns: list[Array] = []
        for j, part in enumerate(self.parts):
            columns += part._columns(draws.of_column(j), n)
        if len(columns) == 1:
            for j in range(1, self.count):
                columns += draw(self.parts[0], draws.of_column(j), n)
        self._require(len(columns))
        return tuple(columns)

    def _column_count(self) -> int | None:
        return self.count

    def _require(self, drawn: int) -> None:
        if drawn != self.count:
            raise ValueError(
                f"{self!r} draws {drawn} columns, but columns = {self.count}; for any number, give "
                "one process, or a function that takes `columns` and returns a list"
            )

    def __repr__(self) -> str:
        return repr(self.parts[0]) if len(self.parts) == 1 else repr(list(self.parts))


def in_columns(drawn: Process | tuple[Process, ...], count: int | None) -> Process:
    """Return the process of a statistic that takes ``count`` columns, or None for one series."""
    if count is not None:
        return Columns(drawn if isinstance(drawn, tuple) else (drawn,), count)
    if isinstance(drawn, tuple):
        raise ValueError(
            f"the process is a list, which gives {len(drawn)} series, but the statistic takes one; "
            f"declare it with columns={len(drawn)}"
        )
    return drawn
