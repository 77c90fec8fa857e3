"""Batches of paths: as rows, paths[path, t], or as lanes, paths[group, t, lane].

Time is axis 1 in both. Simulations use lanes, on which the kernels run eight paths at a time.
"""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]


def as_rows(paths: Array) -> Array:
    """Return a fresh paths[path, t] in double precision."""
    rows = paths.transpose(0, 2, 1) if paths.ndim == 3 else paths
    return np.array(rows, dtype=np.float64, order="C").reshape(-1, paths.shape[1])


def along_time(values: Array, paths: Array) -> Array:
    """Shape values[t] to broadcast against ``paths``."""
    return values[:, None] if paths.ndim == 3 else values


def by_cell(scores: Array, paths: Array) -> Array:
    """Turn a kernel's scores[group, ..., lane] or scores[path, ...] into [cell, path]."""
    lanes = paths.shape[2] if paths.ndim == 3 else 1
    return scores.reshape(len(paths), -1, lanes).swapaxes(0, 1).reshape(-1, len(paths) * lanes)


def count_paths(paths: Array) -> int:
    """Return the number of paths in a batch."""
    return int(paths.size // paths.shape[1])
