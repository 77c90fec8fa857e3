"""Breitung and Hassler's regression of a filtered series w_t on z_{t-1} = sum of w_{t-j} / j.

Both filters have weights that are integrals of exp(-j s) over s. A quadrature makes each a sum of
O(log n) autoregressions, which need no transform and let every path have its own d.
"""

import numpy as np

from . import Array
from ._compile import helper, kernel
from ._lanes import if_less, load, store

#: Autoregressions that run side by side. Their number must be a multiple of this.
ABREAST = 4


@helper
def _add_past(x: Array, roots: Array, weights: Array, out: Array) -> None:
    """Add the sum over i and j >= 1 of weights[i] roots[i]^(j - 1) x[t - j] to out[t]."""
    for i in range(0, len(roots), ABREAST):
        r0 = roots[i]
        r1 = roots[i + 1]
        r2 = roots[i + 2]
        r3 = roots[i + 3]
        w0 = load(weights, i)
        w1 = load(weights, i + 1)
        w2 = load(weights, i + 2)
        w3 = load(weights, i + 3)
        s0 = s1 = s2 = s3 = 0.0
        for t in range(len(x)):
            store(out, t, load(out, t) + w0 * s0 + w1 * s1 + w2 * s2 + w3 * s3)
            value = load(x, t)
            s0 = r0 * s0 + value
            s1 = r1 * s1 + value
            s2 = r2 * s2 + value
            s3 = r3 * s3 + value


@kernel
def whiten(paths: Array, d: Array, roots: Array, weights: Array) -> Array:
    """Return the residuals of the truncated (1 - L)^d x on the same filter of a constant.

    weights[path] is the filter of d less the nearest whole number; differences do the rest.
    """
    n = paths.shape[1]
    lanes = paths.shape[2:]
    out = np.empty_like(paths)
    work = np.empty((3, n) + lanes)
    y = work[0]
    w = work[1]
    constant = work[2]
    for g in range(len(paths)):
        memory = load(d, g)
        once = if_less(memory, 0.5, 0.0, 1.0)
        twice = if_less(memory, 1.5, 0.0, 1.0)
        last = last_step = 0.0
        for t in range(n):
            value = load(paths, (g, t))
            step = value - once * last
            store(y, t, step - twice * last_step)
            store(w, t, load(y, t))
            last = value
            last_step = step
        _add_past(y, roots, weights[g], w)
        c = 1.0
        cc = 0.0
        cw = 0.0
        for t in range(n):
            store(constant, t, c)
            cc = cc + c * c
            cw = cw + c * load(w, t)
            c *= 1.0 - memory * (1.0 / (t + 1.0))
        level = cw / cc
        for t in range(n):
            store(out, (g, t), load(w, t) - level * load(constant, t))
    return out


@kernel
def regress(w: Array, roots: Array, weights: Array, backward: bool) -> tuple[Array, Array]:
    """Return the squared t-ratio[path, k] of the values up to k, and the slope[path] of them all.

    ``backward`` reverses time, and takes the values after k.
    """
    n = w.shape[1]
    lanes = w.shape[2:]
    squares = np.empty((len(w), n + 1) + lanes)
    slopes = np.empty((len(w),) + lanes)
    y = np.empty((n,) + lanes)
    z = np.empty((n,) + lanes)
    for g in range(len(w)):
        for t in range(n):
            store(y, t, load(w, (g, n - 1 - t if backward else t)))
            store(z, t, 0.0)
        _add_past(y, roots, weights, z)
        ww = wz = zz = 0.0
        for t in range(1, n):
            now = load(y, t)
            past = load(z, t)
            ww = ww + now * now
            wz = wz + now * past
            zz = zz + past * past
            square = (t - 1.0) * wz * wz / (ww * zz - wz * wz)
            store(squares, (g, n - 1 - t if backward else t + 1), square)
        store(slopes, g, wz / zz)
    return squares, slopes
