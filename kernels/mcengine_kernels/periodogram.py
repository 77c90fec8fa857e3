"""Averaged periodograms of both segments at every split (Wang and Wang).

The sum over j <= m of |sum_{t<=k} x_t exp(i t lambda_j)|^2 is a quadratic form with the kernel
K(h) = sum_j cos(h lambda_j). Point k adds x_k u_k to it, where
u_k = m x_k + 2 sum_{s<k} x_s K(k - s) is a causal convolution.
"""

from functools import lru_cache

import numpy as np

from . import Array
from ._aligned import aligned_empty
from ._compile import fills, helper, inline, kernel
from ._lanes import load, store

#: The values that are taken at a time, so that the work on them stays in the nearest cache.
#: It must be a multiple of four.
_BLOCK = 64


@helper
@fills
def _sum_ordinates(
    x: Array, u: Array, u_of_ones: Array, centre: bool, start: int, q: Array, out: Array
) -> None:
    """Put in out[k - 1] the sum of the first k points' squared DFT, as the points x are taken in.

    They follow ``start`` others. ``u_of_ones`` is u for a whole series of ones.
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


@kernel
@fills
def _sum_by_convolution(
    path: Array,
    backward: bool,
    convolved: Array,
    u_of_ones: Array,
    centre: bool,
    q: Array,
    work: Array,
    out: Array,
) -> None:
    n = len(path)
    m = load(u_of_ones, 0)
    first = load(path, 0) * (1.0 if centre else 0.0)
    last = load(path, n - 1) * (1.0 if centre else 0.0)
    x = work[0]
    u = work[1]
    for start in range(0, n, _BLOCK):
        length = min(_BLOCK, n - start)
        for i in range(length):
            if backward:
                t = n - 1 - (start + i)
                about_first = load(convolved, n + t) + m * (load(path, t) - first)
                store(x, i, load(path, t) - last)
                store(u, i, about_first - (last - first) * load(u_of_ones, start + i))
            else:
                store(x, i, load(path, start + i) - first)
                store(u, i, load(convolved, start + i))
        _sum_ordinates(x[:length], u, u_of_ones, centre, start, q, out)


def sum_by_convolution(
    path: Array, backward: bool, convolved: Array, u_of_ones: Array, centre: bool, out: Array
) -> None:
    """Do as `sum_by_resonators` for one m, given the 2n values of one convolution.

    It is of the path, less its first value if ``centre``, with the weights at lags 0 to n - 1.
    Its first n values are u. Since K(n - h) = K(h), the next n weigh the points after t just as u
    weighs those before, so one convolution serves both directions.
    """
    lanes = path.shape[1:]
    q = np.zeros((4, *lanes))
    work = aligned_empty((2, _BLOCK, *lanes))
    _sum_by_convolution(path, backward, convolved, u_of_ones, centre, q, work, out)


@inline
def _resonate(inputs: Array, cutoffs: Array, twice_cos: Array, state: Array, u: Array) -> None:
    """Put in u[i, t] the sum of the first cutoffs[i] resonators, over one block.

    inputs[t] is x_t - x_{t-2} at an even t, and x_t - x_{t-4} at an odd one.

    Each resonator is loaded and stored once for four values. If the block's length is no multiple
    of four, up to three pass its end and spoil the state, so only the last block may be such.
    """
    for t in range(0, len(inputs), 4):
        two_back = t - 2 if t > 0 else _BLOCK - 2  # where the last block left it
        sum_0 = sum_1 = sum_2 = sum_3 = 0.0
        done = 0
        for i in range(len(cutoffs)):
            m = cutoffs[i]
            for j in range(done, m):
                a = load(twice_cos, (j, 0))
                b = load(twice_cos, (j, 1))
                older = load(state, (j, 0))
                old = load(state, (j, 1))
                s_1 = b * old + (a * load(inputs, t) + (load(inputs, t + 1) - older))
                s_3 = b * s_1 + (a * load(inputs, t + 2) + (load(inputs, t + 3) - old))
                sum_0 += a * old
                sum_1 += s_1
                sum_2 += a * s_1
                sum_3 += s_3
                store(state, (j, 0), s_1)
                store(state, (j, 1), s_3)
            done = m
            u_0 = sum_0 - load(u, (i, two_back)) + m * load(inputs, t)
            store(u, (i, t), u_0)
            store(u, (i, t + 1), sum_1)
            store(u, (i, t + 2), sum_2 - u_0 + m * load(inputs, t + 2))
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
    back_1 = back_2 = back_3 = back_4 = 0.0
    u = work[2:]
    for start in range(0, n, _BLOCK):
        length = min(_BLOCK, n - start)
        x = work[0, :length]
        inputs = work[1, :length]
        for t in range(length):
            value = load(path, first + step * (start + t)) - origin
            store(x, t, value)
            store(inputs, t, value - (back_4 if t % 2 else back_2))
            back_4 = back_3
            back_3 = back_2
            back_2 = back_1
            back_1 = value
        _resonate(inputs, cutoffs, twice_cos, state, u)
        for i in range(len(cutoffs)):
            _sum_ordinates(x, u[i], u_of_ones[i], centre, start, q[i], out[i])


@lru_cache(maxsize=8)
def _twice_cosines(n: int, m: int) -> Array:
    """Return out[j - 1] = (2 cos lambda_j, 2 cos 2 lambda_j), for j = 1..m."""
    lambdas = 2.0 * np.pi / n * np.arange(1, m + 1)
    return 2.0 * np.cos(np.outer(lambdas, [1, 2]))


def sum_by_resonators(
    path: Array, backward: bool, cutoffs: Array, u_of_ones: Array, centre: bool, out: Array
) -> None:
    """Do as `_sum_ordinates` for each ascending m = cutoffs[i], into out[i], in O(n max m).

    x is the path, read ``backward`` or not, and less its first value if ``centre``. One frequency's
    part of u follows Goertzel's recursion, with a = 2 cos(lambda):

        s_t = a s_{t-1} - s_{t-2} + x_t - x_{t-2}.

    At an even t only its sum over the frequencies is taken. The odd t have a recursion of their
    own, with b = 2 cos(2 lambda):

        s_t = b s_{t-2} - s_{t-4} + x_t - x_{t-4} + a (x_{t-1} - x_{t-3}).
    """
    lanes = path.shape[1:]
    twice_cos = _twice_cosines(len(path), int(cutoffs[-1]))
    state = aligned_empty((cutoffs[-1], 2, *lanes))
    state.fill(0.0)
    q = np.zeros((len(cutoffs), 4, *lanes))
    work = aligned_empty((2 + len(cutoffs), _BLOCK, *lanes))
    work.fill(0.0)
    _sum_by_resonators(path, backward, cutoffs, twice_cos, u_of_ones, centre, state, q, work, out)


def empty_sums(cutoffs: int, path: Array) -> Array:
    """Return room for sums[side, cut-off, k - 1], in the precision of the path."""
    return aligned_empty((2, cutoffs, *path.shape), path.dtype)
