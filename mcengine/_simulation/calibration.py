"""Critical values that hold their level when d is estimated.

The plug-in curve c(d_hat) is shifted, node by node, until the simulated size is right at every
true d. Undoing the estimate's noise is a deconvolution, so Levenberg-Marquardt steps weigh the
errors in size against the roughness of the shift.
"""

from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core.layout import Array
from .._core.surface import interpolate_along

_STEPS, _FIRST_DAMPING = 24, 100.0
#: An error in the log odds of the size that is worth a shift of the sizes below. At 5% it is
#: 0.07 points.
_TOLERANCE = 0.015
#: In log odds of the known-d law: the shift itself, and its second difference over 0.1 in d.
_SHIFT, _BEND = 8.0, 4.0
_OUTSIDE_WEIGHT = 0.1


def _penalty(d: Array) -> Array:
    """Return the quadratic form that measures a shift's size and roughness."""
    widths = np.diff(d) / 0.1
    slopes = np.diff(np.eye(len(d)), axis=0) / widths[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt((widths[1:] + widths[:-1]) / 2)[:, None]
    form: Array = bends.T @ bends / _BEND**2 + np.eye(len(d)) / _SHIFT**2
    return form


def _in_order(curves: Array, known: Array, pivot: int) -> Array:
    """Make curves[d, alpha] fall at least a fifth as fast as ``known``, outward from one alpha.

    Each alpha is fitted alone, and the far tails, which have few draws, must not move the 5% value.
    """
    rest = curves - 0.2 * known
    rest[:, pivot::-1] = np.maximum.accumulate(rest[:, pivot::-1], axis=1)
    rest[:, pivot:] = np.minimum.accumulate(rest[:, pivot:], axis=1)
    ordered: Array = rest + 0.2 * known
    return ordered


@dataclass(frozen=True)
class Counts:
    """joint[i] counts the scores under d[i] between knots[i], by their estimates of d.

    Those lie on even places over ``spans[i]``.
    """

    d: Array
    knots: Array
    joint: Array
    spans: Array
    #: Whether the scores have ties.
    tied: bool = False


def calibrate(
    counts: Counts, alphas: Array, known: Array, tail: str, served: tuple[float, float]
) -> Array:
    """Turn known[true d, alpha] into critical values by estimated d."""
    if tail == "lower":
        return _calibrate(counts, 1 - alphas[::-1], known[:, ::-1], 0.949, served)[:, ::-1]
    return _calibrate(counts, alphas, known, 0.5 if tail == "two-sided" else 0.05, served)


def _calibrate(
    counts: Counts, alphas: Array, known: Array, pivot: float, served: tuple[float, float]
) -> Array:
    d, knots, joint, spans = counts.d, counts.knots, counts.joint, counts.spans
    count = int(joint[0].sum())
    logged = bool((known > 0).all())
    y = np.log(known) if logged else known
    estimates = np.linspace(spans[:, 0], spans[:, 1], joint.shape[1], axis=1)
    hats = np.stack([np.interp(estimates, d, row) for row in np.eye(len(d))], axis=-1)
    distinct, where = np.unique(estimates, return_inverse=True)

    def size(thresholds: Array) -> tuple[Array, Array]:
        """Return the log odds of rejecting, [d, alpha], and how each place's threshold moves it."""
        values = np.ascontiguousarray(np.exp(thresholds) if logged else thresholds)
        above, density = kernels.histogram.exceedances(knots, joint, values)
        rate = (above.sum(axis=1) + 0.5) / (count + 1)
        slope = density * (values if logged else 1.0) / (count * rate * (1 - rate))[:, None]
        return np.log(rate / (1 - rate)), slope

    # Aiming at the same bins' size for the known-d values cancels the bias of binning.
    target, _ = size(np.repeat(y[:, None], joint.shape[1], axis=1))
    # One unit of log odds, in the curve's own scale and smoothed over alpha.
    z = np.log(alphas / (1 - alphas))
    if counts.tied:  # each known-d value has a size of its own, which is not alpha
        target = np.broadcast_to(z, target.shape)
    low, high = np.maximum(np.arange(len(z)) - 3, 0), np.minimum(np.arange(len(z)) + 3, len(z) - 1)
    unit = ((y[:, low] - y[:, high]) / (z[high] - z[low])).T
    weights = (
        np.where((d < served[0]) | (d > served[1]), _OUTSIDE_WEIGHT, 1.0)
        / np.sqrt(_TOLERANCE**2 + 1 / (count * alphas * (1 - alphas)))[:, None]
    )
    penalty = _penalty(d)
    shift, least = np.zeros_like(unit), np.full(len(alphas), np.inf)
    trial, damping = shift.copy(), np.full(len(alphas), _FIRST_DAMPING)
    normal, pull = np.zeros((*unit.shape, len(d))), np.zeros_like(unit)
    for _ in range(_STEPS):
        curve = interpolate_along(d, y + (trial * unit).T, distinct)[where]
        odds, slope = size(curve.reshape(*estimates.shape, -1))
        errors = weights * (odds - target).T
        cost = np.sum(errors**2 + trial * (trial @ penalty), axis=1)
        jacobian = (slope.swapaxes(1, 2) @ hats).swapaxes(0, 1) * weights[..., None] * unit[:, None]
        better = cost < least  # at each alpha, keep a step that helps, or else damp it
        shift[better], least[better] = trial[better], cost[better]
        normal[better] = (jacobian.swapaxes(1, 2) @ jacobian)[better]
        pull[better] = ((errors[:, None] @ jacobian)[:, 0] - trial @ penalty)[better]
        damping = np.where(better, damping / 3, np.maximum(6 * damping, 2.0))
        # Damping by the penalty itself takes the smooth part of the shift first.
        damped = normal + penalty + np.multiply.outer(damping, penalty + 0.5 * np.eye(len(d)))
        trial = shift + np.clip(np.linalg.solve(damped, pull[..., None])[..., 0], -2, 2)
    shifted = _in_order(y + (shift * unit).T, y, int(np.searchsorted(alphas, pivot)))
    if logged:
        return np.array(np.exp(shifted))
    return np.maximum(shifted, known[:, -1:]) if pivot < 0.5 and known.min() >= 0 else shifted
