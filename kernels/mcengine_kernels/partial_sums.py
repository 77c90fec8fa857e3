"""Functionals of the partial sums S_k of a whole series' residuals, and of a scanned curve."""

import numpy as np

from . import Array
from ._aligned import aligned_empty
from ._compile import fills, kernel
from ._lanes import load, maximum, minimum, store
from .variance import gains_for, scan_level


@kernel
def summaries(paths: Array, detrend: bool, lags: int) -> Array:
    """Return out[path, (sum of S_k, sum of S_k^2, range of S_k, B_q)].

    (q + 1) n B_q is the sum of squares of every moving sum of q + 1 residuals, those that
    overhang an end included, so no lag is visited.
    """
    n = paths.shape[1]
    lanes = paths.shape[2:]
    out = np.empty((len(paths), 4) + lanes)
    s = np.zeros((n + 1,) + lanes)
    middle = 0.5 * (n - 1)
    spread = n * (1.0 * n * n - 1.0) / 12.0
    for g in range(len(paths)):
        mean = slope = 0.0
        for t in range(n):
            mean += load(paths, (g, t))
            slope += load(paths, (g, t)) * (t - middle)
        mean = mean / n
        slope = slope * (detrend / spread)
        total = first = second = low = high = moving = 0.0
        for t in range(n):
            total += (load(paths, (g, t)) - mean) - slope * (t - middle)
            store(s, t + 1, total)
            first += total
            second += total * total
            low = minimum(low, total)
            high = maximum(high, total)
            window = total - load(s, max(t - lags, 0))
            moving += window * window
        for t in range(n - lags, n):
            moving += load(s, t) * load(s, t)
        store(out, (g, 0), first)
        store(out, (g, 1), second)
        store(out, (g, 2), high - low)
        store(out, (g, 3), moving / (n * (lags + 1.0)))
    return out


@kernel
@fills
def _self_normalized(
    paths: Array, weights: Array, gains: Array | None, sides: Array, out: Array
) -> None:
    n = paths.shape[1]
    for g in range(len(paths)):
        for side in range(2):
            scan_level(paths[g], side * (n - 1), 1 - 2 * side, n, 0.0, gains, sides[side])
        mean = 0.0
        for t in range(n):
            mean += load(paths, (g, t))
        mean /= n
        total = 0.0
        for k in range(1, n):
            total += load(paths, (g, k - 1)) - mean
            before = load(sides, (0, k)) * (1.0 * k * k)
            after = load(sides, (1, n - k)) * (1.0 * (n - k) * (n - k))
            weighted = load(weights, k) * total
            store(out, (g, k), weighted * weighted / (before + after))
        store(out, (g, 0), 0.0)
        store(out, (g, n), 0.0)


def self_normalized_squares(paths: Array, weights: Array) -> Array:
    """Return out[path, k] = (weights[k] S_k)^2 / Q_k. Its root would double the cost.

    Q_k sums the squared partial sums of the residuals from two means, one on each side of k.
    """
    curve_shape = (paths.shape[1] + 1, *paths.shape[2:])
    sides = aligned_empty((2, *curve_shape), paths.dtype)
    out = aligned_empty((len(paths), *curve_shape))
    _self_normalized(paths, weights, gains_for(paths, 0.0), sides, out)
    return out


@kernel
def functionals(curves: Array, first: int) -> Array:
    """Return out[path, (min, max, mean)] of curves[path, k], less ``first`` values at each end."""
    stop = curves.shape[1] - first
    out = np.empty((len(curves), 3) + curves.shape[2:])
    for g in range(len(curves)):
        low = np.inf
        high = -np.inf
        total = 0.0
        for k in range(first, stop):
            value = load(curves, (g, k))
            low = minimum(low, value)
            high = maximum(high, value)
            total += value
        store(out, (g, 0), low + 0.0 * total)  # the sum keeps a NaN, which an extreme drops
        store(out, (g, 1), high + 0.0 * total)
        store(out, (g, 2), total / (stop - first))
    return out


@kernel
def mid_ranks(rows: Array, order: Array) -> Array:
    """Rank each row from 1, given the order that sorts it. Ties share their mean rank."""
    n = rows.shape[1]
    out = np.empty(rows.shape)
    for g in range(len(rows)):
        start = 0
        for stop in range(1, n + 1):
            if stop == n or rows[g, order[g, stop]] != rows[g, order[g, start]]:
                for i in range(start, stop):
                    out[g, order[g, i]] = 0.5 * (start + stop + 1)
                start = stop
    return out
