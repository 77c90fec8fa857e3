"""The likelihood ratio of two d against one, once all else in the series is allowed for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._core.layout import Array
from .grid import at_memory, grid_position, grid_row, minimise_over_d, running_sums
from .model import Model
from .shifts import prices

#: The most splits at which `locate` scans a whole series.
_MOST_SPLITS = 2000


@lru_cache(maxsize=16)
def even_splits(n: int, parts: int = 200) -> Array:
    """Return the k that cut n values into nearly equal parts, the same from either end."""
    half = np.arange(1, parts // 2 + 1) * n // parts
    return np.union1d(half[half > 0], n - half[half > 0])


def scores_of_d(r: Array, d: float, precision: Array) -> tuple[Array, Array, float]:
    """Return each value's score for d and its information, and the innovations' variance."""
    i = grid_position(d)[0]
    errors = at_memory(r, d)
    slope = grid_row(r, i + 1) - grid_row(r, i)
    weighted_slope = slope * precision
    variance = float(errors**2 @ precision) / len(errors)
    return errors * weighted_slope, slope * weighted_slope + 1e-100, variance


class TwoRegimes:
    """The likelihood ratio at given splits, with the mean's first ``count`` proposed breaks.

    The ratio is shrunk where the scores for d vary more than the model says they should.
    """

    def __init__(self, model: Model, count: int, splits: Array) -> None:
        n = len(model.values)
        precision = model.precision
        terms = model.fixed + model.proposed[:count]
        r = model.fit.filtered.residuals(terms, precision, model.fit.d)[0]
        sums = running_sums(r, precision, np.append(splits, n))
        squares_before, d_before = minimise_over_d(sums)
        squares_after, d_after = minimise_over_d(sums[-1] - sums[:-1])
        whole_squares, whole_d = squares_before[-1], d_before[-1]

        #: -2 log likelihood under one d.
        self.cost = n * np.log(whole_squares)
        ratio = n * np.log(whole_squares / (squares_before[:-1] + squares_after))
        ratio = np.maximum(ratio, 0.0)
        #: The curves before any shrinking, which would move their peak.
        self.unshrunk = np.array([ratio, d_before[:-1], d_after])

        score, information, variance = scores_of_d(r, whole_d, precision)
        ratio /= _sandwich_factor(score, information * variance, splits)
        is_inner = np.minimum(splits, n - splits) >= n // 20
        peak = int(splits[np.where(is_inner, ratio, 0.0).argmax()])
        ratio /= _autocorrelation_factor(score, information, peak)
        #: The ratio, d before and d after, at each split.
        self.curves = np.array([ratio, d_before[:-1], d_after])


def _sandwich_factor(score: Array, expected: Array, splits: Array) -> Array:
    """Return White's variance of the difference of two d over the model's, and at least 1."""
    model = expected.cumsum()
    model_before = model[splits - 1]
    model_after = np.maximum(model[-1] - model_before, 1e-12 * model[-1])
    white = (score * score).cumsum()
    white_before = white[splits - 1]
    white_after = white[-1] - white_before
    both = white_before / model_before * model_after + white_after / model_after * model_before
    factor: Array = np.maximum(both / model[-1], 1.0)
    return factor


def _autocorrelation_factor(score: Array, information: Array, k: int) -> float:
    """Return the long-run variance of the scores over their variance, kept from 1 to 1.5.

    Each side of k has its own d. The window is a fixed share of n, so the null law stays put.
    """
    centred = score.copy()
    for side in (slice(k), slice(k, None)):
        centred[side] -= information[side] * (score[side].sum() / information[side].sum())
    window = len(score) // 20
    sums = centred.cumsum()
    moving = sums[window:] - sums[:-window]
    long_run = moving @ moving / len(moving) / window
    ratio = long_run / (centred @ centred / len(score) + 1e-300)
    # Centring leaves independent scores a ratio near 0.8. Far more is a sign of further breaks.
    return min(max(float(ratio) / 0.85, 1.0), 1.5)


def directed(curves: Array, alternative: str) -> Array:
    """Return the ratio, or 0 where d moves against the alternative."""
    ratio: Array = curves[0]
    if alternative == "two-sided":
        return ratio
    rises = curves[1] < curves[2]
    return np.where(rises if alternative == "increase" else ~rises, ratio, 0.0)


@dataclass(frozen=True)
class Change:
    """The evidence for a change, when the null and the alternative each choose their breaks.

    It holds one or more series of a length, with a row for each number of breaks in each.
    """

    n: int
    #: Each series' d under the null.
    d: Array
    #: Each series' first row.
    starts: Array
    #: curves[(ratio, d before, d after), row, split]
    curves: Array
    #: The log likelihood that each row loses under the null, against its series' best row.
    losses: Array

    @classmethod
    def of(cls, models: Iterable[Model]) -> "Change":
        """Scan each fitted series with each number of its proposed breaks."""
        d = []
        starts = []
        curves: list[Array] = []
        losses: list[float] = []
        for model in models:
            n = len(model.values)
            counts = range(len(model.proposed) + 1)
            fits = [TwoRegimes(model, count, even_splits(n)) for count in counts]
            costs = np.array([fit.cost for fit in fits]) + prices(model.proposed, n)
            d.append(model.fit.d)
            starts.append(len(curves))
            curves.extend(fit.curves for fit in fits)
            losses.extend((costs - costs.min()) / 2)
        return cls(n, np.array(d), np.array(starts), np.stack(curves, axis=1), np.array(losses))

    def evidence(self, trim: int, alternative: str) -> Array:
        """Return log mean exp(LR_k / 2), less the null's loss, for each row."""
        splits = even_splits(self.n)
        first = splits.searchsorted(trim)
        half = directed(self.curves[:, :, first : len(splits) - first], alternative) / 2
        peak = half.max(axis=1)
        evidence: Array = peak + np.log(np.exp(half - peak[:, None]).mean(axis=1)) - self.losses
        return evidence

    def scores(self, trim: int, alternative: str) -> Array:
        """Return the statistics. A one-sided one is often 0, and rounding must keep that tie."""
        scores = np.maximum.reduceat(self.evidence(trim, alternative), self.starts)
        return np.where(scores < 1e-13, 0.0, scores)


def locate(model: Model, count: int, trim: int, alternative: str) -> tuple[Array, Array, int]:
    """Return up to 2,000 splits, the ratio at each, and the exact split of greatest likelihood."""
    n = len(model.values)

    def scan(splits: Array) -> tuple[Array, Array, int]:
        splits = splits[(trim <= splits) & (splits <= n - trim)]
        fit = TwoRegimes(model, count, splits)
        ratio = directed(fit.unshrunk, alternative)
        if not ratio.any():
            ratio = fit.unshrunk[0]
        return splits, directed(fit.curves, alternative), int(splits[ratio.argmax()])

    splits, curve, k = scan(even_splits(n, _MOST_SPLITS))
    if n > _MOST_SPLITS:
        k = scan(k + np.arange(-n // _MOST_SPLITS, n // _MOST_SPLITS + 1))[2]
    return splits, curve, k
