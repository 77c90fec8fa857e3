"""The contrast between two segments' averaged-periodogram estimates of H (Wang and Wang).

sums[side, cut-off, k - 1] come from `periodogram`: side 0 from the first k values, and side 1 from
the last k. ``lower`` and ``upper`` index the cut-offs [mq] and m.
"""

import numpy as np

from . import Array
from ._compile import fills, inline, kernel
from ._lanes import Lanes, anywhere, if_less, load, load_as, log, maximum, minimum, store

#: A first look at one split in this many finds a value that few of the others can beat.
_FIRST_LOOK = 64
#: The neighbouring splits that share one bound.
_RUN = 16
#: A ratio times this is no less than it would be without rounding to single precision.
_ROUNDING = 1 + 1e-6


@inline
def _contrast_at(sums: Array, lower: int, upper: int, k: int, scaled: bool) -> tuple[Lanes, Lanes]:
    """Return a weight and a ratio r >= 1, where the contrast at k is the weight times log r."""
    n = sums.shape[2]
    t = k * (1.0 / n)
    before_upper = load(sums, (0, upper, k - 1))
    one = load(sums, (1, lower, n - k - 1)) * before_upper
    other = load(sums, (0, lower, k - 1)) * load(sums, (1, upper, n - k - 1))
    # F_k = before_upper / (n k), and its 1 / k cancels the t of t (1 - t).
    weight = before_upper * ((1.0 - t) * (1.0 / n**2)) if scaled else t * (1.0 - t)
    return weight, maximum(one, other) / minimum(one, other)


@kernel
@fills
def curve(sums: Array, lower: int, upper: int, trim: int, scaled: bool, out: Array) -> None:
    """Put t (1 - t) |2 log q (H_k - H*_{n-k})| in out[k], for trim <= k <= n - trim.

    ``scaled`` multiplies by F_k(lambda_m), as the paper's phi does.
    """
    for k in range(trim, sums.shape[2] - trim + 1):
        weight, ratio = _contrast_at(sums, lower, upper, k, scaled)
        store(out, k, weight * log(ratio))


@inline
def _bound_on_run(
    sums: Array, lower: int, upper: int, start: int, stop: int, scaled: bool
) -> tuple[Lanes, Lanes]:
    """Return upper bounds on the weight and the ratio of `_contrast_at`, for start <= k < stop.

    The work is in the precision of the sums, which is the faster where that is single.
    """
    n = sums.shape[2]
    precision = sums.dtype
    unit = 1.0 / load_as(precision, sums, (0, upper, n - 1))  # keeps the products in range
    largest_sum = largest = 0.0
    least = np.inf
    for k in range(start, stop):
        before_lower = load_as(precision, sums, (0, lower, k - 1))
        before_upper = load_as(precision, sums, (0, upper, k - 1))
        after_lower = load_as(precision, sums, (1, lower, n - k - 1))
        after_upper = load_as(precision, sums, (1, upper, n - k - 1))
        ratio = (after_lower * unit * before_upper) / (after_upper * unit * before_lower)
        largest_sum = maximum(largest_sum, before_upper)
        largest = maximum(largest, ratio)
        least = minimum(least, ratio)
    share_after = 1.0 - start * (1.0 / n)
    weight = largest_sum * (share_after / n / n) if scaled else share_after * stop / n
    return weight, maximum(largest, 1.0 / least) * _ROUNDING


@inline
def _may_beat(best: Lanes, weight: Lanes, r: Lanes) -> bool:
    """Say whether weight log r may pass ``best`` in any lane, without taking the log.

    The bound is log r <= (r - 1) (r + 5) / (4 r + 2).
    """
    loses = if_less(weight * (r - 1.0) * (r + 5.0), best * (4.0 * r + 2.0), 1.0, 0.0)
    may_win: bool = anywhere(1.0 - loses)
    return may_win


@kernel
@fills
def largest(sums: Array, pairs: Array, trim: int, scaled: bool, out: Array) -> None:
    """Put the largest value of `curve` in out[p], where pairs[p] is its ``lower`` and ``upper``.

    A run of splits is skipped where a bound shows that it loses, and so is a single split.
    """
    end = sums.shape[2] - trim + 1
    for p in range(len(pairs)):
        lower = pairs[p, 0]
        upper = pairs[p, 1]
        best = 0.0
        for k in range(trim, end, _FIRST_LOOK):
            weight, r = _contrast_at(sums, lower, upper, k, scaled)
            best = maximum(best, weight * log(r))
        for start in range(trim, end, _RUN):
            stop = min(start + _RUN, end)
            most_weight, most_r = _bound_on_run(sums, lower, upper, start, stop, scaled)
            if not _may_beat(best, most_weight, most_r):
                continue
            for k in range(start, stop):
                weight, r = _contrast_at(sums, lower, upper, k, scaled)
                if _may_beat(best, weight, r):
                    best = maximum(best, weight * log(r))
        store(out, p, best)
