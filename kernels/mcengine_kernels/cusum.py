"""Ratios of CUSUM functionals at every split (Horváth, Horváth and Hušková)."""

import numpy as np

from . import Array
from ._compile import fills, kernel
from ._lanes import if_less, load, maximum, store
from .hull import room, scan_extremes
from .variance import scan_level


@kernel
@fills
def _ratios(
    paths: Array,
    windows: tuple[Array, Array, Array],
    start: int,
    work: tuple[Array, ...],
    eta: Array,
    flat: Array,
    out: Array,
) -> None:
    n = paths.shape[1]
    (wanted, trims, weights) = windows
    ratio = eta[3]
    for g in range(len(paths)):
        for side in range(2):
            first = side * (n - 1)
            step = 1 - 2 * side
            if wanted[0] or wanted[1]:
                scan_extremes(paths[g], first, step, start, work, flat[0, side], flat[1, side])
            if wanted[2]:
                scan_level(paths[g], first, step, n - start, 1.0, None, eta[2, side])
                for k in range(start, n - start + 1):
                    store(eta, (2, side, k), load(eta, (2, side, k)) * (1.0 * k * k))
        for f in range(3):
            if not wanted[f]:
                continue
            for k in range(start, n - start + 1):
                forward = load(eta, (f, 0, k))
                backward = load(eta, (f, 1, n - k))
                store(ratio, (0, k), forward / backward)
                store(ratio, (1, k), backward / forward)
            for w in range(len(trims)):
                v = z = 0.0
                for k in range(trims[w], n - trims[w] + 1):
                    v = maximum(weights[w, n - k] * load(ratio, (0, k)), v)
                    z = maximum(weights[w, k] * load(ratio, (1, k)), z)
                store(out, (g, w, f, 0), v)
                store(out, (g, w, f, 1), z)
                store(out, (g, w, f, 2), maximum(v, z))


def ratios(paths: Array, wanted: Array, trims: Array, weights: Array) -> tuple[Array, Array]:
    """Score the splits trims[w] <= k <= n - trims[w] of each window w.

    V weighs split k by weights[w, n - k], and Z by weights[w, k]. Returns
    out[path, window, functional 1 to 3, (V, Z, T)], filled where ``wanted[functional]``, and the
    last path's eta[functional, (forward, backward), segment length].
    """
    n = paths.shape[1]
    lanes = paths.shape[2:]
    start = int(trims.min())
    out = np.zeros((len(paths), len(trims), 3, 3) + lanes)
    eta = np.empty((4, 2, n + 1) + lanes)
    flat = eta.reshape(4, 2, n + 1, -1)
    _ratios(paths, (wanted, trims, weights), start, room(n - start, lanes), eta, flat, out)
    return out, eta[:3]


@kernel
@fills
def _remove_mean_shift(paths: Array, residuals: Array, splits: Array) -> None:
    n = paths.shape[1]
    for g in range(len(paths)):
        mean = 0.0
        for t in range(n):
            mean += load(paths, (g, t))
        mean /= n
        total = best = best_total = 0.0
        split = 1.0
        for k in range(1, n):
            total += load(paths, (g, k - 1)) - mean
            gain = total * total * (1.0 / (1.0 * k * (n - k)))
            split = if_less(best, gain, k, split)
            best_total = if_less(best, gain, total, best_total)
            best = maximum(best, gain)
        before = mean + best_total / split
        after = mean - best_total / (n - split)
        for t in range(n):
            store(residuals, (g, t), load(paths, (g, t)) - if_less(t, split, before, after))
        store(splits, g, split)


def remove_mean_shift(paths: Array) -> tuple[Array, Array]:
    """Fit one change in the mean by least squares; return the residuals and its split k."""
    residuals = np.empty(paths.shape, paths.dtype)
    splits = np.empty((len(paths),) + paths.shape[2:])
    _remove_mean_shift(paths, residuals, splits)
    return residuals, splits
