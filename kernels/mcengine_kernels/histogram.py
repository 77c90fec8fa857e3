"""Integer counts that stand in for draws, and so merge to the same bits in any order."""

import numpy as np

from . import Array
from ._compile import kernel

_GOLDEN = 0.6180339887498949


@kernel
def count(
    values: Array, first: int, knots: Array, counts: Array, places: Array, rows: Array, joint: Array
) -> None:
    """Add values[cell, r] to counts[cell, interval, bin]; equal bins lie between two knots.

    The number of intervals must be a power of two. The end ones take all that lies beyond.
    If ``joint`` is not empty, joint[cell, place, interval] also counts the draw at one of the two
    whole numbers around places[rows[cell], r]. Its replication, ``first + r``, picks which, so
    that the rounding has no bias.
    """
    intervals, bins = counts.shape[1:]
    at = np.empty(values.shape[1], np.int64)
    for cell in range(len(values)):
        edges = knots[cell]
        step = intervals >> 1
        at[:] = 0
        while step:  # every draw takes each step of its search in turn, so that they overlap
            for r in range(len(at)):
                # The sign bit, since a comparison would become a branch. Adding 0 clears it in -0.
                gap = np.float64(values[cell, r] - edges[np.uint64(at[r] + step)] + 0.0)
                at[r] += step & ~(gap.view(np.int64) >> 63)
            step >>= 1
        for r in range(len(at)):
            x = values[cell, r]
            i = np.uint64(at[r])
            fraction = (x - edges[i]) / (edges[i + np.uint64(1)] - edges[i])
            counts[cell, i, int(min(bins - 1.0, max(0.0, fraction * bins)))] += 1
            if len(joint):
                turns = (first + r) * _GOLDEN
                place = int(places[rows[cell], r] + (turns - int(turns)))
                joint[cell, min(place, joint.shape[1] - 1), i] += 1


@kernel
def order_statistics(knots: Array, counts: Array, ranks: Array) -> Array:
    """Return out[cell, j], the draw of ascending rank ranks[j], counted from 1.

    The draws in a bin are taken to be evenly spread. A rank in an end interval gives NaN.
    """
    intervals, bins = counts.shape[1:]
    out = np.empty((len(counts), len(ranks)))
    for cell in range(len(counts)):
        flat = counts[cell].ravel()
        at = below = 0
        for j in range(len(ranks)):
            while below + flat[at] < ranks[j] - 0.5:
                below += flat[at]
                at += 1
            i = at // bins
            low = knots[cell, i]
            high = knots[cell, i + 1]
            fraction = (at % bins + (ranks[j] - 0.5 - below) / flat[at]) / bins
            tied = high == np.nextafter(low, np.inf)
            out[cell, j] = low if tied else low + fraction * (high - low)
            if i in (0, intervals - 1):
                out[cell, j] = np.nan
    return out


@kernel
def exceedances(knots: Array, joint: Array, thresholds: Array) -> tuple[Array, Array]:
    """Count the draws of joint[cell, place] above thresholds[cell, place, j], and their density."""
    intervals = joint.shape[2]
    above = np.zeros(thresholds.shape)
    density = np.zeros(thresholds.shape)
    tail = np.zeros(intervals + 1)
    for cell in range(len(joint)):
        edges = knots[cell]
        at = 0
        for place in range(joint.shape[1]):
            for i in range(intervals - 1, -1, -1):
                tail[i] = tail[i + 1] + joint[cell, place, i]
            for j in range(thresholds.shape[2]):
                x = thresholds[cell, place, j]
                while at > 0 and edges[at] > x:  # one threshold is near the last
                    at -= 1
                while at < intervals - 1 and edges[at + 1] <= x:
                    at += 1
                share = min(1.0, max(0.0, (edges[at + 1] - x) / (edges[at + 1] - edges[at])))
                above[cell, place, j] = tail[at + 1] + share * joint[cell, place, at]
                low = max(at - 2, 0)
                high = min(at + 3, intervals)
                width = max(edges[high] - edges[low], 1e-300)
                density[cell, place, j] = (tail[low] - tail[high]) / width
    return above, density
