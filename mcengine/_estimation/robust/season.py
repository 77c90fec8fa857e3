"""Seasons of any period, whole or not: sums of harmonics, found in the innovations' spectrum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import mcengine_kernels as kernels

from ..._core import fourier
from ..._core.fourier import fft_length
from ..._core.layout import Array
from .constant import ConstantFit
from .grid import Correlator, Taps, mean_of
from .volatility import spread

#: The year in days and in weeks, for a series that has no dates to say so.
_YEARS = (365.25, 365.25 / 7)
FEWEST_CYCLES = 1.8
_MOST_SEASONS = 3
_MOST_HARMONICS = 40
#: The Gauss-Newton steps that refine a period.
_PERIOD_STEPS = 4


@dataclass(frozen=True, eq=False)
class Calendar:
    """When the values were taken, in whole steps from 0, and the periods to expect."""

    clock: Array
    periods: tuple[float, ...] = ()
    #: Whether to look for other periods too.
    search: bool = True


@dataclass(frozen=True)
class Season:
    """A period, in steps of the clock, and the multiples of its frequency that the data show."""

    period: float
    harmonics: tuple[int, ...] = (1,)
    #: Whether the period is a round one, and no longer estimated.
    exact: bool = False

    def phase(self, clock: Array) -> Array:
        """Cut the period into at most 24 parts, and say which each value is in."""
        parts = min(round(self.period), 24)
        phase: Array = ((clock + 0.5) / self.period % 1 * parts).astype(np.intp)
        return phase


Seasons = tuple[Season, ...]


def _clipped(errors: Array, weights: Array) -> Array:
    """Return each row's weighted errors, cut at four standard deviations and centred."""
    z: Array = errors * weights
    limit = 4 * spread(z)
    z = np.minimum(np.maximum(z, -limit), limit)
    centred: Array = z - z.sum(axis=1, keepdims=True) / z.shape[1]
    return centred


class FineSpectrum:
    """The periodogram of innovations on a fine grid: exponential with mean 1 where it is noise."""

    def __init__(self, power: Array, span: int) -> None:
        self._power = power
        self._size = 2 * (len(power) - 1)
        self.span = span

    def at(self, frequencies: Array) -> Array:
        """Return the power at each frequency, in cycles a step."""
        power: Array = self._power[np.rint(frequencies * self._size).astype(np.intp)]
        return power

    def peak(self, seasons: Seasons) -> tuple[float, float]:
        """Return the period and the height of the highest peak that is apart from the seasons'."""
        power = self._power.copy()
        cycle = self._size / self.span  # the index of one cycle in the whole series
        power[: int(FEWEST_CYCLES * cycle)] = 0
        for season in seasons:
            for harmonic in season.harmonics:
                centre = self._size * harmonic / season.period
                power[max(int(centre - 2 * cycle), 0) : int(centre + 2 * cycle) + 1] = 0
        i = max(int(power.argmax()), 1)
        return self._size / i, float(power[i])

    def harmonics(self, season: Season) -> Season:
        """Add the harmonics that stand out."""
        every = np.arange(1, min(int(season.period / 2 + 1e-9), 200) + 1)
        power = self.at(np.minimum(every / season.period, 0.5))
        thresholds = 2.5 + np.log(every)
        if season.period > 24:
            thresholds += 1
        new = [int(h) for h in every[np.argsort(-power)] if power[h - 1] > thresholds[h - 1]]
        chosen = list(dict.fromkeys([*season.harmonics, *new]))[:_MOST_HARMONICS]
        return replace(season, harmonics=tuple(chosen))


def spectra(errors: Array, weights: Array, clock: Array) -> list[FineSpectrum]:
    """Return the spectrum of each row of innovations."""
    z = _clipped(errors, weights) * weights
    span = int(clock[-1]) + 1
    on_clock = np.zeros((len(z), 2 * fft_length(span)))
    on_clock[:, clock] = z
    power = np.abs(fourier.rfft(on_clock))
    power *= power / (np.vecdot(z, z)[:, None] + 1e-300)
    return [FineSpectrum(row, span) for row in power]


