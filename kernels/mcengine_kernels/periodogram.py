"""Averaged periodograms of both segments at every split (Wang and Wang).

The sum over j <= m of |sum_{t<=k} x_t exp(i t lambda_j)|^2 is a quadratic form with the kernel
K(h) = sum_j cos(h lambda_j). Point k adds x_k (2 c_k + m x_k) to it, where
c_k = sum_{s<k} x_s K(k - s) is a causal convolution.
"""

import numpy as np

from . import Array
from ._compile import kernel
from ._lanes import absolute, load, log, maximum, store

_BLOCK = 128


@kernel
def convolve_by_resonators(x: Array, cutoffs: Array, c: Array) -> None:
    """Put c_k of x[t] in c[i, t] for each ascending cut-off m = cutoffs[i], in O(n max m).

    Goertzel's s_t = x_t + 2 cos(lambda) s_{t-1} - s_{t-2} gives
    sum_{s<t} x_s cos((t - s) lambda) = (s_t - s_{t-2} - x_t) / 2. Two frequencies run together,
    in registers, over a block of time that stays in the nearest cache.
    """
    n, lanes = len(x), x.shape[1:]
    twice_cos = 2.0 * np.cos(2.0 * np.pi / n * np.arange(1, cutoffs[-1] + 2))
    state = np.zeros((cutoffs[-1], 4) + lanes)
    carried, total = np.zeros((len(cutoffs), 2) + lanes), np.empty((_BLOCK,) + lanes)
    for start in range(0, n, _BLOCK):
        length, done = min(_BLOCK, n - start), 0
        total.fill(0.0)
        for i in range(len(cutoffs)):
            m = cutoffs[i]
            for j in range(done, m, 2):
                a, b, b_counts = twice_cos[j], twice_cos[j + 1], 1.0 * (j + 1 < m)
                older_a, s_a = load(state, (j, 0)), load(state, (j, 1))
                older_b, s_b = load(state, (j, 2)), load(state, (j, 3))
                for t in range(length):
                    value = load(x, start + t)
                    older_a, s_a = s_a, a * s_a + (value - older_a)
                    older_b, s_b = s_b, b * s_b + (value - older_b)
                    store(total, t, load(total, t) + (s_a + b_counts * s_b))
                store(state, (j, 0), older_a)
                store(state, (j, 1), s_a)
                store(state, (j, 2), older_b)
                store(state, (j, 3), s_b)
            done = m
            older, old = load(carried, (i, 0)), load(carried, (i, 1))
            for t in range(length):
                store(c, (i, start + t), 0.5 * (load(total, t) - older - m * load(x, start + t)))
                older, old = old, load(total, t)
            store(carried, (i, 0), older)
            store(carried, (i, 1), old)


@kernel
def sum_ordinates(x: Array, cutoffs: Array, kernel_sums: Array, centre: bool, c: Array) -> None:
    """Replace c[i, k - 1] by the sum of the first k points' squared DFT over cutoffs[i] ordinates.

    Centring on their mean mu makes the form Q(x, x) - 2 mu Q(x, 1) + mu^2 Q(1, 1).
    ``kernel_sums[i, t]``, the convolution of a constant, is K(1) + ... + K(t).
    """
    for i in range(len(cutoffs)):
        m = 1.0 * cutoffs[i]
        total = q_xx = q_x1 = q_11 = 0.0
        for t in range(len(x)):
            value, c_x = load(x, t), load(c, (i, t))
            q_xx += value * (2.0 * c_x + m * value)
            if centre:
                total += value
                q_x1 += value * (kernel_sums[i, t] + m) + c_x
                q_11 += 2.0 * kernel_sums[i, t] + m
                mu = total * (1.0 / (t + 1.0))
                store(c, (i, t), q_xx - mu * (2.0 * q_x1 - mu * q_11))
            else:
                store(c, (i, t), q_xx)


@kernel
def largest_contrasts(
    sums: Array, n: int, pairs: Array, trim: int, scaled: bool, out: Array, curve: Array
) -> None:
    """Put the maximum over trim <= k <= n - trim of t (1 - t) |2 log q (H_k - H*_{n-k})| in out.

    ``sums[0]`` and ``sums[1]`` come from the series and its reverse, and pairs[p] indexes the
    cut-offs [mq] and m. ``scaled`` multiplies by F_k(lambda_m), as the paper's phi does.
    ``curve[k]`` receives the last pair's values.
    """
    for p in range(len(pairs)):
        lower, upper = pairs[p]
        best = 0.0
        for k in range(trim, n - trim + 1):
            t = k * (1.0 / n)
            f_lower, f_upper = load(sums, (0, lower, k - 1)), load(sums, (0, upper, k - 1))
            b_lower, b_upper = load(sums, (1, lower, n - k - 1)), load(sums, (1, upper, n - k - 1))
            contrast = absolute(log(b_lower * f_upper / (f_lower * b_upper)))
            # F_k = f_upper / (n k), and its 1 / k cancels the t of t (1 - t).
            value = contrast * (f_upper * ((1.0 - t) / n**2) if scaled else t * (1.0 - t))
            best = maximum(best, value)
            if len(curve):
                store(curve, k, value)
        store(out, p, best)
