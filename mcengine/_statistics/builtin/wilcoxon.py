"""Rank tests for a change in level: Dehling, Rooch and Taqqu's, and Betken's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array, as_rows
from ..definition import Findings
from ..growth import Growth, slow_peaks
from .one_shift import FINE_NODES, MeanChange
from .scanned import partial_sums
from .self_normalized import SelfNormalized

#: Single precision leaves the last 29 bits of a double empty.
_SPARE_BITS = (1 << 29) - 1


def _ranks(paths: Array) -> Array:
    """Return the mid-ranks less their mean, as rows."""
    rows = as_rows(paths)
    n = paths.shape[1]
    if paths.dtype == np.float32:  # sorting values that carry their places is thrice as fast
        keys = np.sort((rows.view(np.int64) | np.arange(n)).view(np.float64), axis=1)
        order = keys.view(np.int64) & _SPARE_BITS
    else:
        order = np.argsort(rows, axis=1)
    return np.asarray(kernels.partial_sums.mid_ranks(rows, order) - (n + 1) / 2)


def _white_odds(point: Point) -> Any:
    """Return what ranking adds to the variance of S_(n/2), as a multiple of the rest.

    Ranks of a Gaussian series are 3 / pi the series and otherwise nearly white. Below d = 0 that
    small part wins in the end, so the law drifts to the one at d = 0.
    """
    d = np.clip(point["d"], -0.45, 0.0)
    return (np.pi / 3 - 1) * (1 + 2 * d) ** 1.3 * point["n"] ** (-2 * d)


def _towards_white(point: Point) -> Any:
    """The log of Betken's quantiles rises by about 1.3 for a unit of d."""
    return np.exp(1.3 * np.minimum(point["d"], 0.0) / (1 + _white_odds(point)))


class _OnRanks(MeanChange):
    def prepare(self, rows: Array, point: Point) -> Array:
        return _ranks(rows)  # of the values themselves, since any arithmetic could make a tie


class Wilcoxon(_OnRanks):
    """Wilcoxon test for a change in the mean, under long memory.

        max |sum over i <= k < j of (1{x_i <= x_j} - 1/2)| / n^(3/2 + d)

    A tie counts as half, since otherwise ties alone would make the test reject. k values lie
    before a split, and k runs from [n tau] to n - [n tau].

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    tau : float, default 0.15
        The fraction trimmed at each end.

    References
    ----------
    Dehling, Rooch and Taqqu; `wilcoxonLM` in R's memochange.
    """

    name = "wilcoxon"
    title = "Wilcoxon test for a change in the mean"
    curve_name = "scaled |CUSUM| of the ranks"
    growth = Growth(slow_peaks, scale=lambda point: np.sqrt(1 + _white_odds(point)))
    uses_unknown = True
    d_nodes = FINE_NODES

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        return [np.abs(partial_sums(_ranks(paths))) / point["n"] ** (1.5 + point["d"][:, None])]

    def explain(self, batch: Batch, point: Point) -> Findings:
        findings = super().explain(batch, point)
        lost = 1 - 12 * float(batch.paths.var()) / (batch.n**2 - 1)
        if lost <= 0.02:
            return findings
        note = (
            f"Ties take {lost:.0%} from the variance of the ranks, so the p-value is too large; "
            "self_normalized_wilcoxon allows for that."
        )
        return replace(findings, notes=(note,))


class SelfNormalizedWilcoxon(_OnRanks, SelfNormalized):
    """Self-normalized Wilcoxon test for a change in the mean.

        max |S_k| / sqrt(Q_k / n),   over every k from 1 to n - 1

    The values are first replaced by their mid-ranks. S_k is the sum of the first k values less
    the mean of the whole series. u(k) is the series less a separate mean on each side of k. Q_k
    is the sum of its squared partial sums.

    Large values reject. The memory d is estimated unless it is given. The statistic has no
    options.

    References
    ----------
    Betken; `snwilcoxon` in R's memochange.
    """

    name = "self_normalized_wilcoxon"
    title = "Self-normalized Wilcoxon test for a change in the mean"
    curve_name = "self-normalized CUSUM of the ranks"
    axes = ()
    growth = Growth(slow_peaks, scale=_towards_white)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        n = point["n"]
        weights = np.full(n + 1, n**0.5)
        return [kernels.partial_sums.self_normalized_squares(_ranks(paths), weights)]
