"""Critical values that hold their level when a parameter of the null is estimated.

The plug-in curve c(estimate) is shifted, node by node, until the simulated size is right at every
true value. Undoing the estimate's noise is a deconvolution, so Levenberg-Marquardt steps weigh the
errors in size against the roughness of the shift. Each level alpha is fitted on its own.
"""

from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core.layout import Array
from .._core.surface import interpolate_along
from .._processes.null import Estimation

_STEPS = 24
_FIRST_DAMPING = 100.0
#: An error in the log odds of the size that costs as much as the two amounts below. At 5% it is
#: 0.07 points.
_TOLERANCE = 0.015
#: A shift of the curve, in log odds of the law with the parameter known.
_SHIFT = 8.0
#: A second difference of that shift, over one step of the parameter.
_BEND = 4.0
#: The weight of a true value outside the range that is served.
_OUTSIDE_WEIGHT = 0.1


@dataclass(frozen=True)
class JointCounts:
    """joint[i] counts the scores under true_values[i] between knots[i], by their estimates.

    The estimates lie on even places over ``spans[i]``.
    """

    true_values: Array
    knots: Array
    joint: Array
    spans: Array
    #: Whether the scores have ties.
    tied: bool = False


def calibrate(
    counts: JointCounts, alphas: Array, known: Array, tail: str, estimation: Estimation
) -> Array:
    """Turn known[true value, alpha] into critical values by the estimate."""
    if tail == "lower":
        mirrored = _calibrate(counts, 1 - alphas[::-1], known[:, ::-1], 0.949, estimation)
        return mirrored[:, ::-1]
    return _calibrate(counts, alphas, known, 0.5 if tail == "two-sided" else 0.05, estimation)


def _calibrate(
    counts: JointCounts, alphas: Array, known: Array, pivot: float, estimation: Estimation
) -> Array:
    """Calibrate the upper tail. The curve at the level ``pivot`` is not moved by any other."""
    logged = bool((known > 0).all())
    curves = np.log(known) if logged else known
    shifted = curves + _best_shift(counts, alphas, curves, logged, estimation)
    shifted = _in_order(shifted, curves, int(np.searchsorted(alphas, pivot)))
    if logged:
        return np.array(np.exp(shifted))
    if pivot < 0.5 and known.min() >= 0:  # stay above the atom at the lower end
        return np.asarray(np.maximum(shifted, known[:, -1:]))
    return shifted


def _log_odds_of_size(counts: JointCounts, thresholds: Array, logged: bool) -> tuple[Array, Array]:
    """Return the log odds of rejecting, [true value, alpha], and their slope in each threshold.

    thresholds[true value, place, alpha] is the critical value at each place of the estimate.
    """
    count = int(counts.joint[0].sum())
    values = np.ascontiguousarray(np.exp(thresholds) if logged else thresholds)
    above, density = kernels.histogram.exceedances(counts.knots, counts.joint, values)
    rate = (above.sum(axis=1) + 0.5) / (count + 1)
    slope = density * (values if logged else 1.0) / (count * rate * (1 - rate))[:, None]
    return np.log(rate / (1 - rate)), slope


