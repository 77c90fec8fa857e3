"""A user's series, from whatever holds it, with the dates that go with its values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._core.layout import Array
from .index import read_index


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
    if series.labels is None:
        return None
    label = series.labels[position]
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto")).replace("T", " ")
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, (int, float)) else str(label).removesuffix(" 00:00:00")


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


def as_series(x: Any, name: str = "x") -> TimeSeries:
    """Check a list, an array, a Series or a one-column frame, and copy its values."""
    if isinstance(x, TimeSeries):
        return TimeSeries(_values(x.values, name), x.labels, x.name, x.n_missing, x.notes)
    values = _values(x, name)
    if type(x) is np.ndarray:
        return TimeSeries(values)
    columns = getattr(x, "columns", None)
    title = getattr(x, "name", None) if columns is None else columns[0]
    index = (
        next(iter(x.indexes.values()), None) if hasattr(x, "indexes") else getattr(x, "index", None)
    )
    labels, order, note = read_index(index)
    return TimeSeries(
        np.ascontiguousarray(values[order]),
        None if labels is None else labels[order],
        title if isinstance(title, str) and title else None,
        notes=(note,) if note else (),
    )


def _values(x: Any, name: str) -> Array:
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
        raise ValueError(f"{name} must be one series (a single column), not {found}")
    if array.dtype.kind == "O":
        array = np.array([_number(value, i, name) for i, value in enumerate(array)])
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not values such as {array[:1].tolist()}")
    values = array.astype(np.float64)
    if isinstance(x, np.ma.MaskedArray):
        values[np.ma.getmaskarray(x).ravel()] = np.nan
    if not np.isfinite(values).all():
        bad, kind = np.isnan(values), "missing"
        if not bad.any():
            bad, kind = np.isinf(values), "infinite"
        raise ValueError(
            f"{name} has {bad.sum():,} {kind} value{'s' * int(bad.sum() > 1)}, the first at "
            f"position {bad.argmax()} (counting from 0); drop or fill them first"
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
