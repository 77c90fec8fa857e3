"""Several series from one file: the panel that `screen` tests, or columns to test together."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._core import checks
from .._core.text import option
from .._series.containers import panel_of_container, panel_of_grid, refuse_axes
from .._series.gridded import time_dimension, variables_along
from .._series.panel import SeriesPanel, panel_of_series
from .._series.series import TimeSeries
from .._series.transforms import TRANSFORMS, apply_transform
from .netcdf import NETCDF, open_netcdf
from .reader import read_many


@contextmanager
def open_panel(data: Any, axis: Any, dim: Any, reading: dict[str, Any]) -> Iterator[SeriesPanel]:
    """Yield the panel. ``reading`` has options of `read_series`, for a file."""
    if not (isinstance(data, (str, os.PathLike)) or hasattr(data, "readline")):
        if reading:
            raise ValueError(f"{next(iter(reading))} applies to a file, and not to data in memory")
        yield panel_of_container(data, axis, dim)
        return
    start = _first_bytes(data)
    is_netcdf = re.match(NETCDF, start)
    if is_netcdf:
        with open_netcdf(data, start) as found:
            time = dim or time_dimension(found)
            variables = variables_along(found, time)
            if any(each.ndim > 2 or each.size > 100_000 for each in variables.values()):
                yield panel_of_grid(_one_variable(variables, **reading), axis, time)
                return
    refuse_axes("a file", axis, None if is_netcdf else dim)
    read = read_many(data, **reading).items()
    yield panel_of_series({name: ValueError(x) if isinstance(x, str) else x for name, x in read})


def _first_bytes(source: Any) -> bytes:
    """Return the start of a file on disk, and nothing for a stream."""
    if hasattr(source, "readline") or not os.path.isfile(path := os.path.expanduser(source)):
        return b""
    with open(path, "rb") as file:
        return file.read(4)


def _one_variable(variables: dict[Any, Any], column: Any = None, **others: Any) -> Any:
    if others:
        raise ValueError(f"{next(iter(others))} does not apply to a grid: prepare it with xarray")
    if column is None and len(variables) > 1:
        raise ValueError(
            f"there are several variables ({', '.join(map(str, variables))}); choose one with "
            + option("column", "NAME")
        )
    return variables[checks.one_of("column", column or next(iter(variables)), variables)]


def read_aligned(
    source: Any, column: str | None = None, transform: str | None = None, **options: Any
) -> list[TimeSeries]:
    """Read the series named as in "A,B", in that order, over the dates that they all have.

    The options are those of `read_series`. Any transform comes last, so that every series' first
    differences span the same dates.
    """
    if transform is not None:
        checks.one_of("transform", transform, TRANSFORMS)
    found = []
    for name, series in read_many(source, column, **options).items():
        if isinstance(series, str):
            raise ValueError(f"{name}: {series}")
        found.append(series)
    # Series that are stacked come in the file's order.
    asked = [word.strip().casefold() for word in (column or "").split(",")]
    if all(_places_among(asked, series) for series in found):
        found.sort(key=lambda series: _places_among(asked, series))

    labels = [np.asarray(series.labels) for series in found]
    common = reduce(np.intersect1d, (each.astype(str) for each in labels))
    if not len(common):
        raise ValueError(f"the series ({', '.join(str(s.name) for s in found)}) share no date")
    aligned = []
    for series, own in zip(found, labels, strict=True):
        kept = np.flatnonzero(np.isin(own.astype(str), common))
        if (skips := np.diff(kept) > 1).any() and options.get("missing") != "drop":
            raise ValueError(
                f"{series.name} has a value at {own[kept[skips.argmax()] + 1]}, where another "
                f"series has none; keep the dates that all have with {option('missing', 'drop')}"
            )
        if dropped := len(series) - len(kept):
            note = f"{series.name} was cut by {dropped:,}, to the dates that all the series have."
            series = replace(
                series[kept], n_missing=series.n_missing + dropped, notes=(*series.notes, note)
            )
        aligned.append(apply_transform(series, transform) if transform else series)
    return aligned


def _places_among(asked: list[str], series: TimeSeries) -> list[int]:
    """Return where the parts of a series' name, such as "Peru, GDP", were asked for."""
    parts = (series.name or "").casefold().split(", ")
    return [i for i, word in enumerate(asked) if word in parts]