def _best_shift(
    counts: JointCounts, alphas: Array, curves: Array, logged: bool, estimation: Estimation
) -> Array:
    """Return the shift of curves[true value, alpha] that gives the right size everywhere."""
    nodes = counts.true_values
    places = counts.joint.shape[1]
    estimates = np.linspace(counts.spans[:, 0], counts.spans[:, 1], places, axis=1)
    distinct, where = np.unique(estimates, return_inverse=True)
    # How much the threshold at each place moves with the shift at each node.
    influence = np.stack([np.interp(estimates, nodes, row) for row in np.eye(len(nodes))], axis=-1)

    log_odds = np.log(alphas / (1 - alphas))
    # Aiming at the size that the same bins give the known values cancels the bias of binning.
    target, _ = _log_odds_of_size(counts, np.repeat(curves[:, None], places, axis=1), logged)
    if counts.tied:  # each known value has a size of its own, which is not alpha
        target = np.broadcast_to(log_odds, target.shape)
    unit = _unit_of_shift(curves, log_odds)
    weights = _weights(counts, alphas, estimation)
    penalty = _penalty(nodes, estimation.step)

    # Each array has a row for each alpha. Shifts are in multiples of ``unit``.
    best = np.zeros_like(unit)
    least_cost = np.full(len(alphas), np.inf)
    trial = best.copy()
    damping = np.full(len(alphas), _FIRST_DAMPING)
    curvature = np.zeros((*unit.shape, len(nodes)))
    descent = np.zeros_like(unit)
    for _ in range(_STEPS):
        thresholds = interpolate_along(nodes, curves + (trial * unit).T, distinct)[where]
        odds, slope = _log_odds_of_size(counts, thresholds.reshape(*estimates.shape, -1), logged)
        errors = weights * (odds - target).T
        cost = np.sum(errors**2 + trial * (trial @ penalty), axis=1)
        by_node = (slope.swapaxes(1, 2) @ influence).swapaxes(0, 1)
        jacobian = by_node * weights[..., None] * unit[:, None]

        better = cost < least_cost  # keep a step that helps, or else damp it
        best[better] = trial[better]
        least_cost[better] = cost[better]
        curvature[better] = (jacobian.swapaxes(1, 2) @ jacobian)[better]
        descent[better] = ((errors[:, None] @ jacobian)[:, 0] - trial @ penalty)[better]
        damping = np.where(better, damping / 3, np.maximum(6 * damping, 2.0))

        # Damping by the penalty itself takes the smooth part of the shift first.
        damper = np.multiply.outer(damping, penalty + 0.5 * np.eye(len(nodes)))
        step = np.linalg.solve(curvature + penalty + damper, descent[..., None])[..., 0]
        trial = best + np.clip(step, -2, 2)
    shift: Array = (best * unit).T
    return shift


def _unit_of_shift(curves: Array, log_odds: Array) -> Array:
    """Return one unit of log odds in the curves' own scale, as [alpha, true value].

    It is taken over three levels to each side, which smooths it.
    """
    levels = np.arange(len(log_odds))
    low = np.maximum(levels - 3, 0)
    high = np.minimum(levels + 3, len(levels) - 1)
    unit: Array = ((curves[:, low] - curves[:, high]) / (log_odds[high] - log_odds[low])).T
    return unit


def _weights(counts: JointCounts, alphas: Array, estimation: Estimation) -> Array:
    """Return the weight of an error in size, as [alpha, true value]."""
    nodes = counts.true_values
    low, high = estimation.served or (nodes[0], nodes[-1])
    importance = np.where((nodes < low) | (nodes > high), _OUTSIDE_WEIGHT, 1.0)
    count = int(counts.joint[0].sum())
    noise = np.sqrt(_TOLERANCE**2 + 1 / (count * alphas * (1 - alphas)))
    weights: Array = importance / noise[:, None]
    return weights


def _penalty(nodes: Array, step: float) -> Array:
    """Return the quadratic form that measures a shift's size and roughness."""
    widths = np.diff(nodes) / step
    slopes = np.diff(np.eye(len(nodes)), axis=0) / widths[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt((widths[1:] + widths[:-1]) / 2)[:, None]
    form: Array = bends.T @ bends / _BEND**2 + np.eye(len(nodes)) / _SHIFT**2
    return form


def _in_order(curves: Array, known: Array, pivot: int) -> Array:
    """Make curves[node, alpha] fall at least a fifth as fast as ``known``, outward from one alpha.

    The far tails have few draws, and must not move the 5% value.
    """
    rest = curves - 0.2 * known
    rest[:, pivot::-1] = np.maximum.accumulate(rest[:, pivot::-1], axis=1)
    rest[:, pivot:] = np.minimum.accumulate(rest[:, pivot:], axis=1)
    ordered: Array = rest + 0.2 * known
    return ordered
