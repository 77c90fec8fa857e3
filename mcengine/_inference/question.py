"""A test with its arguments checked, to be put to one series or to many."""

from dataclasses import dataclass, replace
from typing import Any

from .._core import checks
from .._core.files import PathLike
from .._core.integers import ceil
from .._estimation.symptoms import symptoms
from .._series.series import TimeSeries
from .._simulation.scheduler.placement import Placement
from .._statistics.axes import KIND, D
from .._statistics.definition import Definition, Findings, checked_point, take_facts
from .._statistics.scoring import score_series
from .._statistics.user.function import Own
from .._tables.shipped import PVALUE_RANGE
from .._tables.table import Table, law_of
from .choice import SPOT_REPLICATIONS, Request, check_method

BOOTSTRAP_REPLICATIONS, MOST_RESAMPLES = 999, 10**7
#: Stands for a statistic's own d.
ASSUMED = checks.default(0.0)


@dataclass(frozen=True)
class Question:
    """All that decides a result, but the series."""

    test: Definition
    #: A value on each of the statistic's axes, and the kind.
    chosen: dict[str, Any]
    facts: dict[str, Any]
    alpha: float
    request: Request
    #: Where d comes from, in a word.
    origin: str
    #: The notes for when no simulation was needed.
    unsimulated: list[str]

    @property
    def options(self) -> dict[str, Any]:
        """The parameters that a result shows."""
        return self.chosen | self.facts if self.test.tabulated else {}

    def point(self, n: int) -> dict[str, Any]:
        """Return the point for a length, with d if that is known."""
        return {"n": n, **self.chosen, **({} if self.request.d is None else {"d": self.request.d})}

    def score(self, series: TimeSeries) -> tuple[Findings, float]:
        """Return the findings in a series, with its memory."""
        point = {"n": len(series), **self.chosen, **self.test.context(series, self.facts)}
        return score_series(self.test, series.values, point, self.request.d)

    def cautions(self, series: TimeSeries, findings: Findings) -> list[str]:
        """Say what in the series may mislead a built-in test that allows for none of it."""
        if isinstance(self.test, Own) or findings.allowed_for is not None:
            return []
        return symptoms(series, self.chosen.get("trend"), may_wander=(self.test.d or 0) > 0.5)


def check_alpha(alpha: float, method: str | None) -> None:
    """Refuse a level that the method cannot tell, before anything is simulated."""
    low, high = PVALUE_RANGE
    if method != "bootstrap" and not low <= alpha <= high:
        raise ValueError(
            f"alpha must lie in [{low:g}, {high:g}], not {alpha:.12g}, which is outside the table"
        )
    if alpha < 1 / (MOST_RESAMPLES + 1):
        raise ValueError(
            f"alpha = {alpha:g} is too small for a bootstrap: it takes at least 1 / alpha "
            f"resamples, and the limit is {MOST_RESAMPLES:,}"
        )


def ask(
    test: Definition,
    options: dict[str, Any],
    alpha: float,
    method: str | None,
    table: Table | PathLike | None,
    kind: int,
    seed: int,
    replications: int,
    where: Placement,
) -> Question:
    """Check the arguments of `run_test`."""
    d, facts = options.pop("d", ASSUMED), take_facts(test, options)
    chosen = {**checked_point(test, options), "kind": KIND.check(kind)}
    alpha, assumed = checks.real("alpha", alpha, 0, 1), isinstance(d, checks.Default)
    if test.process and (kind != 1 or not (assumed or test.uses_d)):
        raise ValueError(f"the null of {test.name} is {test.process}, so d and kind do not apply")
    request = Request(
        test.d if assumed else None if d is None else D.check(d),
        check_method(method, test, table),
        None if table is None else law_of(table),
        checks.whole("seed", seed, 0),
        checks.whole("replications", replications, 1),
        where,
    )
    check_alpha(alpha, request.method)
    if request.method == "bootstrap":
        count = BOOTSTRAP_REPLICATIONS if replications is SPOT_REPLICATIONS else replications
        fewest = int(ceil(min((1 + (test.tail == "two-sided")) / alpha, 1e9))) - 1
        count = checks.whole("replications", count, fewest, MOST_RESAMPLES)
        request = replace(request, replications=count)
    origin = "estimated" if request.d is None else "assumed" if assumed else "given"
    unused = checks.unused("a table gave the null", seed=seed, replications=replications)
    return Question(test, chosen, facts, alpha, request, origin, unused)
