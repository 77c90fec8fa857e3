"""A sheet of text cells, which every format is written from."""

from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True)
class Sheet:
    """Header rows over body rows, whose first ``stubs`` cells say which row each is."""

    title: str
    about: list[str]
    header: list[list[str]]
    body: list[list[str]]
    stubs: int

    @property
    def caption(self) -> str:
        """The title and the lines under it, as sentences."""
        lines = filter(None, (self.title, *self.about))
        return " ".join(line.removesuffix(".") + "." for line in lines)

    def flat_header(self) -> list[str]:
        """Join the header rows into one."""
        return [", ".join(filter(None, column)) for column in zip(*self.header, strict=True)]

    def spans(self, depth: int) -> list[tuple[str, int, int]]:
        """Return each heading of a header row, with its first column and the one after its last.

        Neighbours share a heading if they agree in this row and in all the rows above.
        """
        columns = list(zip(*self.header[: depth + 1], strict=True))[self.stubs :]
        spans = []
        start = self.stubs
        for headings, run in groupby(columns):
            stop = start + len(list(run))
            spans.append((headings[-1], start, stop))
            start = stop
        return spans

    def without_repeats(self) -> list[list[str]]:
        """Return the body, with the leading stubs blank where they repeat the row above."""
        rows = []
        above: list[str] = []
        for row in self.body:
            repeats = sum(row[: i + 1] == above[: i + 1] for i in range(self.stubs - 1))
            rows.append([""] * repeats + row[repeats:])
            above = row
        return rows
