"""P-values from a fine grid: knots[row, k] rise with k, and the rows lie at even steps of d."""

from typing import Any

import numpy as np
from numba import extending, njit, types

from . import Array
from ._compile import inline, kernel
from ._lanes import load, maximum, minimum, store

#: The knots and their p-values, both flattened; the knots in a row, a power of two; the first and
#: the last d; and the sign that makes values rise with k. p has two rows if every d has the same.
Grid = tuple[Array, Array, int, float, float, float]
_BLOCK = 32


@inline
def _between(rows: Array, at: int, width: int, share: float) -> Any:
    return load(rows, at) + share * (load(rows, at + width) - load(rows, at))


@inline
def _row(grid: Grid, d: float) -> tuple[Any, Any]:
    """Return where the row below d starts, and how far d is toward the next."""
    knots, _, width, low, high, _ = grid
    last = len(knots) / width - 1.0
    place = (d - low) * (last / (high - low)) if high > low else 0.0
    row = np.int64(place) - (place >= last)
    return row * width, place - row


@inline
def _read(grid: Grid, x: float, at: int, share: float) -> Any:
    """Interpolate after the last knot that lies below x."""
    knots = grid[0]
    p = grid[1]
    width = grid[2]
    at -= (at + 1) & (width - 1) == 0
    left = _between(knots, at, width, share)
    right = _between(knots, at + 1, width, share)
    u = minimum(1.0, maximum(0.0, (x - left) / maximum(1e-300, right - left)))
    at = at if len(p) == len(knots) else at & (width - 1)
    return _between(p, at, width, share) * (1 - u) + _between(p, at + 1, width, share) * u


@inline
def _one(grid: Grid, value: float, d: float) -> Any:
    (at, share) = _row(grid, d)
    x = grid[5] * value
    step = grid[2] >> 1
    while step:
        at += step * (_between(grid[0], at + step, grid[2], share) < x)
        step >>= 1
    return _read(grid, x, at, share)


@kernel
def pvalues(grid: Grid, values: Array, d: Array, out: Array) -> None:
    """Do ``_one`` for each value, a block at a time, so that their searches overlap."""
    at = np.empty(_BLOCK, np.int64)
    x = np.empty(_BLOCK)
    shares = np.empty(_BLOCK)
    for start in range(0, len(out), _BLOCK):
        count = min(_BLOCK, len(out) - start)
        step = grid[2] >> 1
        for i in range(count):
            (at[i], shares[i]) = _row(grid, load(d, start + i))
            x[i] = grid[5] * load(values, start + i)
        while step:
            for i in range(count):
                # The sign bit, since a comparison would become a branch.
                gap = np.float64(_between(grid[0], at[i] + step, grid[2], shares[i]) - x[i])
                at[i] += step & (gap.view(np.int64) >> 63)
            step >>= 1
        for i in range(count):
            store(out, start + i, _read(grid, x[i], at[i], shares[i]))


def compile_for(grid: Grid, refusal: str) -> Any:
    """Return a Numba function of (value, d) on one grid. Both may be numbers or arrays."""
    knots, p, width, low, high, sign = grid
    default = low if low == high else np.nan

    def checked(value: float, d: float) -> Any:
        if not low - 1e-12 <= d <= high + 1e-12:
            raise ValueError(refusal)
        if value != value:
            raise ValueError("the statistic must be a number, not NaN")
        return _one((knots, p, width, low, high, sign), value, d)

    number = njit(checked)

    def arrays(value: Any, d: Any) -> Array:
        values, ds = np.broadcast_arrays(np.asarray(value), np.asarray(d))
        out = np.empty(values.shape)
        for index in np.ndindex(out.shape):
            out[index] = number(1.0 * values[index], 1.0 * ds[index])
        return out

    def either(value: Any, d: Any) -> Any:
        """Stand for whichever of the two the types call for."""

    @extending.overload(either)
    def _choose(value, d):  # type: ignore[no-untyped-def]
        if isinstance(value, types.Number) and isinstance(d, types.Number):
            return lambda value, d: number(1.0 * value, 1.0 * d)
        return lambda value, d: compiled(value, d)

    compiled = njit(arrays)
    return njit(lambda value, d=default: either(value, d))
