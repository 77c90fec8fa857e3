"""Many series, read a slab at a time and handed out in blocks of series of one length."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.layout import Array
from .order import plain
from .series import TimeSeries, as_series, unusable_values

#: The most values that are read at a time, and that go into one batch.
_SLAB = 1 << 24
_BATCH = 1 << 18

#: Yields the positions of some series, and their values[series, t] with NaN for a missing one.
type Slabs = Callable[[], Iterator[tuple[Array, Array]]]


@dataclass(frozen=True)
class SeriesBlock:
    """Finite rows[series, t], each of which begins at one of ``starts`` in its ``labels``."""

    positions: Array
    rows: Array
    starts: Array
    labels: list[Array | None]

    def __len__(self) -> int:
        return len(self.rows)

    def series(self, row: int) -> TimeSeries:
        """Return one row with its dates."""
        values = self.rows[row]
        labels = self.labels[row]
        start = self.starts[row]
        return TimeSeries(values, None if labels is None else labels[start : start + len(values)])

    def with_same_dates(self, most: int) -> Iterator[list[int]]:
        """Yield the numbers of rows that have the same dates, up to ``most`` at a time."""
        groups: dict[tuple[int, int], list[int]] = {}
        for row, (labels, start) in enumerate(zip(self.labels, self.starts, strict=True)):
            groups.setdefault((id(labels), 0 if labels is None else start), []).append(row)
        for rows in groups.values():
            for first in range(0, len(rows), most):
                yield rows[first : first + most]

    def part(self, chosen: Array) -> SeriesBlock:
        """Keep the rows of the given numbers."""
        labels = [self.labels[row] for row in chosen]
        return SeriesBlock(self.positions[chosen], self.rows[chosen], self.starts[chosen], labels)


@dataclass
class SeriesPanel:
    """The series of a container, by position."""

    names: list[Any]
    slabs: Slabs
    #: Each series' dates, and what was done to it on the way. Many may share one object.
    labels: list[Array | None]
    notes: list[tuple[str, ...]]
    #: The most values in one series.
    longest: int
    #: Why a series cannot be tested. Reading the batches adds to it.
    errors: dict[int, str] = field(default_factory=dict)
    in_memory: bool = True
    #: For a grid, a DataArray with its coordinates but for time.
    grid: Any = None

    def batches(self) -> Iterator[SeriesBlock]:
        """Yield the series that have no gap, less the missing values at their ends.

        The cut depends on the data alone, so that the workers never show in a result.
        """
        for positions, values in self.slabs():
            starts, lengths = self._spans(positions, values)
            for n in np.unique(lengths[lengths > 0]).tolist():
                size = max(min(8 * (len(self.names) // 256 + 1), _BATCH // n), 1)
                same = np.flatnonzero(lengths == n)
                windows = sliding_window_view(values, n, 1)
                for rows in np.split(same, range(size, len(same), size)):
                    found = np.ascontiguousarray(windows[rows, starts[rows]], np.float64)
                    labels = [self.labels[i] for i in positions[rows].tolist()]
                    yield SeriesBlock(positions[rows], found, starts[rows], labels)

    def _spans(self, positions: Array, values: Array) -> tuple[Array, Array]:
        """Return where each series starts, and its length, or 0 once its error is recorded."""
        starts = np.zeros(len(values), int)
        lengths = np.full(len(values), values.shape[1])
        incomplete = ~np.isfinite(values).all(axis=1) | (lengths == 0)
        for row in np.flatnonzero(incomplete).tolist():
            i = int(positions[row])
            lengths[row] = 0
            present = np.flatnonzero(~np.isnan(values[row]))
            if not len(present):
                self.errors[i] = "the series is empty: every value in it is missing"
                continue
            start = present[0]
            x = values[row, start : present[-1] + 1]
            bad, description = unusable_values(x)
            if not bad.any():
                starts[row] = start
                lengths[row] = len(x)
                continue
            first = start + bad.argmax()
            labels = self.labels[i]
            at = f"position {first} (counting from 0)" if labels is None else plain(labels[first])
            self.errors[i] = (
                f"the series has {description} inside it, the first at {at}; "
                "drop or fill them first"
            )
        return starts, lengths


def panel_of_series(named: Mapping[Any, Any]) -> SeriesPanel:
    """Gather series that may each have dates of their own. A ValueError stands for a lost one."""
    found = []
    errors = {}
    by_length = dict[int, list[int]]()
    for i, x in enumerate(named.values()):
        try:
            if isinstance(x, ValueError):
                raise x
            found.append(as_series(x, "the series", finite=False))
            by_length.setdefault(len(found[i]), []).append(i)
        except ValueError as error:
            found.append(TimeSeries(np.empty(0)))
            errors[i] = str(error)

    def slabs() -> Iterator[tuple[Array, Array]]:
        for positions in by_length.values():
            yield np.array(positions), np.array([found[i].values for i in positions])

    labels = [each.labels for each in found]
    notes = [each.notes for each in found]
    return SeriesPanel(list(named), slabs, labels, notes, max(by_length, default=0), errors)


def _tile(shape: list[int], chunk: list[int], most: int) -> list[int]:
    """Return a box of at most ``most`` series: whole chunks side by side, or a part of one."""
    tile = list(chunk)
    for j in reversed(range(len(tile))):
        tile[j] = min(tile[j] * max(most // prod(tile), 1), shape[j])
    for j in range(len(tile)):
        tile[j] = min(tile[j], max(most // prod(tile[j + 1 :]), 1))
    return tile


def slabs_of_array(array: Any, axis: int, order: Any, chunks: list[int] | None) -> Slabs:
    """Read anything that can be sliced, whose times along ``axis`` are to be put in ``order``.

    ``chunks`` is the shape that it is stored in, or None if it is in memory.
    """
    shape = list(array.shape)
    chunk = list(chunks or [1] * len(array.shape))
    n = shape.pop(axis)
    _ = chunk.pop(axis)
    most = max(_SLAB // max(n, 1), 1)
    if chunks:
        most = min(most, max(prod(chunk), prod(shape) // 16))

    def slabs() -> Iterator[tuple[Array, Array]]:
        tile = _tile(shape, chunk, most)
        positions = np.arange(prod(shape)).reshape(shape)
        for corner in product(*map(range, [0] * len(shape), shape, tile, strict=True)):
            box = [slice(start, start + size) for start, size in zip(corner, tile, strict=True)]
            part = array[(*box[:axis], slice(None), *box[axis:])]
            chosen = positions[(*box,)]
            values = np.asarray(part)
            if np.ma.isMaskedArray(part):
                values = np.where(np.ma.getmaskarray(part), np.nan, values)
            yield np.ravel(chosen), np.moveaxis(values, axis, -1).reshape(chosen.size, n)[:, order]

    return slabs
