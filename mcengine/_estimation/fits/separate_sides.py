"""A change in d, with each side of the split fitted as a series of its own.

The two-regime likelihood gives the whole series one level. If one side wanders far, that level
leaves the other side off centre, which passes for memory and moves the date.
"""

import numpy as np

from ..._core.layout import Array
from ..._core.segments import residuals
from ..robust.grid import RAMP, STEP, Filtered, Taps, minimise_over_d
from ..robust.memories import Memories
from ..robust.model import Model
from ..robust.season import Calendar

#: The most values that are fitted on each side of a break.
LONGEST_SIDE = 100_000


def fit_sides(x: Array, k: int, trend: str) -> Memories:
    """Fit a d to the first k values and another to the rest, under one autoregression.

    Gross errors are taken out. Seasons, spikes and other shifts are not looked for.
    """
    start = max(k - LONGEST_SIDE, 0)
    near = x[start : k + LONGEST_SIDE]
    model = Model(near, trend, Calendar(np.arange(len(near)), search=False))
    model.fit = model.fit_cleaned((*model.fixed, (STEP, k - start)))
    return Memories(model, [k - start])


def _prefix_sums(x: Array, lengths: Array, trend: str, taps: Taps) -> Array:
    """Return the least sum of squares, over d and the level or line, of each prefix of x."""
    filtered = Filtered.of(x - x[0]).whiten(taps)
    y = filtered.series
    level = filtered.shapes[STEP]
    line = filtered.shapes[RAMP]

    def products(a: Array, b: Array) -> Array:
        return np.cumsum(a * b, axis=1)[:, lengths - 1]

    level_norm = products(level, level)
    y_on_level = products(y, level)
    sums = products(y, y) - y_on_level**2 / level_norm
    if trend == "ct":
        line_on_level = products(line, level)
        line_norm = products(line, line) - line_on_level**2 / level_norm
        y_on_line = products(y, line) - y_on_level * line_on_level / level_norm
        sums -= y_on_line**2 / line_norm
    least_sums: Array = minimise_over_d(sums.swapaxes(0, 1))[0]
    return least_sums


def likelihood_ratios(x: Array, splits: Array, trend: str, taps: Taps = ()) -> Array:
    """Return n log(C / (A_k + B_k)) at each split. The later side is read backwards in time."""
    n = len(x)
    y = residuals(x, "c")
    before = _prefix_sums(y, np.append(splits, n), trend, taps)
    after = _prefix_sums(y[::-1], n - splits, trend, taps)
    ratios: Array = n * np.log(before[-1] / (before[:-1] + after))
    return ratios
