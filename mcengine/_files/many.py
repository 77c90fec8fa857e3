"""The panel that `screen` tests: from a file if it is given one, and else from a container."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._core import checks
from .._core.text import option
from .._series.containers import panel_of_container, panel_of_grid, refuse_axes
from .._series.gridded import time_dimension, variables_along
from .._series.panel import SeriesPanel, panel_of_series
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
