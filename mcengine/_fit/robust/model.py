"""Fitting the season, the spikes, the volatility and the mean in turn, until they agree."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.layout import Array
from ..._core.segments import remove_line, standardise
from ..extremes import close_gaps, giant_step, gross_errors
from .constant import RAMP, STEP, ConstantFit, Taps, Terms, least
from .season import Calendar, Seasons, SeasonSearch, find_echo
from .shifts import large_shifts, propose, worthwhile
from .spikes import find_spikes
from .volatility import Volatility, spread, volatility

#: The fit holds about three hundred filtered copies of the series.
MAX_LENGTH = 2_000_000
MIN_LENGTH = 40
_ROUNDS = 4


class Model:
    """All that is found in a series under the null of a constant d.

    ``values`` are ``cycle``, ``spikes`` and the series of ``fit``. Its mean has the ``fixed``
    terms and the first few of those ``proposed``. ``precision`` weighs the innovations.
    """

    fit: ConstantFit
    volatility: Volatility

    def __init__(self, x: Array, trend: str, calendar: Calendar, form: str = "values") -> None:
        #: What is fitted: the series' "values", their "logs", or normal scores of their "ranks".
        self.form, self.calendar = form, calendar
        n, x = len(x), standardise(close_gaps(FORMS[form](x)))
        self.ties = np.count_nonzero(x[1:] == x[:-1]) / n
        self.values = standardise(remove_line(x)) if trend == "ct" else x
        self.fixed: Terms = ((STEP, 0), (RAMP, 0)) if trend == "ct" else ((STEP, 0),)
        self.proposed: Terms = ()
        self._breaks: Terms = ()
        self.seasons: Seasons = ()
        self.echo: Taps = ()
        self.cycle, self.spikes, self.precision = np.zeros(n), np.zeros(n), np.ones(n)
        if self.ties < 0.5:
            self.spikes = gross_errors(self.values)
        self._fit_season()
        # A large shift raises d, and the values on one side of it then pass for a run of spikes.
        self._breaks = large_shifts(self.fit, self.cleaned)
        if self._breaks:
            self._fit_season()

    @property
    def cleaned(self) -> Array:
        """The values without their season and spikes."""
        return self.values - self.spikes - self.cycle

    def skew(self) -> float:
        """Return the size of the innovations' skewness, with 2% at each end pulled in."""
        z = self.fit.errors / self.volatility.level
        k = len(z) // 50
        z = z.clip(*np.partition(z, (k, -k - 1))[[k, -k - 1]])
        z -= z.mean()
        return abs(float((z * z) @ z / (z @ z + 1e-100) ** 1.5)) * math.sqrt(len(z))

    def settle(self) -> "Model":
        """Fit each part given the others, until a round finds what the last one did."""
        found: tuple[object, ...] = (0, (), 0, (), ())
        for i in range(_ROUNDS):
            if i:
                self._fit_season()
            self._fit_rest()
            lines = sum(len(season.harmonics) for season in self.seasons)
            lags, spikes = tuple(lag for lag, _ in self.echo), np.count_nonzero(self.spikes)
            before, found = found, (lines, lags, spikes, self.volatility.kinds, self._breaks)
            if found == before:
                return self
        self.fit = ConstantFit(self.cleaned, self.precision, self.fixed + self._breaks, self.echo)
        return self

    def straightened(self) -> Terms:
        """Return the proposed breaks, with a plain trend for a change of slope that is no better.

        The search tries every start, so an early one often beats the true trend by a little.
        """
        terms, n = self.proposed, len(self.values)
        ramps = [i for i, (shape, _) in enumerate(terms) if shape == RAMP]
        if not ramps or (RAMP, 0) in self.fixed + terms:
            return terms
        plain = (*terms[: ramps[0]], (RAMP, 0), *terms[ramps[0] + 1 :])
        count = max(ramps[0] + 1, len(self._breaks))
        bent, straight = (
            least(self.fit.filtered.sums(self.fixed + each[:count], self.precision)[-1:])[0, 0]
            for each in (terms, plain)
        )
        return plain if n * math.log(straight / bent) < 1.5 * math.log(n) else terms

    def volatility_of(self, errors: Array) -> Volatility:
        """Fit the volatility of some innovations of this series."""
        phase = self.seasons[0].phase(self.calendar.clock) if self.seasons else None
        return volatility(errors, phase, self.ties)

    def _fit_season(self) -> None:
        refit = partial(ConstantFit, precision=self.precision, terms=self.fixed + self._breaks)
        self.fit, calendar, weights = refit(self.cleaned), self.calendar, np.sqrt(self.precision)
        if calendar.search or calendar.periods:
            search = SeasonSearch(self.values - self.spikes, weights, calendar, refit)
            self.seasons, self.cycle, self.fit = search.run(self.seasons, self.cycle, self.fit)
            if self.seasons and np.ptp(self.cleaned) < 1e-8 * np.ptp(self.cycle):
                period = max(season.period for season in self.seasons)
                raise ValueError(f"the series repeats every {period:.6g} values, with no noise")
            periods = [*calendar.periods, *(season.period for season in self.seasons)]
            self.echo = find_echo(self.fit.errors, weights, periods, calendar.search)
        if self.echo:
            self.fit = refit(self.cleaned, echo=self.echo)
        self.volatility = self.volatility_of(self.fit.errors)

    def _fit_rest(self) -> None:
        # Where most values repeat the last, those that do not are the data, and no outliers.
        has_outliers = self.ties < 0.5
        if has_outliers:
            before, self.spikes = (
                self.spikes,
                find_spikes(self.fit, self.spikes, self.volatility.level),
            )
            if self.spikes.any() or before.any():
                self.fit = ConstantFit(self.cleaned, self.precision, self.fit.terms, self.echo)
                self.volatility = self.volatility_of(self.fit.errors)
        self.precision = self.volatility.scale**-2
        if self.echo:  # the first cycle has none before it to be predicted from
            carried = sum(value for _, value in self.echo)
            self.precision[: self.echo[0][0]] *= max(1 - carried**2, 0.01)
        self.proposed = propose(self.fit, self.fixed, self.precision)
        self._breaks = worthwhile(self.fit, self.fixed, self.proposed, self.precision)
        if has_outliers:  # no shock counts for more than three standard deviations
            z = np.abs(self.fit.errors) * np.sqrt(self.precision)
            self.precision /= np.maximum(z / (3 * spread(z)), 1) ** 2


