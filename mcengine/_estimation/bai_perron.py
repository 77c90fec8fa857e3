"""Bai and Perron's least-squares breaks in a level, or in a level and a trend."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array
from .._core.segments import remove_line, require_variation, standardise
from .._report.plots import Curve, plot_segments
from .._report.report import Report, Rows, number
from .._series.series import (
    TimeSeries,
    as_series,
    describe_break,
    describe_series,
    gap_note,
    sides_of_break,
    time_axis,
)
from .fits.partition import MAX_LENGTH, trace_back
from .symptoms import has_slow_swings, long_memory_notes

#: The most breaks that BIC chooses among.
_MOST_BREAKS = 50


@dataclass(frozen=True, repr=False, eq=False)
class Segmentation(Report):
    """The partition of a series that has the least residual sum of squares.

    Attributes
    ----------
    break_indices : tuple of int
        The number of observations before each break.
    break_labels : tuple of pairs, or None
        The dates on both sides of each break, where the series has dates.
    residuals : ndarray
        The series less each segment's own fit.
    rss, bic : float
    n : int
    trend : str
    notes : tuple of str
    """

    break_indices: tuple[int, ...]
    break_labels: tuple[Any, ...] | None
    rss: float
    bic: float
    n: int
    trend: str
    notes: tuple[str, ...]
    residuals: Array = field(kw_only=True)
    _series: TimeSeries = field(kw_only=True)

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its fitted segments, above the residuals.

        Takes and returns a pair of matplotlib axes, or one for the series alone.
        """
        series = self._series
        cuts = self.break_indices
        data = Curve(time_axis(series), series.values, series.name or "series")
        dates = [str(sides[0]) for sides in self.break_labels or ()] or [f"{k:,}" for k in cuts]
        if not cuts:
            found = "none"
        elif len(cuts) <= 5:
            found = f"after {'; '.join(dates)}"
        else:
            found = str(len(cuts))
        return plot_segments(f"{self._title()}: {found}", data, data.y - self.residuals, cuts, ax)

    def _title(self) -> str:
        if self.trend == "ct":
            return "Bai-Perron breaks in the level and trend"
        return "Bai-Perron breaks in the level"

    def _rows(self) -> Rows:
        breaks = [("Break", describe_break(self._series, k)) for k in self.break_indices]
        return [
            ("Data", describe_series(self._series)),
            *(breaks or [("Break", "none")]),
            ("RSS", number(self.rss)),
            ("BIC", number(self.bic)),
        ]


def _residuals(y: Array, trend: str) -> Array:
    return remove_line(y) if trend == "ct" else y - y.mean()


def _by_segment(y: Array, breaks: tuple[int, ...], trend: str) -> Array:
    return np.concatenate([_residuals(part, trend) for part in np.split(y, breaks)])


def _rss(y: Array, breaks: tuple[int, ...], trend: str) -> float:
    return float(np.sum(_by_segment(y, breaks, trend) ** 2))


def bai_perron(
    y: Any, *, breaks: int | None = 2, trend: str = "ct", tau: float = 0.15
) -> Segmentation:
    """Find the breaks that minimise the sum of (y[t] - a_j - b_j t)² over all partitions.

    Parameters
    ----------
    y : array_like
        Up to 200,000 values.
    breaks : int or None
        How many. None takes the number with the least BIC, in which each segment's coefficients,
        each break and the variance count as parameters.
    trend : {"ct", "c"}
        Each segment has its own line, or its own level.
    tau : float
        The shortest segment holds [n tau] values.

    Returns
    -------
    Segmentation
    """
    checks.one_of("trend", trend, ("c", "ct"))
    coefficients = 2 if trend == "ct" else 1
    tau = checks.real("tau", tau, 0, 0.5, "(]")
    series = as_series(y, "y")
    n = checks.whole("n", len(series), 0, MAX_LENGTH)
    shortest = int(floor(n * tau))
    if shortest <= coefficients:
        raise ValueError(
            f"n = {n} is too short: at least {math.ceil((coefficients + 1) / tau - 1e-9)} values "
            f"are needed, so that tau = {tau:g} leaves {coefficients + 1} in the shortest segment"
        )
    room = n // shortest - 1
    most = min(room, _MOST_BREAKS) if breaks is None else checks.whole("breaks", breaks, 0, 1000)
    if most > room:
        raise ValueError(f"tau = {tau:g} leaves room for {room} breaks, not {most}; lower tau")
    require_variation(series.values, trend)
    scaled = standardise(series.values)
    previous, _ = kernels.segmentation.best_partitions(
        _residuals(scaled, trend), most, shortest, trend == "ct"
    )
    unit = float(np.ptp(0.5 * series.values) / np.ptp(0.5 * scaled))

    def bic(cuts: tuple[int, ...]) -> float:
        # An exact fit leaves only rounding, which must not buy another break.
        variance = max(_rss(scaled, cuts, trend) / n, 1e-28)
        deviance = n * (math.log(2 * math.pi * variance) + 2 * math.log(unit) + 1)
        return deviance + math.log(n) * (coefficients + 1) * (len(cuts) + 1)

    counts = range(most + 1) if breaks is None else [most]
    best = min((trace_back(previous, count) for count in counts), key=bic)
    labels = None if series.labels is None else tuple(sides_of_break(series, k) for k in best)
    rss = _rss(scaled, best, trend) * unit * unit
    residuals = _by_segment(scaled, best, trend) * unit
    notes = (*series.notes, *filter(None, (gap_note(series, k) for k in best)))
    # Fitted segments take up slow swings, so d is judged on the series, if any swings are left.
    if n >= 50 and _rss(scaled, best, trend) > 1e-20 and has_slow_swings(residuals):
        assumption = "Least squares takes the errors as independent"
        notes += tuple(long_memory_notes(series.values, assumption))
    return Segmentation(
        best, labels, rss, bic(best), n, trend, notes, residuals=residuals, _series=series
    )
