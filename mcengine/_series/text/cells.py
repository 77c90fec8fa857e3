"""A file's cells, held as one buffer, and runs of them that are read a shape at a time.

A cell's shape is its text with the digits masked. A million dates or numbers have a handful of
shapes, so a pattern is matched once for each shape, and NumPy does the rest.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ..._core.layout import Array

#: The bytes that end a cell and a row.
CELL = b"\x1f"
ROW = b"\x1e"
#: The start of a comment. #N/A and #DIV/0! are cells.
COMMENT = r"[ \t]*(?:#(?!(?:N/?A|NV|[A-Z/0]+[!?])(?:\W|$))|%|//)"
#: A longer cell is neither a number nor a name, and is cut short.
_LONGEST = 400
_MIXER = 0x5851F42D4C957F2D
_VISIBLE = re.compile(rb"[^\0-\x1d\x1f ]")
_FANCY = dict(zip("\u00a0\u202f\u2009−’", "   -'", strict=True))


def spread[T: (Array, Cells, list[str])](items: T, count: int = 300) -> T:
    """Return a sample from all through a sequence."""
    return items[:: max(len(items) // count, 1)]


def blocks(count: int, size: int = 16_384) -> list[slice]:
    """Cut a range into blocks whose work stays in the processor's cache."""
    return [slice(at, at + size) for at in range(0, count or 1, size)]


