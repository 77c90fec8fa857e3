"""W, I and R of the ratio of the backward to the forward variance of partial sums.

Equation numbers are those of Lavancier, Leipus, Philippe and Surgailis.
"""

import numpy as np

from . import Array
from ._aligned import aligned_empty
from ._compile import fills, helper, inline, kernel
from ._lanes import Lanes, load, load_as, maximum, minimum, store
from .variance import BLOCK, gains_for, scan_level, scan_trend


@helper
@fills
def _reduce_pieces(forward: Array, backward: Array, edges: Array, pieces: Array) -> None:
    """Summarise the ratio (3.2) and its inverse over each run of splits between two edges."""
    n = len(forward) - 1
    precision = forward.dtype
    for piece in range(len(edges) - 1):
        max_up = max_down = sum_up = sum_down = 0.0
        min_forward = min_backward = np.inf
        for start in range(edges[piece], edges[piece + 1], BLOCK):
            block_up = block_down = 0.0
            for k in range(start, min(start + BLOCK, edges[piece + 1])):
                v = load_as(precision, forward, k)
                v_star = load_as(precision, backward, n - k)
                min_forward = minimum(min_forward, v)
                min_backward = minimum(min_backward, v_star)
                inverse = 1.0 / (v * v_star)  # one division serves both directions
                up = v_star * inverse * v_star
                down = v * inverse * v
                max_up = maximum(max_up, up)
                max_down = maximum(max_down, down)
                block_up += up
                block_down += down
            sum_up += block_up
            sum_down += block_down
        store(pieces, (piece, 0), max_up)
        store(pieces, (piece, 1), max_down)
        store(pieces, (piece, 2), sum_up)
        store(pieces, (piece, 3), sum_down)
        store(pieces, (piece, 4), min_forward)
        store(pieces, (piece, 5), min_backward)


@inline
def _store_alternatives(out: Array, functional: int, increase: Lanes, decrease: Lanes) -> None:
    store(out, (functional, 0), increase)
    store(out, (functional, 1), decrease)
    store(out, (functional, 2), maximum(increase, decrease))
    store(out, (functional, 3), increase + decrease)


@helper
@fills
def _join_pieces(pieces: Array, edges: Array, start: int, stop: int, out: Array) -> None:
    """Fill out[functional, alternative] for the splits from edges[start] to edges[stop]."""
    max_up = load(pieces, (start, 0))
    max_down = load(pieces, (start, 1))
    sum_up = load(pieces, (start, 2))
    sum_down = load(pieces, (start, 3))
    min_forward = load(pieces, (start, 4))
    min_backward = load(pieces, (start, 5))
    for piece in range(start + 1, stop):
        max_up = maximum(max_up, load(pieces, (piece, 0)))
        max_down = maximum(max_down, load(pieces, (piece, 1)))
        sum_up += load(pieces, (piece, 2))
        sum_down += load(pieces, (piece, 3))
        min_forward = minimum(min_forward, load(pieces, (piece, 4)))
        min_backward = minimum(min_backward, load(pieces, (piece, 5)))
    splits = edges[stop] - edges[start]
    # W and I of (3.3), with I before the interval's length, and R of (3.4).
    increases = max_up, sum_up / splits, min_backward / min_forward
    decreases = max_down, sum_down / splits, min_forward / min_backward
    for functional in range(3):
        _store_alternatives(out, functional, increases[functional], decreases[functional])


@kernel
@fills
def _ratios(
    paths: Array,
    centring: float,
    gains: Array | None,
    detrend: bool,
    edges: Array,
    spans: Array,
    variances: Array,
    pieces: Array,
    out: Array,
) -> None:
    n = paths.shape[1]
    for g in range(len(paths)):
        for side in range(2):
            first = side * (n - 1)
            step = 1 - 2 * side
            count = n - edges[0] if side else edges[-1] - 1
            if detrend:
                scan_trend(paths[g], first, step, count, variances[side])
            else:
                scan_level(paths[g], first, step, count, centring, gains, variances[side])
        _reduce_pieces(variances[0], variances[1], edges, pieces)
        for i in range(len(spans)):
            _join_pieces(pieces, edges, spans[i, 0], spans[i, 1], out[g, i])


def ratios(
    paths: Array, centring: float, detrend: bool, edges: Array, spans: Array, in_double: bool
) -> tuple[Array, Array, Array]:
    """Score every testing interval in one pass.

    Interval i holds the splits edges[spans[i, 0]] <= k < edges[spans[i, 1]]. Returns
    out[path, interval, (W, I, R), (increase, decrease, larger, sum)], and the last path's
    forward and backward variances by segment length. They have the precision of the paths, and so
    do the sums behind them, unless those are wanted ``in_double``.
    """
    lanes = paths.shape[2:]
    out = np.empty((len(paths), len(spans), 3, 4, *lanes))
    variances = aligned_empty((2, paths.shape[1] + 1, *lanes), paths.dtype)
    pieces = np.empty((len(edges), 6, *lanes))
    gains = gains_for(paths, centring, in_double)
    _ratios(paths, centring, gains, detrend, edges, spans, variances, pieces, out)
    return out, variances[0], variances[1]
