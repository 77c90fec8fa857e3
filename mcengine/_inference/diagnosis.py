"""What changed in a series: one report on its season, trend, level, variance and memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.layout import Array
from .._estimation.regimes import MemoryRegimes, memory_panel
from .._estimation.robust.grid import STEP, mean_of
from .._estimation.robust.model import FORMS
from .._estimation.robust.volatility import spread
from .._report.panels import Panel, plot_panels
from .._report.plots import Break, Curve
from .._report.report import Report, Rows
from .._series.series import TimeSeries, as_series, describe_series, gap_note, time_axis
from . import diagnosis_words
from .evidence import Evidence
from .result import Result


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
    has_trend : bool
        Whether a linear trend is shown at ``alpha``, beside any level shifts.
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
    has_trend: bool = False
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


def _fitted_level(found: Evidence) -> Array:
    """Return the season, the shifts and the trend that were reported, in the series' units."""
    model = found.model
    x = found.series.values
    n = len(x)
    sizes = {term: found.size_of(term) for term in found.heights}
    if not (found.has_trend or found.bends):
        sizes = {term: size for term, size in sizes.items() if term[0] == STEP}
    level = mean_of({term: size for term, size in sizes.items() if term[1] not in found.shocks}, n)
    if found.has_season:
        level += model.cycle * model.unit

    scaled = FORMS[model.form](x)
    if found.has_trend:  # draw the line that runs best through the rest, on the fit's own scale
        rest = scaled - level
        half = n // 2
        level += np.median(rest[-half:] - rest[:half]) / (n - half) * np.arange(n)
    level += np.median(scaled - level)
    if model.form == "ranks":
        level = np.interp(level, np.sort(scaled), np.sort(x))
    elif model.form == "logs":
        level = np.exp(level)
    return level


def _panels(found: Evidence) -> list[Panel]:
    """Return the picture's three parts."""
    series = found.series
    fitted = None
    if found.has_trend or not found.wanders:  # a series that wanders has no level
        name = "trend" if found.has_trend else "level"
        fitted = Curve(
            None, _fitted_level(found), f"season and {name}" if found.has_season else name
        )
    shocks = found.innovations * found.model.unit
    scale = found.volatility.scale
    return [
        Panel(
            Curve(None, series.values, series.name or "series"),
            fitted,
            [Break(k, "level shift", sure=False) for k in found.steps],
            np.flatnonzero(found.excess).tolist(),
        ),
        Panel(
            Curve(None, np.abs(shocks), "size of shocks"),
            Curve(None, scale * spread(shocks / scale), "standard deviation"),
        ),
        memory_panel(found.drawn_regimes),
    ]


def diagnose(x: Any, *, period: float | None = None, alpha: float = 0.05) -> Diagnosis:
    """Say what changed in a series: its level, its trend, its variance, its memory, or nothing.

    One fit finds the season, the outliers, the shifts, the variance and the regimes of memory, so
    that none passes for another. Print the result, and draw it with ``plot()``.

    Parameters
    ----------
    x : array_like
    period : float, optional
        As in `memory_change_test`.
    alpha : float
        The level of the tests for a trend, for level shifts and for a change in memory.

    Returns
    -------
    Diagnosis
    """
    series = as_series(x)
    found = Evidence(series, period, alpha)
    period = period or found.period()
    gaps = filter(None, (gap_note(series, k) for k in found.steps))
    notes = [*found.regimes.notes, *gaps, *diagnosis_words.doubts(found)]
    return Diagnosis(
        period=int(period) if period == int(period) else float(period),
        outliers=tuple(np.flatnonzero(found.excess).tolist()),
        mean_breaks=tuple(found.steps),
        has_trend=found.has_trend,
        variance_changes=found.variance_changes,
        memory=found.test,
        regimes=found.regimes,
        summary=diagnosis_words.summary(found),
        notes=tuple(dict.fromkeys(notes)),
        _series=series,
        _findings=diagnosis_words.rows(found),
        _panels=_panels(found),
    )
