"""The bootstrap of a user's function, which resamples under the null that she declared."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._estimation.fits.null_model import fit_null_model, residuals_under
from ..._processes.base import Process
from ..._processes.farima import Farima
from ..._processes.farima_null import FarimaNull
from ..._processes.fractional import truncated
from ..._processes.memory import is_white
from ..._processes.noise import Flipped
from ..._processes.null import Null
from ..definition import Definition

#: Signs give nearly all the variance of a statistic that suits the bootstrap; 0.55 of a maximum's.
_LEAST_SHARE = 0.7


def _known_filter(process: Process) -> Farima | None:
    """Return the filter that makes a process from white noise, if it can be undone."""
    if is_white(process):
        return Farima(0.0)
    if isinstance(process, Farima) and not process.ma and is_white(process.innovations):
        return process
    return None


def resampled_null(null: Null, x: Array, point: Point) -> Process:
    """Return the null driven by the series' own residuals, with their signs flipped.

    No autoregression is fitted, unless the null has one. A process whose residuals cannot be
    recovered is returned as it is.
    """
    detrend = point.get("trend") == "ct"
    if isinstance(null, FarimaNull):
        d, _, residuals = fit_null_model(x, point.get("d"), detrend, most_lags=0)
        return Farima(d, kind=2, innovations=Flipped(residuals))
    process = null.process(point)
    known = _known_filter(process)
    if known is None:
        return process
    residuals = residuals_under(x, known.d, known.ar, detrend)
    return Farima(known.d, known.ar, kind=2, innovations=Flipped(residuals))


def cautions(statistic: Definition, point: Point) -> tuple[str, ...]:
    """Say what the bootstrap drew from, and whether it may mislead."""
    notes = []
    d = point.get("d", 0.0)
    if not isinstance(statistic.null, FarimaNull):
        process = statistic.null.process(statistic.trial_parameters() | dict(point))
        named = statistic.null.in_words(point)
        known = _known_filter(process)
        if known is None:
            return (f"{named} has no residuals to resample, so it was drawn from.",)
        d = known.d
        notes.append(f"A bootstrap takes its noise from the series, and not from {named}.")
    options = tuple(statistic.options_in(point).items())
    if _share_of_signs(statistic, point["n"], options, d) < _LEAST_SHARE:
        notes.append(
            "Do not trust this bootstrap. It changes only the residuals' signs, and "
            f"{statistic.name} depends much on their sizes, as a variance or a maximum does. "
            "Leave method out, to simulate the null."
        )
    return tuple(notes)


@lru_cache(maxsize=64)  # a screen asks for each series
def _share_of_signs(
    statistic: Definition, n: int, options: tuple[tuple[str, Any], ...], d: float
) -> float:
    """Return the share of the variance of the statistic's ranks that flipping signs gives."""
    rng = np.random.default_rng(1)
    score = statistic.scorer(n, [dict(options)])
    known = {**statistic.trial_parameters(), "d": d}
    scores = []
    for _ in range(48):
        same_sizes = rng.normal(size=n) * rng.choice([-1.0, 1.0], (6, n))
        scores.append(score(Batch((truncated(same_sizes, d),), known))[0])
    ranks = np.searchsorted(np.sort(scores, axis=None), scores)
    if not ranks.any():
        return 1.0
    return float(ranks.var(axis=1, ddof=1).mean() / ranks.var())
