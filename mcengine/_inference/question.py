"""A test with its arguments checked, to be put to one series or to many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point
from .._core.files import PathLike
from .._core.integers import ceil
from .._processes.farima_null import KIND
from .._processes.null import FixedNull
from .._series.series import TimeSeries
from .._simulation.levels import FARTHEST, check_smallest_alpha
from .._simulation.scheduler.placement import Placement
from .._statistics.definition import Definition, Findings
from .._statistics.scoring import ScoredSeries, score_each, score_series
from .._tables.law import TabulatedLaw
from .._tables.shipped import PVALUE_RANGE
from .._tables.table import Table, law_of
from .choice import SPOT_REPLICATIONS, Request, check_method, choose_law
from .finished import FinishedLaw
from .law import Law

BOOTSTRAP_REPLICATIONS = 999
MOST_RESAMPLES = 10**7
#: Stands for a statistic's own d.
ASSUMED = checks.default(0.0)


@dataclass(frozen=True)
class Question:
    """All that decides a result, but the series."""

    test: Definition
    #: A value on each of the statistic's axes.
    options: dict[str, Any]
    #: The parameters of the null that are not estimated.
    known: dict[str, Any]
    series_options: dict[str, Any]
    alpha: float
    request: Request
    #: Where the null's unknown parameter comes from: "estimated", "assumed" or "given".
    origin: str
    #: The notes for when no simulation was needed.
    unused_notes: list[str]

    @property
    def shown_options(self) -> dict[str, Any]:
        """The options that a result shows. It has the unknown parameter apart."""
        if not self.test.tabulated:
            return {}
        unknown = self.test.null.unknown
        known = {k: v for k, v in self.known.items() if unknown is None or k != unknown.name}
        if isinstance(self.test.null, FixedNull):
            known = {"kind": KIND.default, **known}
        return self.options | known | self.series_options

    def memory(self, unknown: Any) -> Any:
        """Return the d that a result reports, given the value of the null's unknown parameter."""
        parameter = self.test.null.unknown
        if parameter is not None and parameter.name == "d":
            return unknown
        return np.full(np.shape(unknown), self.known.get("d", np.nan))[()]

    def nuisance(self, unknown: Any) -> dict[str, Any]:
        """Return the unknown parameter by its name, if the test depends on it."""
        parameter = self.test.null.unknown
        if parameter is None or self.test.returns != "statistic":
            return {}
        if self.test.null.estimated_axis is None and not self.test.uses_unknown:
            return {}
        return {parameter.name: unknown}

    def point(self, n: int) -> dict[str, Any]:
        """Return the point for a length."""
        return {"n": n, **self.options, **self.known}

    def score(self, series: TimeSeries, brief: bool = False) -> ScoredSeries:
        """Score one series, and explain it: in full, or as far as a screen needs."""
        point = self.point(len(series)) | self.test.context(series, self.series_options)
        return score_series(self.test, series.values, point, brief)

    def score_each(self, series: Sequence[TimeSeries]) -> dict[int, ScoredSeries]:
        """Score series that have the same dates, and explain them as far as a screen needs."""
        context = self.test.path_context(series[0], self.series_options)
        return score_each(self.test, series, self.point(len(series[0])) | context)

    def law(self, series: TimeSeries) -> Law:
        """Return the null law for one series."""
        request = self.request
        point = self.point(len(series))
        if self.test.returns != "statistic":
            return FinishedLaw(self.test, point, self.alpha)
        if request.method != "bootstrap":
            return choose_law(self.test, point, request)
        from .bootstrap import BootstrapLaw  # a table's reader need not import the engine

        point |= self.test.path_context(series, self.series_options)
        return BootstrapLaw.of_series(
            self.test, series.values, point, request.seed, request.replications, request.where
        )

    def cautions(self, series: TimeSeries, findings: Findings) -> list[str]:
        """Say what in the series may mislead the test, unless it allows for such things."""
        if findings.allowed_for is not None:
            return []
        return self.test.cautions(series, self.options | self.known)


