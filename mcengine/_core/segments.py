"""Preparing a user's series for a kernel, and refusing one that has nothing to measure."""

import math

import numpy as np

from .layout import Array

MIN_LENGTH = 20

_EPS = float(np.finfo(np.float64).eps)


def standardise(x: Array) -> Array:
    """Start the series at 0 and scale it by a power of two, so that no square overflows."""
    centred = 0.5 * x
    centred -= centred[0]
    largest = max(centred.max(), -centred.min())
    return np.ldexp(centred, -math.frexp(largest)[1], out=centred)


def standardise_rows(rows: Array) -> Array:
    """Do as `standardise` does to each of rows[series, t]."""
    if len(rows) == 1:  # this takes half the time
        return standardise(rows[0])[None]
    centred = 0.5 * rows
    centred -= centred[:, :1].copy()
    largest = np.maximum(centred.max(axis=1), -centred.min(axis=1))
    np.ldexp(centred, -np.frexp(largest)[1][:, None], out=centred)
    return centred


def remove_line(x: Array) -> Array:
    """Return the residuals from a least-squares line, along the last axis."""
    t = np.arange(x.shape[-1]) - (x.shape[-1] - 1) / 2
    centred = x - x.mean(axis=-1, keepdims=True)
    rest: Array = centred - t * (np.sum(t * centred, axis=-1, keepdims=True) / np.sum(t * t))
    return rest


def residuals(x: Array, trend: str) -> Array:
    """Return a series, or each row, less its mean or line, in a unit where no square overflows."""
    y = standardise(x) if x.ndim == 1 else standardise_rows(x)
    return remove_line(y) if trend == "ct" else y - y.mean(axis=-1, keepdims=True)


def shortest_segment(trend: str) -> int:
    """Return the fewest values that leave two degrees of freedom once the trend is out."""
    return 4 if trend == "ct" else 3


def require_length(
    n: int, fraction: float, name: str, segment: int, rounds_up: bool = False
) -> None:
    """Refuse a length whose trimmed segments would hold fewer than ``segment`` values."""
    exact = (segment - 1) / fraction + 1e-6 if rounds_up else segment / fraction - 1e-6
    needed = max(math.ceil(min(exact, 1e18)), MIN_LENGTH)
    if n < needed:
        reason = (
            f"so that {name} = {fraction:g} leaves {segment} in the shortest segment"
            if needed > MIN_LENGTH
            else "to compare two segments at all"
        )
        raise ValueError(f"n = {n} is too short: at least {needed} values are needed, {reason}")


def _flat_length(x: Array, trend: str, limit: int) -> int:
    """Count the leading values, up to ``limit``, that are a constant (or a line) to rounding."""
    order = 2 if trend == "ct" else 1
    if len(x) > order:  # nearly every series is settled by its first values
        a = float(x[0])
        b = float(x[1])
        c = float(x[order])
        if abs(a - b if order == 1 else (a - b) - (b - c)) > 1e-6 * max(abs(a), abs(b), abs(c)):
            return order
    head = 0.25 * x[:limit]
    size = np.maximum.accumulate(np.abs(head))[order:]
    moving = np.abs(np.diff(head, order)) > 4 * order * order * _EPS * size
    return int(moving.argmax()) + order if moving.any() else len(head)


def require_variation(x: Array, trend: str = "c", first: int = 0, last: int = 0) -> None:
    """Refuse a series that is flat, or whose ``first`` or ``last`` values are.

    Flat is constant, or exactly linear where a trend is taken out.
    """
    n = len(x)
    for end, needed, values in (("first", first or n, x), ("last", last, x[::-1])):
        if needed and _flat_length(values, trend, needed) >= needed:
            length = _flat_length(values, trend, n)
            constant = _flat_length(values, "c", length) >= length
            shape = f"constant at {values[0]:.10g}" if constant else "an exact straight line"
            if length == n:
                raise ValueError(f"the series is {shape}: there is no variation to measure")
            raise ValueError(
                f"the {end} {length} values of the series are {shape}, so the shortest segment "
                f"({needed} values) has no variation; drop that stretch, or trim more"
            )


def surely_vary(rows: Array, trend: str, first: int, last: int) -> Array:
    """Mark the rows that pass `require_variation` by a wide margin."""
    sure = np.ones(len(rows), bool)
    ends = [rows[:, : first or None]]
    if last:
        ends.append(rows[:, ::-1][:, :last])
    for end in ends:
        moves = np.abs(np.diff(0.25 * end, 2 if trend == "ct" else 1)).max(axis=1, initial=0)
        sure &= moves > 1e-12 * np.abs(end).max(axis=1)
    return sure


def advice_for(d: float) -> str:
    """Say what to try when an estimate of d is at the end of its range."""
    if d < 0:
        return "The series may be over-differenced: try its cumulative sum."
    return "If the series is a level, such as a price, try its differences or log differences."
