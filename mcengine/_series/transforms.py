"""Logs and differences, with each label staying on its value."""

from dataclasses import replace

import numpy as np

from .series import TimeSeries, label_at

TRANSFORMS = {
    "log": "logarithms",
    "diff": "first differences",
    "log-diff": "differences of logarithms",
    "abs-log-diff": "absolute differences of logarithms",
}


def apply_transform(series: TimeSeries, transform: str) -> TimeSeries:
    """Transform a series. A difference takes the label of the later of its two values."""
    values = series.values
    labels = series.labels
    if "log" in transform:
        if (bad := values <= 0).any():
            raise ValueError(
                f"{transform} needs positive values, but {bad.sum():,} are not; the first is "
                f"{values[bad.argmax()]:g}, at {label_at(series, int(bad.argmax()))}"
            )
        values = np.log(values)
    if "diff" in transform:
        values = np.diff(values)
        labels = None if labels is None else labels[1:]
    if "abs" in transform:
        values = np.abs(values)
    note = f"The values are the {TRANSFORMS[transform]} of the data."
    return replace(series, values=values, labels=labels, notes=(*series.notes, note))
