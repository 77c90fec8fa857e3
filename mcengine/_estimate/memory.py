"""Estimating the memory d of one series."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array
from .._core.segments import advice_for, remove_line, require_variation, standardise
from .._fit import exact_whittle, spectral
from .._fit.averaged import AveragedPeriodogram, spread_of_ratio
from .._fit.whittle import (
    EXTENDED_BOUNDS,
    LocalWhittle,
    periodogram,
    require_frequencies,
    wide_bandwidth,
)
from .._output.plots import Curve, plot_memory
from .._output.report import Report, Rows
from .._series.series import as_series
from .symptoms import symptoms

METHODS = {
    "nelw": "Extended local Whittle",
    "lw": "Local Whittle",
    "felw": "Feasible exact local Whittle",
    "averaged-periodogram": "Averaged-periodogram",
    "gph": "Geweke and Porter-Hudak's",
    "hou-perron": "Hou and Perron's",
}
_DEFAULT_BOUNDS = {
    "nelw": EXTENDED_BOUNDS,
    "lw": (-0.5, 1.0),
    "felw": exact_whittle.BOUNDS,
    "hou-perron": (-0.5, 1.0),
}
_WIDEST_BOUNDS = (-1.0, 3.0)
_MIN_LENGTH = 16


@dataclass(frozen=True, eq=False)
class _Estimator:
    """One method on one series, as a function of m that gives d and its standard error."""

    y: Array
    method: str
    bounds: tuple[float, float]
    q: float

    def __call__(self, m: int) -> tuple[float, float]:
        y, bounds, q, se = self.y, self.bounds, self.q, 0.5 / math.sqrt(m)
        if self.method == "felw":
            return exact_whittle.ExactWhittle(y[None])(len(y), m, bounds)[0], se
        if self.method == "hou-perron":
            return spectral.hou_perron(periodogram(y, m)[1], bounds)
        if self.method == "gph":
            d, se = spectral.log_periodogram(*periodogram(y, m))
            return min(max(d, bounds[0]), bounds[1]), se
        if self.method == "averaged-periodogram":
            d = min(max(float(AveragedPeriodogram(m, q)(y[None])[0]), bounds[0]), bounds[1])
            return d, float(spread_of_ratio(len(y), m, q, d)) / (-2 * math.log(q) * math.sqrt(m))
        whittle = LocalWhittle(m, extended=self.method == "nelw", bounds=bounds)
        return float(whittle(y[None])[0]), se

    def around(self, m: int) -> Curve:
        """Return the estimates from a third of m to three times it, with their 95% margins."""
        least = max(m // 3, 4, math.ceil(1 / self.q) * (self.method == "averaged-periodogram"))
        others = np.geomspace(min(least, m), min(3 * m, len(self.y) // 2), 25).round()
        found = []
        for each in np.union1d(others, m).astype(int).tolist():
            with suppress(ValueError):  # "gph" meets a zero of the periodogram
                found.append((each, *self(each)))
        counts, d, se = np.transpose(found)
        return Curve(counts, d, "estimate of d", 1.96 * se)

    def spectrum(self, count: int, d: float) -> Curve:
        """Return the periodogram as the method sees it, by way of differences if it takes any."""
        order = max(round(d), 0) * (self.method in ("nelw", "felw"))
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
    _estimator: _Estimator | None = field(default=None, kw_only=True, compare=False)

    def plot(self, ax: Any = None) -> Any:
        """Draw the periodogram with a line of slope -2d, above the estimates at other m.

        Takes and returns a pair of matplotlib axes, or one for the periodogram alone.
        """
        if self._estimator is None:
            raise ValueError("only an estimate from estimate_d has a series to draw")
        spectrum = self._estimator.spectrum(min(5 * self.m, self.n // 2), self.d)
        used = spectrum.x[: self.m]
        shape = used ** (-2 * self.d)
        level = np.nanmedian(spectrum.y[: self.m] / shape) / math.log(2)  # of an exponential law
        title = f"{self._title()}: {self.d:.3f} (s.e. {self.se:.3f})"
        line = Curve(used, level * shape, "slope −2d")
        return plot_memory(title, spectrum, line, self._estimator.around(self.m), ax)

    def _title(self) -> str:
        return f"{METHODS[self.method]} estimate of the memory d"

    def _rows(self) -> Rows:
        low, high = self.d - 1.96 * self.se, self.d + 1.96 * self.se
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


def estimate_d(
    x: Any,
    *,
    method: str = "nelw",
    m: int | None = None,
    trend: str = "c",
    bounds: tuple[float, float] | None = None,
    q: float = checks.default(0.5),
) -> MemoryEstimate:
    """Estimate d from the periodogram I_j at the m lowest Fourier frequencies lambda_j.

    The Whittle methods minimise log mean(lambda_j^(2d) I_j) - 2d mean(log lambda_j).

    Parameters
    ----------
    x : array_like
    method : {"nelw", "lw", "felw", "averaged-periodogram", "gph", "hou-perron"}
        "lw" is Robinson's local Whittle estimator, for d from -0.5 to 1. "nelw" is its extension
        by Abadir, Distaso and Giraitis, up to 2.5. "felw" is Shimotsu's exact version, up to 2,
        searched over its whole range. "averaged-periodogram" is Robinson's, for stationary series.
        "gph" is Geweke and Porter-Hudak's regression of log I_j. "hou-perron" is local Whittle
        with a term for shifts in the level, for d from -0.5 to 1.
    m : int, optional
        By default [n^0.65] for "felw" and "hou-perron", and [n^0.5] for the others.
    trend : {"c", "ct"}
        "ct" first takes out a least-squares line.
    bounds : (float, float), optional
        The range to search, within -1 to 3.
    q : float
        For "averaged-periodogram", whose lower sum ends at [mq].

    Returns
    -------
    MemoryEstimate
    """
    checks.one_of("method", method, METHODS)
    checks.one_of("trend", trend, ("c", "ct"))
    ignored = [] if method == "averaged-periodogram" else checks.unused(f"{method} has none", q=q)
    q, (lower, upper) = checks.real("q", q, 0, 1), _bounds(bounds, method)
    series = as_series(x)
    n, notes = len(series), [*series.notes, *ignored]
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
    if np.abs(np.fft.rfft(y)[1 : m + 1]).max() < 1e-13 * n:
        raise ValueError(f"the series has no variation at its {m} lowest frequencies")
    if method == "averaged-periodogram" and floor(m * q) < 1:
        raise ValueError(f"m = {m} and q = {q:g} leave no frequency up to mq; raise either")
    estimator = _Estimator(y, method, (lower, upper), q)
    d, se = estimator(m)
    if method == "averaged-periodogram" and d > 0.4:
        notes.append("This estimate cannot pass 0.5, and is biased down near it; try 'nelw'.")
    at_bound = min(d - lower, upper - d) < 1e-6
    if at_bound:
        advice = advice_for(d) if bounds is None else "Widen the bounds."
        notes.append(f"The estimate is at its bound of {d:.4g}, and d may lie beyond. {advice}")
    notes += symptoms(series, trend)
    return MemoryEstimate(d, se, m, n, method, at_bound, tuple(notes), _estimator=estimator)
