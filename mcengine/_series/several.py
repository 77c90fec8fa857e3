"""Several series that are tested together, as the columns of one array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.segments import residuals
from .frames import read_frame
from .index import read_index, times_of
from .order import plain
from .series import TimeSeries, as_series

#: The dates that an error names, for each series.
_NAMED = 5


def as_columns(data: Any) -> TimeSeries:
    """Check a 2-D array, a frame, or a list or mapping of series, and align them by their dates.

    The values of the result are values[t, column].
    """
    named = _split(data)
    if not named:
        raise ValueError("the data hold no series")
    titles = [series.name or f"column {j}" for j, series in enumerate(named, 1)]
    _require_same_rows(named, titles)
    if len(named) >= len(named[0]):
        raise ValueError(
            f"the data have {len(named):,} series of only {len(named[0]):,} values each; time must "
            "run down the rows, with a column for each series"
        )
    dated = next((series for series in named if series.labels is not None), named[0])
    values = np.column_stack([series.values for series in named])
    notes = [note for series in named for note in series.notes]
    if _are_collinear(values):
        notes.append(
            "One of the series is an exact linear combination of the others. A statistic that "
            "regresses them on one another then measures only rounding errors."
        )
    return TimeSeries(
        values,
        dated.labels,
        ", ".join(titles) if any(series.name for series in named) else f"{len(named)} series",
        max(series.n_missing for series in named),
        tuple(dict.fromkeys(notes)),
    )


def _are_collinear(values: Array) -> bool:
    singular_values = np.linalg.svd(residuals(values.T, "c"), compute_uv=False)
    return bool(singular_values[-1] <= 1e-12 * singular_values[0])


def _split(data: Any) -> list[TimeSeries]:
    """Return each series of a container, checked and in time order."""
    if isinstance(data, (str, bytes)) or hasattr(data, "__fspath__"):
        raise ValueError("the data must be series of numbers; read each with read_series")
    if isinstance(data, Mapping):
        return [_named(series, str(name)) for name, series in data.items()]
    if hasattr(type(data), "columns"):
        return _split_frame(data)
    if isinstance(data, (list, tuple)) and data and np.ndim(data[0]) and not _is_rows(data):
        return [as_series(series, f"series {j}") for j, series in enumerate(data, 1)]
    table = data if hasattr(data, "ndim") else np.asarray(data)
    if isinstance(data, TimeSeries) or table.ndim == 1:
        return [as_series(data)]
    if table.ndim != 2:
        raise ValueError(
            f"the data must have a column for each series, not the shape {table.shape}"
        )
    return [as_series(table[:, j], f"column {j + 1}") for j in range(table.shape[1])]


def _is_rows(data: list[Any] | tuple[Any, ...]) -> bool:
    """Say whether nested lists are the rows of a table, which has more rows than columns."""
    plain_lists = all(isinstance(row, (list, tuple)) for row in data)
    return plain_lists and len(set(map(len, data))) == 1 and len(data) > len(data[0])


def _named(values: Any, name: str) -> TimeSeries:
    series = as_series(values, name)
    return TimeSeries(series.values, series.labels, name, series.n_missing, series.notes)


def _split_frame(data: Any) -> list[TimeSeries]:
    frame = read_frame(data)
    if frame.groups is not None:
        raise ValueError("the frame has its series stacked; give it a column for each series")
    for j, error in frame.errors.items():
        raise ValueError(f"the frame's column {frame.names[j]!r} is not a series: {error}")
    labels, order, notes = read_index(frame.index)
    columns = []
    for name, values in zip(frame.names, frame.values[order].T, strict=True):
        _require_no_gap(str(name), values, labels)
        columns.append(TimeSeries(as_series(values, str(name)).values, labels, str(name), 0, notes))
    return columns


def _require_no_gap(name: str, values: Array, labels: Array | None) -> None:
    missing = np.isnan(values)
    if labels is not None and missing.any():
        raise ValueError(
            f"the rows of the series do not match: {name} is missing at "
            f"{_listed(labels[missing])}. Keep only the dates that all of them have"
        )


def _require_same_rows(named: list[TimeSeries], titles: list[str]) -> None:
    """Refuse series that do not have the same dates or, without dates, the same length."""
    dated = [(t, series.labels) for t, series in zip(titles, named, strict=True)]
    dated = [(title, labels) for title, labels in dated if labels is not None]
    for title, labels in dated[1:]:
        _require_same_dates(*dated[0], title, labels)
    if len(set(map(len, named))) > 1:
        lengths = ", ".join(f"{t} has {len(each):,}" for t, each in zip(titles, named, strict=True))
        raise ValueError(f"the series must have the same number of values, but {lengths}")


def _require_same_dates(first_title: str, first: Any, second_title: str, second: Any) -> None:
    first_times = _comparable(first)
    second_times = _comparable(second)
    if first_times == second_times:
        return
    faults = []
    for title, labels, own, others in (
        (first_title, first, first_times, set(second_times)),
        (second_title, second, second_times, set(first_times)),
    ):
        alone = np.array([time not in others for time in own])
        if alone.any():
            faults.append(f"only {title} has {_listed(labels[alone])}")
    if not faults:
        faults.append(f"{first_title} and {second_title} have their labels in another order")
    raise ValueError(
        f"the rows of the series do not match: {'; '.join(faults)}. Keep only the dates that all "
        "of them have"
    )


def _comparable(labels: Array) -> list[Any]:
    """Return labels in a form in which one date equals itself, however it was written."""
    times = times_of(labels, "time")
    if times is not None and times.ticks.dtype.kind == "M":
        return list(times.ticks.astype("datetime64[us]").astype(np.int64).tolist())
    return [plain(label) for label in labels]


def _listed(labels: Array) -> str:
    text = ", ".join(str(plain(label)) for label in labels[:_NAMED])
    return text if len(labels) <= _NAMED else f"{text} and {len(labels) - _NAMED:,} more"
