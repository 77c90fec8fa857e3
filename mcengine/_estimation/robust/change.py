"""The likelihood ratio of two d against one, once all else in the series is allowed for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ..._core.layout import Array
from .grid import grid_position, grid_row, minimise_over_d, split_sums
from .model import Model
from .shifts import prices
from .shrinkage import Scores, shrink

#: The most splits at which a whole series is scanned for its date.
_MOST_SPLITS = 2000
#: The values that are scanned at a time, so that the work on them stays in cache.
_VALUES_AT_ONCE = 8192


@lru_cache(maxsize=16)
def even_splits(n: int, parts: int = 200) -> Array:
    """Return the k that cut n values into nearly equal parts, the same from either end."""
    half = np.arange(1, parts // 2 + 1) * n // parts
    return np.union1d(half[half > 0], n - half[half > 0])


class TwoRegimes:
    """The likelihood ratio at given splits, for many series of one length at once.

    Each of ``residuals`` is a pair: residuals on the grid of d, and their precision. It gets a row
    in every array.
    """

    def __init__(self, residuals: Iterable[tuple[Array, Array]], splits: Array) -> None:
        self.splits = splits
        minima = []
        self._fractions = []
        #: Each row's residuals just below its best d, those just above, and their precision.
        self._near_best_d = []
        for r, precision in residuals:
            least = minimise_over_d(split_sums(r, precision, splits))
            row, fraction = grid_position(least.item(1, len(splits)))
            minima.append(least)
            self._fractions.append([fraction])
            self._near_best_d.append(np.array([grid_row(r, row), grid_row(r, row + 1), precision]))

        n = self._near_best_d[0].shape[-1]
        count = len(splits)
        squares, d = np.array(minima).swapaxes(0, 1)
        whole = squares[:, count]
        both_sides = squares[:, :count] + squares[:, count + 1 :]
        #: -2 log likelihood under one d.
        self.costs: Array = n * np.log(whole)
        #: The ratio before any shrinking, which would move its peak.
        self.unshrunk: Array = np.maximum(n * np.log(whole[:, None] / both_sides), 0.0)
        #: Whether the best d after each split is above the one before it.
        self.rises: Array = d[:, :count] < d[:, count + 1 :]

    @cached_property
    def ratios(self) -> Array:
        """The ratio, shrunk where the scores for d vary more than the model says they should."""
        below, above, precision = np.stack(self._near_best_d, axis=1)
        slopes = above - below
        errors = below + np.array(self._fractions) * slopes
        return shrink(self.unshrunk, Scores.of(errors, slopes, precision), self.splits)

    def peaks(self, alternative: str) -> Array:
        """Return each row's likeliest split, in the alternative's direction if there is any."""
        ratios = directed(self.unshrunk, self.rises, alternative)
        ratios = np.where(ratios.any(axis=1, keepdims=True), ratios, self.unshrunk)
        peaks: Array = self.splits[ratios.argmax(axis=1)]
        return peaks


def directed(ratios: Array, rises: Array, alternative: str) -> Array:
    """Return the ratios, or 0 where d moves against the alternative."""
    if alternative == "two-sided":
        return ratios
    return np.where(rises if alternative == "increase" else ~rises, ratios, 0.0)


def _in_groups(models: Iterable[Model]) -> Iterator[list[Model]]:
    """Gather as many series as are scanned at a time."""
    group: list[Model] = []
    for model in models:
        group.append(model)
        if len(group) * len(model.values) >= _VALUES_AT_ONCE:
            yield group
            group = []
    if group:
        yield group


def _with_each_count(models: Sequence[Model]) -> Iterator[tuple[Array, Array]]:
    """Yield each series' residuals with none of its proposed breaks, with the first, and so on."""
    for model in models:
        mean = model.fit.filtered.regress(model.fixed + model.proposed, model.precision)
        for count in range(len(model.proposed) + 1):
            yield mean.residuals(len(model.fixed) + count, model.fit.d), model.precision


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
    #: The `TwoRegimes.ratios` and `TwoRegimes.rises` of each row.
    ratios: Array
    rises: Array
    #: The log likelihood that each row loses under the null, against its series' best row.
    losses: Array
    _evidence: dict[tuple[int, str], Array] = field(default_factory=dict)

    @classmethod
    def of(cls, models: Iterable[Model]) -> Change:
        """Scan each fitted series with each number of its proposed breaks."""
        d = []
        break_prices = []
        scanned = []
        for group in _in_groups(models):
            n = len(group[0].values)
            scan = TwoRegimes(_with_each_count(group), even_splits(n))
            scanned.append((scan.ratios, scan.rises, scan.costs))
            d += [model.fit.d for model in group]
            break_prices += [prices(model.proposed, n) for model in group]

        ratios, rises, costs = map(np.concatenate, zip(*scanned, strict=True))
        costs += np.concatenate(break_prices)
        rows = np.array([len(each) for each in break_prices])
        starts = rows.cumsum() - rows
        losses = (costs - np.minimum.reduceat(costs, starts).repeat(rows)) / 2
        return cls(n, np.array(d), starts, ratios, rises, losses)

    def evidence(self, trim: int, alternative: str) -> Array:
        """Return log mean exp(LR_k / 2), less the null's loss, for each row."""
        if (trim, alternative) in self._evidence:
            return self._evidence[trim, alternative]
        splits = even_splits(self.n)
        first = splits.searchsorted(trim)
        half = directed(self.ratios, self.rises, alternative)[:, first : len(splits) - first] / 2
        peak = half.max(axis=1)
        evidence: Array = peak + np.log(np.exp(half - peak[:, None]).mean(axis=1)) - self.losses
        self._evidence[trim, alternative] = evidence
        return evidence

    def scores(self, trim: int, alternative: str) -> Array:
        """Return the statistics. A one-sided one is often 0, and rounding must keep that tie."""
        scores = np.maximum.reduceat(self.evidence(trim, alternative), self.starts)
        return np.where(scores < 1e-13, 0.0, scores)

    def mean_breaks(self, trim: int, alternative: str) -> list[int]:
        """Return for each series the number of proposed breaks that gives its statistic."""
        by_series = np.split(self.evidence(trim, alternative), self.starts[1:])
        return [int(evidence.argmax()) for evidence in by_series]


