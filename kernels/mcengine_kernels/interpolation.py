"""Smooth, monotone interpolation of quantile curves.

The grid is a tree, since the nodes of one axis (the effective tau) move with another (n).
Branch b of the tree has the nodes starts[b] .. starts[b + 1] - 1. Node j lies at places[j] and
leads to the branch children[j] or, on the last axis, to the curve values[children[j]].
"""

from typing import Any, NamedTuple

import numpy as np

from . import Array
from ._compile import fills, helper, inline, kernel
from ._lanes import Lanes, exp, if_less, load, log, maximum, minimum, sqrt, store

#: A neighbour this many times further than the interval is wide lies across a jump in the law.
_JUMP = 1e4

#: How many weights `locate` gives to `cubic`.
WEIGHTS = 13
#: What `_look_up` is asked for: values at levels, the levels of values, or whole curves.
_VALUES = 0
_LEVELS = 1
_CURVES = 2

Weights = tuple[float, ...]
Segment = tuple[float, float, float, float, float, float]


class Tree(NamedTuple):
    """The curves of a grid, and its nodes.

    The curves hold ``sign`` times a quantile, or its log if ``logged``, and fall with the logits z
    of the levels. A ``sign`` of 0 marks curves in no order, which are read linearly.
    """

    values: Array
    starts: Array
    places: Array
    children: Array
    z: Array
    sign: float
    logged: bool


@inline
def _slope_weights(own: float, near: float, far: float) -> tuple[float, float, float]:
    """Weigh the rises of three intervals into a parabola's slope at one end of the middle one.

    The arguments are widths; that of a missing interval is 0. The slope is per ``own`` width.
    """
    if near:
        return own * own / (near * (near + own)), near / (near + own), 0.0
    if far:
        return 0.0, (2 * own + far) / (own + far), -own * own / (far * (own + far))
    return 0.0, 1.0, 0.0


@inline
def locate(places: Array, start: int, stop: int, x: float, nodes: Array, w: Array, q: int) -> int:
    """Find the nodes around x, and the weights that ``_blend`` needs; return how many nodes."""
    j = start
    for inner in range(start + 1, stop - 1):  # counting needs no branch
        j += load(places, inner) <= x
    own = load(places, j + 1) - load(places, j) if stop - start > 1 else np.inf
    u = (x - load(places, j)) / own
    if abs(u) < 1e-9 or abs(u - 1) < 1e-9:
        nodes[0] = j + (u > 0.5)
        return 1
    left = load(places, j) - load(places, j - 1) if j > start else 0.0
    right = load(places, j + 2) - load(places, j + 1) if j + 2 < stop else 0.0
    left = left if left < _JUMP * own else 0.0
    right = right if right < _JUMP * own else 0.0
    nodes[0] = j - (left > 0)
    nodes[1] = j
    nodes[2] = j + 1
    nodes[3] = j + 1 + (right > 0)

    a0, a1, a2 = _slope_weights(own, left, right)
    b2, b1, b0 = _slope_weights(own, right, left)
    left_limit = (3 * own / left, 0.0) if left else (0.0, 3.0)
    right_limit = (3 * own / right, 0.0) if right else (0.0, 3.0)
    if 0 < u < 1:
        hermite = (u * u * (3 - 2 * u), u * (1 - u) * (1 - u), u * u * (u - 1))
    else:  # rounding to whole observations can pass an end node: go on straight
        hermite = (u, 0.0, 0.0)
    weights = (a0, a1, a2, b0, b1, b2) + left_limit + right_limit + hermite
    for i in range(WEIGHTS):
        store(w, (q, i), weights[i])
    return 4


