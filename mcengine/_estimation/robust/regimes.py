"""Several regimes of d: their number, their dates and their memories, with intervals."""

import math
from copy import copy

import numpy as np

from ..._core.layout import Array
from .change import even_splits
from .grid import Filtered, Term, at_memory, minimise_over_d, running_sums
from .memories import Memories
from .model import Model
from .shifts import prices

#: The most breaks in d that are chosen from the data.
MOST = 10
#: What a break in d must take off -2 log likelihood, in units of log n.
_PRICE = 1.8
#: The 95% value of the likelihood ratio at a true date, whose limit law is (1 - exp(-x/2))^2.
_DATE_DROP = -2 * math.log(1 - math.sqrt(0.95))


def best_partitions(
    r: Array, precision: Array, shortest: int, most: int
) -> list[tuple[float, list[int]]]:
    """Return the least sum of squares and its breaks, for 0 to ``most`` breaks on a coarse grid."""
    n = len(precision)
    edges = np.concatenate([[0], even_splits(n), [n]])
    sums = running_sums(r, precision, edges)
    start, stop = np.nonzero(edges - edges[:, None] >= shortest)
    cost = np.full((len(edges), len(edges)), np.inf)
    cost[start, stop] = minimise_over_d(sums[stop] - sums[start])[0]

    best = cost[0]  # the least cost of the values up to each edge
    found: list[tuple[float, list[int]]] = [(float(best[-1]), [])]
    last_breaks: list[Array] = []
    for _ in range(most):
        totals = best[:, None] + cost
        best = totals.min(axis=0)
        last_breaks.append(totals.argmin(axis=0))
        path = [len(edges) - 1]
        for last_break in reversed(last_breaks):
            path.insert(0, last_break[path[0]])
        found.append((float(best[-1]), edges[path[:-1]].tolist()))
    return found


def _date(
    r: Array, precision: Array, span: tuple[int, int], shortest: int, dispersion: float
) -> Array:
    """Return the best date of one break within a span, and the ends of its 95% interval."""
    start, stop = span
    low, high = start + shortest, stop - shortest
    for _ in range(2):  # a long span is searched coarsely, and then near the best
        step = (high - low) // 4000 + 1
        splits = np.arange(low, high + 1, step)
        sums = running_sums(r, precision, np.concatenate([[start], splits, [stop]]))
        before = minimise_over_d(sums[1:-1] - sums[0])[0]
        after = minimise_over_d(sums[-1] - sums[1:-1])[0]
        total = before + after
        near = splits[(stop - start) * np.log(total / total.min()) <= _DATE_DROP * dispersion]
        low, high = max(near[0] - step, low), min(near[-1] + step, high)
    return np.array([splits[total.argmin()], near[0], near[-1]])


def _choose(
    model: Model, filtered: Filtered, shortest: int, wanted: int | None, dispersion: float
) -> tuple[int, list[int]]:
    """Return how many of the mean's proposed breaks to keep, and the breaks in d."""
    n = len(model.values)
    most = min(MOST, n // shortest - 1) if wanted is None else wanted
    options = []
    for count, price in enumerate(prices(model.proposed, n)):
        terms = model.fixed + model.proposed[:count]
        r = filtered.residuals(terms, model.precision, model.fit.d)[0]
        partitions = best_partitions(r, model.precision, shortest, most)
        null = n * math.log(partitions[0][0])
        for total, breaks in partitions[wanted:]:
            cost = null + (n * math.log(total) - null) / dispersion + price
            options.append((cost + _PRICE * math.log(n) * len(breaks), count, breaks))
    cost, count, breaks = min(options)
    if math.isinf(cost):
        raise ValueError(
            f"{wanted} breaks do not fit in {n:,} values with at least {shortest:,} in "
            "each regime; ask for fewer, or lower tau"
        )
    return count, breaks


class Regimes:
    """The breaks in d with the least penalised likelihood, chosen along with those of the mean.

    ``dates[i]`` is a break and the ends of its interval. ``wanted`` fixes the number of breaks.
    """

    def __init__(self, model: Model, shortest: int, wanted: int | None) -> None:
        model = copy(model)
        model.proposed = model.straightened()
        filtered = model.fit.filtered
        dispersion = 1.0
        for _ in range(2):  # again, with the autoregression and the dispersion of the first choice
            count, breaks = _choose(model, filtered, shortest, wanted, dispersion)
            self.memories = Memories(model, breaks)
            dispersion = self.memories.dispersion
            if not breaks or (dispersion < 1.1 and self.memories.taps == model.fit.taps):
                break
            filtered = Filtered.of(model.cleaned).whiten(model.seasonal_taps)
            filtered = filtered.whiten(self.memories.taps)

        r = filtered.residuals(model.fixed + model.proposed[:count], model.precision)[0]
        edges = [0, *breaks, len(model.values)]
        self.dates = np.empty((len(breaks), 3), int)
        for _ in range(2):  # each date depends on its neighbours
            for i in range(len(breaks)):
                span = (edges[i], edges[i + 2])
                self.dates[i] = _date(r, model.precision, span, shortest, dispersion)
                edges[i + 1] = int(self.dates[i, 0])
        if edges[1:-1] != breaks:
            self.memories = Memories(model, edges[1:-1])

        # A jump in level at a true break can leave a wake that looks like one more regime. It does
        # not when each regime is fitted as a series of its own.
        while wanted is None and min(self.memories.contrasts, default=math.inf) < 2.5:
            self.dates = np.delete(self.dates, np.argmin(self.memories.contrasts), axis=0)
            self.memories = Memories(model, self.dates[:, 0].tolist())
        self.shifts = self._supported_shifts(model)

    def _supported_shifts(self, model: Model) -> dict[Term, float]:
        """Return the breaks of the mean, with their heights, that no change in d accounts for.

        Near a break in d, one must pay its price even under the larger memory.
        """
        n = len(model.values)
        filtered = model.fit.filtered
        shifts = dict(self.memories.shifts)
        for i, (_, low, high) in enumerate(self.dates):
            larger_d = max(self.memories.d[i : i + 2])
            for term in model.proposed:
                if not low - 5 <= term[1] <= high + 5:
                    continue
                shifts.pop(term, None)
                terms = (*model.fixed, *shifts, term)
                sums = filtered.sums(terms, model.precision)
                without, with_term = at_memory(sums[-2:].swapaxes(0, 1), larger_d)
                if n * math.log(without / with_term) > prices((term,), n)[-1]:
                    heights = filtered.residuals(terms, model.precision)[1]
                    shifts[term] = float(at_memory(heights, larger_d)[-1])
        return dict(sorted(shifts.items(), key=lambda item: item[0][1]))
