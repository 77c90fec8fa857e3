"""The labels of a pandas or xarray index, and the order of time that they tell."""

from typing import Any

import numpy as np

from .._core.layout import Array
from .dates import COMPACT, is_date, parse_dates

_UNREAD = "The index was not read as dates, so check that the oldest value is first."


def time_order(times: Array) -> tuple[Array | slice, str | None]:
    """Return the index that puts dates in order, and a note if they were not."""
    later, earlier = (times[1:] > times[:-1]), (times[1:] < times[:-1])
    if not earlier.any():
        return slice(None), None
    if not later.any():
        return slice(None, None, -1), "The data ran newest first, and were put in time order."
    order = np.argsort(times, kind="stable")
    if (times[order][1:] == times[order][:-1]).any():
        raise ValueError(
            f"the dates go back at value {earlier.argmax() + 2:,} and some of them repeat, as if "
            "several series were stacked; select one series"
        )
    return order, "The dates were out of order, and the data were sorted by them."


def read_index(index: Any) -> tuple[Array | None, Array | slice, str | None]:
    """Return an index as a plain array, what puts its values in time order, and any note."""
    keep = slice(None)
    if index is None or callable(index) or (hasattr(index, "step") and index.start == 0):
        return None, keep, None
    if hasattr(index, "asi8") and hasattr(index, "isna"):  # dates, periods or durations
        if index.hasnans:
            raise ValueError(f"the date of value {index.isna().argmax() + 1:,} is missing")
        local = index.tz_localize(None) if hasattr(index, "tz") else index.astype(str).tolist()
        return np.array(local), *time_order(np.array(index.asi8))
    labels = np.array(index)
    if labels.dtype.kind in "iuf":
        if len(labels) < 2 or not (labels[1:] < labels[:-1]).all():
            return labels, keep, None
        # Falling numbers may be positions, in a series that was reversed on purpose.
        dated = 1000 <= labels[-1] < labels[0] <= 2200 or COMPACT.fullmatch(str(labels[0]))
        return (labels, *time_order(labels)) if dated else (labels, keep, _UNREAD)
    if all(hasattr(label, "toordinal") for label in labels):
        return labels.astype("datetime64[us]"), *time_order(labels.astype("datetime64[us]"))
    texts = ["-".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in labels]
    if not is_date(texts[0]) or isinstance(labels[0], tuple):
        return np.array(texts), keep, None
    try:
        return np.array(texts), *time_order(parse_dates(texts, range(len(texts)), None)[1])
    except ValueError:
        return np.array(texts), keep, _UNREAD
