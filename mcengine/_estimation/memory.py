"""Estimating the memory d of one series."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core import checks, fourier
from .._core.integers import floor
from .._core.layout import Array
from .._core.segments import advice_for, remove_line, require_variation, standardise
from .._report.plots import Curve, plot_memory
from .._report.report import Report, Rows
from .._series.series import TimeSeries, as_series
from .allowances import allowances, calendar_of, check_length, check_variation
from .fits import exact_whittle, spectral
from .fits.averaged import AveragedPeriodogram, spread_of_ratio
from .fits.whittle import (
    EXTENDED_BOUNDS,
    LocalWhittle,
    periodogram,
    require_frequencies,
    wide_bandwidth,
)
from .robust.fitting import fit_model
from .robust.memory_interval import memory_interval
from .robust.mixture import HIGHEST_D, LOWEST_D
from .robust.shocks import steadied
from .stretches import interpolated, interpolation_notes
from .symptoms import symptoms

METHODS = {
    "nelw": "Extended local Whittle",
    "lw": "Local Whittle",
    "felw": "Feasible exact local Whittle",
    "averaged-periodogram": "Averaged-periodogram",
    "gph": "Geweke and Porter-Hudak's",
    "hou-perron": "Hou and Perron's",
    "robust": "Robust",
}
_DEFAULT_BOUNDS = {
    "nelw": EXTENDED_BOUNDS,
    "lw": (-0.5, 1.0),
    "felw": exact_whittle.BOUNDS,
    "hou-perron": (-0.5, 1.0),
}
_WIDEST_BOUNDS = (-1.0, 3.0)
_MIN_LENGTH = 16


#: Where the extended estimator passes from one order of differencing to the next.
_SEAMS = (0.5, 1.5)


def whittle_error(m: int) -> float:
    """Return the standard error of a local Whittle estimate from m frequencies.

    It is 1 / (2 sqrt(sum of nu_j^2)), where nu_j is log j less its mean. The usual 1 / (2 sqrt(m))
    is its limit, which is a quarter too small at m = 14.
    """
    return 0.5 / math.sqrt(m * np.log(np.arange(1, m + 1)).var())


@dataclass(frozen=True, eq=False)
class _Estimator:
    """One method, applied to one series with any number m of frequencies."""

    y: Array
    method: str
    bounds: tuple[float, float]
    q: float
    #: Whether a line has been taken out of ``y``.
    detrended: bool = False

    def __call__(self, m: int) -> tuple[float, float]:
        """Return d and its standard error."""
        y = self.y
        lower, upper = self.bounds
        if self.method == "felw":
            return exact_whittle.ExactWhittle(y[None])(len(y), m, self.bounds)[0], whittle_error(m)
        if self.method == "hou-perron":
            return spectral.hou_perron(periodogram(y, m)[1], self.bounds)
        if self.method == "gph":
            d, se = spectral.log_periodogram(*periodogram(y, m))
            return min(max(d, lower), upper), se
        if self.method == "averaged-periodogram":
            d = float(AveragedPeriodogram(m, self.q)(y[None])[0])
            d = min(max(d, lower), upper)
            spread = float(spread_of_ratio(len(y), m, self.q, d))
            return d, spread / (-2 * math.log(self.q) * math.sqrt(m))
        whittle = LocalWhittle(m, extended=self.method == "nelw", bounds=self.bounds)
        return float(whittle(y[None])[0]), whittle_error(m)

    def is_on_seam(self, d: float) -> bool:
        """Say whether the extended estimator stopped where two of its pieces meet."""
        seams = [seam for seam in _SEAMS if self.bounds[0] < seam < self.bounds[1]]
        return self.method == "nelw" and any(abs(d - seam) < 1e-6 for seam in seams)

    def interval(self, m: int, d: float, se: float) -> tuple[float, float]:
        """Return the 95% interval around an estimate."""
        below = above = 1.96  # in standard errors
        if self.method in ("nelw", "lw", "averaged-periodogram"):
            above += 2.37 / m + 2.82 / m**2  # Student's quantile: these estimates stray downward
        if self.is_on_seam(d):  # a seam draws in estimates from about one error away
            below += 1
            above += 1
        if self.method == "felw" and 0.5 < d < 0.75:  # its changing level draws estimates upward
            below += 0.3
        low, high = d - below * se, d + above * se
        if self.detrended:
            high += 1 / m  # the line takes power from the lowest frequencies, and so lowers d
        return low, high

    def around(self, m: int) -> Curve:
        """Return the estimates from a third of m to three times it, with their 95% margins."""
        fewest = max(m // 3, 4)
        if self.method == "averaged-periodogram":
            fewest = max(fewest, math.ceil(1 / self.q))
        others = np.geomspace(min(fewest, m), min(3 * m, len(self.y) // 2), 25).round()
        found = []
        for each in np.union1d(others, m).astype(int).tolist():
            with suppress(ValueError):  # "gph" meets a zero of the periodogram
                found.append((each, *self(each)))
        counts, d, se = np.transpose(found)
        return Curve(counts, d, "estimate of d", 1.96 * se)

    def cautions(self, d: float, interval: tuple[float, float]) -> list[str]:
        """Return notes on where the estimate or its interval cannot be trusted."""
        notes = []
        low, high = interval
        if self.is_on_seam(d):
            notes.append(
                f"The estimate is on the seam at {d:.1f}, where this method starts to take "
                "differences. Estimates from both sides stop there, so it means only that d is "
                f"near {d:.1f}, and the interval is widened. method='felw' has no seam."
            )
        if self.method == "averaged-periodogram":
            if d > 0.4:
                notes.append(
                    "This estimate cannot pass 0.5, and is biased down near it; try 'nelw'."
                )
            if high > 0.25 or d < -0.25:
                notes.append(
                    "This method's interval covers 95% only for d from about -0.25 to 0.25, and "
                    "d may lie outside that range; try 'nelw'."
                )
        if self.method in ("lw", "gph", "hou-perron") and d > 0.75:
            notes.append(
                "Above d = 0.75 this method is drawn toward 1, and its interval may not cover 95%; "
                "try 'nelw'."
            )
        if self.method == "hou-perron" and high - low > 0.45:
            notes.append(
                "With so few frequencies this method is biased down, and its interval may not "
                "cover 95%."
            )
        return notes

    def spectrum(self, count: int, d: float) -> Curve:
        """Return the periodogram as the method sees it, by way of differences if it takes any."""
        order = max(round(d), 0) if self.method in ("nelw", "felw") else 0
        lambdas, ordinates = periodogram(np.pad(np.diff(self.y, order), (order, 0)), count)
        ordinates /= (2 * np.sin(lambdas / 2)) ** (2 * order) * self.y.var()
        shown = np.where(ordinates > 1e-20 * ordinates.max(), ordinates, np.nan)
        return Curve(lambdas, shown, "periodogram / variance")


@dataclass(frozen=True, repr=False)
class MemoryEstimate(Report):
    """An estimate of d. The Hurst exponent of a stationary series is H = d + 1/2.

    Attributes
    ----------
    d, se : float
        The estimate and its standard error.
    interval : (float, float)
        The 95% interval for d. That of the robust method need not be symmetric, and its ``se`` is
        the interval's width over 3.92.
    m, n : int
        The number of frequencies used, and of values.
    method : str
    at_bound : bool
        Whether the search ended at a bound, so that the true d may lie beyond it.
    notes : tuple of str
    """

    d: float
    se: float
    m: int
    n: int
    method: str
    at_bound: bool
    notes: tuple[str, ...]
    interval: tuple[float, float] = field(default=(-math.inf, math.inf), kw_only=True)
    _estimator: _Estimator | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if self.interval == (-math.inf, math.inf):  # none was given
            margin = 1.96 * self.se
            object.__setattr__(self, "interval", (self.d - margin, self.d + margin))

    def plot(self, ax: Any = None) -> Any:
        """Draw the periodogram with a line of slope -2d, above the estimates at other m.

        Takes and returns a pair of matplotlib axes, or one for the periodogram alone.
        """
        if self._estimator is None:
            raise ValueError("only an estimate from estimate_d has a series to draw")
        m = wide_bandwidth(self.n) if self.method == "robust" else self.m
        spectrum = self._estimator.spectrum(min(5 * m, self.n // 2), self.d)
        used = spectrum.x[:m]
        shape = used ** (-2 * self.d)
        level = np.nanmedian(spectrum.y[:m] / shape) / math.log(2)  # of an exponential law
        title = f"{self._title()}: {self.d:.3f} (s.e. {self.se:.3f})"
        line = Curve(used, level * shape, "slope −2d")
        return plot_memory(title, spectrum, line, self._estimator.around(m), ax)

    def _title(self) -> str:
        return f"{METHODS[self.method]} estimate of the memory d"

    def _rows(self) -> Rows:
        low, high = self.interval
        hurst = [("H = d + 1/2", f"{self.d + 0.5:.4f}")] if abs(self.d) < 0.5 else []
        return [
            ("d", f"{self.d:.4f} (standard error {self.se:.4f})"),
            ("95% interval", f"{low:.4f} to {high:.4f}"),
            *hurst,
            ("Data", f"{self.n:,} values, {self.m:,} frequencies"),
        ]


def _bounds(bounds: Any, method: str) -> tuple[float, float]:
    if bounds is None:
        return _DEFAULT_BOUNDS.get(method, (-math.inf, math.inf))
    if np.shape(bounds) != (2,):
        raise ValueError(f"bounds must be a pair (lower, upper), not {bounds!r}")
    lower, upper = (checks.real("bounds", bound, *_WIDEST_BOUNDS, "[]") for bound in bounds)
    if lower >= upper:
        raise ValueError(f"bounds must rise, as in (-0.5, 1), not {(lower, upper)}")
    return lower, upper


def _robust_estimate(
    series: TimeSeries,
    trend: str,
    period: float | None,
    bounds: tuple[float, float],
    notes: list[str],
) -> MemoryEstimate:
    n = len(series)
    check_length(n)
    check_variation(series.values, trend, n // 10)
    lower, upper = max(bounds[0], LOWEST_D), min(bounds[1], HIGHEST_D)
    if lower >= upper:
        raise ValueError(f"the robust method serves d from {LOWEST_D} to {HIGHEST_D}, not {bounds}")
    model = fit_model(series.values, trend, calendar_of(series, period))
    y = steadied(model)
    breaks = model.straightened()[: len(model.breaks)]
    found = memory_interval(model, y, (0, n), breaks, (lower, upper))
    low, high = found.interval

    at_bound = min(found.d - lower, upper - found.d) < 0.3 * (high - low)
    if at_bound:
        advice = advice_for(found.d) if math.isinf(bounds[0]) else "Widen the bounds."
        notes.append(f"The estimate is near the end of its range, and d may lie beyond. {advice}")
    if allowed := allowances(series, model, breaks):
        notes.append(f"Allowed for: {'; '.join(allowed)}.")
    notes += interpolation_notes(series, interpolated(series.values))
    return MemoryEstimate(
        found.d,
        (high - low) / 3.92,
        found.frequencies,
        n,
        "robust",
        at_bound,
        tuple(notes),
        interval=found.interval,
        # The picture compares the estimate with those from the low frequencies alone.
        _estimator=_Estimator(standardise(y), "nelw", EXTENDED_BOUNDS, 0.5),
    )


def estimate_d(
    x: Any,
    *,
    method: str = "nelw",
    m: int | None = None,
    trend: str = "c",
    bounds: tuple[float, float] | None = None,
    q: float = checks.default(0.5),
    period: float | None = None,
) -> MemoryEstimate:
    """Estimate d from the periodogram I_j at the m lowest Fourier frequencies lambda_j.

    The Whittle methods minimise log mean(lambda_j^(2d) I_j) - 2d mean(log lambda_j). Their
    standard error is 1 / (2 sqrt(sum nu_j^2)), where nu_j is log j less its mean over j = 1..m.
    The usual 1 / (2 sqrt(m)) is its limit, and is too small at any practical m.

    "nelw" minimises that objective, for each p, over d within 1/2 of p, on the periodogram of the
    p-th difference over |1 - exp(i lambda)|^(2p), and keeps the best piece. All pieces use the
    whole sample's frequencies. The objective jumps at 1/2 and 3/2, so many estimates land exactly
    on these seams. They get a note, and one more standard error on each side of their interval.

    "felw" minimises the exact objective of x - mu(d), where mu passes from the mean to the first
    value between d = 1/2 and 3/4. It refines every dip in its range, so it needs no first step.

    "gph" is the slope of log I_j on -2 log(2 sin(lambda_j / 2)). Its standard error is the
    regression's, with the known variance pi^2 / 6.

    "hou-perron" minimises log mean(I_j / h_j) + mean(log h_j), with theta >= 0 in
    h_j = lambda_j^(-2d) + theta lambda_j^(-2) / n. Its standard error allows for a fitted theta.

    The 95% interval is 1.96 errors each way. The estimates of "nelw", "lw" and
    "averaged-periodogram" stray downward, so their upper end uses Student's quantile with m degrees
    of freedom. Between 1/2 and 3/4, the lower end of "felw" is 0.3 errors further out. Taking out a
    line lowers the estimate by about 1 / m, so ``trend="ct"`` adds that to the upper end.

    Parameters
    ----------
    x : array_like
    method : {"nelw", "lw", "felw", "averaged-periodogram", "gph", "hou-perron", "robust"}
        "lw" is Robinson's local Whittle estimator, for d from -0.5 to 1. "nelw" is its extension
        by Abadir, Distaso and Giraitis, up to 2.5. "felw" is Shimotsu's exact version, up to 2,
        searched over its whole range. "averaged-periodogram" is Robinson's, for stationary series.
        "gph" is Geweke and Porter-Hudak's regression of log I_j. "hou-perron" is local Whittle
        with a term for shifts in the level, for d from -0.5 to 1. "robust" is for real series: it
        first allows for a season, skew, spikes, shifts and a moving variance, and its interval
        allows for doubt about the short memory and for added noise. It needs 40 values.
    m : int, optional
        By default [n^0.65] for "felw" and "hou-perron", and [n^0.5] for the others. "robust" takes
        all the frequencies, up to 8,000.
    trend : {"c", "ct"}
        "ct" first takes out a least-squares line.
    bounds : (float, float), optional
        The range to search, within -1 to 3.
    q : float
        For "averaged-periodogram", whose lower sum ends at [mq].
    period : float, optional
        For "robust", as in `memory_change_test`.

    Returns
    -------
    MemoryEstimate
    """
    checks.one_of("method", method, METHODS)
    checks.one_of("trend", trend, ("c", "ct"))
    ignored = [] if method == "averaged-periodogram" else checks.unused(f"{method} has none", q=q)
    q = checks.real("q", q, 0, 1)
    lower, upper = _bounds(bounds, method)
    series = as_series(x)
    n = len(series)
    notes = [*series.notes, *ignored]
    if method == "robust":
        if m is not None:
            notes.append("m was not used, since the robust method takes all the frequencies.")
        return _robust_estimate(series, trend, period, (lower, upper), notes)
    if period is not None:
        notes.append("period was not used, since only the robust method allows for a season.")
    if n < _MIN_LENGTH:
        raise ValueError(
            f"n = {n} is too short: at least {_MIN_LENGTH} values are needed, for four frequencies"
        )
    if m is None:
        m = wide_bandwidth(n) if method in ("felw", "hou-perron") else math.isqrt(n)
    m = checks.whole("m", m, 4 if method == "hou-perron" else 2)
    require_frequencies(n, m)
    require_variation(series.values, trend)
    y = standardise(series.values)
    y = standardise(remove_line(y)) if trend == "ct" else y
    if np.abs(fourier.rfft(y)[1 : m + 1]).max() < 1e-13 * n:
        raise ValueError(f"the series has no variation at its {m} lowest frequencies")
    if method == "averaged-periodogram" and floor(m * q) < 1:
        raise ValueError(f"m = {m} and q = {q:g} leave no frequency up to mq; raise either")
    estimator = _Estimator(y, method, (lower, upper), q, detrended=trend == "ct")
    d, se = estimator(m)
    interval = estimator.interval(m, d, se)
    at_bound = min(d - lower, upper - d) < 1e-6
    if at_bound:
        advice = advice_for(d) if bounds is None else "Widen the bounds."
        notes.append(f"The estimate is at its bound of {d:.4g}, and d may lie beyond. {advice}")
    notes += estimator.cautions(d, interval)
    notes += symptoms(series, trend)
    return MemoryEstimate(
        d, se, m, n, method, at_bound, tuple(notes), interval=interval, _estimator=estimator
    )
