"""The likelihood ratio of two d against one, once all else in the series is allowed for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array
from .grid import grid_position, minimise_over_d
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
    score = np.empty(len(precision))
    information = np.empty(len(precision))
    row, fraction = grid_position(d)
    variance = kernels.shrinkage.scores(r, row, fraction, precision, score, information)
    return score, information, variance


class TwoRegimes:
    """The likelihood ratio at given splits, with the mean's first ``count`` proposed breaks.

    The ratio is shrunk where the scores for d vary more than the model says they should.
    """

    def __init__(self, model: Model, count: int, splits: Array) -> None:
        n = len(model.values)
        precision = model.precision
        terms = model.fixed + model.proposed[:count]
        r = model.fit.filtered.residuals(terms, precision, model.fit.d)[0]
        sums = np.empty((2 * len(splits) + 1, len(r), kernels.LANES))
        kernels.weighted.split_sums(r, precision, splits, sums)
        least = minimise_over_d(sums)
        whole_squares, whole_d = least[:, -1].tolist()

        #: -2 log likelihood under one d.
        self.cost = n * math.log(whole_squares)
        #: The curves before any shrinking, which would move their peak.
        self.unshrunk = np.empty((3, len(splits)))
        kernels.shrinkage.ratios(least, n, self.unshrunk)
        #: The ratio, d before and d after, at each split.
        self.curves = self.unshrunk.copy()
        score, information, variance = scores_of_d(r, whole_d, precision)
        kernels.shrinkage.shrink(score, information, variance, splits, self.curves[0])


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
    _evidence: dict[tuple[int, str], Array] = field(default_factory=dict)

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
            priced = zip(fits, prices(model.proposed, n).tolist(), strict=True)
            costs = [fit.cost + price for fit, price in priced]
            d.append(model.fit.d)
            starts.append(len(curves))
            curves.extend(fit.curves for fit in fits)
            losses.extend((cost - min(costs)) / 2 for cost in costs)
        return cls(
            n, np.array(d), np.array(starts), np.array(curves).swapaxes(0, 1), np.array(losses)
        )

    def evidence(self, trim: int, alternative: str) -> Array:
        """Return log mean exp(LR_k / 2), less the null's loss, for each row."""
        if (trim, alternative) in self._evidence:
            return self._evidence[trim, alternative]
        splits = even_splits(self.n)
        first = splits.searchsorted(trim)
        half = directed(self.curves[:, :, first : len(splits) - first], alternative) / 2
        peak = half.max(axis=1)
        evidence: Array = peak + np.log(np.exp(half - peak[:, None]).mean(axis=1)) - self.losses
        self._evidence[trim, alternative] = evidence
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
