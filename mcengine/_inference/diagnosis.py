"""What changed in a series: one report on its season, outliers, level, variance and memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.segments import standardise
from .._estimation import allowances as words
from .._estimation.fits.extremes import close_gaps, gross_errors
from .._estimation.regimes import MemoryRegimes, memory_panel, regime_rows, report_regimes
from .._estimation.robust.change import Change
from .._estimation.robust.grid import STEP, mean_of
from .._estimation.robust.model import FORMS, fit_model
from .._estimation.robust.regimes import Regimes
from .._estimation.robust.volatility import spread
from .._report.panels import Panel, plot_panels
from .._report.plots import Break, Curve
from .._report.report import Report, Rows, percent
from .._series.series import TimeSeries, as_series, describe_series, gap_note, name_of, time_axis
from .result import Result, describe_pvalue
from .run import run_test

_FORM_ROWS = {
    "ranks": ("Skew", "heavy, so the rest is judged on the normal scores of the ranks"),
    "logs": ("Scale", "the moves grow with the level, so the rest is judged on logs"),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Diagnosis(Report):
    """What a series shows, each thing judged with the others allowed for.

    Attributes
    ----------
    period : float
        Of the clearest season, or 0 if there is none.
    outliers : tuple of int
        Their positions, from 0.
    mean_breaks : tuple of int
        The number of observations before each level shift.
    variance_changes : bool
        Whether the variance moves over time or clusters, beyond any season.
    memory : Result
        Of `memory_change_test`.
    regimes : MemoryRegimes
        Of `segment_memory`.
    summary : str
        The changes that are supported, in words.
    notes : tuple of str
        What the data cannot tell apart, among others.
    """

    period: float
    outliers: tuple[int, ...]
    mean_breaks: tuple[int, ...]
    variance_changes: bool
    memory: Result
    regimes: MemoryRegimes
    summary: str
    notes: tuple[str, ...]
    _series: TimeSeries
    _findings: Rows
    _panels: list[Panel]

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain values, fit for strict JSON."""
        parts = {"memory": self.memory.to_dict(), "regimes": self.regimes.to_dict()}
        return super().to_dict() | parts

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its level and outliers, the size of its shocks, and its memory.

        Takes and returns three matplotlib axes.
        """
        return plot_panels(self.summary, time_axis(self._series), self._panels, ax)

    def _title(self) -> str:
        return "What changed?"

    def _rows(self) -> Rows:
        return [("Data", describe_series(self._series)), ("Answer", self.summary), *self._findings]


class _Evidence:
    """The fits behind a diagnosis, and what each says."""

    def __init__(self, series: TimeSeries, period: Any, test: Result) -> None:
        self.series = series
        self.test = test
        shortest = max(len(series) // 20, 10)
        self.model = model = fit_model(series.values, "c", words.calendar_of(series, period))
        found = Regimes(model, shortest, None)
        self.regimes = report_regimes(series, model, found)
        if test.reject and not len(found.dates):  # judge the rest beside the test's one break
            found = Regimes(model, shortest, 1)
        self.shifts = found.shifts
        self.innovations = found.memories.innovations
        self.steps = [start for shape, start in self.shifts if shape == STEP]
        self.volatility = model.volatility_of(self.innovations)
        self.moving = any(kind != "seasonal" for kind in self.volatility.kinds)
        self.change = Change.of([model])
        #: The breaks of the mean that only just pay their price, or only just fail to.
        self.doubtful = []
        losses = self.change.losses
        best = int(losses.argmin())
        for count in (best - 1, best + 1):
            if not test.reject and 0 <= count < len(losses) and losses[count] < 2:
                self.doubtful.append(model.straightened()[max(count, best) - 1])
        ranked = model.form == "ranks"
        self.excess = model.spikes
        if ranked:
            self.excess = gross_errors(standardise(close_gaps(series.values)))
        if model.fit.d < 0.5 and model.ties < 0.5:  # a crash in a wild spell is weighed, not cut
            shocks = self.innovations
            local = shocks / self.volatility.level
            wild = (np.abs(shocks) > 8 * spread(shocks)) & (np.abs(local) > 3 * spread(local))
            self.excess = np.where(wild, shocks, self.excess)
        #: The fit's 1, in the units of the values, the logs or the normal scores.
        transformed = FORMS[model.form](series.values)
        self.closed = close_gaps(transformed)
        self.unit = float(np.ptp(self.closed / np.ptp(model.values)))
        #: What narrowing the giant gaps took from each value.
        self.narrowed = transformed - self.closed

    def summary(self) -> str:
        """Name the supported changes."""
        memory = self.test.reject or bool(self.regimes.break_indices)
        sure = [term for term in self.shifts if term not in self.doubtful]
        parts = {
            "memory": memory,
            "level": any(shape == STEP for shape, _ in sure),
            "slope": any(start and shape != STEP for shape, start in sure),
            "variance": self.moving,
        }
        changed = [f"the {name}" for name, found in parts.items() if found]
        if changed:
            sentences = [f"The data support a change in {words.listed(changed)}."]
        elif sure:
            sentences = ["No change is supported, beyond a steady trend."]
        else:
            sentences = ["No change is supported."]
        if self.steps and not parts["level"]:
            sentences.append("The level may have shifted.")
        if changed and not memory:
            sentences.append("No change is shown in the memory.")
        return " ".join(sentences)

    def _describe_shift(self, shape: int, start: int) -> str:
        height = self.shifts[shape, start]
        way = "up" if height > 0 else "down"
        text = f"{words.describe_term(self.series, shape, start)}, {way}"
        if self.model.form == "ranks":  # they keep no units
            return text
        change = height * self.unit
        if shape == STEP:
            before, after = self.narrowed[:start][-5:], self.narrowed[start:][:5]
            change += np.median(after) - np.median(before)
        if self.model.form == "logs":
            text += f" by {100 * abs(np.expm1(change)):.3g}%"
        else:
            text += f" by {abs(change):.3g}"
        return text if shape == STEP else f"{text} a step"

    def rows(self) -> Rows:
        """Describe each part."""
        series = self.series
        model = self.model
        test = self.test
        level = [self._describe_shift(shape, start) for shape, start in self.shifts]
        verdict = "a change" if test.reject else "no change shown"
        memory = f"{verdict} at {percent(test.alpha)} ({describe_pvalue(test)})"
        if test.reject and not self.regimes.break_indices:
            before, after = test.details.values()
            date = name_of(series, (test.break_index or 1) - 1)
            memory += f", likeliest after {date}, from d = {before:.2f} to {after:.2f}"
        elif self.regimes.break_indices and not test.reject:
            memory = (
                f"the regimes below differ, but the test for one break has {describe_pvalue(test)}"
            )
        return [
            *([_FORM_ROWS[model.form]] if model.form in _FORM_ROWS else []),
            ("Season", words.describe_season(model) or "none found"),
            ("Outliers", words.describe_outliers(series, self.excess) or "none found"),
            ("Level", "; ".join(level) or "no shift found"),
            ("Variance", self._variance()),
            ("Memory", memory),
            *regime_rows(self.regimes, series),
        ]

    def _variance(self) -> str:
        series = self.series
        found = self.volatility
        text = words.describe_variance(found.kinds) or "no change found"
        if found.breaks:
            sizes = [np.abs(part).mean() for part in np.split(self.innovations, found.breaks)]
            steps = (
                f"{after / (before + 1e-12):.2g} times as large after {name_of(series, k - 1)}"
                for k, before, after in zip(found.breaks, sizes, sizes[1:], strict=False)
            )
            return f"{text}; the shocks are {words.listed(steps)}"
        if not self.moving:
            return text
        wild, calm = (name_of(series, int(at(found.scale))) for at in (np.argmax, np.argmin))
        return f"{text}; the shocks are largest near {wild} and least near {calm}"

    def doubts(self) -> list[str]:
        """Say what the data cannot tell apart."""
        series = self.series
        test = self.test
        breaks = self.regimes.break_indices
        n = len(series)
        notes = [
            f"The data can hardly tell {words.describe_term(series, *term)} from a slow swing of "
            "long memory."
            for term in self.doubtful
        ]
        bare = self.change.evidence(n // 10, "two-sided")[0] + self.change.losses[0]
        if self.shifts and not test.reject and bare > test.critical_values[test.alpha]:
            notes.append("If the mean were held constant, its change would pass for one of memory.")
        for k, (low, high) in zip(breaks, self.regimes.intervals, strict=True):
            for name, dates in (("level", self.steps), ("variance", self.volatility.breaks)):
                if any(low - 5 <= date <= high + 5 for date in dates):
                    notes.append(
                        f"The memory and the {name} both change near {name_of(series, k - 1)}. "
                        "The data cannot tell two events from one, such as a new way of measuring."
                    )
        if test.reject and not breaks:
            notes.append("The change is too weak to split the series into regimes.")
        elif breaks and not test.reject:
            notes.append("The test seeks one lasting change, and can miss a regime that ends.")
        elif not breaks:
            notes.append(
                f"This does not prove the memory constant: {n:,} values often miss a change in d "
                f"of less than {5.5 / math.sqrt(n):.2g}."
            )
        if test.reject or breaks:
            notes.append("A change in the short-run dynamics can pass for a change in d.")
        return notes

    def panels(self) -> list[Panel]:
        """Return the picture's three parts."""
        series = self.series
        model = self.model
        scale = self.volatility.scale
        mean = model.cycle + mean_of(self.shifts, len(series))
        mean += np.median(model.values - mean)
        if model.form != "values":  # back to the series' own units
            mean = np.interp(mean, np.sort(model.values), np.sort(series.values))
        else:
            mean = mean * self.unit + self.closed[0]
            for part in np.split(np.arange(len(series)), self.steps):
                mean[part] += np.median(self.narrowed[part])
        shocks = self.innovations * self.unit
        return [
            Panel(
                Curve(None, series.values, series.name or "series"),
                Curve(None, mean, "season and level" if model.seasons else "level"),
                [Break(k, "level shift", sure=False) for k in self.steps],
                np.flatnonzero(self.excess).tolist(),
            ),
            Panel(
                Curve(None, np.abs(shocks), "size of shocks"),
                Curve(None, scale * spread(shocks / scale), "standard deviation"),
            ),
            memory_panel(self.regimes),
        ]


