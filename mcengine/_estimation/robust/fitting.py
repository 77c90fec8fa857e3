"""Fitting the season, the spikes, the volatility and the mean in turn, until they agree.

Several series of one length go through each step together, so that a NumPy call serves them all.
Each makes its own choices, and no number of one depends on which others are beside it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from ..._core.layout import Array
from .constant import ConstantFit, constant_fits
from .grid import Filtered
from .model import Model, Parts, moves_in_proportion, plain_skew, skewness
from .season import Calendar, SeasonSearch, autocorrelations, seasonal_autoregression, spectra
from .shifts import proposals
from .spikes import find_spikes
from .volatility import spread

_ROUNDS = 4
#: The values that are fitted at a time. The fit holds about a hundred copies of them.
VALUES_AT_ONCE = 16_384
#: Longer series are so few in a group that they would leave most of the FFT's lanes idle.
_LONGEST_IN_LANES = VALUES_AT_ONCE // 4


def fit_model(x: Array, trend: str, calendar: Calendar, form: str | None = None) -> Model:
    """Fit one series, in the form that is given or else in the one that suits it."""
    return next(fit_models(x[None], trend, calendar, form))


def fit_models(
    rows: Array, trend: str, calendar: Calendar, form: str | None = None, simulated: bool = False
) -> Iterator[Model]:
    """Do as `fit_model` for each row.

    ``simulated`` paths go through the faster FFT. Data do not: it rounds otherwise, which can
    decide a tie, and a screen must give each series just what it gets alone.
    """
    count, n = rows.shape
    in_lanes = simulated and n <= _LONGEST_IN_LANES
    begin = partial(_begin, trend=trend, calendar=calendar, in_lanes=in_lanes)
    step = max(VALUES_AT_ONCE // n, 1)
    for start in range(0, count, step):
        group = rows[start : start + step]
        models = _in_suited_forms(group, begin) if form is None else begin(group, form)
        _settle(models)
        yield from models


def _in_suited_forms(rows: Array, begin: Callable[[Array, str], list[Model]]) -> list[Model]:
    """Take the values, or their ranks if those leave much less skewed innovations, or the logs."""
    n = rows.shape[1]
    models = begin(rows, "values")
    skews = skewness(models)
    skewed = np.flatnonzero(skews > plain_skew(n)).tolist()
    for i, ranked in zip(skewed, begin(rows[skewed], "ranks"), strict=True):
        # The ranks of a series that wanders or grows keep too little of its shocks.
        share = ranked.fit.errors.var() / ranked.cleaned.var()
        if skewness([ranked])[0] < 0.8 * skews[i] and share > 0.005 + 10 / n:
            models[i] = ranked

    unranked = [i for i, model in enumerate(models) if model.form == "values"]
    proportional = [i for i in unranked if moves_in_proportion(rows[i])]
    for i, logged in zip(proportional, begin(rows[proportional], "logs"), strict=True):
        models[i] = logged
    return models


def _begin(rows: Array, form: str, trend: str, calendar: Calendar, in_lanes: bool) -> list[Model]:
    """Make a first fit of each row, with its season and its large shifts."""
    models = [Model(x, trend, calendar, form) for x in rows]
    if not models:
        return []
    cleaned = np.array([model.cleaned for model in models])
    _fit_seasons(models, Filtered.in_lanes(cleaned) if in_lanes else map(Filtered.of, cleaned))

    # A large shift raises d, and the values on one side of it then pass for a run of spikes.
    _propose_breaks(models)
    for model in models:
        model.breaks = model.proposal.large_shifts(model.cleaned)
    _refit_seasons([model for model in models if model.breaks])
    return models


def _settle(models: Sequence[Model]) -> None:
    """Fit each part given the others, until a round finds what the last one did."""
    found = dict.fromkeys(models, Parts())
    for round_number in range(_ROUNDS):
        unsettled = list(found)
        if round_number > 0:
            _refit_seasons(unsettled)
        _fit_spikes([model for model in unsettled if model.may_have_outliers])
        _fit_weights_and_mean(unsettled)
        now = {model: model.parts() for model in unsettled}
        found = {model: parts for model, parts in now.items() if parts != found[model]}
        if not found:
            return
    for model in found:
        model.fit = model.fit_cleaned(model.fixed + model.breaks)


def _refit_seasons(models: Sequence[Model]) -> None:
    if models:
        _fit_seasons(models, [Filtered.of(model.cleaned) for model in models])


def _fit_seasons(models: Sequence[Model], cleaned: Iterable[Filtered]) -> None:
    """Fit d to the ``cleaned`` values, and then the seasons and the volatility."""
    precision = np.array([model.precision for model in models])
    terms = [model.fixed + model.breaks for model in models]
    for model, fit in zip(models, constant_fits(cleaned, precision, terms), strict=True):
        model.fit = fit
    calendar = models[0].calendar
    if calendar.search or calendar.periods:
        _search_for_seasons(models, np.sqrt(precision), calendar)
    for model in models:
        if model.seasonal_taps:
            model.fit = model.fit_cleaned(model.fit.terms)
        model.volatility = model.volatility_of(model.fit.errors)


def _errors(models: Sequence[Model]) -> Array:
    return np.array([model.fit.errors for model in models])


def _search_for_seasons(models: Sequence[Model], weights: Array, calendar: Calendar) -> None:
    """Find each series' harmonics, and then any seasonal autoregression that they leave."""
    first_spectra = spectra(_errors(models), weights, calendar.clock)
    for model, own_weights, spectrum in zip(models, weights, first_spectra, strict=True):
        refit = partial(ConstantFit.of, precision=model.precision, terms=model.fit.terms)
        search = SeasonSearch(model.values - model.spikes, own_weights, calendar, refit)
        found = search.run(model.seasons, model.cycle, model.fit, spectrum)
        model.seasons, model.cycle, model.fit = found
        if model.seasons and np.ptp(model.cleaned) < 1e-8 * np.ptp(model.cycle):
            period = max(season.period for season in model.seasons)
            raise ValueError(f"the series repeats every {period:.6g} values, with no noise")

    for model, correlations in zip(models, autocorrelations(_errors(models), weights), strict=True):
        periods = [*calendar.periods, *(season.period for season in model.seasons)]
        model.seasonal_taps = seasonal_autoregression(correlations, periods, calendar.search)


