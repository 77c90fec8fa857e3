"""Outliers: single values, and short runs, that stand apart from the series around them."""

import math
from functools import lru_cache

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .constant import ConstantFit
from .grid import STEP, Correlator, at_memory
from .volatility import spread

#: The most values in a run of outliers.
WIDEST_RUN = 32
_PASSES = 12
#: Past this lag, a filtered box is taken as its width times a filtered single value.
_EXACT_LAGS = 400


@lru_cache(maxsize=16)
def _thresholds(n: int) -> Array:
    """Return, for each width, a squared t-ratio that one Gaussian series in twenty passes."""
    widths = np.arange(1, min(WIDEST_RUN, n // 15) + 1)
    thresholds: Array = 2 * math.log(n) + 4.5 + 3 * np.log(widths)
    return thresholds


def find_spikes(fit: ConstantFit, removed: Array, level: Array) -> Array:
    """Return each value's excess, or 0, in a series from which ``fit`` had ``removed`` taken out.

    A run of height h adds h times a filtered box to the innovations, so its t-ratio is a
    correlation with that box. A large shock that the series carries on from is not a spike.
    ``level`` is the expected size of each innovation, up to a factor.
    """
    n = len(level)
    step = at_memory(fit.filtered.shapes[STEP], fit.d)
    pulse = step.copy()
    pulse[1:] -= step[:-1]
    with_pulse = Correlator(pulse[None])
    thresholds = _thresholds(n).copy()
    norms = np.empty(len(thresholds))
    kernels.weighted.box_norms(step, _EXACT_LAGS, norms)
    information = (pulse * pulse).cumsum()[::-1] / norms[0]

    # Where outliers have proved common, one more is less of a surprise.
    known = min(max(np.count_nonzero(removed[1:] - removed[:-1]) / 2, 1), n / 20)
    thresholds[0] -= 2 * math.log(known)

    scale = level * spread(fit.errors / level)

    def standardised(spikes: Array) -> Array:
        """Return the innovations with these spikes taken out, in place of those ``removed``."""
        errors = fit.errors
        put_back = removed - spikes
        if np.count_nonzero(put_back):  # a convolution is a correlation with time reversed
            errors = errors + with_pulse(put_back[None, ::-1].copy())[0, ::-1]
        z: Array = errors / scale
        return z

    spikes = np.zeros(n)
    z = standardised(spikes)
    best_runs = np.empty((4, n))
    for _ in range(_PASSES):
        products = with_pulse(z[None])[0]
        if not kernels.weighted.boxes(products, information, norms, thresholds, best_runs):
            break
        runs = _separate_runs(best_runs[:3], z, _thresholds(n)[0])
        # Under a negative d, far runs explain the same thing, and together they overshoot.
        for taken in (runs, runs[:1]):
            trial = spikes.copy()
            for run, height in taken:
                trial[run] += height * scale[run]
            trial_z = standardised(trial)
            if trial_z @ trial_z < z @ z:
                break
        else:
            break
        spikes = trial
        z = trial_z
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
