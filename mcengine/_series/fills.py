"""Numbers that stand for a missing value: the usual codes, and NetCDF's fills and valid range."""

from typing import Any

import numpy as np

from .._core.layout import Array

_FLOAT_FILL = 9.969209968386869e36
#: What NetCDF writes where a variable of each type was given no value. Bytes have no such fill.
_INTEGER_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
#: One of these counts as a code only where it is far from all the other values.
_LOW_CODES = -np.array(
    [
        99,
        99.9,
        99.99,
        999,
        999.9,
        999.99,
        9999,
        9999.9,
        9999.99,
        99999,
        9.99e8,
        1e20,
        1e30,
        9.99e33,
        1e34,
        9.96921e36,
    ]
)
_HIGH_CODES = np.array([999.9, 9999, 9999.9, 99999, 1e20, 1e30, 1e35, 1e36, 9.96921e36])


def surely_coded(values: Array) -> Array:
    """Mark the values, such as -999, that are codes and not measurements."""
    low_codes = _LOW_CODES.astype(values.dtype)
    high_codes = _HIGH_CODES.astype(values.dtype)
    low: Array = values <= low_codes.max()  # a comparison is quicker than a search of the codes
    low[low] = np.isin(values[low], low_codes)
    high: Array = values >= high_codes.min()
    high[high] = np.isin(values[high], high_codes)
    if not (low | high).any():
        return low
    rest = values[~(low | high | np.isnan(values))]
    if not len(rest):  # a column with nothing else is empty
        return (low | high) & (len(values) > 2)
    if rest.min() < 0:
        low &= values < rest.min() - np.ptp(rest)
    high &= values > rest.max() + 5 * np.ptp(rest)
    marked: Array = low | high
    return marked


def without_fills(values: Array, variable: Any) -> Array:
    """Return some values of a DataArray, with NaN for the fills that xarray leaves in.

    These are NetCDF's default fill, and whatever lies outside the variable's valid range.
    """
    if values.dtype.kind not in "iuf":
        return values
    missing = np.zeros(values.shape, bool)
    if values.dtype.kind == "f" and values.itemsize >= 4:
        missing |= (values > 0.999999 * _FLOAT_FILL) & (values < 1.000001 * _FLOAT_FILL)
    # Arithmetic drops the encoding, but may keep a valid range that no longer holds.
    encoding = variable.encoding
    if "dtype" in encoding:
        stored_type = np.dtype(encoding["dtype"])
        stored = values
        if "scale_factor" in encoding or "add_offset" in encoding:
            stored = (values - encoding.get("add_offset", 0)) / encoding.get("scale_factor", 1)
            stored = stored.round() if stored_type.kind in "iu" else stored
        if stored_type.str[1:] in _INTEGER_FILLS and "_FillValue" not in encoding:
            missing |= stored == _INTEGER_FILLS[stored_type.str[1:]]
        limits = _valid_range(variable.attrs)
        for limit, is_beyond in zip(limits, (np.less, np.greater), strict=True):
            if limit is not None:
                # A limit is in the stored units, unless it is a float over packed integers.
                unpacked = limit.dtype.kind == "f" and stored_type.kind in "iu"
                compared = values if unpacked else stored
                missing |= is_beyond(compared, limit.item())
    return np.where(missing, np.nan, values) if missing.any() else values


def _valid_range(attributes: dict[str, Any]) -> list[Any]:
    """Return the least and the greatest valid value, or None where there is no sound limit."""
    limits: list[Any] = [attributes.get("valid_min"), attributes.get("valid_max")]
    if np.size(attributes.get("valid_range", ())) == 2:
        limits = list(attributes["valid_range"])
    arrays = map(np.ravel, limits)
    low, high = (a[0] if a.size == 1 and a.dtype.kind in "iuf" else None for a in arrays)
    if low is not None and high is not None and low >= high:
        return [None, None]
    return [low, high]


def without_codes(rows: Array) -> Array:
    """Return rows[series, t] with NaN for the codes, such as -999, in each series."""
    if not rows.size:
        return rows
    if rows.dtype.kind != "f" or rows.itemsize < 4:
        rows = rows.astype(float)
    # A code is the least or the greatest value of its series, so few need a closer look.
    suspect = np.isin(np.fmin.reduce(rows, axis=1), _LOW_CODES.astype(rows.dtype))
    suspect |= np.isin(np.fmax.reduce(rows, axis=1), _HIGH_CODES.astype(rows.dtype))
    if suspect.any():
        rows = rows.copy()
        for i in np.flatnonzero(suspect):
            rows[i, surely_coded(rows[i])] = np.nan
    return rows