class _HarmonicRegression:
    """Weighted regressions of a series on given columns, a level and a line.

    They use quasi-differences, whose noise leaks little from the lowest frequencies.
    """

    def __init__(self, y: Array, cycle: Array, weights: Array, time: Array) -> None:
        self._common = np.array([np.ones(len(y)), time, y])
        self._weights = weights
        rest = (y - cycle - (y - cycle).mean()) * weights
        self._rho = max(float(rest[1:] @ rest[:-1] / (rest @ rest + 1e-300)), 0.0)

    def __call__(self, columns: Array) -> tuple[Array, Array]:
        """Return the columns' coefficients and their standard errors."""
        variables = np.concatenate([columns, self._common])
        count, n = variables.shape
        data = np.empty((count, n - 1))
        kernels.sizes.quasi_differences(variables, self._rho, self._weights, data)
        out = np.empty((2, count - 1))
        kernels.sizes.solve_normal_equations(data @ data.T, n, out)
        return out[0, :-2], out[1, :-2]


class SeasonSearch:
    """Fits seasons to ``y``, judging each by the likelihood that ``refit`` gives the rest."""

    def __init__(
        self, y: Array, weights: Array, calendar: Calendar, refit: Callable[[Array], ConstantFit]
    ) -> None:
        self._y = y
        self._weights = weights
        self._calendar = calendar
        self._refit = refit

    def run(
        self, seasons: Seasons, cycle: Array, fit: ConstantFit, spectrum: FineSpectrum
    ) -> tuple[Seasons, Array, ConstantFit]:
        """Refit the known seasons and add others; return them, their sum, and the rest's fit.

        ``spectrum`` is that of the innovations of ``fit``.
        """
        first_fit = fit
        if seasons:
            seasons, cycle, fit = self._fit(seasons, cycle, fit)
        for _ in range(8):
            if fit is not first_fit:
                spectrum = self._spectrum(fit.errors)
            fuller = tuple(map(spectrum.harmonics, seasons))
            if fuller != seasons:
                seasons, cycle, fit = self._fit(fuller, cycle, fit)
                continue
            trials = []
            for proposal, least_gain in self._proposals(seasons, fit, spectrum).items():
                trial = self._fit(proposal, cycle, fit)
                trials.append((trial[2].autoregression.bic + 2 * least_gain, trial))
            if not trials:
                break
            cost, best = min(trials, key=lambda each: each[0])
            if cost > fit.autoregression.bic:
                break
            seasons, cycle, fit = best
        return seasons, cycle, fit

    def _spectrum(self, errors: Array) -> FineSpectrum:
        return spectra(errors[None], self._weights, self._calendar.clock)[0]

    def _proposals(
        self, seasons: Seasons, fit: ConstantFit, spectrum: FineSpectrum
    ) -> dict[Seasons, float]:
        """Map each set of seasons worth trying to the log likelihood that it must gain."""
        both = [spectrum]
        if fit.taps:  # an autoregression can hide a strong season
            both.append(self._spectrum(fit.plain_errors))
        known_periods = [season.period for season in seasons]
        search_price = math.log(spectrum.span) + 5.5
        found = {}
        for each in both:
            for period in self._calendar.periods:
                season = each.harmonics(Season(period, harmonics=(), exact=True))
                if season.harmonics and period not in known_periods:
                    found[(*seasons, season)] = 3.5 + 1.5 * (1 + np.log(season.harmonics)).sum()
            period, height = each.peak(seasons)
            if self._calendar.search and height > search_price - 2.5:
                joined = _join(seasons, period, spectrum.span, self._calendar.periods)
                if len(joined) <= _MOST_SEASONS:
                    found.setdefault(joined, search_price)
        return found

    def _fit(
        self, seasons: Seasons, cycle: Array, fit: ConstantFit
    ) -> tuple[Seasons, Array, ConstantFit]:
        """Fit the harmonics, a steady growth of each season, and by Gauss-Newton its period."""
        clock = self._calendar.clock
        time = clock / clock[-1] - 0.5
        y = self._y - mean_of(fit.heights, len(cycle))
        regression = _HarmonicRegression(y, cycle, self._weights, time)

        # One row for each harmonic of each season.
        owner = np.array([i for i, season in enumerate(seasons) for _ in season.harmonics])
        harmonic = np.array([h for season in seasons for h in season.harmonics])
        belongs = owner == np.arange(len(seasons))[:, None]

        for step in range(_PERIOD_STEPS + 1):
            frequency = np.array([2 * np.pi / season.period for season in seasons])[owner]
            angles = (frequency * harmonic)[:, None] * clock
            cos, sin = np.cos(angles), np.sin(angles)
            slopes = regression(np.concatenate([cos, sin]))[0]

            # One row for each season: its wave, and that wave's derivative in its phase.
            a, b = np.where(belongs, slopes.reshape(2, 1, -1), 0.0)
            waves = a @ cos + b @ sin
            derivatives = (b * harmonic) @ cos - (a * harmonic) @ sin
            amplitude = np.abs(waves).max(axis=1, keepdims=True) + 1e-300
            growth = waves * time / amplitude
            drift = derivatives * time / amplitude

            inexact = [i for i, season in enumerate(seasons) if not season.exact]
            if step == _PERIOD_STEPS:
                inexact = []
            columns = np.concatenate([drift[inexact], growth, cos, sin])
            slopes, errors = regression(columns)
            if not inexact:
                break
            moved = list(seasons)
            for j, i in enumerate(inexact):
                unit = 2 * np.pi * clock.item(-1) * amplitude.item(i)
                moved[i] = self._move(seasons[i], slopes.item(j) / unit, errors.item(j) / unit)
            seasons = tuple(moved)
        cycle = slopes @ columns
        return seasons, cycle, self._refit(self._y - cycle)

    def _move(self, season: Season, step: float, error: float) -> Season:
        """Change the frequency, and settle on a round period that lies within its error."""
        span = int(self._calendar.clock[-1])
        limit = 0.25 / span / min(season.harmonics)
        frequency = min(1 / season.period + min(max(step, -limit), limit), 0.5)
        frequency = max(frequency, 1 / span)
        if abs(step) < 5 * error:
            for period in (*self._calendar.periods, *_YEARS, round(1 / frequency)):
                if abs(1 / period - frequency) < min(4 * error, 2 * limit):
                    return replace(season, period=float(period), exact=True)
        return replace(season, period=float(1 / frequency))