def _with_count(model: Model, count: int) -> tuple[Array, Array]:
    """Return a series' residuals with the first ``count`` of its proposed breaks."""
    mean = model.fit.filtered.regress(model.fixed + model.proposed[:count], model.precision)
    return mean.residuals(d=model.fit.d), model.precision


class Dating:
    """The likeliest change of d in some series, each with a number of its proposed breaks."""

    def __init__(
        self, models: Sequence[Model], counts: Sequence[int], trim: int, alternative: str
    ) -> None:
        n = len(models[0].values)

        def allowed(splits: Array) -> Array:
            kept: Array = splits[(trim <= splits) & (splits <= n - trim)]
            return kept

        #: Up to 2,000 splits.
        self.splits = allowed(even_splits(n, _MOST_SPLITS))
        self._scan = TwoRegimes(map(_with_count, models, counts, strict=True), self.splits)
        self._alternative = alternative
        #: Each series' exact split of greatest likelihood.
        self.dates: list[int] = self._scan.peaks(alternative).tolist()
        if n > _MOST_SPLITS:
            near = np.arange(-n // _MOST_SPLITS, n // _MOST_SPLITS + 1)
            for i, residuals in enumerate(map(_with_count, models, counts, strict=True)):
                closer = TwoRegimes([residuals], allowed(self.dates[i] + near))
                self.dates[i] = int(closer.peaks(alternative)[0])

    def curves(self) -> Array:
        """Return each series' ratio at the ``splits``."""
        return directed(self._scan.ratios, self._scan.rises, self._alternative)
