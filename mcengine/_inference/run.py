"""One test, from a series to a result, for any statistic."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.files import PathLike
from .._core.layout import Array
from .._core.segments import advice_for
from .._processes.farima import Farima
from .._series.series import TimeSeries, as_series, gap_note
from .._simulation.scheduler.placement import Placement
from .._statistics.definition import Definition, Findings, path_context
from .._statistics.public import as_statistic, resolve
from .._statistics.user.function import DRAWN_FROM, Own
from .._tables.grid import OutsideTable
from .._tables.table import Table
from .choice import SEED, SPOT_REPLICATIONS, Request, is_rough, null_law
from .question import Question, ask
from .result import Result, Words

#: The levels of ``critical_values``, beside the test's own.
LEVELS = (0.1, 0.05, 0.01)


def run_test(
    statistic: Any,
    x: Any,
    *,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    jobs: int = 1,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Test a series with any statistic.

    Parameters
    ----------
    statistic : str or Statistic
        A name from `catalogue`, "star", or your own `statistic`.
    x : array_like
        A list, an array, a Series or a one-column frame. An index of dates names the break.
    alpha : float
        The level of the decision.
    method : {"calibrated", "plug-in", "asymptotic", "bootstrap"}, optional
        "calibrated" allows for the error in an estimated d. "plug-in" reads the finite-n law at
        d, and "asymptotic" its limit in n. The default is the most accurate that applies.
        "bootstrap" takes the null from the series' own residuals, with their signs flipped at
        random, and so allows for a variance that changes.
    table : Table or path, optional
        Your own table, in place of the shipped ones.
    kind : {1, 2}
        The type of the null FARIMA process.
    seed, replications : int
        For a null that no table covers, which is simulated on the spot and kept on disk. A
        bootstrap has 999 replications by default.
    jobs, progress
        As in `build_table`, for that simulation.
    **options
        The statistic's own, and ``d``: the memory under the null, taken as known. ``d=None``
        estimates it.

    Returns
    -------
    Result
    """
    series = as_series(x)
    test = resolve(as_statistic(statistic, options, series.values))
    where = Placement(jobs, None, progress, announce=True)
    question = ask(test, options, alpha, method, table, kind, seed, replications, where)
    return answer(question, series)


def answer(question: Question, series: TimeSeries) -> Result:
    """Put a checked question to one series."""
    test, request, alpha = question.test, question.request, question.alpha
    point, (findings, d) = {"n": len(series), **question.chosen}, question.score(series)
    scored = _Scored(test, series.values, point, findings.score, d, alpha)
    if request.method == "bootstrap":
        verdict = _by_resampling(scored, request, path_context(test, series, question.facts))
    else:
        verdict = _by_table(scored, request)
    null = verdict.pop("null")
    cautions = question.cautions(series, findings)
    notes = [*series.notes, *findings.notes, *verdict.pop("notes"), *cautions]
    notes += findings.unless_rejected * (not verdict["reject"])
    notes += _outside_both(d, findings) if request.d is None else []
    if series.notes and (k := findings.break_index) is not None:  # a gap is among those notes
        notes += filter(None, [gap_note(series, k() if callable(k) else k)])
    if not verdict.pop("simulated"):
        notes += question.unsimulated
    return Result(
        **verdict,
        family=test.name,
        options=question.options,
        alpha=alpha,
        n=len(series),
        d=d,
        d_is_estimated=request.d is None,
        details=findings.details,
        notes=tuple(notes),
        splits=findings.splits,
        curve=findings.curve,
        _words=Words(
            test.title,
            null,
            findings.against or test.against,
            " ".join(cautions),
            None if test.process and not test.uses_d else question.origin,
        ),
        _series=series,
        _findings=findings,
    )


def _outside_both(d: float, findings: Findings) -> list[str]:
    """Explain a whole-sample d that is not between those before and after the break."""
    for letter, offset in (("d", 0.0), ("H", 0.5)):
        if f"{letter}_before" in findings.details:
            sides = [findings.details[f"{letter}_{side}"] - offset for side in ("before", "after")]
            if not min(sides) - 0.02 <= d <= max(sides) + 0.02:
                return [
                    f"The whole-sample d, {d:.2f}, lies outside the d before and after, "
                    f"{sides[0]:.2f} and {sides[1]:.2f}. It is no average of them, but its own "
                    "estimate, which also feels any gap in level between the two parts and treats "
                    "the short-run dynamics in its own way. It only chooses the null law."
                ]
    return []