def find(items: Array, test: Callable[[Array], Array]) -> Array:
    """Return the positions of the items that pass a test."""
    parts = blocks(len(items), 2**18 // items.itemsize)
    return np.concatenate([test(items[at]).nonzero()[0].astype("i4") + at.start for at in parts])


def buffer_of(text: bytes, end: bytes) -> Array:
    """Copy UTF-8 text between two row ends, with plain spaces and signs, and room to overrun."""
    for fancy, plain in () if text.isascii() else _FANCY.items():
        text = text.replace(fancy.encode(), plain.encode())
    return np.concatenate([np.frombuffer(b, np.uint8) for b in (end, text, end, bytes(_LONGEST))])


class CellGrid:
    """Rows of cells. ``delimiter`` and the first lines, ``head``, are known if they were text."""

    def __init__(
        self, buffer: Array, edges: Array, delimiter: str | None = None, head: Sequence[str] = ()
    ) -> None:
        #: Cell i lies between edges i and i + 1. Row r begins with cell first[r].
        self.buffer = buffer
        self.edges = edges
        self.delimiter = delimiter
        self.head = head
        self.first = find(self.edges, lambda edges: buffer.take(edges) == ord(ROW))
        self.widths = np.diff(self.first)
        starts = self.edges.take(self.first[:-1]) + 1
        self.lines = np.arange(1, len(starts) + 1, dtype=np.int32)
        leads = buffer.take(starts := self._first_visible(starts))
        self.blank = leads == ord(ROW)
        #: Marks the rows that are neither blank nor comments.
        self.content = ~self.blank
        comment = re.compile(COMMENT.encode())
        for r in np.flatnonzero((leads == ord("#")) | (leads == ord("%")) | (leads == ord("/"))):
            self.content[r] = not comment.match(buffer.data, starts[r])

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], *origin: Any) -> CellGrid:
        """Hold rows that are already cut."""
        lines = map(CELL.decode().join, rows)
        batches = []
        while batch := list(islice(lines, 20_000)):
            batches.append(ROW.decode().join(batch).encode(errors="replace"))
        buffer = buffer_of(ROW.join(batches), ROW)
        grid = cls(buffer, find(buffer, lambda chars: chars | 1 == ord(CELL)), *origin)
        if origin:  # a quoted cell may hold several lines
            breaks = find(buffer, lambda chars: chars == ord("\n"))
            grid.lines += np.searchsorted(breaks, grid.edges[grid.first[:-1]])
        return grid

    def _first_visible(self, starts: Array) -> Array:
        """Move on from the start of each row to its first visible byte, or to its end."""
        rows = find(starts, lambda some: self.buffer.take(some) <= ord(" "))
        while len(rows) > 1000:
            leads = self.buffer.take(starts[rows])
            rows = rows[(leads <= ord(" ")) & (leads != ord(ROW))]
            starts[rows] += 1
        starts[rows] = [next(_VISIBLE.finditer(self.buffer.data, i)).start() for i in starts[rows]]
        return starts

    def row(self, r: int) -> list[str]:
        """Return one row's cells."""
        start, stop = self.edges[self.first[r : r + 2]]
        text = self.buffer[start + 1 : stop].tobytes().decode()
        return [cell.strip() for cell in text.split(CELL.decode())]

    def bounds(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return where cells start, and their sizes, without the spaces around them."""
        rows = rows.astype(np.intp)
        present = columns < self.widths.take(rows)
        # A cell that a short row lacks becomes an empty one at the start of the buffer.
        at = (self.first.take(rows) + columns.astype(np.intp)) * present
        starts = self.edges.take(at) + 1
        sizes = (self.edges[1:].take(at) - starts) * present
        for leading in (True, False):  # strip a space from every padded cell at once
            for _ in range(_LONGEST):
                ends = self.buffer.take(starts if leading else starts + sizes - 1)
                if not (padded := (ends <= ord(" ")) & (sizes > 0)).any():
                    break
                starts = starts + padded * leading
                sizes = sizes - padded
        return starts, sizes


class Cells:
    """A run of a grid's cells: down a column, along a row, or across several rows."""

    def __init__(self, grid: CellGrid, rows: Any, columns: Any) -> None:
        self.grid = grid
        self._rows, self._columns = (a.reshape(-1) for a in np.broadcast_arrays(rows, columns))

    @classmethod
    def of(cls, texts: Sequence[str]) -> Cells:
        """Hold texts that come from no file."""
        return cls(CellGrid.of([texts]), 0, np.arange(len(texts)))

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, where: Array | slice) -> Cells:
        return Cells(self.grid, self._rows[where], self._columns[where])

    @cached_property
    def chars(self) -> Array:
        """The cells' bytes, with a row for each place in a cell. Past its end they are 0."""
        parts = blocks(len(self))
        bounds = [self.grid.bounds(self._rows[at], self._columns[at]) for at in parts]
        longest = max(int(sizes.max(initial=1)) for _, sizes in bounds)
        width = min(longest, _LONGEST, max(40, 20_000_000 // (len(self) + 1)))
        chars = np.empty((width, len(self)), np.uint8)
        buffer = self.grid.buffer
        windows = np.ndarray(len(buffer) - width, f"S{width}", buffer.data, strides=(1,))
        for at, (starts, sizes) in zip(parts, bounds, strict=True):
            chars[:, at] = windows[starts].view(np.uint8).reshape(-1, width).T
            short = sizes.min(initial=width)
            chars[short:, at] *= np.arange(short, width, dtype=sizes.dtype)[:, None] < sizes
            chars[-1, at][sizes > width] = ord("~")
        return chars

    @cached_property
    def raw(self) -> Array:
        """The cells as byte strings."""
        return np.ascontiguousarray(self.chars.T).view(f"S{len(self.chars)}")[:, 0]

    def line(self, i: Any) -> int:
        """Return the line of the file that holds a cell."""
        return int(self.grid.lines[self._rows[i]])

    def text(self, i: Any) -> str:
        """Return one cell."""
        return self.chars[:, i].tobytes().rstrip(b"\0").decode(errors="replace")

    def texts(self) -> list[str]:
        """Return every cell."""
        return [cell.decode(errors="replace") for cell in self.raw.tolist()]

    def fault(self, i: Any, complaint: str) -> ValueError:
        """Make the error for a bad cell."""
        return ValueError(f"line {self.line(i)}: {self.text(i)[:40]!r} {complaint}")

    @cached_property
    def groups(self) -> list[tuple[str, Array]]:
        """The first cell of each shape, with the positions of all that have the shape."""
        if not len(self):
            return []
        varying_places = []
        starts_number = np.ones(len(self), bool)
        for place, chars in enumerate(self.chars):
            digits = chars - ord("0")  # any other byte wraps round to more than 9
            if place < 2:
                # A leading zero is not masked, since 0,123 has no thousands separator.
                leading_zero = starts_number & (digits == 0)
                starts_number = digits > 9
                digits = digits - leading_zero * np.uint8(9)
            masked = chars + (9 - digits) * (digits < 10)  # every digit becomes a 9
            if (masked != masked[0]).any():
                varying_places.append(masked)
        if not varying_places:
            return [(self.text(0), np.arange(len(self)))]
        hashes = np.zeros(len(self), np.int64)
        for at in blocks(len(self)):
            for masked in varying_places:
                hashes[at] = hashes[at] * _MIXER + masked[at]
        return [(self.text(at[0]), at) for at in positions(distinct(hashes)[1]) if len(at)]

    def map(self, function: Callable[[str], int]) -> Array:
        """Apply a test, or a function with small results, that depends on a cell's shape alone."""
        found = [function(cell) for cell, _ in self.groups]
        results = np.zeros(len(self), bool if all(type(f) is bool for f in found) else np.int8)
        for result, (_, at) in zip(found, self.groups, strict=True):
            if result:
                results[at] = result
        return results

    def integers(self, at: Array, places: Sequence[int]) -> Array:
        """Read the digits at some places, in the cells of a group, as whole numbers."""
        values: Array = np.zeros(len(at), np.int32 if len(places) < 10 else np.uint64)
        few = len(at) < len(self) / 8
        for k in range(0, len(places), 4):  # four digits fit 16 bits, which is quickest
            four = places[k : k + 4]
            number = np.zeros(len(at) if few else len(self), np.uint16)
            for place in four:
                number *= 10
                number += self.chars[place].take(at) if few else self.chars[place]
            number -= ord("0") * int("1" * len(four))
            values *= 10 ** len(four)
            values += number if len(number) == len(at) else number.take(at)
        return values


def distinct(items: Array) -> tuple[Array, Array]:
    """Number the distinct items as they appear; return where each first does, and the numbers."""
    if items.dtype == np.int64 and len(items) > 2**16:
        # If they are few, a hash tells them apart, and no sort is needed.
        table = np.full(2**16, len(items), np.int32)
        places = np.arange(len(items), dtype=np.int32)
        for at in blocks(len(items)):
            slots = (items[at].view(np.uint64) * 0x9E3779B97F4A7C15 >> 48).view(np.int64)
            np.minimum.at(table, slots, places[at])
            places[at] = table.take(slots)
        if all((items.take(places[at]) == items[at]).all() for at in blocks(len(items))):
            firsts = np.sort(table[table < len(items)])
            ids = np.zeros(len(items), np.int32)
            ids[firsts] = range(len(firsts))
            return firsts, ids.take(places)
    runs = np.flatnonzero(np.append(True, items[1:] != items[:-1])[: len(items)])
    _, heads, ranks = np.unique(items[runs], return_index=True, return_inverse=True)
    numbers = np.argsort(np.argsort(heads)).astype(np.int32)[ranks]
    return runs[np.sort(heads)], np.repeat(numbers, np.diff(runs, append=len(items)))


def positions(ids: Array) -> list[Array]:
    """Return the positions of each of the numbers 0, 1, 2, ..."""
    order = np.argsort(ids.astype(np.min_scalar_type(ids.max(initial=0))), kind="stable")
    return np.split(order, np.cumsum(np.bincount(ids))[:-1])
