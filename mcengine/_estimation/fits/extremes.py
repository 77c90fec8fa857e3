"""Values so far from the rest that they would ruin a fit: fill values and giant shifts."""

import numpy as np

from ..._core.layout import Array

#: The widest gap that is left between two neighbouring sorted values, in typical steps.
_WIDEST_GAP = 1000.0


def giant_step(steps: Array) -> float:
    """Return the size past which a step is giant: 1,000 times the median of those above 0."""
    moves = steps[steps > 0]
    if len(moves) < 10:
        return np.inf
    middle = len(moves) // 2
    return _WIDEST_GAP * float(np.partition(moves, middle)[middle])


def close_gaps(x: Array) -> Array:
    """Return x with every giant gap between its sorted values narrowed to 1,000 typical steps.

    Beside a fill value such as 1e20, the rest of a series is lost to rounding. After this the fill
    value is still a plain outlier, and a giant level shift is still a plain shift. The order of
    the values is kept, and so are the differences within each cluster of them. The cluster that
    holds the median does not move. An ordinary series is returned as it is.
    """
    halves = 0.5 * x  # so that no difference overflows
    steps = np.abs(halves[1:] - halves[:-1])
    if np.count_nonzero(steps > steps.max() / _WIDEST_GAP) > len(x) // 2:  # no step is giant
        return x
    widest = giant_step(steps)

    order = np.argsort(halves)
    starts = np.flatnonzero(np.diff(halves[order]) > widest) + 1
    if len(starts) == 0:
        return x
    clusters = np.split(order, starts)
    central = int(np.searchsorted(starts, len(x) // 2, side="right"))
    closed = halves.copy()
    for i in range(central + 1, len(clusters)):
        members = clusters[i]
        bottom = closed[clusters[i - 1][-1]] + widest
        closed[members] = bottom + (halves[members] - halves[members[0]])
    for i in range(central - 1, -1, -1):
        members = clusters[i]
        top = closed[clusters[i + 1][0]] - widest
        closed[members] = top + (halves[members] - halves[members[-1]])
    return 2 * closed


def narrowed_jump(x: Array, k: int) -> float:
    """Return how much `close_gaps` takes off a level shift after k values."""
    taken = x - close_gaps(x)
    return float(np.median(taken[k:][:5]) - np.median(taken[:k][-5:]))


def _is_fill_value(x: Array) -> Array:
    """Mark the copies of a least or greatest value that lies far from all the other values."""
    is_fill = np.zeros(len(x), bool)
    for extreme in (x.min(), x.max()):
        rest = x[x != extreme]
        if len(rest) <= len(x) / 2 or len(np.unique(rest)) < 10:
            continue
        if np.abs(rest - extreme).min() > 4 * np.ptp(rest):
            is_fill |= x == extreme
    return is_fill


def gross_errors(x: Array) -> Array:
    """Return the excess of each gross error over its neighbours, and 0 for the other values.

    A gross error is four times the range of the middle 96% of the values from that range's centre.
    A fill value is one too, even where it is more common than that.
    """
    tail = len(x) // 50 + 1
    ordered = np.sort(x)
    low, high = float(ordered[tail]), float(ordered[-tail - 1])
    is_gross = np.abs(x - (low + high) / 2) > 4 * (high - low)
    if low == ordered[0] or high == ordered[-1]:
        is_gross |= _is_fill_value(x)
    excess = np.zeros(len(x))
    if is_gross.any():
        between = np.interp(np.flatnonzero(is_gross), np.flatnonzero(~is_gross), x[~is_gross])
        excess[is_gross] = x[is_gross] - between
    return excess
