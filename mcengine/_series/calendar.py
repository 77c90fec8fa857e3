"""The regular grid that a series' dates lie on, and the seasons that such dates suggest."""

import numpy as np

from .._core.layout import Array
from .series import TimeSeries, time_axis

_YEAR = 365.25


def clock_of(series: TimeSeries) -> tuple[Array, tuple[float, ...]]:
    """Return each value's place on the grid, and the day, week and year in its steps.

    A missing date leaves a step out, so that a season keeps its phase across the gap. Without a
    grid, the places are the positions.
    """
    times = time_axis(series)
    positions = np.arange(len(series))
    if times is None or len(times) < 3:
        return positions, ()
    cycles: tuple[float, ...]
    if times.dtype.kind == "M":
        since = (times - times[0]) / np.timedelta64(1, "D")
        cycles = (1.0, 7.0, _YEAR)
        step = float(np.median(np.diff(since)))
        days = times.astype("datetime64[D]")
        if step > 27:
            step = _YEAR / 12 * round(step * 12 / _YEAR)
        elif step == 1 and np.is_busday(days).all():
            since = np.busday_count(days[0], days)
            cycles = (5.0, _YEAR * 5 / 7)
    else:
        since = (times - times[0]).astype(float)
        steps = np.diff(since)
        # Fractions of a year are often rounded, so take the mean of the steps that skip nothing.
        step = float(steps[steps < 1.5 * np.median(steps)].mean())
        cycles = (1.0,) if step < 0.6 and times[-1] < 3000 else ()
        if cycles and abs(1 / step - round(1 / step)) < 0.02:
            step = 1 / round(1 / step)
    clock = np.rint(since / step).astype(np.intp)
    if np.diff(clock).min() < 1 or clock[-1] > 4 * len(clock):
        return positions, ()
    if np.abs(since / step - clock).mean() > 0.15:
        return positions, ()
    return clock, tuple(round(cycle / step, 9) for cycle in cycles if cycle / step >= 2)
