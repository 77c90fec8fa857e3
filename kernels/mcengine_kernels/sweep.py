"""Many look-ups that differ only along the last axis, with the answers of `interpolation.look_up`.

The other axes choose some *leaves*, each a row of curves along the last axis, and the steps that
blend them. Between two nodes, a leaf's quantile is a cubic. A look-up needs four levels of the
blend: the ends of one segment of its curve, and one more on each side. Look-ups that share their
interval and their segment share all coefficients, so they are sorted into groups, and run in lanes.
"""

from typing import NamedTuple

import numpy as np

from . import LANES, Array
from ._compile import fills, helper, inline, kernel
from ._lanes import Lanes, absolute, if_less, load, store
from .interpolation import (
    WEIGHTS,
    Segment,
    cubic,
    locate,
    logit_in_segment,
    probability,
    segment,
    value_in_segment,
    weights_at,
)

#: Look-ups are sorted into groups this many at a time.
_BLOCK = 512
#: The vectors of a group that are blended together, which stay within the fastest cache.
_VECTORS = 8


class Blend(NamedTuple):
    """All that a sweep needs of a table. Its curves fall with the logits z of the levels."""

    #: The nodes of the last axis.
    nodes: Array
    #: [interval, level, leaf, power], in u, which runs from 0 to 1 over the interval.
    cubics: Array
    #: The leaves are the first rows. Step k blends rows[k] by weights[k] into one more row, and the
    #: last row is the result.
    rows: Array
    weights: Array
    #: [interval, piece, level]: the blend at the ends of even pieces, to guess a value's segment.
    #: In place of the last level, it runs on to a power of two with values that none can reach.
    guide: Array
    #: [interval, segment]: whether the four levels are well apart, all over the interval.
    is_safe: Array
    z: Array


@kernel
def stencil(places: Array, start: int, stop: int, x: float) -> tuple[Array, Array]:
    """Return the one or four nodes of a branch that a coordinate needs, and their weights."""
    nodes = np.empty(4, np.int64)
    weights = np.zeros((1, WEIGHTS))
    count = locate(places, start, stop, x, nodes, weights, len(weights) - 1)
    return nodes[:count], weights[0]


@kernel
def find_groups(blend: Blend, along: Array, queries: Array, invert: bool) -> tuple[Array, Array]:
    """Return each look-up's group, interval * segments + segment, and its u in the interval."""
    nodes = blend.nodes
    z = blend.z
    groups = np.empty(len(along), np.int64)
    shares = np.empty(len(along))
    # Counting needs no branch, and so beats bisection. A block's counts run on vectors.
    for first in range(0, len(along), _BLOCK):
        block = slice(first, first + _BLOCK)
        intervals = groups[block]
        _count_at_or_below(nodes[1:-1], along[block], intervals)
        for k in range(len(intervals)):
            left = load(nodes, intervals[k])
            u = (load(along, first + k) - left) / (load(nodes, intervals[k] + 1) - left)
            store(shares, first + k, u)

        segments = np.empty(len(intervals), np.int64)
        if invert:
            _guess_segments(blend.guide, intervals, shares[block], queries[block], segments)
        else:
            _count_at_or_below(z[1:-1], queries[block], segments)
        for k in range(len(intervals)):
            intervals[k] = intervals[k] * (len(z) - 1) + min(segments[k], len(z) - 2)
    return groups, shares


@inline
def _count_at_or_below(edges: Array, x: Array, counts: Array) -> None:
    for k in range(len(x)):
        counts[k] = 0
    for edge in edges:
        for k in range(len(x)):
            counts[k] += edge <= load(x, k)


@helper
def _guess_segments(guide: Array, intervals: Array, u: Array, values: Array, out: Array) -> None:
    """Find each value on a straight line between two curves of the guide, by bisection.

    The values take each step together, so that their searches overlap.
    """
    pieces = guide.shape[1] - 1
    width = guide.shape[2]
    flat = guide.ravel()
    shares = np.empty(len(values))
    for k in range(len(values)):
        piece = min(max(int(load(u, k) * pieces), 0), pieces - 1)
        store(shares, k, load(u, k) * pieces - piece)
        out[k] = (intervals[k] * (pieces + 1) + piece) * width
    step = width >> 1
    while step:
        for k in range(len(values)):
            before = load(flat, out[k] + step)
            after = load(flat, out[k] + step + width)
            gap = np.float64(before + load(shares, k) * (after - before) - load(values, k))
            out[k] += step & ~(gap.view(np.int64) >> 63)  # a comparison would become a branch
        step >>= 1
    for k in range(len(values)):
        out[k] &= width - 1