def normal_scores(x: Array) -> Array:
    """Return the normal quantiles of the mid-ranks."""
    from scipy.special import ndtri

    _, inverse, counts = np.unique(x, return_inverse=True, return_counts=True)
    scores: Array = ndtri((counts.cumsum() - (counts - 1) / 2) / (len(x) + 1))[inverse]
    return scores


FORMS: dict[str, Callable[[Array], Array]] = {
    "values": np.asarray,
    "logs": np.log,
    "ranks": normal_scores,
}


def _moves_in_proportion(x: Array) -> bool:
    """Say whether a positive series' steps grow with its level, by Box and Cox's likelihood.

    The roots of the steps' sizes stand in for their squares, and gross errors and giant steps are
    left out, so that no spike decides.
    """
    if x.min() <= 0:
        return False
    steps, logs = np.abs(np.diff(x)), np.log(x)
    is_ordinary = gross_errors(close_gaps(x)) == 0
    kept = is_ordinary[1:] & is_ordinary[:-1] & (steps <= giant_step(steps))
    plain = np.sqrt(steps[kept]).mean()
    logged = np.sqrt(np.abs(np.diff(logs))[kept]).mean()
    if logged == 0:
        return False
    gain = len(x) * (2 * math.log(plain / logged) - logs[is_ordinary].mean())
    return bool(gain > 8)


def fit_model(x: Array, trend: str, calendar: Calendar) -> Model:
    """Fit the values, or their ranks if those leave much less skewed innovations, or their logs."""
    model = Model(x, trend, calendar)
    if (skew := model.skew()) > 0.4 + 2 / math.sqrt(len(x)):
        ranked = Model(x, trend, calendar, "ranks")
        # The ranks of a series that wanders or grows keep too little of its shocks.
        share = ranked.fit.errors.var() / ranked.cleaned.var()
        if ranked.skew() < 0.8 * skew and share > 0.005 + 10 / len(x):
            return ranked.settle()
    return (Model(x, trend, calendar, "logs") if _moves_in_proportion(x) else model).settle()
