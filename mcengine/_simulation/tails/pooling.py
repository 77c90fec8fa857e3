"""From the trails of independent crowds to quantiles, their errors, and where they end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from .crowd import Ending, Trail

#: Crowds that leave a larger relative error in a probability disagree too much to be trusted.
LARGEST_ERROR = 0.3
#: The slope of the quantiles is taken over this distance to each side, in log probability.
_SLOPE_SPAN = 0.5


@dataclass(frozen=True)
class PooledTail:
    """Upper quantiles at rising tail probabilities. They are NaN where they cannot be trusted."""

    values: Array
    errors: Array
    #: Why some are NaN.
    ending: Ending


def pool(trails: Sequence[Trail], alphas: Array, must_agree: bool = True) -> PooledTail:
    """Average the crowds' tail probabilities, which are unbiased, and invert that average."""
    values = np.concatenate([trail.outputs[0] for trail in trails])
    weights = np.concatenate([trail.weights for trail in trails]) / len(trails)
    distinct, where = np.unique(values, return_inverse=True)
    at_or_beyond = np.cumsum(np.bincount(where, weights)[::-1])

    def quantiles(levels: Array) -> Array:
        """Read the line through each value and its p-value, which serves a law with ties too."""
        read: Array = np.interp(np.log(levels), np.log(at_or_beyond), distinct[::-1])
        return read

    found = quantiles(alphas)
    by_crowd = np.array([(trail.outputs[0] > found[:, None]) @ trail.weights for trail in trails])
    relative_errors = _relative_error_of_mean(by_crowd)
    outer = quantiles(alphas * np.exp(-_SLOPE_SPAN))
    inner = quantiles(alphas * np.exp(_SLOPE_SPAN))
    errors = relative_errors * (outer - inner) / (2 * _SLOPE_SPAN)

    last = _last_to_count(trails)
    is_sound = found < last.valid_to
    if must_agree:
        is_sound &= relative_errors < LARGEST_ERROR
    is_trusted = _trusted_inward(is_sound)
    ending = last.ending
    if ending == Ending.ARRIVED and not is_trusted.all():
        ending = Ending.NO_MIXING
    return PooledTail(
        np.where(is_trusted, found, np.nan), np.where(is_trusted, errors, np.nan), ending
    )


def endings(pooled: Sequence[PooledTail]) -> dict[str, Array]:
    """Return how many levels each tail lacks, and why."""
    return {
        "missing": np.array([np.isnan(tail.values).sum() for tail in pooled]),
        "endings": np.array([tail.ending for tail in pooled]),
    }


def _last_to_count(trails: Sequence[Trail]) -> Trail:
    """Return the trail at whose end the tail ends.

    A few crowds may stall or stop mixing: that leaves no bias, and their error shows in the spread.
    One that met a score that is not finite did not go on, and so ends the tail at once.
    """
    by_end = sorted(trails, key=lambda trail: trail.valid_to)
    tolerated = len(trails) // 4
    for trail in by_end[:tolerated]:
        if trail.ending == Ending.NOT_FINITE:
            return trail
    return by_end[tolerated]


def _relative_error_of_mean(by_crowd: Array) -> Array:
    """Return the relative standard error of the mean of by_crowd[crowd, ...]; 1 if that is 0."""
    mean = by_crowd.mean(axis=0)
    error = by_crowd.std(axis=0, ddof=1) / np.sqrt(len(by_crowd))
    relative: Array = np.divide(error, mean, out=np.ones_like(mean), where=mean > 0)
    return relative


def _trusted_inward(is_sound: Array) -> Array:
    """Trust a level, of rising ones, only if it and all the larger ones are sound."""
    trusted: Array = np.logical_and.accumulate(is_sound[::-1])[::-1]
    return trusted
