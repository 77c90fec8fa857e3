"""A user's series, from whatever holds it, with the dates that go with its values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.text import plural
from .fills import without_fills
from .index import decimal_years, index_of, read_index, times_of
from .order import UNEVEN, describe_change, describe_gap, irregular_steps, plain


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """Values in time order, as `read_series` returns them. Every test and estimator takes one.

    Attributes
    ----------
    values : ndarray
    labels : ndarray or None
        The date, year or position of each value.
    name : str or None
    n_missing : int
        The missing values that were dropped.
    notes : tuple of str
        What was done to the data on the way.
    """

    values: Array
    labels: Array | None = None
    name: str | None = None
    n_missing: int = 0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.labels is not None and len(self.labels) != len(self.values):
            raise ValueError(f"{len(self.values):,} values have {len(self.labels):,} labels")

    def __getitem__(self, where: Any) -> Any:
        """Return one value, or a part of the series with its labels."""
        if np.ndim(values := self.values[where]) == 0:
            return values
        labels = None if self.labels is None else self.labels[where]
        return replace(self, values=values, labels=labels)

    def __iter__(self) -> Iterator[float]:
        return iter(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<TimeSeries {describe_series(self)}>"


def label_at(series: TimeSeries, position: int) -> Any:
    """Return one label as a number or as text."""
    return None if series.labels is None else plain(series.labels[position])


def name_of(series: TimeSeries, position: int) -> str:
    """Name one value by its date, or by its place counted from 1."""
    label = label_at(series, position)
    return f"observation {position + 1:,}" if label in (None, position + 1) else str(label)


def describe_series(series: TimeSeries) -> str:
    """Give the name, the count and the span."""
    text = f"{len(series):,} values"
    if series.labels is not None and len(series):
        text += f", {label_at(series, 0)} to {label_at(series, -1)}"
    return f"{series.name}: {text}" if series.name else text


def sides_of_break(series: TimeSeries, k: int) -> tuple[Any, Any] | None:
    """Return the labels of the last value before a break and of the first after it."""
    return None if series.labels is None else (label_at(series, k - 1), label_at(series, k))


def describe_break(series: TimeSeries, k: int) -> str:
    """Name both sides of a break."""
    sides = sides_of_break(series, k)
    if sides is None or sides == (k, k + 1):
        return f"after observation {k:,}"
    return f"after {sides[0]}, before {sides[1]} ({k:,} values before it)"


def gap_note(series: TimeSeries, k: int) -> str | None:
    """Return a warning if a break after ``k`` values falls on a gap or a change of spacing."""
    if series.labels is None or not any(note.endswith(UNEVEN) for note in series.notes):
        return None
    times = times_of(series.labels, "time")
    if times is None or not times.measured:
        return None
    gaps, changes, usual = irregular_steps(times.ticks)
    # A break is seldom dated to the very value, so look three steps to each side.
    gaps = gaps[np.abs(gaps + 1 - k) <= 3]
    changes = changes[np.abs(changes + 1 - k) <= 3]
    if len(gaps):
        nearest = gaps[np.abs(gaps + 1 - k).argmin()]
        what = f"a gap of {describe_gap(times, nearest)}"
    elif len(changes):
        what = f"a change of spacing, {describe_change(times, changes[0], usual)}"
    else:
        return None
    return f"The break falls on {what}. It may be a break in the record, and not in the series."


def time_axis(series: TimeSeries) -> Array | None:
    """Return rising numbers or dates to draw a series against, if its labels give any."""
    labels = series.labels
    if labels is None or not len(labels):
        return None
    if hasattr(labels[0], "calendar"):
        labels = decimal_years(labels)
    elif labels.dtype.kind not in "iufM":
        labels = times.ticks if (times := times_of(labels)) and times.measured else None
    if labels is None or not (labels[1:] > labels[:-1]).all():
        return None
    if labels.dtype.kind == "M":
        ends = labels[[0, -1]].astype("datetime64[Y]").astype(np.int64) + 1970
        if ends[0] < 500 or ends[1] > 9000:  # Matplotlib's dates, margins and all, are 1 to 9999
            return 1970 + labels.astype("datetime64[s]").astype(np.int64) / 31_556_952
    return labels


def as_series(x: Any, name: str = "x", finite: bool = True) -> TimeSeries:
    """Check a list, an array, a Series or a one-column frame, and copy its values.

    Unless they must be ``finite``, missing values are kept as NaN.
    """
    if isinstance(x, TimeSeries):
        return TimeSeries(_values(x.values, name, finite), x.labels, x.name, x.n_missing, x.notes)
    if type(x) is np.ndarray:
        return TimeSeries(_values(x, name, finite))
    if hasattr(type(x), "coords") and x.size > 1:  # one station of a DataArray
        x = x.squeeze()
    is_data_array = hasattr(type(x), "encoding") and hasattr(type(x), "coords")
    values = _values(without_fills(np.asarray(x), x) if is_data_array else x, name, finite)
    title = x.columns[0] if hasattr(type(x), "columns") else getattr(x, "name", None)
    labels, order, notes = read_index(index_of(x))
    return TimeSeries(
        np.ascontiguousarray(values[order]),
        labels,
        title if isinstance(title, str) and title else None,
        notes=notes,
    )


def unusable_values(values: Array) -> tuple[Array, str]:
    """Mark the missing values or, if there are none, the infinite ones; and count them in words."""
    bad = np.isnan(values)
    noun = "missing value"
    if not bad.any():
        bad = np.isinf(values)
        noun = "infinite value"
    return bad, f"{bad.sum():,} {plural(noun, bad.sum())}"


def _values(x: Any, name: str, finite: bool) -> Array:
    if isinstance(x, (str, bytes)) or hasattr(x, "__fspath__"):
        raise ValueError(f"{name} must be a series of numbers; read a file with read_series")
    try:
        array = np.asarray(x)
    except ValueError:
        raise ValueError(f"{name} must be one series of numbers, not ragged lists") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        found = f"the shape {array.shape}" if array.ndim else f"a {type(x).__name__}"
        many = ""
        if array.ndim > 1:
            many = "; to test many series, use mc.screen, or a statistic declared with columns="
        raise ValueError(f"{name} must be one series (a single column), not {found}{many}")
    if array.dtype.kind == "O":
        array = np.array([_number(value, i, name) for i, value in enumerate(array)])
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not values such as {array[:1].tolist()}")
    values = array.astype(np.float64)
    if isinstance(x, np.ma.MaskedArray):
        values[np.ma.getmaskarray(x).ravel()] = np.nan
    if finite and not np.isfinite(values).all():
        bad, description = unusable_values(values)
        raise ValueError(
            f"{name} has {description}, the first at position {bad.argmax()} (counting from 0); "
            "drop or fill them first"
        )
    if not len(values):
        raise ValueError(f"{name} is empty")
    return values


def _number(value: Any, position: int, name: str) -> float:
    if isinstance(value, (Real, Decimal)):
        return float(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return np.nan
    raise ValueError(f"{name} must hold real numbers, but position {position} holds {value!r}")
