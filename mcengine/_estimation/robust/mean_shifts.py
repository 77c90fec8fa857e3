"""The evidence for level shifts, whatever the memory of the series around them.

Shifts are added one at a time, each at its likeliest date. A set of shifts is judged by its
likelihood, averaged over the mixture's models and over each shift's date.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from ..._core.segments import standardise
from ..fits.extremes import close_gaps, gross_errors, narrowed_jump
from . import cosine
from .grid import STEP
from .mixture import Mixture, Spectrum, log_sum_exp
from .model import Model
from .shocks import steadied

#: The log likelihood that each shift after the first must gain, averaged over its date.
_PRICE = 2.0
#: The same, for a shift to be reported beside others, under the best model.
_SUPPORT = 3.0
#: A shift that is left out raises the estimate of d, so dates are sought at a d this much lower.
_LOWER_D_BY = 0.15
#: The 95% value of the log likelihood ratio at a true date.
_DATE_DROP = -math.log(1 - math.sqrt(0.95))
_MOST_SHIFTS = 30


def shortest_level(n: int) -> int:
    """Return the fewest values between two shifts, or between a shift and an end."""
    return min(max(n // 50, 5), 100)


def _step(spectrum: Spectrum, k: int) -> Array:
    """Return the transform of a step after k values."""
    n = spectrum.n
    step: Array = cosine.step_amplitudes(n) * np.sin(k * cosine.frequencies(n))
    return step * spectrum.whitening


def _regression(spectrum: Spectrum, precision: Array, dates: list[int]) -> tuple[Array, Array]:
    """Return an orthonormal basis of the weighted steps, and the weighted residuals."""
    root = np.sqrt(precision)
    y = spectrum.coefficients * root
    if not dates:
        return np.empty((0, len(y))), y
    basis = np.linalg.qr(np.transpose([_step(spectrum, k) * root for k in dates]))[0].T
    return basis, y - basis @ y @ basis


def scan_dates(spectrum: Spectrum, precision: Array, dates: list[int]) -> Array:
    """Return, under one model, the log likelihood that one more shift gains after each k.

    It is -inf too near an end or another shift.
    """
    n = spectrum.n
    basis, residuals = _regression(spectrum, precision, dates)
    amplitudes = np.sqrt(precision) * spectrum.whitening * cosine.step_amplitudes(n)
    products = cosine.sine_sums(np.vstack([residuals, basis]) * amplitudes)
    norms = cosine.squared_sine_sums(amplitudes**2)
    norms = np.maximum(norms - np.sum(products[1:] ** 2, axis=0), 1e-12 * norms.max())
    explained = products[0] ** 2 / norms / (residuals @ residuals + 1e-300)

    gains = np.full(n + 1, -np.inf)
    gains[1:n] = -(n - 1) / 2 * np.log(np.maximum(1 - explained, 1e-15))
    gap = shortest_level(n)
    for k in [0, *dates, n]:
        gains[max(k - gap + 1, 0) : k + gap] = -np.inf
    return gains


def _redate(spectrum: Spectrum, precision: Array, dates: list[int]) -> list[Array]:
    """Move each date to the best one between its neighbours, in place. Return each one's scan."""
    scans: list[Array] = []
    for _ in range(2 if len(dates) > 1 else 1):
        scans = []
        for i in range(len(dates)):
            gains = scan_dates(spectrum, precision, dates[:i] + dates[i + 1 :])
            edges = [0, *dates, spectrum.n]
            gains[: edges[i]] = -np.inf
            gains[edges[i + 2] :] = -np.inf
            dates[i] = int(gains.argmax())
            scans.append(gains)
    return scans


@dataclass(frozen=True)
class _Fit:
    """A set of shifts, with its mixture."""

    dates: list[int]
    mixture: Mixture
    #: The log of the likelihood's mean over each date, over its greatest value; summed.
    date_cost: float
    #: The log Bayes factor against no shift.
    score: float


@dataclass(frozen=True)
class Shift:
    """A level shift after ``index`` values, with the 95% interval of that number."""

    index: int
    #: In the series' own units.
    size: float
    interval: tuple[int, int]
    #: The log likelihood that it gains, beside the other shifts.
    evidence: float


