"""Averaged periodograms of both segments at every split (Wang and Wang).

The sum over j <= m of |sum_{t<=k} x_t exp(i t lambda_j)|^2 is a quadratic form with the kernel
K(h) = sum_j cos(h lambda_j). Point k adds x_k u_k to it, where
u_k = m x_k + 2 sum_{s<k} x_s K(k - s) is a causal convolution.
"""

import numpy as np

from . import Array
from ._aligned import aligned_empty
from ._compile import fills, inline, kernel
from ._lanes import Lanes, anywhere, if_less, load, log, maximum, minimum, store

#: The values that are taken at a time, so that the work on them stays in the nearest cache.
#: It must be a multiple of four.
_BLOCK = 24
#: A first look at one split in this many finds a value that few of the others can beat.
_FIRST_LOOK = 64


@kernel
@fills
def sum_ordinates(
    x: Array, u: Array, u_of_ones: Array, centre: bool, start: int, q: Array, out: Array
) -> None:
    """Put in out[k - 1] the sum of the first k points' squared DFT, as the points x are taken in.

    They follow ``start`` others. ``u_of_ones`` is the whole convolution of a series of ones.
    Centring on the mean mu makes the form Q(x, x) - 2 mu Q(x, 1) + mu^2 Q(1, 1). q carries these
    three and the sum of x from one call to the next, and begins as zeros.
    """
    q_xx = load(q, 0)
    twice_q_x1 = load(q, 1)
    q_11 = load(q, 2)
    total = load(q, 3)
    for i in range(len(x)):
        t = start + i
        value = load(x, i)
        q_xx += value * load(u, i)
        if centre:
            total += value
            twice_q_x1 += value * load(u_of_ones, t) + load(u, i)
            q_11 += load(u_of_ones, t)
            mu = total * (1.0 / (t + 1.0))
            store(out, t, q_xx - mu * (twice_q_x1 - mu * q_11))
        else:
            store(out, t, q_xx)
    store(q, 0, q_xx)
    store(q, 1, twice_q_x1)
    store(q, 2, q_11)
    store(q, 3, total)


@inline
def _resonate(x: Array, cutoffs: Array, twice_cos: Array, state: Array, u: Array) -> None:
    """Put in u[i, t] the sum of the first cutoffs[i] resonators, as they take in x.

    Each resonator takes four steps at a time, so its state is loaded and stored once for all four.
    x starts a buffer of _BLOCK values. If its length is no multiple of four, up to three steps pass
    its end and spoil the state, so only the last block may be such.
    """
    for t in range(0, len(x), 4):
        sum_0 = sum_1 = sum_2 = sum_3 = 0.0
        done = 0
        for i in range(len(cutoffs)):
            for j in range(done, cutoffs[i]):
                a = load(twice_cos, j)
                older = load(state, (j, 0))
                old = load(state, (j, 1))
                s_0 = a * old + (load(x, t) - older)
                sum_0 += s_0
                s_1 = a * s_0 + (load(x, t + 1) - old)
                sum_1 += s_1
                s_2 = a * s_1 + (load(x, t + 2) - s_0)
                sum_2 += s_2
                s_3 = a * s_2 + (load(x, t + 3) - s_1)
                sum_3 += s_3
                store(state, (j, 0), s_2)
                store(state, (j, 1), s_3)
            done = cutoffs[i]
            store(u, (i, t), sum_0)
            store(u, (i, t + 1), sum_1)
            store(u, (i, t + 2), sum_2)
            store(u, (i, t + 3), sum_3)


@kernel
@fills
def _sum_by_resonators(
    path: Array,
    backward: bool,
    cutoffs: Array,
    twice_cos: Array,
    u_of_ones: Array,
    centre: bool,
    state: Array,
    q: Array,
    work: Array,
    out: Array,
) -> None:
    n = len(path)
    first = n - 1 if backward else 0
    step = -1 if backward else 1
    origin = load(path, first) * (1.0 if centre else 0.0)
    older = old = 0.0
    u = work[2:]
    for start in range(0, n, _BLOCK):
        length = min(_BLOCK, n - start)
        x = work[0, :length]
        changes = work[1, :length]
        for t in range(length):
            value = load(path, first + step * (start + t)) - origin
            store(x, t, value)
            store(changes, t, value - older)
            older = old
            old = value
        _resonate(changes, cutoffs, twice_cos, state, u)
        for i in range(len(cutoffs)):
            sum_ordinates(x, u[i], u_of_ones[i], centre, start, q[i], out[i])


def sum_by_resonators(
    path: Array, backward: bool, cutoffs: Array, u_of_ones: Array, centre: bool, out: Array
) -> None:
    """Do as `sum_ordinates` for each ascending m = cutoffs[i], into out[i], in O(n max m).

    x is the path, read ``backward`` or not, and less its first value if ``centre``. One frequency's
    part of u follows Goertzel's recursion, s_t = 2 cos(lambda) s_{t-1} - s_{t-2} + x_t - x_{t-2}.
    """
    lanes = path.shape[1:]
    twice_cos = 2.0 * np.cos(2.0 * np.pi / len(path) * np.arange(1, cutoffs[-1] + 1))
    state = aligned_empty((cutoffs[-1], 2, *lanes))
    state.fill(0.0)
    q = np.zeros((len(cutoffs), 4, *lanes))
    work = aligned_empty((2 + len(cutoffs), _BLOCK, *lanes))
    work.fill(0.0)
    _sum_by_resonators(path, backward, cutoffs, twice_cos, u_of_ones, centre, state, q, work, out)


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
def contrasts(sums: Array, lower: int, upper: int, trim: int, scaled: bool, out: Array) -> None:
    """Put t (1 - t) |2 log q (H_k - H*_{n-k})| in out[k], for trim <= k <= n - trim.

    ``sums[0]`` and ``sums[1]`` come from the series and its reverse. ``lower`` and ``upper`` index
    the cut-offs [mq] and m. ``scaled`` multiplies by F_k(lambda_m), as the paper's phi does.
    """
    for k in range(trim, sums.shape[2] - trim + 1):
        weight, ratio = _contrast_at(sums, lower, upper, k, scaled)
        store(out, k, weight * log(ratio))


@kernel
@fills
def largest_contrasts(sums: Array, pairs: Array, trim: int, scaled: bool, out: Array) -> None:
    """Put the largest of `contrasts` in out[p], where pairs[p] is its ``lower`` and ``upper``.

    The log is skipped where the bound log r <= (r - 1) (r + 5) / (4 r + 2) shows that it loses.
    """
    for p in range(len(pairs)):
        best = 0.0
        for step in (_FIRST_LOOK, 1):
            for k in range(trim, sums.shape[2] - trim + 1, step):
                weight, r = _contrast_at(sums, pairs[p, 0], pairs[p, 1], k, scaled)
                may_win = if_less(weight * (r - 1.0) * (r + 5.0), best * (4.0 * r + 2.0), 0.0, 1.0)
                if anywhere(may_win):
                    best = maximum(best, weight * log(r))
        store(out, p, best)
