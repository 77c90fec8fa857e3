"""Several regimes of memory in one series."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .._core import checks
from .._core.integers import floor
from .._core.segments import advice_for, require_length
from .._report.panels import Panel, plot_panels
from .._report.plots import Break, Curve
from .._report.report import Report, Rows
from .._series.series import (
    TimeSeries,
    as_series,
    describe_break,
    describe_series,
    gap_note,
    name_of,
    sides_of_break,
    time_axis,
)
from .allowances import allowances, calendar_of, check_length, check_variation
from .fits.two_regime import BOUNDS
from .robust.fitting import fit_model
from .robust.memory_interval import memory_interval
from .robust.model import Model
from .robust.regimes import MOST, Regimes
from .robust.shocks import steadied
from .stretches import interpolated, interpolation_notes


@dataclass(frozen=True, repr=False, eq=False)
class MemoryRegimes(Report):
    """When the memory changed, and what it was in between.

    Attributes
    ----------
    break_indices : tuple of int
        The number of observations before each break.
    break_labels : tuple of pairs, or None
        The dates on both sides of each break, where the series has dates.
    intervals : tuple of (int, int)
        The least and the greatest of each of ``break_indices`` that the data allow, at 95%.
    d : tuple of float
        The memory of each regime.
    d_intervals : tuple of (float, float)
        A 95% interval for each d, from the values that are surely in its regime.
        It allows for doubt about the short memory and
        for added noise, as ``estimate_d(method="robust")`` does.
    allowed_for : tuple of str
        What else was found in the series.
    n : int
    notes : tuple of str
    """

    break_indices: tuple[int, ...]
    break_labels: tuple[tuple[Any, Any] | None, ...] | None
    intervals: tuple[tuple[int, int], ...]
    d: tuple[float, ...]
    d_intervals: tuple[tuple[float, float], ...]
    allowed_for: tuple[str, ...]
    n: int
    notes: tuple[str, ...]
    _series: TimeSeries = field(kw_only=True)

    def plot(self, ax: Any = None) -> Any:
        """Draw the series above each regime's d, with the intervals of the dates and of d.

        Takes and returns a pair of matplotlib axes.
        """
        series = self._series
        top = Panel(Curve(None, series.values, series.name or "series"))
        return plot_panels(self._title(), time_axis(series), [top, memory_panel(self)], ax)

    def _title(self) -> str:
        return "Regimes of memory"

    def _rows(self) -> Rows:
        rows = [("Data", describe_series(self._series)), *regime_rows(self, self._series)]
        if not self.break_indices:
            rows.append(("Breaks", "none found"))
        return [*rows, ("Allowed for", "; ".join(self.allowed_for) or "nothing was needed")]


def regime_rows(regimes: MemoryRegimes, series: TimeSeries) -> Rows:
    """Describe the regimes and the breaks between them, in time order."""
    rows = []
    for i, (start, stop) in enumerate(pairwise([0, *regimes.break_indices, regimes.n])):
        if i:
            first, last = (name_of(series, k - 1) for k in regimes.intervals[i - 1])
            interval = f"95% interval: after {first} to after {last}"
            rows.append((f"Break {i}", f"{describe_break(series, start)}; {interval}"))
        low, high = regimes.d_intervals[i]
        span = f"{name_of(series, start)} to {name_of(series, stop - 1)}"
        rows.append(
            (f"Regime {i + 1}", f"{span}: d = {regimes.d[i]:.2f} ({low:.2f} to {high:.2f})")
        )
    return rows


def memory_panel(regimes: MemoryRegimes) -> Panel:
    """Return the picture of d over time."""
    lengths = np.diff([0, *regimes.break_indices, regimes.n])
    errors = np.abs(np.transpose(regimes.d_intervals) - regimes.d)  # below d, and above it
    d = Curve(None, np.repeat(regimes.d, lengths), "memory d", np.repeat(errors, lengths, axis=1))
    dates = zip(regimes.break_indices, regimes.intervals, strict=True)
    marks = [
        Break(k, "break in memory", True, interval, "its 95% interval") for k, interval in dates
    ]
    return Panel(d, breaks=marks)


def _sure_spans(found: Regimes, n: int) -> list[tuple[int, int]]:
    """Return each regime less the values that may be a neighbour's, up to a fifth at each end."""
    dates = [[0, 0, 0], *found.dates.tolist(), [n, n, n]]
    spans = []
    for (start, _, latest_start), (stop, earliest_stop, _) in pairwise(dates):
        most = (stop - start) // 5
        spans.append((min(latest_start, start + most), max(earliest_stop, stop - most)))
    return spans


def report_regimes(series: TimeSeries, model: Model, found: Regimes) -> MemoryRegimes:
    """Return the fitted regimes with their dates, intervals and notes."""
    breaks = found.dates[:, 0].tolist()
    y = steadied(model)
    spans = _sure_spans(found, len(series))
    estimates = [memory_interval(model, y, span, tuple(found.shifts)) for span in spans]
    notes = [*series.notes, *filter(None, (gap_note(series, k) for k in breaks))]
    notes += [
        f"The d of regime {i} is at its bound of {d:.2g}. {advice_for(d)}"
        for i, d in enumerate(found.memories.d, 1)
        if not BOUNDS[0] + 1e-9 < d < BOUNDS[1] - 1e-9
    ]
    notes += interpolation_notes(series, interpolated(series.values))
    return MemoryRegimes(
        tuple(breaks),
        None if series.labels is None else tuple(sides_of_break(series, k) for k in breaks),
        tuple((low, high) for _, low, high in found.dates.tolist()),
        tuple(each.d for each in estimates),
        tuple(each.interval for each in estimates),
        allowances(series, model, tuple(found.shifts)),
        len(series),
        tuple(notes),
        _series=series,
    )


def segment_memory(
    x: Any,
    *,
    breaks: int | None = None,
    tau: float = 0.05,
    trend: str = "c",
    period: float | None = None,
) -> MemoryRegimes:
    """Split a series into regimes, each with its own d, by penalised likelihood.

    The series is cleaned and weighted as in `memory_change_test`. A dynamic programme finds the
    best dates for each number of breaks, and a break must take 1.8 log n off -2 log likelihood.

    Parameters
    ----------
    x : array_like
    breaks : int, optional
        The number of breaks. By default it is chosen from the data, up to 10.
    tau : float
        The shortest regime, as a fraction of the series.
    trend, period
        As in `memory_change_test`.

    Returns
    -------
    MemoryRegimes
    """
    breaks = None if breaks is None else checks.whole("breaks", breaks, 0, 10 * MOST)
    tau = checks.real("tau", tau, 0, 0.5)
    trend = checks.one_of("trend", trend, ("c", "ct"))
    series = as_series(x)
    n = len(series)
    check_length(n)
    require_length(n, tau, "tau", 5)
    shortest = int(floor(n * tau))
    check_variation(series.values, trend, shortest)
    model = fit_model(series.values, trend, calendar_of(series, period))
    return report_regimes(series, model, Regimes(model, shortest, breaks))
