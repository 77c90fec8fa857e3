"""Shrinking a likelihood ratio for a change in d where the scores for d vary more than they should.

The score of a value is its innovation times that innovation's derivative in d, and its information
is that derivative squared. Both are weighted by the value's precision. The derivative is taken
per step of the grid, which is 0.1 in d, and neither is divided by the innovations' variance.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import Array
from .grid import running_totals


class Scores(NamedTuple):
    """The scores for d of one fit, with time on the last axis, or of several as rows."""

    score: Array
    information: Array
    #: The variance of the innovations, on a last axis of length 1.
    variance: Array

    @classmethod
    def of(cls, errors: Array, slopes: Array, precision: Array) -> Scores:
        """Take the innovations, and how much they change over one step of the grid of d."""
        weighted = errors * precision
        variance = np.vecdot(weighted, errors)[..., None] / errors.shape[-1]
        return cls(weighted * slopes, slopes * slopes * precision + 1e-100, variance)


def _white_factor(scores: Scores, splits: Array) -> Array:
    """Return White's variance of the difference of two d over the model's, or 1 if that is less."""
    model = running_totals(scores.information)
    model_whole = model[:, -1:] * scores.variance
    model_before = model[:, splits - 1] * scores.variance
    model_after = np.maximum(model_whole - model_before, 1e-12 * model_whole)

    white = running_totals(np.square(scores.score))
    white_before = white[:, splits - 1]
    white_after = white[:, -1:] - white_before

    both = white_before / model_before * model_after + white_after / model_after * model_before
    factor: Array = np.fmax(both / model_whole, 1.0)
    return factor


def _centred(scores: Scores, peaks: Array) -> Array:
    """Give each side of a row's peak its own d, so that the scores on that side sum to 0."""
    rows, n = scores.score.shape
    lengths = np.column_stack([peaks, n - peaks]).ravel()
    starts = lengths.cumsum() - lengths
    side_scores = np.add.reduceat(scores.score.ravel(), starts)
    side_information = np.add.reduceat(scores.information.ravel(), starts)
    changes_of_d = np.repeat(side_scores / side_information, lengths).reshape(rows, n)
    centred: Array = scores.score - scores.information * changes_of_d
    return centred


def _serial_factor(score: Array, window: int) -> Array:
    """Return the long-run variance of centred scores over 0.85 of their variance, from 1 to 1.5."""
    n = score.shape[1]
    sums = running_totals(score)
    moving = sums[:, window:] - sums[:, :-window]
    long_run = np.vecdot(moving, moving) / (n - window) / window
    variance = np.vecdot(score, score) / n + 1e-300
    # Centring leaves independent scores a ratio near 0.8. Far more is a sign of further breaks.
    factor: Array = np.minimum(np.fmax(long_run / variance / 0.85, 1.0), 1.5)
    return factor


def shrink(ratios: Array, scores: Scores, splits: Array) -> Array:
    """Shrink ratios[row, split] by White's factor, and then by the scores' autocorrelation.

    The window of the second is a fixed share of n, so that the null law stays put.
    """
    n = scores.score.shape[1]
    window = n // 20
    ratios = ratios / _white_factor(scores, splits)
    is_inside = (window <= splits) & (splits <= n - window)
    peaks = splits[np.where(is_inside, ratios, 0.0).argmax(axis=1)]
    ratios /= _serial_factor(_centred(scores, peaks), window)[:, None]
    return ratios
