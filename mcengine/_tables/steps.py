"""Laws with ties, kept as counts of each value so that ranks are exact.

A tally is rows of (least value, greatest value, count), rising. Each row is one value, until there
are too many: then neighbours that agree in their leading bits share a row. How many bits depends
only on the set of draws, so tallies merge to the same rows in any order.
"""

from typing import Any

import numpy as np

from .._core.integers import floor
from .._core.layout import Array

MOST_ROWS = 16_384
#: Values this close, for their size, differ only by rounding and are tied, provided that all
#: others lie ``_APART`` times as far off. A continuous law can be crowded too, but not in clumps.
_ROUNDING = 1e-11
_APART = 100
#: The least stretch of log odds that sets the slope of a law's smooth line at its end.
_SECANT = 0.5


def _bits(values: Array) -> Array:
    bits: Array = (values + 0.0).view(np.uint64)  # adding turns -0.0 into 0.0
    return bits


def _join(rows: Array, apart: Array) -> Array:
    """Merge each row with the next, unless they are marked apart."""
    starts = np.flatnonzero(np.append(True, apart))
    greatest = np.maximum.reduceat(rows[:, 1], starts)
    counts = np.add.reduceat(rows[:, 2], starts)
    return np.column_stack([rows[starts, 0], greatest, counts])


def as_tally(draws: Array) -> Array:
    """Return a row for each distinct draw."""
    values, counts = np.unique(draws, return_counts=True)
    return np.column_stack([values, values, counts])


def merge_tallies(*tallies: Array) -> Array:
    """Add tallies, into at most ``MOST_ROWS`` rows."""
    rows = np.concatenate(tallies)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    least = _bits(rows[:, 0])
    # The trailing bits in which one row's values differ are dropped already.
    dropped = int((least ^ _bits(rows[:, 1])).max()).bit_length()
    changes = least[1:] ^ least[:-1]
    while np.count_nonzero(changes >> np.uint64(dropped)) >= MOST_ROWS:
        dropped += 1
    return _join(rows, changes >> np.uint64(dropped) > 0)


def has_ties(draws: Array) -> bool:
    """Say whether draws are whole numbers, or repeat more than single precision explains."""
    # Most laws are continuous, and one sort shows it: too few draws are close enough to tie.
    ordered = np.sort(draws)
    largest = max(abs(ordered[0]), abs(ordered[-1]))
    close = np.count_nonzero(np.diff(ordered) <= _ROUNDING * largest)
    if close < 5 and len(draws) - close >= 0.995 * len(draws) and (ordered[:16] % 1 != 0).any():
        return False
    steps = Steps(as_tally(draws))
    return steps.whole or len(steps.rows) < 0.995 * len(draws) or steps.rows[:, 2].max() > 5


def _rounding(rows: Array) -> Array:
    sizes = np.abs(rows[:, 1])
    slack: Array = _ROUNDING * np.maximum(sizes, np.median(sizes))
    return slack


def _clearance(rows: Array) -> Array:
    """Return the gap from each row to its nearer neighbour."""
    gaps = np.concatenate([[np.inf], rows[1:, 0] - rows[:-1, 1], [np.inf]])
    nearer: Array = np.minimum(gaps[:-1], gaps[1:])
    return nearer


def _join_clumps(rows: Array) -> Array:
    """Merge the rows that differ only by rounding."""
    apart = rows[1:, 0] - rows[:-1, 1] > _rounding(rows)[1:]
    clumps = _join(rows, apart)
    room = _clearance(clumps) if len(clumps) > 1 else _rounding(clumps)
    tight = _APART * (clumps[:, 1] - clumps[:, 0]) <= room
    return _join(rows, apart | ~tight[np.cumsum(apart)])


class Steps:
    """The law of a tally. A test rejects when its statistic is strictly beyond a critical value."""

    def __init__(self, rows: Array) -> None:
        self.count = int(rows[:, 2].sum())
        self.whole = bool((rows[:, :2] % 1 == 0).all() and np.median(np.abs(rows[:, 1])) < 2**48)
        self.rows = rows if self.whole else _join_clumps(rows)
        #: How far past each row a value may lie, and still tie with it.
        self.slack = np.minimum(_rounding(self.rows), _clearance(self.rows) / _APART)

    def _outward(self, sign: int) -> tuple[Array, Array]:
        """Return sign × the values, rising, and the draws at each or beyond it; then 0."""
        rows = self.rows[::sign]
        outer_values = rows[:, 1] if sign > 0 else rows[:, 0]
        at_or_beyond = np.cumsum(rows[::-1, 2])[::-1]
        return sign * outer_values, np.append(at_or_beyond, 0)

    def thinned(self, share: float) -> Array:
        """Join rows that together hold under this share of the draws, or less in a tail."""
        below = np.append(0, np.cumsum(self.rows[:, 2])) / self.count
        odds = np.log((below + 1e-12) / (1 - below + 1e-12))
        bands = np.floor([below / share, odds / (30 * share)])
        return _join(self.rows, (bands[:, :-2] != bands[:, 2:]).any(axis=0))

    def pvalue(self, values: Any, tail: str) -> Any:
        """Return (1 + the draws at the value or beyond) / (1 + all of them)."""
        if tail == "two-sided":
            smaller = np.minimum(self.pvalue(values, "upper"), self.pvalue(values, "lower"))
            return np.minimum(2 * smaller, 1.0)
        sign = 1 if tail == "upper" else -1
        edges, beyond = self._outward(sign)
        at = np.searchsorted(edges + self.slack[::sign], sign * values)
        return (1 + beyond[at]) / (1 + self.count)

    def quantiles(self, levels: Any, tail: str, smooth: bool = False) -> Any:
        """Return the critical values, which are values of the statistic.

        Two-sided levels run through the upper tail, as in a table. ``smooth`` gives in their place
        the line through each value and its p-value, which can be interpolated between laws.
        """
        if tail == "two-sided":
            upper = self.quantiles(levels, "upper", smooth)
            return np.where(levels <= 0.5, upper, self.quantiles(1 - levels, "lower", smooth))
        sign = 1 if tail == "upper" else -1
        edges, beyond = self._outward(sign)
        if smooth:
            return sign * self._smooth_quantiles(levels, edges, beyond)
        at = np.searchsorted(-beyond[1:], -floor(levels * (self.count + 1)), side="right")
        return sign * edges[np.minimum(at, len(edges) - 1)] + 0.0

    def _smooth_quantiles(self, levels: Any, edges: Array, beyond: Array) -> Array:
        """Read the line through each value and the log odds against its p-value.

        It runs on straight past the last value, which may hold a large share of the draws. A flat
        stretch there would give that value no one p-value.
        """
        log_odds = np.log((self.count + 1e-6 - beyond) / (1 + beyond))
        if len(edges) > 1:
            earlier = max(int(np.searchsorted(log_odds, log_odds[-2] - _SECANT)) - 1, 0)
            slope = (edges[-1] - edges[earlier]) / (log_odds[-2] - log_odds[earlier])
        else:
            step = 1.0 if self.whole else 0.0
            slope = step / (log_odds[-1] - log_odds[-2])
        past_the_last = edges[-1] + slope * (log_odds[-1] - log_odds[-2])
        values: Array = np.interp(np.log(1 / levels - 1), log_odds, np.append(edges, past_the_last))
        return values
