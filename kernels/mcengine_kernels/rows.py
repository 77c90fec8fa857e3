"""A compiled loop over a user's compiled function of one series."""

from typing import Any

import numpy as np
from numba import extending, literal_unroll, types

from . import Array
from ._compile import helper


def _first(found: Any) -> Any:
    """Return a number, or the first member of a tuple."""


@extending.overload(_first)
def _compile_first(found):  # type: ignore[no-untyped-def]
    return (lambda found: found[0]) if isinstance(found, types.BaseTuple) else lambda found: found


@helper
def apply(function: Any, rows: Array, arguments: tuple[Any, ...]) -> Array:
    """Return function(row, *arguments) for each row. Numba cannot cache this."""
    out = np.empty(len(rows))
    for i in range(len(rows)):
        out[i] = _first(function(rows[i], *arguments))
    return out


@helper
def apply_several(function: Any, rows: Array, arguments: tuple[Any, ...], count: int) -> Array:
    """Return out[output, row], where the function returns a tuple of ``count`` numbers."""
    out = np.empty((count, len(rows)))
    for i in range(len(rows)):
        found = function(rows[i], *arguments)
        j = 0
        for value in literal_unroll(found):
            out[j, i] = value
            j += 1  # noqa: SIM113 - Numba cannot enumerate a tuple of mixed types
    return out


@helper
def apply_scan(
    function: Any, rows: Array, arguments: tuple[Any, ...], splits: Array
) -> tuple[Array, Array, bool]:
    """Gather what a function returns as (statistic, splits, curve, ...).

    Return the statistics, curves[row, split], and whether every row had these ``splits``.
    """
    statistics = np.empty(len(rows))
    curves = np.empty((len(rows), len(splits)))
    for i in range(len(rows)):
        found = function(rows[i], *arguments)
        if len(found[1]) != len(splits) or len(found[2]) != len(splits):
            return statistics, curves, False
        statistics[i] = found[0]
        for k in range(len(splits)):
            if found[1][k] != splits[k]:
                return statistics, curves, False
            curves[i, k] = found[2][k]
    return statistics, curves, True
