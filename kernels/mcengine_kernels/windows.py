"""The p-values of many points, each from the one part of its curve that holds its value."""

import numpy as np

from . import LANES, Array
from ._compile import kernel
from ._lanes import load, store
from .interpolation import WEIGHTS, cubic, locate, logit_of, probability, weights_at

#: Windows of LANES probabilities start this far apart, so one holds any segment and its neighbours.
STRIDE = 4

#: Numba checks a signed index for wrapping around, and an unsigned one is spared that.
_1 = np.uint64(1)
_2 = np.uint64(2)
_3 = np.uint64(3)


@kernel
def invert(
    windows: Array,
    starts: Array,
    places: Array,
    children: Array,
    z: Array,
    alike: Array,
    points: Array,
    values: Array,
) -> Array:
    """Return what `interpolation.look_up` would for values[i], or NaN to leave it to that.

    Only the part of the curve around the value is interpolated: windows[curve, b] holds the
    probabilities from STRIDE b on, and the last holds the final ones. An axis is ``alike`` if all
    its branches have the same places.
    """
    depth = points.shape[1]
    last = windows.shape[1] - 1
    size = (4 ** (depth + 1) - 1) // 3
    queue = np.zeros(size, np.uint64)
    firsts = np.zeros(size + 1, np.uint64)
    nodes = np.empty(4, np.int64)
    stencil = np.zeros(size, np.uint64)
    w = np.empty((size // 4 + 1, WEIGHTS))
    parts = np.empty((size // 4 + 1, LANES))
    y = parts[0]
    out = np.full(len(points), np.nan)
    for i in range(len(points)):
        level = 0
        head = 0
        tail = 1
        nearest = 0
        count = 0
        origin = 0
        for axis in range(depth):
            level = head
            head = tail
            for q in range(level, head):
                start = starts[queue[q]]
                if q == level or not alike[axis]:
                    stop = starts[queue[q] + _1]
                    origin = start
                    count = locate(places, start, stop, points[i, axis], nodes, w, q)
                stencil[q] = level if alike[axis] else q
                firsts[q] = tail
                if q == nearest:
                    nearest = tail + (count > 1) * (1 + (w[stencil[q], 10] > 0.5))
                for j in range(count):
                    queue[np.uint64(tail)] = children[np.uint64(nodes[j] + start - origin)]
                    tail += 1
        firsts[head] = tail
        x = values[i]
        b = 0
        for each in range(1, last + 1):  # start where the nearest node has the value
            b += windows[queue[nearest], each, 1] >= x
        for _ in range(3):
            weights = weights_at(w, level)
            window = np.uint64(b)
            for twig in range(np.uint64(level), np.uint64(head)):
                at = firsts[twig]
                value = load(windows, (queue[at], window))
                if firsts[twig + _1] - at > _1:
                    if not alike[-1]:
                        weights = weights_at(w, twig)
                    y1 = load(windows, (queue[at + _1], window))
                    y2 = load(windows, (queue[at + _2], window))
                    value = cubic(value, y1, y2, load(windows, (queue[at + _3], window)), weights)
                store(parts, twig, value)
            for branch in range(level - 1, -1, -1):
                at = firsts[branch]
                value = load(parts, at)
                if firsts[branch + 1] - at > _1:
                    y1 = load(parts, at + _1)
                    y2 = load(parts, at + _2)
                    y3 = load(parts, at + _3)
                    value = cubic(value, y1, y2, y3, weights_at(w, stencil[branch]))
                store(parts, branch, value)
            # The last level only shows that the one before it did not have to be raised.
            move = (b < last and x <= y[-3]) - (b > 0 and x > y[1])
            if move:
                b += move
                continue
            node = windows[queue[tail - 1], b]
            falling = True
            for p in range(LANES - 1):
                falling &= y[p] - y[p + 1] > 1e-3 * (node[p] - node[p + 1])
            if falling and y[-1] < x < y[0]:
                out[i] = probability(logit_of(y, z[min(STRIDE * b, len(z) - LANES) :][:LANES], x))
            elif falling and min(abs(x - y[0]), abs(x - y[-1])) > 1e-9 * (1 + abs(x)):
                out[i] = 0.0 if x > y[0] else 1.0
            break
    return out
