"""One test, from a series to a result, for any statistic."""

from typing import Any

from .._core.files import PathLike
from .._series.series import TimeSeries, as_series
from .._series.several import as_columns
from .._simulation.scheduler.placement import Placement
from .._statistics.definition import Definition
from .._statistics.public import Statistic, as_statistic, resolve
from .._tables.table import Table
from .answer import answer
from .choice import SEED, SPOT_REPLICATIONS
from .question import ask
from .result import Result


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
    smallest_alpha: float | None = None,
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
        A list, an array, a Series or a one-column frame. An index of dates names the break. For
        a statistic of several series: a 2-D array, a frame, or a list of dated series.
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
    smallest_alpha : float, optional
        Tell p-values as small as this, down to 1e-10, where tables end at 0.0001. The null is then
        simulated on the spot, as in `build_table`, and kept on disk.
    jobs, progress
        As in `build_table`, for that simulation.
    **options
        The statistic's own, and ``d``: the memory under the null, taken as known. ``d=None``
        estimates it. The parameters of your own null are given in the same way.

    Returns
    -------
    Result
    """
    if isinstance(statistic, Statistic) and resolve(statistic).null.several:
        test = resolve(statistic)
        series = as_columns(x)
        options["columns"] = _number_of_columns(test, series, options.get("columns"))
    else:
        series = as_series(x)
        test = resolve(as_statistic(statistic, options, series.values))
    question = ask(
        test,
        options,
        alpha=alpha,
        method=method,
        table=table,
        kind=kind,
        seed=seed,
        replications=replications,
        where=Placement(jobs, None, progress, announce=True),
        smallest_alpha=smallest_alpha,
    )
    return answer(question, series)


def _number_of_columns(test: Definition, series: TimeSeries, given: Any) -> int:
    """Return the number of series in the data, which any ``columns`` that is given must match."""
    count = int(series.values.shape[1])
    (axis,) = test.null.column_axes
    if given is not None and given != count:
        raise ValueError(f"columns = {given}, but the data have {count}")
    if count == 1 and given is None and axis.default != 1:
        raise ValueError(
            f"{test.name} takes several series, and the data are one; give a 2-D array, a frame or "
            "a list of series, or say columns=1"
        )
    return count
