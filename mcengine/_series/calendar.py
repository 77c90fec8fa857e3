"""The regular grid that a series' dates lie on, and the seasons that such dates suggest."""

import numpy as np

from .._core.layout import Array
from .series import TimeSeries, time_axis

_YEAR = 365.25


def _measure_dates(dates: Array) -> tuple[Array, float, tuple[float, ...]]:
    """Return the days since the first date, the usual step, and the seasons in days."""
    elapsed = (dates - dates[0]) / np.timedelta64(1, "D")
    step = float(np.median(np.diff(elapsed)))
    days = dates.astype("datetime64[D]")
    if step == 1 and np.is_busday(days).all():
        return np.busday_count(days[0], days), step, (5.0, _YEAR * 5 / 7)
    if step > 27:  # a whole number of average months
        step = _YEAR / 12 * round(step * 12 / _YEAR)
    return elapsed, step, (1.0, 7.0, _YEAR)


def _measure_numbers(times: Array) -> tuple[Array, float, tuple[float, ...]]:
    """Return the time since the first value, the usual step, and the year if these are years."""
    elapsed = (times - times[0]).astype(float)
    steps = np.diff(elapsed)
    # Fractions of a year are often rounded, so take the mean of the steps that skip nothing.
    step = float(steps[steps < 1.5 * np.median(steps)].mean())
    are_decimal_years = step < 0.6 and times[-1] < 3000
    if not are_decimal_years:
        return elapsed, step, ()
    if abs(1 / step - round(1 / step)) < 0.02:
        step = 1 / round(1 / step)
    return elapsed, step, (1.0,)


def clock_of(series: TimeSeries) -> tuple[Array, tuple[float, ...]]:
    """Return each value's place on the grid, and the day, week and year in its steps.

    A missing date leaves a step out, so that a season keeps its phase across the gap. Without a
    grid, the places are the positions.
    """
    times = time_axis(series)
    positions = np.arange(len(series))
    if times is None or len(times) < 3:
        return positions, ()
    measure = _measure_dates if times.dtype.kind == "M" else _measure_numbers
    elapsed, step, seasons = measure(times)
    clock = np.rint(elapsed / step).astype(np.intp)
    if np.diff(clock).min() < 1 or clock[-1] > 4 * len(clock):
        return positions, ()
    if np.abs(elapsed / step - clock).mean() > 0.15:
        return positions, ()
    return clock, tuple(round(season / step, 9) for season in seasons if season / step >= 2)