@dataclass(frozen=True)
class _Scored:
    """A series with its score and its memory, to be judged at ``alpha``."""

    test: Definition
    x: Array
    point: Point
    score: float
    d: float
    alpha: float

    def levels(self, least: float) -> list[float]:
        return sorted({self.alpha, *(level for level in LEVELS if level >= least)}, reverse=True)


def _null_in_words(test: Definition, d: float | None, process: str | None) -> str:
    """Return the null to print: the statistic's own words, or else the process that was used."""
    if not (isinstance(test, Own) and test.null.startswith(DRAWN_FROM)):
        return test.null
    memory = "d" if d is None else f"{d:g}"
    used = DRAWN_FROM + (process or f"FARIMA(0, {memory}, 0)")
    declared = "d" if test.d is None else f"{test.d:g}"
    default = DRAWN_FROM + str(test.process or f"FARIMA(0, {declared}, 0)")
    return used if test.null == default else test.null


def _by_table(scored: _Scored, request: Request) -> dict[str, Any]:
    """Return the fields of a result that come from a tabulated null."""
    law, d = null_law(scored.test, scored.point, request), scored.d
    table, notes = law.table, list(law.notes)
    used = d if request.d is not None else min(max(d, law.cut[0]), law.cut[1])
    if used != d:
        advice = f" {advice_for(d)}" if not -0.499 < d < 0.6 else ""
        notes.append(
            f"The estimate of d, {d:.3f}, was cut to {used:g}, the end of the range served.{advice}"
        )
    if request.table is None and is_rough(table, scored.point, used):
        notes.append(
            "For a long type II series with d < 0 the table is rough: a test at 5% may reject 4% "
            "to 7%. Give d, or build a table for this length."
        )
    table.check_alpha(scored.alpha)
    levels = scored.levels(table.pvalue_range[0])
    value = scored.score * scored.test.factor({**scored.point, "d": used})
    try:
        p, critical = table.decide(law.field, value, levels, law.at(used))
    except OutsideTable as error:
        raise OutsideTable(f"the estimate {error}; widen the table, or give d") from None
    return {
        "statistic": value,
        "pvalue": table.bound(p),
        "pvalue_is_bound": p in (0.0, np.inf),
        "critical_values": dict(zip(levels, critical, strict=True)),
        "reject": p <= scored.alpha,
        "method": law.method,
        "source": law.source,
        "seed": table.contents.recipe["seed"],
        "replications": table.contents.replications,
        "notes": notes,
        "simulated": law.on_the_spot,
        "null": _null_in_words(scored.test, request.d, table.contents.recipe["process"]),
    }


def _by_resampling(scored: _Scored, request: Request, context: Point) -> dict[str, Any]:
    """Return the fields of a result that come from a bootstrap."""
    from .bootstrap import resampled_law, resampling  # a table's reader need not import the engine

    test, sides = scored.test, 1 + (scored.test.tail == "two-sided")
    count = request.replications
    experiment = resampling(test, scored.x, {**scored.point, **context}, request.d, request.seed)
    null = _null_in_words(test, request.d, repr(test.process) if test.process else None)
    (drawn,) = experiment.processes
    if isinstance(drawn, Farima) and drawn.ar and not test.process:
        null += f" (with a fitted autoregression of order {len(drawn.ar)})"
    steps, least = resampled_law(experiment, count, request.where), sides / (count + 1)
    factor = test.factor({**scored.point, "d": float(test.memory(scored.point).cut(scored.d))})
    p, critical = float(steps.pvalue(scored.score, test.tail)), {}
    for level in scored.levels(least * (1 - 1e-12)):
        ends = np.array([1 - level / 2, level / 2] if sides == 2 else [level])
        values = (steps.quantiles(ends, test.tail) * factor).tolist()
        critical[level] = tuple(values) if sides == 2 else values[0]
    return {
        "statistic": scored.score * factor,
        "pvalue": p,
        "pvalue_is_bound": p <= least,
        "critical_values": critical,
        "reject": p <= scored.alpha,
        "method": "bootstrap" if test.tabulated else "resampled",
        "source": f"seed {request.seed}, {count:,} replications",
        "seed": request.seed,
        "replications": count,
        "notes": test.bootstrap_notes(scored.point, request.d),
        "simulated": True,
        "null": null,
    }
