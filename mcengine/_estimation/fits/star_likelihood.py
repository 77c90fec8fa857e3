"""Conditional least squares for the STAR model."""

import math
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from ..._core.progress import progress_bar
from .whittle import LocalWhittle, wide_bandwidth

_NAMES = ("d1", "d2", "gamma", "c", "mean")
#: Past d = 1 the moving average cannot be inverted.
_D_BOUNDS = (-0.5, 1.0)
#: In units of the series' standard deviation. The sum of squares can have a dip near each start.
_GAMMA_BOUNDS = (0.2, 500.0)
_GAMMA_STARTS = (1.5, 15.0)
_STEP = 1e-6


class _Residuals:
    """The innovations and their Jacobian, over the free ones of (d1, d2, log gamma, c, mean)."""

    def __init__(self, z: Array, fixed: Array, free: list[int], lags: int) -> None:
        self._z = z
        self._fixed = fixed
        self._free = free
        self._lags = lags
        self._at = np.empty(0)
        self._e = np.empty(0)

    def _lanes(self, values: Array) -> Array:
        if not np.array_equal(values, self._at):
            parameters = np.repeat(self._fixed[:, None], kernels.LANES, axis=1)
            parameters[self._free] = values[:, None] + _STEP * np.eye(len(values), kernels.LANES, 1)
            parameters[2] = np.exp(parameters[2])
            e = kernels.star.innovations(self._z, parameters, self._lags)
            # Where the inversion explodes, the search only needs to see a bad fit.
            self._at = values.copy()
            self._e = np.clip(np.nan_to_num(e, nan=1e6), -1e6, 1e6)
        return self._e

    def __call__(self, values: Array) -> Array:
        return self._lanes(values)[:, 0]

    def jacobian(self, values: Array) -> Array:
        e = self._lanes(values)
        differences: Array = e[:, 1 : len(values) + 1] - e[:, :1]
        return differences / _STEP


def _standard_errors(e: Array, jacobian: Array) -> Array:
    """Return the sandwich errors, which hold when the innovations' variance changes."""
    u, singular, v = np.linalg.svd(jacobian, full_matrices=False)
    influence = (u / np.maximum(singular, 1e-12 * singular[0])) @ v
    errors: Array = np.linalg.norm(influence * e[:, None], axis=0)
    return errors


def fit(x: Array, c: float | None, lags: int, progress: bool) -> dict[str, Any]:
    """Return the fields of a ``StarFit``."""
    from scipy.optimize import least_squares

    centre = x.mean()
    reach = np.abs(x - x.mean()).max()
    scale = reach * np.std((x - centre) / reach)
    z = (x - centre) / scale
    d = float(LocalWhittle(wide_bandwidth(len(z)), bounds=(-0.4, 0.9))(z[None])[0])
    quantiles = np.quantile(z, [0.05, 0.3, 0.5, 0.7, 0.95]) + 1e-9 * np.arange(5)
    lower = np.array(
        [_D_BOUNDS[0], _D_BOUNDS[0], math.log(_GAMMA_BOUNDS[0]), quantiles[0], -np.inf]
    )
    upper = np.array([_D_BOUNDS[1], _D_BOUNDS[1], math.log(_GAMMA_BOUNDS[1]), quantiles[4], np.inf])
    free = [0, 1, 2, 3, 4] if c is None else [0, 1, 2, 4]
    starts = [
        np.array([d - 0.02, d + 0.02, math.log(gamma), midpoint, 0.0])
        for gamma in _GAMMA_STARTS
        for midpoint in (quantiles[1:4] if c is None else [(c - centre) / scale])
    ]
    residuals = _Residuals(z, starts[0], free, lags)
    fits = []
    with progress_bar("Fitting", len(starts), progress) as advance:
        for start in starts:
            bounds = (lower[free], upper[free])
            fits.append(least_squares(residuals, start[free], residuals.jacobian, bounds))
            advance(1)
    best = min(fits, key=lambda each: each.cost)
    values = starts[0].copy()
    errors = np.zeros(5)
    values[free] = best.x
    errors[free] = _standard_errors(best.fun, best.jac)
    gamma = math.exp(values[2]) / scale
    errors *= [1, 1, gamma, scale, scale]
    notes = [
        f"{_NAMES[i]} is at the end of its range, so the standard errors do not hold."
        for i in free
        if min(values[i] - lower[i], upper[i] - values[i]) < 1e-4
    ]
    if not best.success:
        notes.append("The search stopped before it converged.")
    if abs(values[1] - values[0]) < 2 * math.hypot(*errors[:2]):
        notes.append("d1 and d2 are not clearly apart, and then gamma means little; see star_test.")
    return {
        "d1": float(values[0]),
        "d2": float(values[1]),
        "gamma": float(gamma),
        "c": float(centre + scale * values[3]) if c is None else c,
        "mean": float(centre + scale * values[4]),
        "se": {_NAMES[i]: float(errors[i]) for i in free},
        "notes": tuple(notes),
    }
