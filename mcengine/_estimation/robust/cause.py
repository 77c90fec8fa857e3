"""Whether a change that was found is one of the memory or of the short-run dynamics.

Two stories are fitted by least squares, each at its own best date. In the first, d changes under
one AR(1) coefficient. In the second, that coefficient changes under one d.
"""

from functools import cache

import numpy as np

from ..._core.layout import Array
from .change import even_splits
from .grid import Filtered, Terms
from .mixture import cubic_weights
from .model import Model

#: The -2 log likelihood by which a story must win.
_MARGIN = 2.0
#: What a parameter costs, as in AIC.
_PARAMETER_PRICE = 2.0
#: The rows of the grid at which the products are interpolated: d from -0.7 to 1.8, by 0.025.
_ROWS = np.arange(3, 28.01, 0.25)
#: The AR(1) coefficients that the first story tries.
_PHI = np.arange(-36, 37) / 40
#: What each coefficient makes of the sums of r r, r lag and lag lag.
_POWERS = np.column_stack([np.ones(len(_PHI)), -2 * _PHI, _PHI**2])


def _lag_products(model: Model, breaks: Terms, ends: Array) -> Array:
    """Return out[(r r, r lag, lag lag), end, d]: weighted sums over the first ``end`` residuals."""
    if len(model.fit.taps) == 1:  # the stories fit their own
        filtered = Filtered.of(model.cleaned).whiten(model.seasonal_taps)
    else:
        filtered = model.fit.filtered
    r = filtered.residuals(model.fixed + breaks, model.precision, model.fit.d)[0]
    now = r[:, 1:]
    lag = r[:, :-1]
    weights = model.precision[1:, None].repeat(r.shape[-1], axis=1)
    starts = np.append(0, ends[:-1] - 1)
    pairs = ((now, now), (now, lag), (lag, lag))
    pieces = [np.add.reduceat(a * b * weights, starts, axis=1) for a, b in pairs]
    sums = np.cumsum(pieces, axis=2)
    return np.reshape(sums.swapaxes(1, 2), (3, len(ends), -1))


@cache
def _row_weights(rows: int) -> Array:
    return cubic_weights(rows, _ROWS)


def _on_fine_grid(products: Array) -> Array:
    """Interpolate between the rows of the grid, in the log of the sums of squares."""
    now, cross, lag = products
    now = np.maximum(now, 1e-100)
    lag = np.maximum(lag, 1e-100)
    weights = _row_weights(now.shape[1])
    fine_now = np.exp(np.log(now) @ weights)
    fine_lag = np.exp(np.log(lag) @ weights)
    correlation = (cross / np.sqrt(now * lag) @ weights).clip(-1, 1)
    return np.array([fine_now, correlation * np.sqrt(fine_now * fine_lag), fine_lag])


def _squares(products: Array) -> Array:
    """Return the sum of squares that the best AR(1) leaves. A root near 1 is d + 1 in disguise."""
    now, cross, lag = products
    phi = (cross / lag).clip(-0.95, 0.9)
    left: Array = now - 2 * phi * cross + phi * phi * lag
    return left


def _squares_by_phi(products: Array, is_possible: Array) -> Array:
    """Return out[phi, split]: the least sum of squares over d, under each AR(1) coefficient.

    A d is tried only if it ``is_possible[split, d]`` at some split.
    """
    by_d = products.T[is_possible.any(axis=0)]
    squares = by_d.reshape(-1, 3) @ _POWERS.T
    least: Array = squares.reshape(len(by_d), -1, len(_PHI)).min(axis=0).T
    return least


def cause_of_change(model: Model, breaks: Terms, trim: int) -> str:
    """Return "memory" or "short-run" if that story wins clearly, and "either" if not.

    ``breaks`` are those of the mean, and no date is sought within ``trim`` values of an end.
    """
    n = len(model.values)
    splits = even_splits(n, 50)
    splits = splits[np.minimum(splits, n - splits) >= min(max(trim, 5), n // 2)]
    sums = _lag_products(model, breaks, np.append(splits, n))
    before = _on_fine_grid(sums[:, :-1])
    after = _on_fine_grid(sums[:, -1:] - sums[:, :-1])
    best_before = _squares(before)
    best_after = _squares(after)
    short_run = (best_before + best_after).min()
    if short_run <= 0:  # a stretch with no noise
        return "either"

    # Given the common coefficient, each side finds its own d. A split or a d is tried only if it
    # would come near the other story when each side had its own coefficient too.
    limit = short_run * np.exp((_MARGIN + _PARAMETER_PRICE) / n)
    possible_before = best_before + best_after.min(axis=1, keepdims=True) <= limit
    possible_after = best_after + best_before.min(axis=1, keepdims=True) <= limit
    near = possible_before.any(axis=1)
    memory = _squares_by_phi(before[:, near], possible_before)
    memory += _squares_by_phi(after[:, near], possible_after)
    if memory.min() <= 0:
        return "either"
    lead = n * np.log(short_run / memory.min(axis=1))
    lead[_PHI == 0] += _PARAMETER_PRICE  # with no autoregression, the story has one fewer
    if lead.max() > _MARGIN:
        return "memory"
    return "short-run" if lead.max() < -_MARGIN else "either"
