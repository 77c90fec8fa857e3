"""Outliers: single values, and short runs, that stand apart from the series around them."""

import math

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array
from .constant import ConstantFit
from .grid import STEP, at_memory, correlate
from .volatility import spread

#: The most values in a run of outliers.
WIDEST_RUN = 32
_PASSES = 12
#: Past this lag, a filtered box is taken as its width times a filtered single value.
_EXACT_LAGS = 400


def _box_norms(step: Array, widest: int) -> Array:
    """Return the sum of squares of the filtered box of each width, from the filtered step."""
    widths = np.arange(1, widest + 1)
    padded = np.concatenate([np.zeros(widest), step[:_EXACT_LAGS]])
    delays = np.arange(widest, len(padded)) - widths[:, None]
    boxes = padded[widest:] - padded[delays]
    far = np.diff(step[_EXACT_LAGS - 1 :])
    norms: Array = np.vecdot(boxes, boxes) + far @ far * widths**2
    return norms


def find_spikes(fit: ConstantFit, removed: Array, level: Array) -> Array:
    """Return each value's excess, or 0, in a series from which ``fit`` had ``removed`` taken out.

    A run of height h adds h times a filtered box to the innovations, so its t-ratio is a
    correlation with that box. A large shock that the series carries on from is not a spike.
    ``level`` is the expected size of each innovation, up to a factor.
    """
    n = len(level)
    size = fft_length(n)
    step = at_memory(fit.filtered.shapes[STEP], fit.d)
    pulse = np.diff(step, prepend=0.0)
    transform = fourier.rfft(pulse, size)
    norms = _box_norms(step, min(WIDEST_RUN, n // 15))
    information = np.cumsum(pulse**2)[::-1] / norms[0]

    # Gaussian noise passes these squared t-ratios in about one series in twenty.
    thresholds = 2 * math.log(n) + 4.5 + 3 * np.log(np.arange(1, len(norms) + 1))
    usual_threshold = thresholds[0]
    # Where outliers have proved common, one more is less of a surprise.
    known = min(max(np.count_nonzero(np.diff(removed)) / 2, 1), n / 20)
    thresholds[0] -= 2 * math.log(known)

    scale = level * spread(fit.errors / level)
    spikes = np.zeros(n)
    best_runs = np.empty((3, n))
    for _ in range(_PASSES):
        errors = fit.errors
        put_back = removed - spikes
        if put_back.any():
            errors = errors + fourier.irfft(fourier.rfft(put_back, size) * transform)[:n]
        z = errors / scale
        products = correlate(z, transform)
        single_excess = products**2 / (information * norms[0]) - thresholds[0]
        single_excess = np.concatenate([[0], single_excess, [0]]).clip(0)
        edges = np.maximum(single_excess[:-1], single_excess[1:])
        kernels.weighted.boxes(products, information, edges, norms, thresholds, best_runs)
        runs = _separate_runs(best_runs, z, usual_threshold)
        if not runs:
            break
        for run, height in runs:
            spikes[run] += height * scale[run]
    return spikes


def _separate_runs(best_runs: Array, z: Array, threshold: float) -> list[tuple[slice, float]]:
    """Return the runs that stand out and lie apart, each with its height, the clearest first."""
    excess, widths, heights = best_runs
    starts = np.flatnonzero(excess > 0)
    is_taken = np.zeros(len(z), bool)
    largest = 0.0
    runs = []
    for t in starts[np.argsort(-excess[starts], kind="stable")]:
        run = slice(t, t + int(widths[t]))
        if excess[t] < 0.05 * largest:  # it may be only the wake of a larger one
            break
        if is_taken[run].any():
            continue
        is_taken[max(t - 4, 0) : run.stop + 4] = True
        as_one_shock = np.max(z[max(t - 1, 0) : run.stop + 1] ** 2)
        if excess[t] + threshold + 2 > as_one_shock:
            runs.append((run, heights[t]))
            largest = max(largest, excess[t])
    return runs
