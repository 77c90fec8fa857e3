"""A panel from whatever holds many series: an array, a frame, a mapping or a grid."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from .fills import without_codes, without_fills
from .frames import Frame, read_frame
from .gridded import time_dimension, variables_along
from .index import index_of, read_index
from .panel import SeriesPanel, panel_of_series, slabs_of_array
from .series import TimeSeries


def refuse_axes(what: str, axis: Any, dim: Any) -> None:
    """Refuse ``axis`` and ``dim`` for data that have no use for them."""
    if axis != 0 or dim is not None:
        raise ValueError(f"{'axis' if dim is None else 'dim'} does not apply to {what}")


def panel_of_container(data: Any, axis: Any, dim: Any) -> SeriesPanel:
    """Return the series in any container. Its library is told by its attributes, not imported."""
    if hasattr(type(data), "data_vars"):  # an xarray Dataset
        dim = dim or time_dimension(data)
        along = variables_along(data, dim)
        if not along or (len(along) > 1 and any(each.ndim > 1 for each in along.values())):
            names = ", ".join(map(str, data.data_vars))
            raise ValueError(f"give one variable of the Dataset ({names}) that runs along {dim}")
        if len(along) > 1:  # each variable is one series
            data = along
            dim = None
        else:
            (data,) = along.values()
    if hasattr(type(data), "coords"):  # a DataArray
        return panel_of_grid(data, axis, dim)
    if hasattr(type(data), "to_frame"):  # a Series, which may hold a panel
        data = data.to_frame()
    if hasattr(type(data), "collect"):  # a lazy polars frame
        data = data.collect()
    if hasattr(type(data), "columns"):
        if hasattr(type(data), "T") and axis in (1, -1):
            data = data.T
            axis = 0
        refuse_axes("this frame", axis, dim)
        return _from_frame(read_frame(data))
    if isinstance(data, TimeSeries):
        data = {data.name or 0: data}
    if isinstance(data, (list, tuple)) and _lists_series(data, axis):
        data = dict(enumerate(data))
        axis = 0
    if isinstance(data, Mapping):
        refuse_axes("separate series", axis, dim)
        return panel_of_series(data)
    refuse_axes("an array, which takes axis", 0, dim)
    return _from_array(data if hasattr(data, "shape") else np.asarray(data), axis)


def _lists_series(items: Any, axis: Any) -> bool:
    """Tell a list of series from an array that is written as nested lists."""
    if not all(hasattr(item, "__len__") for item in items):
        return False
    if len(set(map(len, items))) != 1:
        return True
    nested = all(isinstance(item, (list, tuple)) for item in items)
    return isinstance(axis, checks.Default) and not nested


def _from_array(
    array: Any, axis: Any, index: Any = None, chunks: list[int] | None = None
) -> SeriesPanel:
    """Take each line along ``axis`` as a series. An array on disk is stored in ``chunks``."""
    shape = list(array.shape)
    if not shape:
        raise ValueError("data must be an array, a frame, a mapping, a DataArray or a file's name")
    axis = checks.whole("axis", axis, -len(shape), len(shape) - 1) % len(shape)
    if array.dtype == object:
        with suppress(TypeError, ValueError):
            array = array.astype(float)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"data must hold real numbers, not values of the type {array.dtype}")
    numpy_or_xarray = isinstance(array, np.ndarray) or hasattr(array, "dims")
    if isinstance(array, np.memmap) or not numpy_or_xarray:
        stored = getattr(array, "chunksize", None) or getattr(array, "chunks", None)
        chunks = list(stored or [1] * len(shape))
    labels, order, notes = read_index(index)
    n = shape.pop(axis)
    names = _names([range(size) for size in shape]) if shape else [0]
    slabs = slabs_of_array(array, axis, order, chunks)
    count = len(names)
    return SeriesPanel(names, slabs, [labels] * count, [notes] * count, n, in_memory=not chunks)


def _names(axes: list[Any]) -> list[Any]:
    """Name each place by its value on the one axis, or by a tuple."""
    return list(axes[0] if len(axes) == 1 else product(*axes))


def _unique(names: list[Any]) -> list[Any]:
    """Rename a second "A" as "A (2)", since ``errors`` is keyed by name."""
    if len(taken := set(names)) == len(names):
        return names
    seen = Counter[Any]()
    told = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        told.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return told


def panel_of_grid(grid: Any, axis: Any, dim: Any) -> SeriesPanel:
    """Take each cell of a DataArray as a series, without reading any that are still on disk."""
    if dim is None and not isinstance(axis, checks.Default):
        dim = grid.dims[checks.whole("axis", axis, -grid.ndim, grid.ndim - 1)]
    dim = checks.one_of("dim", time_dimension(grid) if dim is None else dim, grid.dims)
    if grid.ndim == 1:
        grid = grid.expand_dims(series=[grid.name or 0])
    stored = {name: sizes[0] for name, sizes in grid.chunksizes.items()}
    stored = stored or grid.encoding.get("preferred_chunks") or {}
    lazy = bool(stored) or "source" in grid.encoding
    chunks = [min(stored.get(name, 1), size) for name, size in grid.sizes.items()]
    index = index_of(grid[dim])
    others = [name for name in grid.dims if name != dim]
    panel = _from_array(grid.variable, grid.dims.index(dim), index, chunks if lazy else None)
    coords = {
        name: each.variable.compute() for name, each in grid.coords.items() if dim not in each.dims
    }
    template = type(grid)(np.zeros([grid.sizes[name] for name in others]), coords, others)
    names = _unique(_names([template.get_index(name).tolist() for name in others]))

    def slabs() -> Iterator[tuple[Array, Array]]:
        from_a_file = "dtype" in grid.encoding
        for positions, values in panel.slabs():
            values = without_fills(values, grid)
            yield positions, without_codes(values) if from_a_file else values

    return replace(panel, names=names, slabs=slabs, grid=template)


def _from_frame(frame: Frame) -> SeriesPanel:
    names = _unique(frame.names)
    if frame.groups is None:
        panel = _from_array(frame.values, 0, frame.index)
        numeric = np.array([j not in frame.errors for j in range(len(names))], bool)

        def slabs() -> Iterator[tuple[Array, Array]]:
            for positions, values in panel.slabs():
                kept = numeric[positions]
                yield (positions, values) if kept.all() else (positions[kept], values[kept])

        return replace(panel, names=names, slabs=slabs, errors=frame.errors)
    named = {}
    usable = [j for j in range(len(names)) if j not in frame.errors]
    for key, rows in frame.groups.items():
        labels, order, notes = read_index(None if frame.index is None else frame.index[rows])
        for j in usable:
            name = (*key, names[j]) if len(usable) > 1 else key
            series = TimeSeries(frame.values[rows, j][order], labels, notes=notes)
            named[name[0] if len(name) == 1 else name] = series
    return panel_of_series(named)
