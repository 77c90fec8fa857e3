"""The result of a test."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.axes import describe
from .._core.layout import Array
from .._report.plots import Break, Curve, Threshold, plot_levels, plot_scan
from .._report.report import Report, Rows, number, percent, plain
from .._report.words import axis_in_words
from .._series.series import TimeSeries, describe_break, describe_series, sides_of_break, time_axis
from .._statistics.definition import Findings


@dataclass(frozen=True)
class Words:
    """How a result is put into words."""

    title: str
    null: str
    alternative: str
    #: The notes on what in the series may mislead the test.
    caution: str
    #: Where the nuisance parameter came from: "estimated", "assumed" or "given".
    origin: str


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(Report):
    """What a test found. Print it for the hypotheses and the decision in words.

    Attributes
    ----------
    statistic, pvalue : float
    pvalue_is_bound : bool
        Whether the statistic lies past the table, so that the true p-value is beyond ``pvalue``.
    critical_values : dict
        By level: 0.1, 0.05, 0.01 and ``alpha``. Each is a pair (lower, upper) for a statistic
        that rejects in both tails.
    reject : bool
        Whether ``pvalue <= alpha``.
    alpha : float
    n : int
    d : float
        As given or as estimated, before any cut to the table's range. It is NaN under a null that
        has another nuisance parameter and no d.
    d_is_estimated : bool
    nuisance : dict
        The parameter of the null that a test may estimate, such as {"d": 0.3} or {"phi": 0.5}.
    method : str
        "calibrated", "plug-in", "asymptotic" or "bootstrap"; "resampled" for `star_test`, and
        "as given" for a finished test.
    source : str
        Where the null law came from.
    seed, replications : int
        Of the simulation behind that law.
    family : str
        The statistic's name.
    options : dict
        The test's own parameters.
    splits, curve : ndarray
        The scanned k, and the quantity at each. For `star_test`, the scanned gamma.
    break_index : int or None
        The number of observations before the likeliest break, whether or not the test rejects.
    break_labels : pair or None
        The dates on both sides of that break, where the series has dates.
    details : dict
        The statistic's own estimates, such as "H_before" or "mean_after".
    allowed_for : tuple of str
        What a test for real series, such as `memory_change_test`, found and withstood.
    notes : tuple of str
        On the series at hand: what was done to it, and what in it may mislead the test.
    """

    family: str
    options: dict[str, Any]
    statistic: float
    pvalue: float
    pvalue_is_bound: bool
    critical_values: dict[float, Any]
    alpha: float
    reject: bool
    n: int
    d: float
    d_is_estimated: bool
    nuisance: dict[str, float] = field(default_factory=dict)
    method: str
    source: str
    seed: int
    replications: int
    details: dict[str, Any]
    notes: tuple[str, ...]
    splits: Array
    curve: Array
    _words: Words
    _series: TimeSeries
    _findings: Findings
    #: The splits, and the critical values of the curve at each, if the table has them.
    _critical_curve: tuple[Array, Array] | None = None

    @cached_property
    def break_index(self) -> int | None:
        """Found when first asked for, so that a loop over p-values does not pay for it."""
        date = self._findings.break_index
        return date() if callable(date) else date

    @property
    def break_labels(self) -> tuple[Any, Any] | None:
        k = self.break_index
        return None if k is None else sides_of_break(self._series, k)

    @property
    def allowed_for(self) -> tuple[str, ...]:
        return self._findings.allowed_for or ()

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes and the hypotheses as plain values, fit for strict JSON."""
        words = self._words
        more = {"break_index": self.break_index, "break_labels": plain(self.break_labels)}
        more |= {"null_hypothesis": words.null, "alternative_hypothesis": words.alternative}
        values = super().to_dict() | more | {"caution": words.caution}
        values["allowed_for"] = list(self.allowed_for)
        return values | {name: values.pop(name) for name in ("splits", "curve")}

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its break, above the curve, the statistic and its critical value.

        Parameters
        ----------
        ax : pair of matplotlib.axes.Axes, optional

        Returns
        -------
        ndarray of two matplotlib.axes.Axes
        """
        series = self._series
        found = self._findings.curve
        k = self.break_index
        title = f"{self._title()}: {describe_pvalue(self)}"
        data = Curve(time_axis(series), series.values, series.name or "series")
        mark = None
        if k is not None:
            label = f"{'break' if self.reject else 'likeliest break'} {describe_break(series, k)}"
            mark = Break(k, label, self.reject)
        if not self.critical_values:
            raise ValueError("a finished test has no critical values to draw; print its result")
        if found is None or not len(self.curve):
            levels, values = map(np.array, zip(*sorted(self.critical_values.items()), strict=True))
            return plot_levels(
                title, data, Curve(levels, values, "critical value"), self.statistic, ax
            )
        critical = np.ravel(self.critical_values[self.alpha])
        of_curve = "functional" in self.options
        verdict = Threshold(self.statistic, critical, percent(self.alpha), of_curve)
        scan = Curve(self.splits, self.curve, found.name)
        along = found.splits_name and axis_in_words(found.splits_name)
        boundary = None
        if self._critical_curve is not None:
            boundary = Curve(*self._critical_curve, f"{percent(self.alpha)} critical curve")
        return plot_scan(
            title, data, mark, scan, along=along, verdict=verdict, boundary=boundary, ax=ax
        )

    def _title(self) -> str:
        return self._words.title

    def _pvalue_text(self) -> str:
        if self.pvalue_is_bound:
            return f"{'<' if self.pvalue < 0.5 else '>'} {self.pvalue:.4g}"
        return f"{self.pvalue:.4f}" if self.pvalue > 0.999e-4 else f"{self.pvalue:.1e}"

    def _rows(self) -> Rows:
        words = self._words
        level = percent(self.alpha)
        options = {k: v for k, v in self.options.items() if (k, v) != ("kind", 1)}
        critical = (
            f"{percent(level)}: {' and '.join(map(number, np.ravel(values)))}"
            for level, values in self.critical_values.items()
        )
        statistic = number(self.statistic)
        if options:
            statistic += f" ({describe(options)})"
        rows = [
            ("Data", describe_series(self._series)),
            ("Null", words.null),
            ("Alternative", words.alternative),
            ("Statistic", statistic),
            ("p-value", f"{self._pvalue_text()} ({self.method}; {self.source})"),
        ]
        if self.critical_values:
            rows.append(("Critical values", ", ".join(critical)))
        for name, value in self.nuisance.items():
            label = "Memory d" if name == "d" else f"Parameter {name}"
            rows.append((label, f"{value:.3f} ({words.origin})"))
        if self.break_index is not None:
            label = "Break" if self.reject else "Likeliest break"
            rows.append((label, describe_break(self._series, self.break_index)))
        if self._findings.rows is not None:
            rows += self._findings.rows
        elif self.details:
            shown = (
                f"{name.replace('_', ' ')} = {number(value) if type(value) is float else value}"
                for name, value in self.details.items()
            )
            rows.append(("Estimates", ", ".join(shown)))
        if (allowed := self._findings.allowed_for) is not None:
            rows.append(("Allowed for", "; ".join(allowed) or "nothing was needed"))
        decision = f"reject the null at {level}: {self._findings.conclusion or words.alternative}"
        if not self.reject:
            decision = f"do not reject the null at {level}; this does not prove that it holds"
        return [*rows, ("Decision", decision)]


def describe_pvalue(result: Result) -> str:
    """Write "p = 0.0312", or "p < 0.0001"."""
    text = result._pvalue_text()
    return f"p {text}" if result.pvalue_is_bound else f"p = {text}"


def screened_details(result: Result) -> dict[str, Any]:
    """Return the details for which a screen has columns."""
    return {name: result.details[name] for name in result._findings.columns}