def _fit_spikes(models: Sequence[Model]) -> None:
    if not models:
        return
    removed = np.array([model.spikes for model in models])
    level = np.array([model.volatility.level for model in models])
    spikes = find_spikes([model.fit for model in models], removed, level)
    for i in np.flatnonzero(removed.any(axis=1) | spikes.any(axis=1)).tolist():
        model = models[i]
        model.spikes = spikes[i]
        model.fit = model.fit_cleaned(model.fit.terms)
        model.volatility = model.volatility_of(model.fit.errors)


def _propose_breaks(models: Sequence[Model]) -> None:
    if not models:
        return
    fits = [model.fit for model in models]
    found = proposals(fits, models[0].fixed, np.array([model.precision for model in models]))
    for model, proposal in zip(models, found, strict=True):
        model.proposal = proposal


def _fit_weights_and_mean(models: Sequence[Model]) -> None:
    precision = 1 / np.array([model.volatility.scale for model in models]) ** 2
    for model, own in zip(models, precision, strict=True):
        if model.seasonal_taps:  # the first cycle has none before it to be predicted from
            first_lag = model.seasonal_taps[0][0]
            carried = sum(value for _, value in model.seasonal_taps)
            own[:first_lag] *= max(1 - carried**2, 0.01)
        model.precision = own
    _propose_breaks([each for each in models if not each.proposal.is_for(each.fit, each.precision)])

    # No shock counts for more than three standard deviations.
    z = np.abs(_errors(models)) * np.sqrt(precision)
    capped = precision / np.maximum(z / (3 * spread(z)), 1) ** 2
    for model, own in zip(models, capped, strict=True):
        model.proposed = model.proposal.breaks
        model.breaks = model.proposal.worthwhile()
        if model.may_have_outliers:
            model.precision = own