@inline
def _limit(slope: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """Keep a slope between zero and both a and b: Hyman's condition for a monotone cubic."""
    return minimum(maximum(slope, minimum(0.0, maximum(a, b))), maximum(0.0, minimum(a, b)))


@inline
def cubic(y0: Lanes, y1: Lanes, y2: Lanes, y3: Lanes, w: Weights) -> Lanes:
    """Return the Hermite cubic between the middle two of four values."""
    a0, a1, a2, b0, b1, b2, left, no_left, right, no_right, h, h_start, h_end = w
    before = y1 - y0
    own = y2 - y1
    after = y3 - y2
    start = _limit(a0 * before + a1 * own + a2 * after, 3 * own, left * before + no_left * own)
    end = _limit(b0 * before + b1 * own + b2 * after, 3 * own, right * after + no_right * own)
    return y1 + h * own + h_start * start + h_end * end


@inline
def weights_at(w: Array, q: Any) -> Weights:
    return (
        load(w, (q, 0)), load(w, (q, 1)), load(w, (q, 2)), load(w, (q, 3)), load(w, (q, 4)),
        load(w, (q, 5)), load(w, (q, 6)), load(w, (q, 7)), load(w, (q, 8)), load(w, (q, 9)),
        load(w, (q, 10)), load(w, (q, 11)), load(w, (q, 12)),
    )  # fmt: skip


@helper
@fills
def _blend(y: Array, rows: Array, count: int, w: Array, q: int, out: Array) -> None:
    """Put in out[q] the cubic through four curves, or the one curve that they all are."""
    y0 = y[rows[0]]
    y1 = y[rows[1]]
    y2 = y[rows[2]]
    y3 = y[rows[3]]
    blended = out[q]
    weights = weights_at(w, q)
    single = rows[1] == rows[2]
    for p in range(count):
        value = cubic(load(y0, p), load(y1, p), load(y2, p), load(y3, p), weights)
        store(blended, p, load(y1, p) if single else value)


@inline
def segment(y: Array, z: Array, j: int) -> Segment:
    """Return segment j's start and width in z and in y, and its end slopes over its secant."""
    z0 = load(z, j)
    y0 = load(y, j)
    width = load(z, j + 1) - z0
    rise = load(y, j + 1) - y0
    start = end = 1.0
    if j > 0:
        near = z0 - load(z, j - 1)
        start = (near + width * width * (y0 - load(y, j - 1)) / (near * rise)) / (near + width)
    if j + 2 < len(z):
        near = load(z, j + 2) - load(z, j + 1)
        next_rise = load(y, j + 2) - load(y, j + 1)
        end = (near + width * width * next_rise / (near * rise)) / (near + width)
    return z0, width, y0, rise, start, end


@inline
def value_in_segment(held: Segment, logit: float) -> Any:
    """Evaluate Gregory and Delbourgo's rational quadratic, which has an inverse in closed form."""
    z0, width, y0, rise, a, b = held
    u = (logit - z0) / width
    return y0 + rise * ((u * u + a * u * (1 - u)) / (1 + (a + b - 2) * u * (1 - u)))


@inline
def logit_in_segment(held: Segment, value: float) -> Any:
    """Invert `value_in_segment`, for a value inside the segment."""
    z0, width, y0, rise, a, b = held
    share = (value - y0) / rise
    linear = a - share * (a + b - 2)
    return z0 + width * 2 * share / (linear + sqrt(linear * linear + 4 * (1 - linear) * share))


@inline
def logit_of(y: Array, z: Array, value: float) -> Any:
    """Return the logit of a value's level. Past either end of the curve, return an infinity."""
    first = load(y, 0)
    last = load(y, len(z) - 1)
    slack = 1e-13 * (abs(first) + abs(last))  # the ends are inside, despite rounding
    if value > first + slack:
        return -np.inf
    if value <= last:
        return np.inf if value < last - slack else load(z, len(z) - 1)
    j: Any = np.int64(0)  # a literal 0 would compile `segment` a second time
    while j < len(z) - 2 and load(y, j + 1) >= value:
        j += 1
    if value < load(y, j):
        return logit_in_segment(segment(y, z, j), value)
    # A tie marks an atom, which may reach up to the next probability.
    is_tie = j > 0 and load(y, j - 1) == load(y, j)
    return load(z, j + is_tie)


@inline
def _critical_value(y: Array, z: Array, logit: float, linear: bool) -> Any:
    """Read a curve at the level with this logit."""
    j: Any = np.int64(0)
    while j < len(z) - 2 and load(z, j + 1) <= logit:
        j += 1
    held = segment(y, z, j)
    z0, width, y0, rise, _, _ = held
    u = (logit - z0) / width
    if rise == 0 or abs(u) < 1e-13 or abs(u - 1) < 1e-13:
        return load(y, j + (u > 0.5))
    return y0 + rise * u if linear else value_in_segment(held, logit)


@inline
def probability(logit: float) -> float:
    """Round to twelve digits, so that the p-value of a critical value is its alpha exactly."""
    p = 1 / (1 + exp(-logit))
    # The first three zeros after the point are counted without a branch.
    scale = if_less(p, 0.01, if_less(p, 0.001, 1e15, 1e14), if_less(p, 0.1, 1e13, 1e12))
    while 0 < p * scale < 1e11:
        scale *= 10
    return float(np.rint(p * scale) / scale)


@kernel
@fills
def _look_up(
    values: Array,
    starts: Array,
    places: Array,
    children: Array,
    z: Array,
    sign: float,
    logged: bool,
    points: Array,
    queries: Array,
    task: int,
    links: Array,
    work: Array,
) -> None:
    """Replace each of queries[i, :] by its answer at points[i]. The last two arrays are scratch."""
    queue = links[0]
    firsts = links[1]
    nodes = links[2]
    curves = work[0]
    w = work[1]
    y = curves[0]
    for i in range(len(points)):
        # Queue the branches that the point touches, axis by axis. The children of entry q are the
        # entries from firsts[q] on, and those from `start_of_axis` to `head` are on the last axis.
        start_of_axis = head = 0 * i  # a literal 0 would compile the helpers a second time
        tail = head + 1
        queue[0] = 0
        for axis in range(points.shape[1]):
            start_of_axis = head
            head = tail
            for q in range(start_of_axis, head):
                firsts[q] = tail
                branch = queue[q]
                x = load(points, (i, axis))
                for j in range(locate(places, starts[branch], starts[branch + 1], x, nodes, w, q)):
                    queue[tail] = children[nodes[j]]
                    tail += 1
        firsts[head] = tail

        # Blend each entry's children, from the last axis back to the first.
        for q in range(head - 1, -1, -1):
            is_single = firsts[q + 1] - firsts[q] == 1
            for j in range(4):
                child = firsts[q] if is_single else firsts[q] + j
                nodes[j] = queue[child] if q >= start_of_axis else child
            _blend(values if q >= start_of_axis else curves, nodes, len(z), w, q, curves)

        if sign:  # noisy tails can cross between nodes, and a flat stretch has no inverse
            node = values[queue[tail - 1]]
            for p in range(len(z) - 2, -1, -1):
                least = load(y, p + 1) + 1e-3 * (load(node, p) - load(node, p + 1))
                store(y, p, maximum(least, load(y, p)))

        for j in range(queries.shape[1]):
            x = load(queries, (i, j))
            if task == _CURVES:
                x = load(y, j)
            elif task == _LEVELS:
                x = probability(logit_of(y, z, sign * (log(maximum(0.0, x)) if logged else x)))
            else:
                x = _critical_value(y, z, log(x / (1 - x)), sign == 0) * (sign if sign else 1.0)
                x = exp(x) if logged else x
            store(queries, (i, j), x)


def look_up(tree: Tree, points: Array, queries: Array, invert: bool) -> Array:
    """Interpolate a curve at each of ``points``, and replace queries[i, :] by their answers.

    The queries are tail probabilities or, if ``invert``, values. Past a curve's ends the
    probability is 0 or 1.
    """
    return _run(tree, points, queries, _LEVELS if invert else _VALUES)


def curves_at(tree: Tree, points: Array) -> Array:
    """Return the interpolated curve at each point, on the scale of ``tree.values``."""
    return _run(tree, points, np.zeros((len(points), len(tree.z))), _CURVES)


def _run(tree: Tree, points: Array, queries: Array, task: int) -> Array:
    # A point touches up to 4 branches of the second axis, 16 of the third, and so on.
    size = 4 ** (points.shape[1] + 1) // 3
    work = np.empty((2, size // 4 + 1, max(len(tree.z), WEIGHTS)))
    _look_up(*tree, points, queries, task, np.empty((3, size + 1), np.int64), work)
    return queries
