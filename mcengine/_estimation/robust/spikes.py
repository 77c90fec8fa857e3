"""Outliers: single values, and short runs, that stand apart from the series around them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .constant import ConstantFit
from .grid import STEP, Correlator, at_memory, running_totals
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


def box_norms(steps: Array, widest: int, exact: int) -> Array:
    """Return, for each row's filtered step, the sum of squares of the box of each width from 1 on.

    A box is a step less the same step delayed. Past ``exact`` lags, it is taken as its width times
    a single value.
    """
    widths = np.arange(1, widest + 1)
    near = steps[:, :exact]
    later = np.concatenate([near[:, 1:], np.zeros((len(near), widest))], axis=1)
    products = np.array([np.correlate(a, b) for a, b in zip(later, near, strict=True)])
    squares = running_totals(near * near)
    near_norms = squares[:, -1:] + squares[:, -1 - widths] - 2 * products

    far_pulses = steps[:, exact:] - steps[:, exact - 1 : -1]
    norms: Array = near_norms + np.vecdot(far_pulses, far_pulses)[:, None] * widths**2
    return norms


class _SpikeSearch:
    """The t-ratios of runs in several series. ``rows`` picks some of them, as a list or a slice."""

    def __init__(self, fits: Sequence[ConstantFit], removed: Array, level: Array) -> None:
        n = level.shape[1]
        steps = np.array([at_memory(fit.filtered.shapes[STEP], fit.d) for fit in fits])
        pulses = steps.copy()
        pulses[:, 1:] -= steps[:, :-1]
        self._with_pulses = Correlator(pulses)
        self._norms = box_norms(steps, len(_thresholds(n)), _EXACT_LAGS)
        self._information = running_totals(pulses * pulses)[:, ::-1] / self._norms[:, :1]

        # Where outliers have proved common, one more is less of a surprise.
        known = (removed[:, 1:] != removed[:, :-1]).sum(axis=1) / 2
        self._thresholds = np.repeat(_thresholds(n)[None], len(fits), axis=0)
        self._thresholds[:, 0] -= 2 * np.log(np.minimum(np.maximum(known, 1), n / 20))

        self._removed = removed
        self._errors = np.array([fit.errors for fit in fits])
        self._scale = level * spread(self._errors / level)

    def standardised(self, rows: Any, spikes: Array) -> Array:
        """Return the innovations with these spikes taken out, in place of those ``removed``."""
        errors = self._errors[rows]
        put_back = self._removed[rows] - spikes
        if put_back.any():  # a convolution is a correlation with time reversed
            errors = errors + self._with_pulses(put_back[:, ::-1], rows)[:, ::-1]
        z: Array = errors / self._scale[rows]
        return z

    def best_runs(self, rows: Any, z: Array) -> Array:
        """Return the best run from each time on, as out[series, (excess, width, height), t]."""
        products = self._with_pulses(z, rows)
        return kernels.boxes.best_runs(
            products, self._information[rows], self._norms[rows], self._thresholds[rows]
        )

    def take_out(self, i: int, z: Array, best_runs: Array) -> Array:
        """Return one series' spikes, by taking out runs until no more stand out or help."""
        n = len(z)
        spikes = np.zeros(n)
        for _ in range(_PASSES):
            runs = _separate_runs(best_runs, z, _thresholds(n)[0])
            # Under a negative d, far runs explain the same thing, and together they overshoot.
            for taken in (runs, runs[:1]):
                trial = spikes.copy()
                for run, height in taken:
                    trial[run] += height * self._scale[i, run]
                (trial_z,) = self.standardised([i], trial[None])
                if trial_z @ trial_z < z @ z:
                    break
            else:
                break
            spikes = trial
            z = trial_z
            (best_runs,) = self.best_runs([i], z[None])
            if not best_runs[0].any():
                break
        return spikes


def find_spikes(fits: Sequence[ConstantFit], removed: Array, level: Array) -> Array:
    """Return each value's excess, or 0, in series from which the fits had ``removed`` taken out.

    A run of height h adds h times a filtered box to the innovations, so its t-ratio is a
    correlation with that box. A large shock that the series carries on from is not a spike.
    ``level`` is the expected size of each innovation, up to a factor. Each series has a row.
    """
    search = _SpikeSearch(fits, removed, level)
    spikes = np.zeros(removed.shape)
    z = search.standardised(slice(None), spikes)
    best_runs = search.best_runs(slice(None), z)
    for i in np.flatnonzero(best_runs[:, 0].any(axis=1)).tolist():
        spikes[i] = search.take_out(i, z[i], best_runs[i])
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
