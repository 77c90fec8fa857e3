"""Which dimension of an xarray Dataset or DataArray is time."""

import re
from typing import Any


def time_dimension(found: Any) -> Any:
    """Return the dimension of a Dataset or a DataArray that has dates, or is named as time is."""
    dated = [
        dim for dim, index in found.indexes.items() if hasattr(index, "year") and dim in found.sizes
    ]
    named = [dim for dim in found.sizes if re.search("time|year|date|^t$", str(dim), re.IGNORECASE)]
    only = list(found.sizes) if len(found.sizes) == 1 else []
    if not (dims := dated or named or only):
        if "phony_dim_0" in (names := ", ".join(map(str, found.sizes))):
            raise ValueError("it is an HDF5 file, and not NetCDF; save the data as CSV")
        raise ValueError(
            f"it has no dimension of time among ({names}); name one with dim= in mc.screen"
        )
    return dims[0]


def variables_along(found: Any, time: Any) -> dict[Any, Any]:
    """Return a Dataset's variables that run along time, but for the bounds of its cells."""
    return {
        name: variable
        for name, variable in found.data_vars.items()
        if time in variable.dims and not re.search("bnds|bounds", str(name))
    }
