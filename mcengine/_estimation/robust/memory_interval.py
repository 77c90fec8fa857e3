"""An estimate of d whose interval allows for doubt about the short memory, and for added noise."""

from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from .grid import STEP, Terms, mean_of
from .mixture import Mixture, Spectrum
from .model import Model
from .shifts import prices


@dataclass(frozen=True)
class MemoryInterval:
    """The median of d's posterior, its central 95%, and the number of frequencies behind them."""

    d: float
    interval: tuple[float, float]
    frequencies: int


def memory_interval(
    model: Model,
    y: Array,
    span: tuple[int, int],
    breaks: Terms,
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> MemoryInterval:
    """Estimate d on a stretch of the steadied series ``y``, whose mean may have these breaks.

    The breaks were found under one model. Long memory in noise can pass for them there, so they
    are kept only if they pay their price under the mixture too.
    """
    start, stop = span
    spectrum = Spectrum(y[start:stop], model.fit.taps, model.seasonal_taps)

    def within(terms: Terms) -> Terms:
        moved = {(shape, max(t - start, 0)) for shape, t in terms if t < stop - 1}
        return tuple(sorted(moved - {(STEP, 0)}))

    def fit(terms: Terms, restricted: bool) -> Mixture:
        shapes = [mean_of({term: 1.0}, stop - start) for term in terms]
        return Mixture(spectrum, [spectrum.transform(shape) for shape in shapes], restricted)

    terms = within(model.fixed)
    with_breaks = within(model.fixed + breaks)
    if terms != with_breaks and 2 * len(with_breaks) < stop - start:
        gain = 2 * fit(with_breaks, False).log_evidence(fit(terms, False))
        added = tuple(term for term in with_breaks if term not in terms)
        if gain > prices(added, len(y))[-1]:
            terms = with_breaks
    low, d, high = fit(terms, True).quantiles_of_d([0.025, 0.5, 0.975], bounds)
    return MemoryInterval(d, (low, high), spectrum.models.count)
