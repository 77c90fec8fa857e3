"""A batch: the paths that a statistic scores in one pass."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from .layout import Array, as_rows, count_paths


@dataclass(frozen=True, eq=False)
class Batch:
    """Paths of one length, which are either simulated or a user's data.

    Attributes
    ----------
    columns : tuple of ndarray
        An array for each of the series that are tested together; most statistics take one. Each
        is laid out as rows or as lanes, which `layout` explains. Nobody may change them.
    known : mapping
        The parameters of the null that are taken as known. The statistic may use them.
    data : tuple of ndarray, optional
        For a user's data, each column as rows[series, t] of the values as they were given.
        ``columns`` then holds them as the statistic has prepared them.
    needs_curves : bool
        Whether the statistic's curves will be asked for, though the paths are simulated.
    """

    columns: tuple[Array, ...]
    known: Mapping[str, Any] = field(default_factory=dict)
    data: tuple[Array, ...] | None = None
    needs_curves: bool = False
    _computed: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, values: Array, known: Mapping[str, Any]) -> Batch:
        """Return the batch of values[path, t], or of values[path, t, column]."""
        return cls(split_columns(values), known)

    @property
    def paths(self) -> Array:
        """The only column."""
        (paths,) = self.columns
        return paths

    @property
    def n(self) -> int:
        """The length of a path."""
        return int(self.columns[0].shape[1])

    def __len__(self) -> int:
        return count_paths(self.columns[0])

    def rows(self) -> Array:
        """Return a fresh copy of the only column, as rows[path, t] in double precision."""
        return as_rows(self.paths)

    def stacked(self) -> Array:
        """Return a fresh copy of all the columns, as values[path, t, column]."""
        values = np.empty((len(self), self.n, len(self.columns)))
        for j, column in enumerate(self.columns):
            values[:, :, j] = as_rows(column)
        return values

    def series(self) -> Array:
        """Return the values, as they were given, of a batch that holds one series of data."""
        assert self.data is not None
        values: Array = self.data[0][0]
        return values

    def once[T](self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once for the batch, however many of its outputs need it."""
        if key not in self._computed:
            self._computed[key] = compute()
        return cast(T, self._computed[key])

    def once_for_data[T](self, key: Hashable, compute: Callable[[], T]) -> T:
        """Do as `once`, but keep nothing of simulated paths of which only scores are wanted."""
        if self.data is None and not self.needs_curves:
            return compute()
        return self.once(key, compute)


def split_columns(values: Array) -> tuple[Array, ...]:
    """Return each column of values[path, t, column] as rows. values[path, t] is one column."""
    if values.ndim == 2:
        return (values,)
    return tuple(np.ascontiguousarray(values[:, :, j]) for j in range(values.shape[2]))