class MeanShifts:
    """The log Bayes factor of the best set of level shifts against none."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._spectrum = Spectrum(steadied(model), model.fit.taps, model.seasonal_taps)
        self._null = Mixture(self._spectrum)
        null = _Fit([], self._null, 0.0, 0.0)
        fits = self._add_shifts(null)
        # The robust fit has searched too, and may have found shifts that only show together.
        dates = self._apart([start for shape, start in model.breaks if shape == STEP])
        if dates and sorted(dates) not in [sorted(fit.dates) for fit in fits]:
            start = self._fit(dates, self._mixture(dates), -len(dates) * math.log(self._spectrum.n))
            fits += [start, *self._add_shifts(start)]
        self._best = max(fits, key=lambda fit: fit.score)
        self.score = self._best.score
        share = 1 / (1 + math.exp(min(2.0 - self.score, 700)))
        #: The mean of d with the shifts and without, weighted by the evidence for each.
        self.d = share * self._best.mixture.mean_d() + (1 - share) * null.mixture.mean_d()

    def locate(self, x: Array) -> tuple[list[Shift], Array, Array]:
        """Return the shifts of the series x in time order, and a curve over the dates.

        The curve is the log likelihood that a shift gains at each date, beside all but the nearest
        of the shifts.
        """
        model = self.model
        # Steadying shrinks a jump, so the dates and the sizes come from the series as it is.
        spectrum = Spectrum(model.cleaned, model.fit.taps, model.seasonal_taps)
        dates = sorted(self._best.dates)
        mixture = Mixture(spectrum, [_step(spectrum, k) for k in dates])
        precision = mixture.models.precision(mixture.best_model())
        # Once the mean is known to shift, one more shift is less of a surprise.
        while self.score > _SUPPORT and len(dates) < _MOST_SHIFTS:
            gains = scan_dates(spectrum, precision, dates)
            if gains.max() == -np.inf or log_sum_exp(gains) - math.log(spectrum.n) < _SUPPORT + 1:
                break
            dates = sorted([*dates, int(gains.argmax())])
            mixture = Mixture(spectrum, [_step(spectrum, k) for k in dates])
            precision = mixture.models.precision(mixture.best_model())
        while True:
            scans = _redate(spectrum, precision, dates)
            # A shift that was found early may have become needless beside the later ones.
            supports = [log_sum_exp(gains) - math.log(spectrum.n) for gains in scans]
            if len(dates) == 1 or min(supports) > _SUPPORT:
                break
            del dates[int(np.argmin(supports))]

        root = np.sqrt(precision)
        steps = np.transpose([_step(spectrum, k) * root for k in dates])
        heights = np.linalg.lstsq(steps, spectrum.coefficients * root)[0]
        sizes = self._sizes(x, dates, heights)
        shifts = []
        for k, size, gains in zip(dates, sizes, scans, strict=True):
            near = np.flatnonzero(gains >= gains.max() - _DATE_DROP)
            interval = (min(int(near[0]), k), max(int(near[-1]), k))
            shifts.append(Shift(k, size, interval, float(gains.max())))
        curve = np.max(scans, axis=0)
        splits = np.flatnonzero(np.isfinite(curve))
        return shifts, splits, curve[splits]

    def _sizes(self, x: Array, dates: list[int], heights: Array) -> list[float]:
        """Turn the fitted heights into the series' own units."""
        model = self.model
        closed = close_gaps(x)
        levels = np.split(closed - gross_errors(closed), dates)
        sizes = []
        for i, (k, height) in enumerate(zip(dates, heights * model.unit, strict=True)):
            if model.form == "ranks":  # they keep no units, so compare the means
                size = levels[i + 1].mean() - levels[i].mean() + narrowed_jump(x, k)
            elif model.form == "logs":
                before = levels[i][-5:] if self.d > 0.5 else levels[i]
                size = before.mean() * math.expm1(height + narrowed_jump(np.log(x), k))
            else:
                size = height + narrowed_jump(x, k)
            sizes.append(float(size))
        return sizes

    def _apart(self, dates: list[int]) -> list[int]:
        """Drop each date that is too near an end or an earlier date."""
        n = self._spectrum.n
        kept: list[int] = []
        for k in dates:
            if min(abs(k - other) for other in [0, *kept, n]) >= shortest_level(n):
                kept.append(k)
        return kept

    def _mixture(self, dates: list[int]) -> Mixture:
        return Mixture(self._spectrum, [_step(self._spectrum, k) for k in dates])

    def _fit(self, dates: list[int], mixture: Mixture, date_cost: float) -> _Fit:
        score = mixture.log_evidence(self._null) + date_cost - _PRICE * (len(dates) - 1)
        return _Fit(dates, mixture, date_cost, score)

    def _scan(self, mixture: Mixture, dates: list[int], lower_d_by: float = 0.0) -> Array:
        precision = mixture.models.precision(mixture.best_model(), lower_d_by)
        return scan_dates(self._spectrum, precision, dates)

    def _add_shifts(self, fit: _Fit) -> list[_Fit]:
        """Return the fits with one more shift, two more, and so on until more are hopeless."""
        fits: list[_Fit] = []
        best = fit.score
        while len(fit.dates) < _MOST_SHIFTS:
            gains = self._scan(fit.mixture, fit.dates, _LOWER_D_BY)
            if gains.max() == -np.inf:
                break
            first_date = int(gains.argmax())
            mixture = self._mixture([*fit.dates, first_date])
            gains = self._scan(mixture, fit.dates)
            dates = [*fit.dates, int(gains.argmax())]
            if dates[-1] != first_date:
                mixture = self._mixture(dates)
            date_cost = log_sum_exp(gains) - math.log(np.isfinite(gains).sum()) - gains.max()
            fit = self._fit(dates, mixture, fit.date_cost + date_cost)
            fits.append(fit)
            # One shift that barely pays may be half of a pair that pays well.
            margin = 1.2 if len(dates) == 1 else 0.5 - _PRICE
            if fit.score < best + margin:
                break
            best = max(best, fit.score)
        return fits


def plain_long_memory(x: Array) -> float | None:
    """Return d if it is plainly above 0, beside a line, level shifts and any short memory."""
    block = len(x) // 16_384 + 1  # the means of blocks keep the memory
    y = standardise(close_gaps(x))[: len(x) // block * block].reshape(-1, block).mean(axis=1)
    n = len(y)
    spectrum = Spectrum(y)
    line = spectrum.transform(np.arange(float(n)))
    mixture = Mixture(spectrum, [line])
    dates: list[int] = []
    while len(dates) < 5:
        precision = mixture.models.precision(mixture.best_model(), 2 * _LOWER_D_BY)
        gains = scan_dates(spectrum, precision, dates)
        k = int(gains.argmax())
        larger = Mixture(spectrum, [line, *(_step(spectrum, each) for each in [*dates, k])])
        if gains.max() == -np.inf or larger.log_evidence(mixture) < math.log(n):
            break
        dates.append(k)
        mixture = larger
    low, d = mixture.quantiles_of_d([0.1, 0.5])
    return d if low > 0.08 else None
