"""Variances of partial sums at every split, and the W, I and R of their ratio.

Equation numbers are those of Lavancier, Leipus, Philippe and Surgailis. Raw prefix sums of
S_j cancel badly, so both scans update sums of the *centred* partial sums b_j instead. Point k
moves the fit by a multiple of its prediction error e, and each b_j by -e g_k(j), whose sums
over j have closed forms. The newest centred sum, b_k, is always zero.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from . import Array
from ._aligned import aligned_empty
from ._compile import fills, helper, inline, kernel
from ._lanes import Lanes, load, maximum, minimum, store


def _gains(k: Any, centring: float) -> tuple[Any, Any, Any, Any, Any]:
    """Return what `scan_level` needs at point k, where g_k(j) = j / k.

    They are 1 / k, the sums of g_k(j) and of j g_k(j) over j < k, the weight of the squared sum
    of the b_j, and 1 / k^2.
    """
    inverse = 1.0 / k
    sum_g = 0.5 * k - 0.5
    sum_jg = (k - 1.0) * (k * (1 / 3) - 1 / 6)
    return inverse, sum_g, sum_jg, centring * inverse, inverse * inverse


_compute_gains = inline(_gains)


@lru_cache(maxsize=4)
def _table_of_gains(n: int, centring: float) -> Array:
    return np.column_stack(_gains(np.arange(1.0, n + 1), centring))


def gains_for(paths: Array, centring: float) -> Array | None:
    """Return a table of gains for lanes, which it speeds up. A long row is spared its memory."""
    return _table_of_gains(paths.shape[1], centring) if paths.ndim == 3 else None


@helper
@fills
def scan_level(
    x: Array, first: int, step: int, count: int, centring: float, gains: Array | None, out: Array
) -> None:
    """Put V_k of (3.1) in out[k], or Kim's U_k of (1.2) if ``centring`` is 0.

    The series is x[first], x[first + step], ..., and b_j = S_j - (j / k) S_k. ``gains`` comes
    from `gains_for`, with the same ``centring``. If it is None, they are computed on the way.
    """
    origin = load(x, first)
    total = sum_b = sum_jb = sum_bb = 0.0
    last_inverse = 0.0
    for i in range(count):
        if gains is None:
            inverse, sum_g, sum_jg, weight, scale = _compute_gains(i + 1.0, centring)
        else:
            inverse = load(gains, (i, 0))
            sum_g = load(gains, (i, 1))
            sum_jg = load(gains, (i, 2))
            weight = load(gains, (i, 3))
            scale = load(gains, (i, 4))
        value = load(x, first + step * i) - origin
        e = value - total * last_inverse
        total += value
        last_inverse = inverse
        before_jb = sum_jb
        sum_b -= e * sum_g
        sum_jb -= e * sum_jg
        sum_bb -= (e * inverse) * (before_jb + sum_jb)
        store(out, i + 1, (sum_bb - sum_b * weight * sum_b) * scale)


@helper
@fills
def scan_trend(x: Array, first: int, step: int, count: int, out: Array) -> None:
    """Put the de-trended variance (6.4) in out[k]. These b_j sum to zero, so V_k = U_k.

    Here b_j sums the residuals from a line, and g_k(j) = j (3j - 2k + 1) / (k (k + 1)).
    """
    origin = load(x, first)
    forecast = slope = sum_jb = sum_jjb = sum_bb = 0.0
    k = 0.0
    for i in range(count):
        k += 1.0
        inverse = 1.0 / (k * (k + 1.0))
        e = (load(x, first + step * i) - origin) - forecast
        forecast = (forecast + slope) + e * ((4.0 * k + 4.0) * inverse)
        slope += e * (6.0 * inverse)
        before_jb = sum_jb
        before_jjb = sum_jjb
        common = (k - 1.0) * (k - 2.0)
        odd = 2.0 * k - 1.0
        sum_jb -= e * (common * (1 / 12))
        sum_jjb -= e * (common * odd * (1 / 20))
        sum_bb -= e * inverse * (3.0 * (before_jjb + sum_jjb) - odd * (before_jb + sum_jb))
        store(out, i + 1, sum_bb * (inverse * (k + 1.0)) ** 2)


@helper
@fills
def _reduce_pieces(forward: Array, backward: Array, edges: Array, pieces: Array) -> None:
    """Summarise the ratio (3.2) and its inverse over each run of splits between two edges."""
    n = len(forward) - 1
    for piece in range(len(edges) - 1):
        max_up = max_down = sum_up = sum_down = 0.0
        min_forward = min_backward = np.inf
        for k in range(edges[piece], edges[piece + 1]):
            v = load(forward, k)
            v_star = load(backward, n - k)
            min_forward = minimum(min_forward, v)
            min_backward = minimum(min_backward, v_star)
            inverse = 1.0 / (v * v_star)  # one division serves both directions
            up = v_star * v_star * inverse
            down = v * v * inverse
            max_up = maximum(max_up, up)
            max_down = maximum(max_down, down)
            sum_up += up
            sum_down += down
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
    paths: Array, centring: float, detrend: bool, edges: Array, spans: Array
) -> tuple[Array, Array, Array]:
    """Score every testing interval in one pass.

    Interval i holds the splits edges[spans[i, 0]] <= k < edges[spans[i, 1]]. Returns
    out[path, interval, (W, I, R), (increase, decrease, larger, sum)], and the last path's
    forward and backward variances by segment length.
    """
    lanes = paths.shape[2:]
    out = np.empty((len(paths), len(spans), 3, 4, *lanes))
    variances = aligned_empty((2, paths.shape[1] + 1, *lanes))
    pieces = np.empty((len(edges), 6, *lanes))
    gains = gains_for(paths, centring)
    _ratios(paths, centring, gains, detrend, edges, spans, variances, pieces, out)
    return out, variances[0], variances[1]
