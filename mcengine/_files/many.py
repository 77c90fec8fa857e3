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
from .formats import NETCDF, open_netcdf
from .reader import read_many


@contextmanager
def open_panel(data: Any, axis: Any, dim: Any, reading: dict[str, Any]) -> Iterator[SeriesPanel]:
    """Yield the panel. ``reading`` has options of `read_series`, for a file."""
    if not (isinstance(data, (str, os.PathLike)) or hasattr(data, "readline")):
        if reading:
            raise ValueError(f"{next(iter(reading))} applies to a file, and not to data in memory")
        yield panel_of_container(data, axis, dim)
        return
    if _is_netcdf(data):
        with open_netcdf(data) as found:
            time = dim or time_dimension(found)
            variables = variables_along(found, time)
            if any(each.ndim > 2 or each.size > 100_000 for each in variables.values()):
                yield panel_of_grid(_one_variable(variables, **reading), axis, time)
                return
    refuse_axes("a file", axis, None if _is_netcdf(data) else dim)
    read = read_many(data, **reading).items()
    yield panel_of_series({name: ValueError(x) if isinstance(x, str) else x for name, x in read})


def _is_netcdf(source: Any) -> bool:
    if hasattr(source, "readline") or not os.path.isfile(path := os.path.expanduser(source)):
        return False
    with open(path, "rb") as file:
        return bool(re.match(NETCDF, file.read(8)))


def _one_variable(variables: dict[Any, Any], column: Any = None, **others: Any) -> Any:
    if others:
        raise ValueError(f"{next(iter(others))} does not apply to a grid: prepare it with xarray")
    if column is None and len(variables) > 1:
        raise ValueError(
            f"there are several variables ({', '.join(map(str, variables))}); choose one with "
            + option("column", "NAME")
        )
    return variables[checks.one_of("column", column or next(iter(variables)), variables)]
