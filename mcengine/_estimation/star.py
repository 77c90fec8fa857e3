"""Fitting the model in which the memory is a logistic function of the last value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from .._core.segments import require_variation
from .._report.plots import Curve, plot_transition
from .._report.report import Report, Rows, number
from .._report.words import axis_in_words
from .._series.series import TimeSeries, as_series, describe_series
from . import star_arranged
from .fits import star_likelihood
from .fits.star_score import MAX_LENGTH, check_length


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class StarFit(Report):
    """The fit of d[t] = d1 + (d2 - d1) / (1 + exp(-gamma (x[t-1] - c))).

    Attributes
    ----------
    d1, d2, gamma, c : float
        ``gamma`` and ``c`` are in the unit of the data.
    mean : float or None
        The constant of the moving average, from the likelihood method.
    se : dict
        The standard error of each parameter that has one, by name.
    intervals : dict
        The 95% intervals of "d1" and "d2".
    t1, t2 : int or None
        From the arranged method: where, in the sorted series, the lower regime ends and the upper
        one begins.
    n : int
    method : str
    notes : tuple of str
    """

    d1: float
    d2: float
    gamma: float
    c: float
    mean: float | None = None
    se: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    t1: int | None = None
    t2: int | None = None
    n: int
    method: str
    notes: tuple[str, ...]
    _series: TimeSeries

    def memory(self, previous: Any) -> Array:
        """Return the fitted d that follows each value of x[t-1]."""
        z = min(self.gamma, 1e150) * (np.asarray(previous, float) - self.c)
        d: Array = self.d1 + (self.d2 - self.d1) * (1 + np.tanh(z / 2)) / 2
        return d

    def plot(self, ax: Any = None) -> Any:
        """Draw the fitted transition over the range of the data, on matplotlib axes."""
        rug = np.quantile(self._series.values, np.linspace(0.005, 0.995, 199))
        previous = np.linspace(rug[0], rug[-1], 600)
        fitted = Curve(previous, self.memory(previous), f"previous {self._series.name or 'value'}")
        bands = {
            f"{axis_in_words(k)} = {getattr(self, k):.3f}, 95% interval": interval
            for k, interval in self.intervals.items()
        }
        title = f"STAR transition: γ = {number(self.gamma)}, c = {self.c:.4g}"
        return plot_transition(title, fitted, bands, rug, ax)

    def _title(self) -> str:
        return f"STAR model of the memory, by the {self.method} method"

    def _rows(self) -> Rows:
        rows = [("Data", describe_series(self._series))]
        for name in ("d1", "d2", "gamma", "c", "mean"):
            if (value := getattr(self, name)) is None:
                continue
            text = f"{value:.4f}" if name in self.intervals else number(value)
            if name in self.intervals:
                low, high = self.intervals[name]
                text += f" (standard error {self.se[name]:.4f}; 95%: {low:.4f} to {high:.4f})"
            elif name in self.se:
                text += f" (standard error {number(self.se[name])})"
            rows.append((name, text))
        return rows if self.t1 is None else [*rows, ("T1, T2", f"{self.t1}, {self.t2}")]


def fit_star(
    x: Any,
    *,
    method: str = "likelihood",
    c: float | None = 0.0,
    lags: int = checks.default(500),
    sequence: str = checks.default("estimates"),
    progress: bool = True,
) -> StarFit:
    """Fit x[t] = mean + sum pi_j(d[t]) e[t - j], where d[t] is logistic in x[t-1].

    Parameters
    ----------
    x : array_like
    method : {"likelihood", "arranged"}
        "likelihood" solves for the e[t] and minimises their squares. "arranged" is Boutahar,
        Dufrénot and Péguin-Feissolle's: it sorts x[t] by x[t-1], and finds two breaks in the
        recursive estimates of d. It is biased.
    c : float or None
        The midpoint of the transition; 0 suits a centred series. None estimates it.
    lags : int
        The largest j, for the likelihood method.
    sequence : {"estimates", "t-ratios"}
        What the arranged method seeks its breaks in.
    progress : bool
        Show a bar during a long fit, on a terminal or in a notebook.

    Returns
    -------
    StarFit
    """
    arranged = checks.one_of("method", method, ("likelihood", "arranged")) == "arranged"
    other: dict[str, Any] = {"lags": lags} if arranged else {"sequence": sequence}
    ignored = checks.unused(f"the {method} method has none", **other)
    sequence = checks.one_of("sequence", sequence, ("estimates", "t-ratios"))
    lags = checks.whole("lags", lags, 1, 100_000)
    if c is None and arranged:
        raise ValueError("the arranged method does not estimate c; give it, or use 'likelihood'")
    c = None if c is None else checks.real("c", c)
    series = as_series(x)
    values = series.values
    n = check_length(len(values), star_arranged.MAX_LENGTH if arranged else MAX_LENGTH)
    require_variation(values)
    if c is not None and not arranged and not 10 <= (above := int(np.sum(values > c))) <= n - 10:
        raise ValueError(
            f"{above:,} of {n:,} values lie above c = {c:g}, which leaves a regime with fewer than "
            "10; centre the series, give another c, or estimate it"
        )
    if arranged:
        found = {"c": c, **star_arranged.fit(values, sequence, progress)}
    else:
        found = star_likelihood.fit(values, c, lags, progress)
    found["notes"] = (*series.notes, *found["notes"], *ignored)
    intervals = {
        name: (found[name] - 1.96 * found["se"][name], found[name] + 1.96 * found["se"][name])
        for name in ("d1", "d2")
    }
    return StarFit(**found, intervals=intervals, n=n, method=method, _series=series)
