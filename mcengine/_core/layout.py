"""Batches of paths: as rows, paths[path, t], or as lanes, paths[group, t, lane].

Time is axis 1 in both. Simulations use lanes, on which the kernels run eight paths at a time.
"""

from typing import Any

import numpy as np

import mcengine_kernels as kernels

type Array = np.ndarray[Any, Any]


def as_rows(paths: Array) -> Array:
    """Return a fresh paths[path, t] in double precision."""
    if paths.ndim == 2:
        return np.array(paths, dtype=np.float64, order="C")
    rows = np.empty((count_paths(paths), paths.shape[1]))
    kernels.filters.to_rows(np.ascontiguousarray(paths), rows)
    return rows


def as_lanes(rows: Array) -> Array:
    """Lay rows out as lanes. Copies of the last row fill up the last group."""
    filled = rows.take(np.arange(len(rows) + -len(rows) % kernels.LANES), axis=0, mode="clip")
    return np.ascontiguousarray(filled.reshape(-1, kernels.LANES, rows.shape[1]).transpose(0, 2, 1))


def along_time(values: Array, paths: Array) -> Array:
    """Shape values[t] to broadcast against ``paths``."""
    return values[:, None] if paths.ndim == 3 else values


def reverse(paths: Array) -> Array:
    """Return a fresh batch with time reversed."""
    return paths.take(np.arange(paths.shape[1])[::-1], axis=1)


def by_cell(scores: Array, paths: Array, cells: Array | None = None) -> Array:
    """Turn a kernel's scores[group, ..., lane] or scores[path, ...] into [cell, path].

    ``cells`` lists those that are wanted, if not all are.
    """
    lanes = paths.shape[2] if paths.ndim == 3 else 1
    by_group = scores.reshape(len(paths), -1, lanes)
    if cells is not None:
        by_group = by_group.take(cells, axis=1)
    return by_group.swapaxes(0, 1).reshape(-1, len(paths) * lanes)


def count_paths(paths: Array) -> int:
    """Return the number of paths in a batch."""
    return int(paths.size // paths.shape[1])
