"""The extremes of the centred partial sums b_i = S_i - i mu_k of the first k points, at every k.

The largest b_i is at the vertex of the upper convex hull of the points (i, S_i) where a line of
slope mu_k touches it. That makes the whole scan O(n log n) at worst. Three things make the usual
case faster: few points can ever be that vertex, and lanes can find them without a branch; few
vertices serve a whole block of k; and each of those is a line in mu_k, which vectorises along k.
"""

import numpy as np

from . import Array
from ._compile import fills, helper, inline
from ._lanes import if_less, load, maximum, minimum, store

_BLOCK = 64
_FEW_VERTICES = 24


@helper
@fills
def _mark_candidates(s: Array, low: Array, high: Array, sign: float, marks: Array) -> None:
    """Mark each point that neither the last record nor the next point beats at all later slopes.

    Those slopes lie between low[i] and high[i]. A ``sign`` of -1 turns the series over.
    """
    at = height = 0.0
    for i in range(1, len(s) - 1):
        here = sign * load(s, i)
        bar = height + (i - at) * (sign * load(low, i))
        peak = if_less(sign * load(high, i), sign * load(s, i + 1) - here, 0.0, 1.0)
        store(marks, i, if_less(bar, here, peak, 0.0))
        at = if_less(bar, here, i, at)
        height = if_less(bar, here, here, height)


@inline
def _touching(hull: Array, top: int, slope: float) -> int:
    """Return the vertex that a line of this slope touches."""
    first = 0 * top
    while first < top:
        middle = (first + top + 1) >> 1
        first, top = (middle, top) if load(hull, (middle, 2)) >= slope else (first, middle - 1)
    return first


@inline
def _raise_to_line(out: Array, mu: Array, i: float, height: float, start: int, stop: int) -> None:
    for k in range(start, stop):
        store(out, k, maximum(height - i * load(mu, k), load(out, k)))


@helper
@fills
def _largest(points: Array, own: Array, start: int, hull: Array, out: Array) -> None:
    """Set out[k], for k >= start, from the candidates (i, S_i), which end with i = inf.

    A row of ``hull`` has i, S_i and the slope of the edge that ends there. Its first row is 0.
    """
    mu = own[0]
    low = own[1]
    high = own[2]
    top = taken = 0 * start
    for k in range(len(out)):
        store(out, k, 0.0)
    for stop in range(start, len(mu) + _BLOCK, _BLOCK):
        first = stop - _BLOCK if stop > start else start
        last = stop if stop < len(mu) else len(mu)
        left = _touching(hull, top, high[first - 1])
        right = _touching(hull, top, low[first - 1])
        if right - left < _FEW_VERTICES:
            for v in range(left, right + 1):
                _raise_to_line(out, mu, load(hull, (v, 0)), load(hull, (v, 1)), first, last)
        else:
            for k in range(first, last):
                v = _touching(hull, top, mu[k])
                out[k] = load(hull, (v, 1)) - load(hull, (v, 0)) * mu[k]
        while load(points, (taken, 0)) < last:
            i = load(points, (taken, 0))
            height = load(points, (taken, 1))
            _raise_to_line(out, mu, i, height, int(maximum(i, first)), last)
            while True:
                edge = (height - load(hull, (top, 1))) / (i - load(hull, (top, 0)))
                if top == 0 or edge < load(hull, (top, 2)):
                    break
                top -= 1
            top = top + 1
            taken = taken + 1
            hull[top, 0] = i
            hull[top, 1] = height
            hull[top, 2] = edge


def room(count: int, lanes: tuple[int, ...]) -> tuple[Array, ...]:
    """Allocate what `scan_extremes` works in. Numba is slow to compile such code."""
    work = np.empty((5, count + 1) + lanes)
    columns = work.reshape(5, count + 1, -1)
    shapes = (2, columns.shape[2], count + 1), (count + 1, 2), (3, count + 1)
    return work, columns, *map(np.empty, shapes), np.zeros((count + 1, 3))


@helper
@fills
def scan_extremes(
    x: Array, first: int, step: int, start: int, room: tuple[Array, ...], larger: Array, both: Array
) -> None:
    """Put max |b_i| in larger[k, lane], and max b_i - min b_i in both[k, lane], from k = start.

    The series is x[first], x[first + step], ..., and k runs to the count that ``room`` is for.
    """
    work, columns, extremes, points, own, hull = room
    count = len(points) - 1
    s = work[0]
    mu = work[1]
    low = work[2]
    high = work[3]
    marks = work[4]
    origin, total = load(x, first), 0.0  # any level near the first points keeps the sums small
    for k in range(1, count + 1):
        total += load(x, first + step * (k - 1)) - origin
        store(s, k, total)
        store(mu, k, total * (1.0 / k))
    least = np.inf
    most = -np.inf
    for k in range(count, 0, -1):
        if k >= start:
            least = minimum(load(mu, k), least)
            most = maximum(load(mu, k), most)
        store(low, k - 1, least)
        store(high, k - 1, most)

    for side in range(2):
        sign = 1.0 - 2.0 * side
        _mark_candidates(s, work[2 + side], work[3 - side], sign, marks)
        for lane in range(columns.shape[2]):
            found = 0
            for i in range(1, count):
                store(points, (found, 0), i)
                found += load(columns, (4, i, lane)) > 0
            for j in range(found):
                points[j, 1] = sign * columns[0, int(points[j, 0]), lane]
            points[found, 0] = np.inf
            for k in range(start, count + 1):
                store(own, (0, k), sign * load(columns, (1, k, lane)))
            for k in range(start - 1, count, _BLOCK):
                own[1, k] = sign * columns[2 + side, k, lane]
                own[2, k] = sign * columns[3 - side, k, lane]
            _largest(points, own, start, hull, extremes[side, lane])

    for lane in range(columns.shape[2]):
        for k in range(start, count + 1):
            above = load(extremes, (0, lane, k))
            below = load(extremes, (1, lane, k))
            store(larger, (k, lane), maximum(above, below))
            store(both, (k, lane), above + below)