@helper
@fills
def _blend_level(blend: Blend, interval: int, level: int, u: Array, work: Array) -> None:
    """Leave one level of the blend in work[-1], for the look-ups u[vector, lane]."""
    cubics = blend.cubics[interval, level]
    for leaf in range(len(cubics)):
        c0 = load(cubics, (leaf, 0))
        c1 = load(cubics, (leaf, 1))
        c2 = load(cubics, (leaf, 2))
        c3 = load(cubics, (leaf, 3))
        row = work[leaf]
        for v in range(len(u)):
            x = load(u, v)
            store(row, v, c0 + x * (c1 + x * (c2 + x * c3)))
    for k in range(len(blend.rows)):
        weights = weights_at(blend.weights, k)
        y0 = work[blend.rows[k, 0]]
        y1 = work[blend.rows[k, 1]]
        y2 = work[blend.rows[k, 2]]
        y3 = work[blend.rows[k, 3]]
        row = work[len(cubics) + k]
        for v in range(len(u)):
            store(row, v, cubic(load(y0, v), load(y1, v), load(y2, v), load(y3, v), weights))


@inline
def _checked_logit(held: Segment, value: Lanes, is_first: bool, is_last: bool) -> Lanes:
    """Return the logit of a value in its segment, an infinity past the curve, or else NaN."""
    _, _, high, rise, _, _ = held
    low = high + rise
    margin = 1e-9 * (1 + absolute(high) + absolute(low))
    above = if_less(high + margin, value, -np.inf if is_first else np.nan, np.nan)
    below = if_less(value, low - margin, np.inf if is_last else np.nan, np.nan)
    return if_less(high, value, above, if_less(low, value, logit_in_segment(held, value), below))


@kernel
def read_groups(
    blend: Blend, order: Array, ends: Array, shares: Array, queries: Array, invert: bool, out: Array
) -> None:
    """Put in out[i] the logit of a value's level if ``invert``, and else the value at a logit.

    The look-ups of group g are order[ends[g] : ends[g + 1]]. Where one cannot be answered here, it
    gets NaN or is left as it is.
    """
    z = blend.z
    segments = len(z) - 1
    work = np.empty((blend.cubics.shape[2] + len(blend.rows), _VECTORS, LANES))
    y = np.empty((_VECTORS, len(z), LANES))
    u = np.zeros((_VECTORS, LANES))
    asked = np.zeros((_VECTORS, LANES))
    answers = np.empty((_VECTORS, LANES))
    for group in range(blend.is_safe.size):
        interval = group // segments
        j = group % segments
        if not blend.is_safe[interval, j]:
            continue
        for first in range(ends[group], ends[group + 1], _VECTORS * LANES):
            count = min(_VECTORS * LANES, ends[group + 1] - first)
            vectors = (count + LANES - 1) // LANES
            for k in range(count):
                i = order[np.uint64(first + k)]
                store(u, (0, k), load(shares, i))  # k runs on through the rows
                store(asked, (0, k), load(queries, i))

            for level in range(max(j - 1, 0), min(j + 3, len(z))):
                _blend_level(blend, interval, level, u[:vectors], work)
                for v in range(vectors):
                    store(y, (v, level), load(work, (len(work) - 1, v)))
            for v in range(vectors):
                held = segment(y[v], z, j)
                if invert:
                    store(
                        answers, v, _checked_logit(held, load(asked, v), j == 0, j == segments - 1)
                    )
                else:
                    store(answers, v, value_in_segment(held, load(asked, v)))

            for k in range(count):
                store(out, order[np.uint64(first + k)], load(answers, (0, k)))


@kernel
def to_probabilities(logits: Array) -> None:
    """Turn logits into probabilities, in place, as a single look-up does."""
    for i in range(len(logits)):
        store(logits, i, probability(load(logits, i)))
