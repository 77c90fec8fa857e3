"""The fits and tests behind a diagnosis, and which of their findings stand."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.layout import Array
from .._core.segments import standardise
from .._estimation.allowances import calendar_of
from .._estimation.fits.extremes import close_gaps, gross_errors, narrowed_jump
from .._estimation.regimes import report_regimes
from .._estimation.robust.change import Change
from .._estimation.robust.constant import ConstantFit
from .._estimation.robust.fitting import fit_model
from .._estimation.robust.grid import RAMP, STEP, Term
from .._estimation.robust.model import FORMS, Model, moves_in_proportion
from .._estimation.robust.regimes import Regimes
from .._estimation.robust.shocks import lasting_breaks
from .._estimation.robust.trend import Trend
from .._estimation.robust.volatility import spread
from .._estimation.stretches import runs_of
from .._series.series import TimeSeries
from .._tables.shipped import critical_value, pvalue
from .run import run_test

#: From this d on, a series is said to wander, as prices do.
_WANDERING_D = 0.75
#: A longer run of unusual values is a spell, and no outliers.
_LONGEST_OUTLIER_RUN = 3


@dataclass(frozen=True)
class TrendFinding:
    """The slope for one step, of the values or of their logs, beside any level shifts."""

    slope: float
    interval: tuple[float, float]
    pvalue: float
    in_logs: bool


def _find_trend(series: TimeSeries, model: Model) -> TrendFinding:
    """Do as `trend_test`, but allow for the level shifts, which would pass for a trend."""
    in_logs = model.form == "logs" or (model.fit.d > 0.5 and moves_in_proportion(series.values))
    with_line = fit_model(series.values, "ct", model.calendar, "logs" if in_logs else "values")
    steps = tuple(term for term in lasting_breaks(model, model.breaks) if term[0] == STEP)
    # Steps that only follow a trend are not there once the line is.
    if not any(shape == STEP for shape, _ in with_line.breaks) and len(steps) > 1:
        steps = ()
    fit = Trend(with_line, steps)
    point = {"n": len(series), "d": min(max(fit.d, -0.4), 1.3), "method": "calibrated"}
    share = math.erfc(critical_value("trend", 0.05, **point) / math.sqrt(2)) / 2
    interval = (fit.slope_at(share), fit.slope_at(1 - share))
    return TrendFinding(fit.slope_at(0.5), interval, pvalue("trend", abs(fit.z), **point), in_logs)


def _season_stands(model: Model) -> bool:
    """Say whether the fitted seasons are large enough to matter, and clear under the last weights.

    They were sought before the shocks were weighed, when a few wild values could pass for them.
    """
    if not model.seasons or model.cycle.var() < 0.02 * model.fit.errors.var():
        return False
    with_season, without = (
        ConstantFit.of(y, model.precision, model.fit.terms).autoregression.bic
        for y in (model.cleaned, model.cleaned + model.cycle)
    )
    is_expected = any(season.period in model.calendar.periods for season in model.seasons)
    return without - with_season > (7 if is_expected else 2 * math.log(len(model.values)) + 17)


class Evidence:
    """What a series shows, each thing judged with the others allowed for."""

    def __init__(self, series: TimeSeries, period: float | None, alpha: float) -> None:
        self.series = series
        # The test comes first, since it checks the arguments and the series.
        self.test = run_test("memory_change", series, period=period, alpha=alpha)
        calendar = calendar_of(series, period)
        self.model = fit_model(series.values, "c", calendar)
        self.trend = _find_trend(series, self.model)
        self.has_trend = self.trend.pvalue <= alpha
        # A series that drifts would otherwise get a d that is too high. A stationary one has been
        # given any line that it needs, as one of the breaks of its mean.
        if self.has_trend and self.model.fit.d > 0.5:
            self.test = run_test("memory_change", series, period=period, alpha=alpha, trend="ct")
            self.model = fit_model(series.values, "ct", calendar)
        model = self.model

        shortest = max(len(series) // 20, 10)
        found = Regimes(model, shortest, None)
        self.regimes = report_regimes(series, model, found)
        #: The regimes that are drawn: the test's own two, if it rejects and no others are found.
        self.drawn_regimes = self.regimes
        if self.test.reject and not len(found.dates):
            found = Regimes(model, shortest, 1)
            self.drawn_regimes = report_regimes(series, model, found)
        self.innovations = found.memories.innovations
        self.volatility = model.volatility_of(self.innovations)
        self.variance_changes = any(kind != "seasonal" for kind in self.volatility.kinds)
        self.wanders = min(self.regimes.d) > _WANDERING_D
        self.has_season = _season_stands(model) or bool(model.seasonal_taps)

        self.mean_test = run_test("mean_change", series, period=period, alpha=alpha)
        #: The height of each break of the mean that was fitted, in the fit's units.
        self.heights = found.shifts
        self._sort_breaks()
        self._sort_outliers()

    def _sort_breaks(self) -> None:
        """Part the fitted breaks into level shifts, changes of slope and large shocks."""
        lasting = lasting_breaks(self.model, tuple(self.heights))
        tested = [shift["index"] for shift in self.mean_test.details["shifts"]]
        self.bends = [start for shape, start in self.heights if shape == RAMP and start > 0]
        self.steps: list[int] = []
        self.shocks: list[int] = []
        for shape, start in self.heights:
            if shape != STEP:
                continue
            # In a series that wanders every step lasts, so one must also be beyond chance.
            is_chance = self.wanders and all(abs(start - k) > 2 for k in tested)
            if (shape, start) in lasting and not is_chance:
                self.steps.append(start)
            else:
                self.shocks.append(start)

        #: The level shifts that could also be slow swings of long memory.
        self.doubtful_steps = [k for k in self.steps if (STEP, k) in self._barely_paying()]
        if not (self.mean_test.reject or self.has_trend or self.bends or self.test.reject):
            self.doubtful_steps = self.steps

    def _barely_paying(self) -> list[Term]:
        """Return the last break of the mean, if it only just pays its price."""
        losses = Change.of([self.model]).losses
        best = int(losses.argmin())
        if self.test.reject or best == 0 or losses[best - 1] >= 2:
            return []
        return [self.model.straightened()[best - 1]]

    def _sort_outliers(self) -> None:
        """Part the unusual values into outliers and spells."""
        model = self.model
        gross = gross_errors(standardise(close_gaps(self.series.values)))
        excess: Array = gross if model.form == "ranks" else model.spikes.copy()
        if model.fit.d < 0.5 and model.may_have_outliers:
            # A crash in a wild spell is weighed down by the fit, and not taken out.
            shocks = self.innovations
            local = shocks / self.volatility.level
            is_wild = (np.abs(shocks) > 8 * spread(shocks)) & (np.abs(local) > 3 * spread(local))
            excess = np.where(is_wild, shocks, excess)
        #: The start and the stop of each long run of unusual values.
        self.spells = []
        for start, stop in runs_of(excess != 0):
            if stop - start > _LONGEST_OUTLIER_RUN:
                excess[start:stop] = gross[start:stop]
                if not gross[start:stop].any():
                    self.spells.append((start, stop))
        #: Each outlier's excess, and 0 for the other values.
        self.excess = excess

    def size_of(self, term: Term) -> float:
        """Return a break's height in the units of the values, or of their logs."""
        shape, start = term
        size = self.heights[term] * self.model.unit
        if shape == STEP:
            size += narrowed_jump(FORMS[self.model.form](self.series.values), start)
        return size

    def period(self) -> float:
        """Return the period of the clearest season, or 0 if there is none."""
        if _season_stands(self.model):
            return self.model.seasons[0].period
        return self.model.seasonal_taps[0][0] if self.model.seasonal_taps else 0
