"""Bai and Perron's dynamic programme for the least-squares partition of a series."""

import numpy as np

from . import Array
from ._compile import kernel


@kernel
def best_partitions(y: Array, breaks: int, shortest: int, detrend: bool) -> tuple[Array, Array]:
    """Return previous[b, j]: the last break of the best cut of y[:j] into b + 1 segments.

    Also return explained[b, j], the sum of squares that the best b segments explain.
    The least residual sum is the greatest explained sum. For a segment of length L that is
    S^2 / L for its level, plus S_t^2 / (L (L^2 - 1) / 12) for its slope, where S sums y and S_t
    sums y times centred time. Both come from prefix sums.
    """
    n = len(y)
    s = np.zeros(n + 1)
    st = np.zeros(n + 1)
    for t in range(n):
        s[t + 1] = s[t] + y[t]
        st[t + 1] = st[t] + t * y[t]
    length = np.maximum(np.arange(n + 1.0), 2.0 if detrend else 1.0)
    per_level = 1.0 / length
    per_slope = np.zeros(n + 1)
    if detrend:
        per_slope = 12.0 / (length * (length * length - 1.0))
    explained = np.full((breaks + 2, n + 1), -np.inf)
    explained[0, 0] = 0.0
    previous = np.zeros((breaks + 1, n + 1), np.int64)
    for b in range(breaks + 1):
        for j in range(n if b == breaks else (b + 1) * shortest, n + 1):
            if n - shortest < j < n:  # no room for another segment
                continue
            best = -np.inf
            for i in range(b * shortest, j - shortest + 1 if b else 1):
                level = s[j] - s[i]
                slope = st[j] - st[i] - 0.5 * (i + j - 1) * level
                total = explained[b, i] + level**2 * per_level[j - i] + slope**2 * per_slope[j - i]
                if total > best:
                    best = total
                    previous[b, j] = i
            explained[b + 1, j] = best
    return previous, explained
