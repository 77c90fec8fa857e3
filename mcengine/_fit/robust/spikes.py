"""Outliers: single values, and short runs, that stand apart from the series around them."""

import math

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from ..._process.fractional import fft_length
from .constant import STEP, ConstantFit, ahead, at
from .volatility import spread

#: The most values in a run of outliers.
WIDEST_RUN = 32
_PASSES = 12


def _norms(step: Array, widest: int) -> Array:
    """Return the sum of squares of the filtered box of each width, from the filtered step."""
    padded = np.concatenate([np.zeros(widest), step[:400]])
    delays = np.arange(widest, len(padded)) - np.arange(1, widest + 1)[:, None]
    boxes = padded[widest:] - padded[delays]
    far = np.diff(step[399:])  # where a box is as its width times a single value
    norms: Array = np.vecdot(boxes, boxes) + far @ far * np.arange(1, widest + 1) ** 2
    return norms


def find_spikes(fit: ConstantFit, removed: Array, level: Array) -> Array:
    """Return each value's excess, or 0, in a series from which ``fit`` had ``removed`` taken out.

    A run of height h adds h times a filtered box to the innovations, so its t-ratio is a
    correlation with that box. A large shock that the series carries on from is not a spike.
    """
    n, size = len(level), fft_length(len(level))
    step = at(fit.filtered.shapes[STEP], fit.d)
    pulse, norms = np.diff(step, prepend=0.0), _norms(step, min(WIDEST_RUN, n // 15))
    transform, information = np.fft.rfft(pulse, size), np.cumsum(pulse**2)[::-1] / norms[0]
    # Gaussian noise passes these squared t-ratios in about one series in twenty. Where outliers
    # have proved common, one more is less of a surprise.
    common = min(max(np.count_nonzero(np.diff(removed)) / 2, 1), n / 20)
    bars = 2 * math.log(n) + 4.5 + 3 * np.log(np.arange(1, len(norms) + 1))
    usual, bars[0] = bars[0], bars[0] - 2 * math.log(common)
    scale, spikes, found = level * spread(fit.errors / level), np.zeros(n), np.empty((3, n))
    for _ in range(_PASSES):
        errors, back = fit.errors, removed - spikes
        if back.any():
            errors = errors + np.fft.irfft(np.fft.rfft(back, size) * transform)[:n]
        z = errors / scale
        pull = ahead(z, transform)
        singles = np.concatenate([[0], pull**2 / (information * norms[0]) - bars[0], [0]]).clip(0)
        edges = np.maximum(singles[:-1], singles[1:])
        kernels.weighted.boxes(pull, information, edges, norms, bars, found)
        excess, widths, heights = found
        starts, taken, top = np.flatnonzero(excess > 0), np.zeros(n, bool), 0.0
        for t in starts[np.argsort(-excess[starts], kind="stable")]:
            run = slice(t, t + int(widths[t]))
            if excess[t] < 0.05 * top:  # it may be only the wake of a larger one
                break
            if not taken[run].any():
                taken[max(t - 4, 0) : run.stop + 4] = True
                if excess[t] + usual + 2 > np.max(z[max(t - 1, 0) : run.stop + 1] ** 2):
                    spikes[run] += heights[t] * scale[run]
                    top = max(top, excess[t])
        if not top:
            break
    return spikes