def check_alpha(alpha: float, method: str | None, least: float | None = None) -> None:
    """Refuse a level that the method cannot tell, before anything is simulated.

    ``least`` is the least p-value of a law with a far tail.
    """
    low, high = PVALUE_RANGE
    low = min(low, least or low)
    if method != "bootstrap" and not low <= alpha <= high:
        advice = (
            f"; smallest_alpha={alpha:g} makes one that reaches it"
            if FARTHEST <= alpha < low
            else ""
        )
        raise ValueError(
            f"alpha must lie in [{low:g}, {high:g}], not {alpha:.12g}, which is outside the "
            f"table{advice}"
        )
    if method == "bootstrap" and alpha < 1 / (MOST_RESAMPLES + 1):
        raise ValueError(
            f"alpha = {alpha:g} is too small for a bootstrap: it takes at least 1 / alpha "
            f"resamples, and the limit is {MOST_RESAMPLES:,}"
        )


def ask(
    test: Definition,
    options: dict[str, Any],
    *,
    alpha: float,
    method: str | None,
    table: Table | PathLike | None,
    kind: int,
    seed: int,
    replications: int,
    where: Placement,
    smallest_alpha: Any = None,
) -> Question:
    """Check the arguments of `run_test`."""
    options = {k: v for k, v in options.items() if v is not ASSUMED}
    if KIND.check(kind) != KIND.default:
        options["kind"] = kind
    if smallest_alpha is not None and "smallest_alpha" in test.all_axes:
        options["smallest_alpha"] = smallest_alpha  # a user's option keeps its meaning
        smallest_alpha = None
    given_table = None if table is None else law_of(table)
    if given_table is not None:
        test = _with_parameters_of(given_table, test, options)
    origin = _origin(test, options)
    series_options = test.take_series_options(options)
    known = test.take_known(options)
    checked_options = test.checked_options(options)
    alpha = checks.real("alpha", alpha, 0, 1)
    request = Request(
        check_method(method, test, table),
        given_table,
        checks.whole("seed", seed, 0),
        checks.whole("replications", replications, 1),
        check_smallest_alpha(smallest_alpha),
        where,
    )
    _check_far_tail(test, request)
    if test.returns == "statistic":
        least = request.smallest_alpha if given_table is None else given_table.pvalue_range[0]
        check_alpha(alpha, request.method, least)
    if request.method == "bootstrap":
        request = replace(request, replications=_resamples(test, alpha, replications))
    why = "a table gave the null" if test.returns == "statistic" else "the test is taken as it is"
    unused = checks.unused(why, seed=seed, replications=replications)
    return Question(test, checked_options, known, series_options, alpha, request, origin, unused)


def _check_far_tail(test: Definition, request: Request) -> None:
    """Refuse a ``smallest_alpha`` where no null is simulated from a process."""
    if request.smallest_alpha is None:
        return
    if test.returns != "statistic":
        raise ValueError(f"{test.name} is taken as it is, so smallest_alpha does not apply")
    if request.method == "bootstrap":
        raise ValueError(
            "a bootstrap goes only as far as its replications, so smallest_alpha does not apply"
        )
    if request.method == "asymptotic":
        raise ValueError("a far tail has no limit in n; leave out smallest_alpha, or the method")


def _with_parameters_of(table: TabulatedLaw, test: Definition, options: Point) -> Definition:
    """Let a test be given the parameters that only its table's null has."""
    null = test.null
    foreign = [
        axis
        for axis in table.statistic.null.family_axes
        if axis.name in options and axis.name in table.axes and axis.name not in test.all_axes
    ]
    if not foreign or isinstance(null, FixedNull):
        return test
    return test.with_null(replace(null, axes=(*null.family_axes, *foreign, *null.column_axes)))


def _origin(test: Definition, options: dict[str, Any]) -> str:
    unknown = test.null.unknown
    if unknown is None:
        return "assumed"
    if options.get(unknown.name, unknown.assumed) is None:
        return "estimated"
    return "given" if unknown.name in options else "assumed"


def _resamples(test: Definition, alpha: float, replications: int) -> int:
    """Return the size of a bootstrap, which must be able to reject at ``alpha``."""
    count = BOOTSTRAP_REPLICATIONS if replications is SPOT_REPLICATIONS else replications
    sides = 2 if test.tail == "two-sided" else 1
    fewest = int(ceil(min(sides / alpha, 1e9))) - 1
    return checks.whole("replications", count, fewest, MOST_RESAMPLES)
