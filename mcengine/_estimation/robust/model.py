"""All that is found in a series under the null of a constant d. `fitting` does the finding."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.layout import Array
from ..._core.segments import remove_line, standardise
from ..fits.extremes import close_gaps, giant_step, gross_errors
from .constant import ConstantFit
from .grid import RAMP, STEP, Taps, Terms, minimise_over_d
from .season import Calendar, Seasons
from .shifts import Proposal
from .volatility import Volatility, volatility

#: The fit holds about three hundred filtered copies of the series.
MAX_LENGTH = 2_000_000
MIN_LENGTH = 40


class Parts(NamedTuple):
    """What one round of the fit has found. The fit is settled when two rounds agree."""

    harmonics: int = 0
    seasonal_lags: tuple[int, ...] = ()
    spikes: int = 0
    volatility: tuple[str, ...] = ()
    breaks: Terms = ()


class Model:
    """All that is found in a series under the null of a constant d.

    ``values`` is the sum of ``cycle``, ``spikes`` and the series that ``fit`` describes. The mean
    of that series has the ``fixed`` terms and the first few of those ``proposed``. The constructor
    only scales the series and takes out its gross errors; `fitting.fit_model` gives a whole model.
    """

    fit: ConstantFit
    volatility: Volatility
    proposal: Proposal

    def __init__(self, x: Array, trend: str, calendar: Calendar, form: str = "values") -> None:
        n = len(x)
        #: What is fitted: the series' "values", their "logs", or normal scores of their "ranks".
        self.form = form
        self.calendar = calendar
        closed = close_gaps(FORMS[form](x))
        self.values = standardise(closed)
        #: The share of values that repeat the one before.
        self.ties = np.count_nonzero(self.values[1:] == self.values[:-1]) / n
        self.fixed: Terms = ((STEP, 0),)
        #: The size of the fit's 1, in the units of the values, the logs or the normal scores.
        farthest = np.abs(self.values).argmax()
        self.unit = float((0.5 * closed[farthest] - 0.5 * closed[0]) / self.values[farthest] * 2)
        #: The slope of the line that was taken out of ``values``, in the fit's units.
        self.removed_slope = 0.0
        if trend == "ct":
            rest = remove_line(self.values)
            line = self.values - rest
            self.values = standardise(rest)
            zoom = float(np.ptp(self.values) / np.ptp(rest))
            self.unit /= zoom
            self.removed_slope = zoom * float(line[-1] - line[0]) / (n - 1)
            self.fixed += ((RAMP, 0),)

        self.proposed: Terms = ()
        #: Those of the proposed breaks that pay their price.
        self.breaks: Terms = ()
        self.seasons: Seasons = ()
        #: A seasonal autoregression, for a season whose shape wanders.
        self.seasonal_taps: Taps = ()
        self.cycle = np.zeros(n)
        #: The weight of each innovation.
        self.precision = np.ones(n)
        # Where most values repeat the last, those that do not are the data, and no outliers.
        self.may_have_outliers = self.ties < 0.5
        self.spikes = gross_errors(self.values) if self.may_have_outliers else np.zeros(n)

    @property
    def cleaned(self) -> Array:
        """The values without their season and spikes."""
        return self.values - self.spikes - self.cycle

    def is_skewed(self) -> bool:
        """Say whether the innovations are plainly skewed."""
        return bool(skewness([self])[0] > plain_skew(len(self.values)))

    def straightened(self) -> Terms:
        """Return the proposed breaks, with a plain trend for a change of slope that is no better.

        The search tries every start, so an early one often beats the true trend by a little.
        """
        n = len(self.values)
        bent = self.proposed
        ramps = [i for i, (shape, _) in enumerate(bent) if shape == RAMP]
        if not ramps or (RAMP, 0) in self.fixed + bent:
            return bent
        straight = (*bent[: ramps[0]], (RAMP, 0), *bent[ramps[0] + 1 :])
        count = max(ramps[0] + 1, len(self.breaks))

        def squares(breaks: Terms) -> float:
            sums = self.fit.filtered.sums(self.fixed + breaks[:count], self.precision)
            return float(minimise_over_d(sums[-1:])[0, 0])

        loss = n * math.log(squares(straight) / squares(bent))
        return straight if loss < 1.5 * math.log(n) else bent

    def volatility_of(self, errors: Array) -> Volatility:
        """Fit the volatility of some innovations of this series."""
        phase = self.seasons[0].phase(self.calendar.clock) if self.seasons else None
        return volatility(errors, phase, self.ties)

    def parts(self) -> Parts:
        """Sum up what has been found."""
        return Parts(
            harmonics=sum(len(season.harmonics) for season in self.seasons),
            seasonal_lags=tuple(lag for lag, _ in self.seasonal_taps),
            spikes=int(np.count_nonzero(self.spikes)),
            volatility=self.volatility.kinds,
            breaks=self.breaks,
        )

    def fit_cleaned(self, terms: Terms) -> ConstantFit:
        """Fit a constant d to the cleaned values, around a mean with these terms."""
        return ConstantFit.of(self.cleaned, self.precision, terms, self.seasonal_taps)


def skewness(models: Sequence[Model]) -> Array:
    """Return the absolute skewness of each series' innovations, with 2% at each end pulled in."""
    z = np.array([model.fit.errors / model.volatility.level for model in models])
    n = z.shape[1]
    tail = n // 50
    z.sort()
    z[:, :tail] = z[:, tail, None]
    z[:, -tail - 1 :] = z[:, -tail - 1, None]
    z -= z.sum(axis=1, keepdims=True) / n
    skews: Array = np.abs(np.vecdot(z * z, z)) / (np.vecdot(z, z) + 1e-100) ** 1.5 * math.sqrt(n)
    return skews


def plain_skew(n: int) -> float:
    """Return the `skewness` above which n innovations are plainly skewed."""
    return 0.4 + 2 / math.sqrt(n)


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


def moves_in_proportion(x: Array) -> bool:
    """Say whether a positive series' steps grow with its level, by Box and Cox's likelihood.

    The roots of the steps' sizes stand in for their squares, and gross errors and giant steps are
    left out, so that no spike decides.
    """
    if x.min() <= 0:
        return False
    steps = np.abs(np.diff(x))
    logs = np.log(x)
    is_ordinary = gross_errors(close_gaps(x)) == 0
    kept = is_ordinary[1:] & is_ordinary[:-1] & (steps <= giant_step(steps))
    plain = np.sqrt(steps[kept]).mean()
    logged = np.sqrt(np.abs(np.diff(logs))[kept]).mean()
    if logged == 0:
        return False
    gain = len(x) * (2 * math.log(plain / logged) - logs[is_ordinary].mean())
    return bool(gain > 8)