def _join(seasons: Seasons, period: float, span: int, expected: tuple[float, ...]) -> Seasons:
    """Add a peak as an expected period, as a harmonic of a known one or a multiple, or alone."""
    for whole in sorted(set(expected) - {season.period for season in seasons}):
        if abs(1 / whole - 1 / period) * span < 1:
            return (*seasons, Season(whole, exact=True))
    for times in range(1, 13):
        for i, season in enumerate(seasons):
            whole = season.period * times
            harmonic = round(whole / period)
            close = abs(harmonic / whole - 1 / period) * span < 0.3
            if close and (times == 1 or (harmonic <= 12 and 6 * whole <= span)):
                harmonics = tuple(dict.fromkeys([*(h * times for h in season.harmonics), harmonic]))
                return (*seasons[:i], Season(whole, harmonics, season.exact), *seasons[i + 1 :])
    if (0.5 - 1 / period) * span < 0.5:
        return (*seasons, Season(2.0, exact=True))
    return (*seasons, Season(period))


def autocorrelations(errors: Array, weights: Array) -> Array:
    """Return the autocorrelations of each row of innovations, at every lag from 0."""
    z = _clipped(errors, weights)
    products = Correlator(z)(z)
    correlations: Array = products / (products[:, :1] + 1e-300)
    return correlations


def seasonal_autoregression(correlations: Array, periods: list[float], search: bool) -> Taps:
    """Return an autoregression at multiples of one lag, for a season whose shape wanders.

    The autocorrelation at that lag must pass 2.5 standard errors if it is one of the ``periods``,
    and 4.2 if it comes from a ``search``.
    """
    n = len(correlations)
    longest = min(n // 4, 400)
    scores = {}
    if search:
        lag = 4 + int(correlations[4:longest].argmax()) if longest > 4 else 0
        scores[lag] = correlations[lag] * math.sqrt(n) - 4.2
    for lag in map(round, periods):
        if lag < longest:
            scores[lag] = correlations[lag] * math.sqrt(n) - 2.5
    passing = [lag for lag, score in scores.items() if lag >= 4 and score >= 0]
    if not passing:
        return ()
    lag = max(passing, key=lambda each: scores[each])
    fits = []
    for order in range(1, 4):
        lags = lag * np.arange(1, order + 1)
        phi = np.linalg.solve(correlations[np.abs(lags[:, None] - lags)], correlations[lags])
        cost = n * math.log(1 - phi @ correlations[lags]) + order * math.log(n)
        fits.append((cost, tuple(zip(lags.tolist(), phi.tolist(), strict=True))))
    return min(fits)[1]
