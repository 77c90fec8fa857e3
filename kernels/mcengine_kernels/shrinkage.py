"""Shrinking a likelihood ratio for a change in d where the scores for d vary more than they should.

The score of a value is its innovation times that innovation's derivative in d, and its information
is that derivative squared. Both are weighted by the value's precision.
"""

from . import LANES, Array
from ._compile import fills, helper, kernel
from ._lanes import log, maximum, minimum


@kernel
@fills
def ratios(least: Array, n: int, curves: Array) -> None:
    """Fill in the likelihood ratio, d before and d after, at each split.

    ``least[0]`` holds the least of each of ``weighted.split_sums``, and ``least[1]`` its d.
    """
    count = curves.shape[1]
    for i in range(count):
        both = least[0, i] + least[0, count + i]
        curves[0, i] = maximum(n * log(least[0, 2 * count] / both), 0.0)
        curves[1, i] = least[1, i]
        curves[2, i] = least[1, count + i]


@kernel
@fills
def scores(
    r: Array, row: int, fraction: float, precision: Array, score: Array, information: Array
) -> float:
    """Fill in the scores and their information at a d between two rows of the grid.

    Return the variance of the innovations.
    """
    squares = 0.0
    for t in range(len(precision)):
        below = r[row // LANES, t, row % LANES]
        above = r[(row + 1) // LANES, t, (row + 1) % LANES]
        error = (1 - fraction) * below + fraction * above
        slope = above - below
        score[t] = error * slope * precision[t]
        information[t] = slope * slope * precision[t] + 1e-100
        squares += error * error * precision[t]
    return squares / len(precision)


@helper
@fills
def _sandwich(
    score: Array, information: Array, variance: float, splits: Array, ratio: Array
) -> None:
    """Divide by White's variance of the difference of two d over the model's, if that is over 1."""
    model = white = 0.0
    for t in range(len(score)):
        model += information[t] * variance
        white += score[t] * score[t]
    model_before = white_before = 0.0
    for i in range(len(splits)):
        for t in range(splits[i - 1] if i > 0 else 0, splits[i]):
            model_before += information[t] * variance
            white_before += score[t] * score[t]
        model_after = maximum(model - model_before, 1e-12 * model)
        both = white_before / model_before * model_after
        both += (white - white_before) / model_after * model_before
        ratio[i] /= maximum(both / model, 1.0)


@helper
@fills
def _centre(score: Array, information: Array, start: int, stop: int) -> None:
    """Give a stretch its own d, so that its scores sum to 0."""
    total = total_information = 0.0
    for t in range(start, stop):
        total += score[t]
        total_information += information[t]
    for t in range(start, stop):
        score[t] -= information[t] * (total / total_information)


@kernel
@fills
def shrink(score: Array, information: Array, variance: float, splits: Array, ratio: Array) -> None:
    """Shrink the ratio at each split, by White's factor and then by the scores' autocorrelation.

    The second factor is the long-run variance of the scores over their variance, kept from 1 to
    1.5. Its window is a fixed share of n, so the null law stays put. ``score`` is overwritten.
    """
    n = len(score)
    window = n // 20
    _sandwich(score, information, variance, splits, ratio)

    peak = splits[0]
    highest = 0.0
    for i in range(len(splits)):
        if window <= splits[i] <= n - window and ratio[i] > highest:
            peak = splits[i]
            highest = ratio[i]
    _centre(score, information, 0, peak)
    _centre(score, information, peak, n)

    moving = moving_squares = squares = 0.0
    for t in range(n):
        squares += score[t] * score[t]
        moving += score[t]
        if t >= window:
            moving -= score[t - window]
            moving_squares += moving * moving
    long_run = moving_squares / (n - window) / window
    # Centring leaves independent scores a ratio near 0.8. Far more is a sign of further breaks.
    factor = minimum(maximum(long_run / (squares / n + 1e-300) / 0.85, 1.0), 1.5)
    for i in range(len(splits)):
        ratio[i] /= factor