def diagnose(x: Any, *, period: float | None = None, alpha: float = 0.05) -> Diagnosis:
    """Say what changed in a series: its level, its variance, its memory, or nothing.

    One fit finds the season, the outliers, the shifts, the variance and the regimes of memory, so
    that none passes for another. Print the result, and draw it with ``plot()``.

    Parameters
    ----------
    x : array_like
    period : float, optional
        As in `memory_change_test`.
    alpha : float
        The level of the test for a change in memory.

    Returns
    -------
    Diagnosis
    """
    series = as_series(x)
    test = run_test("memory_change", series, period=period, alpha=alpha)
    found = _Evidence(series, period, test)
    periods = [each.period for each in found.model.seasons] + [
        lag for lag, _ in found.model.seasonal_taps
    ]
    period = period or (periods[0] if periods else 0)
    gaps = filter(None, (gap_note(series, k) for k in found.steps))
    return Diagnosis(
        period=int(period) if period == int(period) else float(period),
        outliers=tuple(np.flatnonzero(found.excess).tolist()),
        mean_breaks=tuple(found.steps),
        variance_changes=found.moving,
        memory=test,
        regimes=found.regimes,
        summary=found.summary(),
        notes=tuple(dict.fromkeys([*found.regimes.notes, *gaps, *found.doubts()])),
        _series=series,
        _findings=found.rows(),
        _panels=found.panels(),
    )
