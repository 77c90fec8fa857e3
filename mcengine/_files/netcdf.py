"""NetCDF files, which xarray reads."""

import io
import re
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._core import checks
from .._series.fills import without_fills
from .._series.gridded import time_dimension, variables_along
from .._series.index import decimal_years
from .archives import opened_as

NETCDF = rb"CDF[\x01\x02\x05]|\x89HDF"
#: The most cells that are read from a file that is not text.
MAX_CELLS = 20_000_000
_LONG_UNITS = re.compile(r"\s*(month|year)s? since (-?\d+)(?:-(\d+))?(?:-(\d+))?", re.IGNORECASE)


def open_netcdf(source: Any, start: bytes) -> Any:
    """Open a Dataset from a file that begins with ``start``, and read only its times."""
    xarray = checks.optional_module("xarray", "xarray", "Reading a NetCDF file")
    if start == b"CDF\x05" and not find_spec("netCDF4"):
        raise ValueError(
            "it is NetCDF in the CDF-5 format, which only the package netCDF4 reads; install "
            "that, or convert the file with nccopy -k nc4"
        )
    with opened_as("NetCDF file, though it is HDF5" if start == b"\x89HDF" else "NetCDF file"):
        if start == b"CDF\x05":
            found = _open_with_netcdf4(xarray, source)
        else:
            found = xarray.open_dataset(source, decode_times=False, decode_timedelta=False)
        for name, variable in list(found.variables.items()):
            if variable.ndim == 1 and " since " in str(variable.attrs.get("units")):
                times = xarray.Dataset({"times": _in_days_or_years(variable)})
                with suppress(ValueError, OverflowError):  # odd units leave them as numbers
                    found[name] = xarray.decode_cf(times)["times"].variable.load()
    return found


def _open_with_netcdf4(xarray: Any, source: Any) -> Any:
    content = source.getvalue() if isinstance(source, io.BytesIO) else source
    return xarray.open_dataset(content, engine="netcdf4", decode_times=False)


def _in_days_or_years(times: Any) -> Any:
    """Restate "months since" and "years since", which xarray refuses as they have no one length."""
    units = _LONG_UNITS.match(times.attrs["units"])
    in_months = units is not None and units[1].lower() == "month"
    if units is None or (in_months and times.attrs.get("calendar") == "360_day"):
        return times
    origin = 12 * int(units[2]) + max(int(units[3] or 1), 1) - 1
    months = origin + times.values.astype(float) * (1 if in_months else 12)
    # A time may mark the middle of its month or year. Finer times become decimal years.
    periods = np.floor((months if in_months else months / 12) + 1e-3).astype(np.int64)
    if len(np.unique(periods)) < len(np.unique(months)):
        return times.dims, months / 12
    if not in_months:
        return times.dims, periods
    days = (periods - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    days += min(max(int(units[4] or 1), 1), 28) - 1
    return times.dims, days, {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}


def netcdf_frame(data: bytes) -> Any:
    """Return a column for each variable along time, and for each station of one that has some."""
    found = open_netcdf(io.BytesIO(data), data[:4]).squeeze(drop=True)
    time = time_dimension(found)
    columns = {}
    along = {name: each.transpose(time, ...) for name, each in variables_along(found, time).items()}
    for name, variable in along.items():
        if variable.ndim > 2 or variable.size > MAX_CELLS:
            raise ValueError(
                f"it is a NetCDF file in which {name} is a grid {dict(variable.sizes)}; open it "
                "with xarray, and select one series or give the grid to mc.screen"
            )
        table = without_fills(variable.values, variable)
        if variable.ndim == 1:
            columns[name] = table
            continue
        stations = variable[variable.dims[1]].values.astype(str)
        for station, values in zip(stations, table.T, strict=True):
            columns[station if len(along) == 1 else f"{name} {station}"] = values
    index = found.indexes.get(time)
    if getattr(index, "calendar", "") in ("360_day", "all_leap", "julian"):  # 30 February
        index = decimal_years(index.values)
    frame = checks.optional_module("pandas", "xarray", "Reading a NetCDF file").DataFrame(
        columns, index
    )
    return frame if index is None else frame.rename_axis("time")
