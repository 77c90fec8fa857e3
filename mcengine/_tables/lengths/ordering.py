"""Putting a quantile curve back in order, after its levels were extended one by one."""

import numpy as np

from ..._core.layout import Array


def in_order(curves: Array, noise: Array, last: Array, tail: str) -> Array:
    """Replace the levels of curves[..., level] that cross a level with less ``noise``.

    No other level moves. A replacement follows the shape of ``last``, the curve at the table's last
    length, between or beyond the levels that are kept. All three arrays broadcast.
    """
    sign = 1.0 if tail == "lower" else -1.0
    rising = sign * curves
    crossed = (np.diff(rising, axis=-1) < 0).any(axis=-1)
    if crossed.any():
        noise = np.broadcast_to(noise, curves.shape)[crossed]
        shape = sign * np.broadcast_to(last, curves.shape)[crossed]
        shape = np.maximum.accumulate(shape, axis=-1)
        rows = rising[crossed]
        rising[crossed] = _replace(rows, _levels_to_keep(rows, noise), shape)
    ordered: Array = sign * rising
    return ordered


def sorted_if_harmless(curves: Array, noise: Array, last: Array, errors: Array, tail: str) -> Array:
    """Sort each curve, unless that moves a level which `in_order` keeps by over its ``errors``.

    Neighbouring levels that have changed places by chance are best sorted.
    """
    replaced = in_order(curves, noise, last, tail)
    rising = np.sort(curves, axis=-1)
    ordered = rising if tail == "lower" else rising[..., ::-1]
    is_harmed = (replaced == curves) & (np.abs(ordered - curves) > errors)
    return np.where(is_harmed.any(axis=-1, keepdims=True), replaced, ordered)


def _levels_to_keep(rising: Array, noise: Array) -> Array:
    """Take each row's levels from the least noisy on, and keep those that fit the ones kept."""
    rows = np.arange(len(rising))
    levels = np.arange(rising.shape[1])
    kept = np.zeros(rising.shape, bool)
    for level in np.argsort(noise, axis=1, kind="stable").T:
        value = rising[rows, level][:, None]
        crosses = np.where(levels < level[:, None], rising > value, rising < value)
        kept[rows, level] = ~(crosses & kept).any(axis=1)
    return kept


def _replace(rising: Array, kept: Array, shape: Array) -> Array:
    """Read each level that is not kept from a line, against ``shape``, through two that are."""
    count = rising.shape[1]
    levels = np.arange(count)
    before = np.maximum.accumulate(np.where(kept, levels, -1), axis=1)
    after = np.minimum.accumulate(np.where(kept, levels, count)[:, ::-1], axis=1)[:, ::-1]
    # Beyond the kept levels, the line is the one through the first and the last of them.
    outside = (before < 0) | (after == count)
    before = np.where(outside, after[:, :1], before)
    after = np.where(outside, np.where(kept, levels, -1).max(axis=1, keepdims=True), after)

    def at(array: Array, index: Array) -> Array:
        return np.take_along_axis(array, index, axis=1)

    run = at(shape, after) - at(shape, before)
    slope = (at(rising, after) - at(rising, before)) / np.where(run > 0, run, np.inf)
    nearest = np.where(levels > after, after, before)
    line = at(rising, nearest) + slope * (shape - at(shape, nearest))
    # Rounding must not undo the order.
    return np.maximum.accumulate(np.where(kept, rising, line), axis=1)
