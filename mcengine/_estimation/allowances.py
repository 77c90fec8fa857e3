"""What the fit of a real series is told about it, and what it allowed for, in words."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from .._core.segments import require_variation
from .._series.calendar import clock_of
from .._series.series import TimeSeries, name_of
from .robust.grid import STEP, Terms
from .robust.model import MAX_LENGTH, MIN_LENGTH, Model
from .robust.season import FEWEST_CYCLES, Calendar
from .robust.shocks import lasting_breaks

FORM_WORDS = {
    "ranks": "skew, by the normal scores of the ranks",
    "logs": "moves in proportion to the level, by logs",
}
_VARIANCES = {"seasonal": "follows the season", "changing": "changes", "clustered": "clusters"}


def check_length(n: int) -> None:
    """Refuse a series that is too short for the fit, or too long."""
    if n < MIN_LENGTH:
        raise ValueError(
            f"n = {n} is too short: at least {MIN_LENGTH} values are needed, to tell memory from "
            "a season, outliers and shifts"
        )
    checks.whole("n", n, 0, MAX_LENGTH)


def check_variation(x: Any, trend: str, shortest: int) -> None:
    """Refuse a constant, a line, and a flat end, unless equal values are common all through."""
    repeats = x[1:] == x[:-1]
    moves = np.flatnonzero(~repeats)
    common = 2 < len(moves) < len(repeats) and repeats[moves[0] : moves[-1]].mean() > 0.25
    if common:
        require_variation(x, trend)
    else:
        end = max(shortest, 10)
        require_variation(x, trend, first=end, last=end)
    require_variation(x, "ct")


def calendar_of(series: TimeSeries, period: Any) -> Calendar:
    """Return where to look for a season: at ``period``, or at the dates' periods and any other."""
    clock, periods = clock_of(series)
    longest = (clock[-1] + 1) / FEWEST_CYCLES
    if period is None:
        return Calendar(clock, tuple(each for each in periods if each <= longest))
    period = checks.real("period", period, 0, np.inf, "[)")
    if 0 < period < 2 or period > longest:
        raise ValueError(
            f"period must be 0, for no season, or from 2 to {int(longest):,}, so that the series "
            f"holds nearly two cycles; not {period:g}"
        )
    return Calendar(clock, (period,) if period else (), search=False)


def listed(items: Iterable[str], most: int = 4) -> str:
    """Join the first few, and count the rest."""
    items = list(items)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def describe_season(model: Model) -> str:
    """Name the periods, or return nothing."""
    periods = [f"{season.period:.5g}" for season in model.seasons]
    if model.seasonal_taps:
        lag = model.seasonal_taps[0][0]
        if lag not in [round(season.period) for season in model.seasons]:
            periods.append(str(lag))
    if not periods:
        return ""
    if len(periods) == 1:
        text = f"a season of period {periods[0]}"
    else:
        text = f"seasons of periods {listed(periods)}"
    if model.seasonal_taps:
        text += ", changing in shape"
    return text


def describe_outliers(series: TimeSeries, excess: Any) -> str:
    """Count the outliers and name the largest, or return nothing."""
    where = np.flatnonzero(excess)
    if not len(where):
        return ""
    largest = np.sort(where[np.argsort(-np.abs(excess[where]), kind="stable")[:3]])
    names = listed(name_of(series, int(t)) for t in largest)
    if len(where) == 1:
        return f"an outlier at {names}"
    if len(where) <= 3:
        return f"{len(where)} outliers at {names}"
    return f"{len(where):,} outliers, the largest at {names}"


def describe_term(series: TimeSeries, shape: int, start: int) -> str:
    """Name one break of the mean."""
    if not start:
        return "a linear trend"
    kind = "a level shift" if shape == STEP else "a change of slope"
    return f"{kind} after {name_of(series, start - 1)}"


def describe_variance(kinds: Iterable[str]) -> str:
    """Say what the variance does, or return nothing."""
    verbs = [_VARIANCES[kind] for kind in kinds]
    return listed(verbs) if verbs else ""


def allowances(
    series: TimeSeries, model: Model, breaks: Terms, spikes: Array | None = None
) -> tuple[str, ...]:
    """List all that the fit allowed for. ``spikes`` stand in for the fit's own outliers."""
    found = [
        FORM_WORDS.get(model.form, ""),
        describe_season(model),
        describe_outliers(series, model.spikes if spikes is None else spikes),
    ]
    lasting = lasting_breaks(model, breaks)
    for shape, start in sorted(breaks, key=lambda term: term[1]):
        if (shape, start) in lasting:
            found.append(describe_term(series, shape, start))
        else:
            found.append(f"a large shock at {name_of(series, start)}")
    if model.volatility.kinds:
        found.append(f"a variance that {describe_variance(model.volatility.kinds)}")
    if model.fit.taps:
        found.append(f"an autoregression of order {len(model.fit.taps)}")
    return tuple(text for text in found if text)
