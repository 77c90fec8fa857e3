"""Dating a change in memory by least squares, with a simulated interval."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array, as_rows
from .._core.segments import advice_for, require_length, require_variation, shortest_segment
from .._processes.draws import STREAM, Draws
from .._processes.fractional import truncated
from .._report.plots import Break, Curve, plot_scan
from .._report.report import Report, Rows, percent
from .._series.series import (
    TimeSeries,
    as_series,
    describe_break,
    describe_series,
    gap_note,
    label_at,
    sides_of_break,
    time_axis,
)
from .fits import separate_sides
from .fits.two_regime import BOUNDS, LONGEST_FIT, TwoRegimeFit, scan_dates

#: The law that sets the interval settles as n grows, and a shorter series errs toward a wider one.
_LONGEST_SIMULATION = 5000
#: The same, where each side has its own level. That fit takes one path at a time.
_LONGEST_SEPARATE_SIMULATION = 1000


@dataclass(frozen=True, repr=False, eq=False)
class BreakEstimate(Report):
    """When the memory changed, if it changed once.

    Attributes
    ----------
    break_index : int
        The number of observations before the break.
    break_labels : pair or None
        The dates on both sides of the break, where the series has dates.
    d_before, d_after : float
        The memory of each side, fitted as a series of its own.
    interval : (int, int)
        The least and the greatest ``break_index`` that the data allow, at ``level``.
    level : float
    n, seed, replications : int
    notes : tuple of str
    """

    break_index: int
    break_labels: tuple[Any, Any] | None
    d_before: float
    d_after: float
    interval: tuple[int, int]
    level: float
    n: int
    seed: int
    replications: int
    notes: tuple[str, ...]
    _series: TimeSeries = field(kw_only=True)
    _splits: Array = field(kw_only=True)
    _curve: Array = field(kw_only=True)

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its break and the interval, above the likelihood ratio.

        Takes and returns a pair of matplotlib axes.
        """
        series = self._series
        k = self.break_index
        label = f"break {describe_break(series, k)}"
        interval = f"{percent(self.level)} interval"
        return plot_scan(
            f"d = {self.d_before:.2f} before the break and {self.d_after:.2f} after it",
            Curve(time_axis(series), series.values, series.name or "series"),
            Break(k, label, True, self.interval, interval),
            Curve(self._splits, self._curve, "likelihood ratio"),
            ax=ax,
        )

    def _title(self) -> str:
        return "Least-squares date of a change in memory"

    def _rows(self) -> Rows:
        first, last = (label_at(self._series, k - 1) for k in self.interval)
        if first is None:
            first, last = f"observation {self.interval[0]:,}", f"{self.interval[1]:,}"
        simulated = f"{self.replications:,} simulations, seed {self.seed}"
        return [
            ("Data", describe_series(self._series)),
            ("Break", describe_break(self._series, self.break_index)),
            (f"{percent(self.level)} interval", f"after {first} to after {last} ({simulated})"),
            ("Memory d", f"{self.d_before:.3f} before, {self.d_after:.3f} after"),
        ]


def _simulate_drops(
    n: int, k: int, d: Array, trend: str, trim: int, seed: int, replications: int, separate: bool
) -> Array:
    """Return max LR - LR_k on paths of the fitted model, whose true break is at k."""
    drops = []
    splits = np.arange(trim, n - trim + 1)
    for stream in range(math.ceil(replications / STREAM)):
        e = Draws(seed, (), range(stream, stream + 1), np.float64).normal(n)
        # (1 - L)^d x is white with the first d up to k, and with the second after it.
        filtered = np.concatenate([truncated(e, d[0] - d[1])[:, :k], e[:, k:]], axis=1)
        paths = truncated(filtered, d[1])
        if separate:
            rows = as_rows(paths)
            ratio = np.array([separate_sides.likelihood_ratios(x, splits, trend) for x in rows])
            drops.append(ratio.max(axis=1) - ratio[:, k - trim])
        else:
            ratio = TwoRegimeFit(paths).curves(trend, trim)[:, 0]
            drops.append((ratio.max(axis=1) - ratio[:, k]).ravel())
    return np.concatenate(drops)[:replications]


def estimate_break(
    x: Any,
    *,
    tau: float = 0.1,
    trend: str = "c",
    level: float = 0.9,
    seed: int = 1,
    replications: int = 399,
) -> BreakEstimate:
    """Find the k that maximises LR_k = n log(C / (A_k + B_k)).

    A_k and B_k are the least sums over d of the squared, prewhitened (1 - L)^d x up to k and
    after it, and C is the least over the whole series. If either side has a d above 1/2, each
    side also gets its own level. The interval spans the k whose LR_k is near enough to the
    maximum; simulating the fitted model says how near. A date is found whether or not the memory
    changed, so test for a change first.

    Parameters
    ----------
    x : array_like
    tau : float
        The fraction at each end in which no break is sought.
    trend : {"c", "ct"}
        Take out a constant, or a constant and a trend.
    level : float
        The coverage of the interval.
    seed, replications : int
        For the simulation.

    Returns
    -------
    BreakEstimate
    """
    tau = checks.real("tau", tau, 0, 0.5)
    level = checks.real("level", level, 0, 1)
    checks.one_of("trend", trend, ("c", "ct"))
    seed = checks.whole("seed", seed, 0)
    replications = checks.whole("replications", replications, round(level / (1 - level)), 10**6)
    series = as_series(x)
    n = len(series)
    require_length(n, tau, "tau", shortest_segment(trend))
    trim = int(floor(n * tau))
    require_variation(series.values, trend, trim, trim)
    splits, curves = scan_dates(series.values, trend, trim, n - trim)
    ratio = curves[0]
    best = int(ratio.argmax())
    wanders = curves[1:, best].max() > 0.5
    separate = bool(wanders and n <= 2 * separate_sides.LONGEST_SIDE)
    if separate:
        taps = separate_sides.fit_sides(series.values, int(splits[best]), trend).taps
        ratio = separate_sides.likelihood_ratios(series.values, splits, trend, taps)
        best = int(ratio.argmax())
    k = int(splits[best])
    d = np.array(separate_sides.fit_sides(series.values, k, trend).d)

    length = min(n, _LONGEST_SEPARATE_SIMULATION if separate else _LONGEST_SIMULATION)
    edge = max(trim * length // n, shortest_segment(trend))
    true = min(max(k * length // n, edge), length - edge)
    drops = _simulate_drops(length, true, d, trend, edge, seed, replications, separate)
    allowed = splits[ratio >= ratio[best] - np.quantile(drops, level, method="weibull")]
    notes = [
        f"d {side} the break is at its bound of {value:.2g}. {advice_for(value)}"
        for side, value in zip(("before", "after"), d, strict=True)
        if not BOUNDS[0] + 1e-9 < value < BOUNDS[1] - 1e-9
    ]
    if n > LONGEST_FIT:
        block = math.ceil(n / LONGEST_FIT)
        notes.append(f"The date comes from means of {block} values at a time.")
    return BreakEstimate(
        break_index=k,
        break_labels=sides_of_break(series, k),
        d_before=float(d[0]),
        d_after=float(d[1]),
        interval=(int(allowed[0]), int(allowed[-1])),
        level=level,
        n=n,
        seed=seed,
        replications=replications,
        notes=(*series.notes, *notes, *filter(None, [gap_note(series, k)])),
        _series=series,
        _splits=splits,
        _curve=ratio,
    )
