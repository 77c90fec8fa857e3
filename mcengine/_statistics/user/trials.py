"""Finding out, on made-up series, how a user's function treats its argument."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._core.layout import Array

_ROWS = 8
#: A difference between two batches is believed once both have repeated themselves this often.
_REPEATS = 20


def _attempt(function: Callable[[Array], Any], x: Array) -> Any:
    """Return the function's value on a copy of x, or the exception that it raised."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return function(x.copy())
    except Exception as error:
        return error


def _trial_series(longest: int, given: Array | None) -> Iterator[Array]:
    for n in sorted({200, 2000, max(longest, 2000)}):
        yield np.cumsum(np.random.default_rng(1).normal(size=n))
        if n == 200 and given is not None:
            yield given
    yield np.random.default_rng(1).uniform(size=max(longest, 2000))


def takes_one_series(function: Callable[[Array], Any], longest: int, given: Array | None) -> bool:
    """Tell whether a bare function maps one series to a number, and not a batch to an array.

    A series may be too short for the function's window, so where it fails both ways, the
    ``given`` series is tried, and then others of up to ``longest`` values.
    """
    for x in _trial_series(longest, given):
        found = _attempt(function, x)
        if not isinstance(found, Exception):
            is_scan = isinstance(found, tuple) and hasattr(found, "curve")
            return is_scan or np.ndim(found) == 0
        found = _attempt(function, np.array([x, x[::-1], x]))
        if getattr(found, "shape", None) == (3,):
            return False
    return False


def estimates_batches(function: Callable[[Array], Any], shape: tuple[int, ...]) -> bool:
    """Tell whether an estimator can be given a batch of series of this shape, which is faster."""
    paths = np.random.default_rng(1).normal(size=(11, *shape))
    alone = [_attempt(function, x) for x in paths[:2]]
    takes_series = all(not isinstance(each, Exception) and np.ndim(each) == 0 for each in alone)
    if takes_series and hasattr(function, "py_func"):  # a compiled loop will call it
        return False
    together = _attempt(function, paths)
    if getattr(together, "shape", None) != (len(paths),):
        return False
    return not takes_series or bool(np.allclose(together[:2], alone, rtol=1e-9, atol=0))


def _pairs(score: Callable[[Array], Array], paths: Array) -> Iterator[tuple[Array, Array, int]]:
    """Yield two batches, and a row that is the same series in both."""
    rows, others = np.split(paths, 2)
    # The row keeps its place, so a function that seeds its own generator gives it the same draws.
    for changed in (others, 3 * others + 2):
        for row in (0, -1):
            mixed = changed.copy()
            mixed[row] = rows[row]
            yield rows, mixed, row
    # Copies of a series score alike, unless each gets its own random numbers.
    copies = [np.repeat(x[None], len(rows), axis=0) for x in rows[:3]]
    if all(np.ptp(score(each)) == 0 for each in copies):
        yield copies[0], rows[:1], 0


def mixes_rows(score: Callable[[Array], Array], paths: Array) -> bool:
    """Say whether the score of a row depends on the other rows, or on their number.

    A function that does not repeat itself draws random numbers, and is taken on trust.
    """

    def repeats(batch: Array, values: Array) -> bool:
        return all(np.array_equal(score(batch), values, equal_nan=True) for _ in range(_REPEATS))

    for first, second, row in _pairs(score, paths):
        before = score(first)
        after = score(second)
        rounding = 1e-5 * np.abs(before[row]) + 1e-4 * np.ptp(before) + 1e-12
        if abs(before[row] - after[row]) > rounding:
            return repeats(first, before) and repeats(second, after)
    return False


def trial_rows(n: int) -> int:
    """Return how many paths `mixes_rows` should be given: fewer, where they are long."""
    return 2 * _ROWS if n <= 100_000 else 4
