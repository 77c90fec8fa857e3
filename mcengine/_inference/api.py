"""The tests for a change in memory or in the mean, and for a trend."""

from typing import Any

from .._core.files import PathLike
from .._tables.table import Table
from .choice import SEED, SPOT_REPLICATIONS
from .question import ASSUMED
from .result import Result
from .run import run_test


def memory_change_test(
    x: Any,
    *,
    alternative: str = "two-sided",
    tau: float = 0.1,
    trend: str = "c",
    period: float | None = None,
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
) -> Result:
    """Test for a change in memory that a season, skew, spikes, shifts or variance cannot explain.

    The statistic is that of `likelihood_ratio_test` on the cleaned series, with each innovation
    weighed by its volatility. The null and the alternative each choose their own breaks in the
    mean. The result's ``allowed_for`` lists what was found. The shipped table holds 20,000
    replications a cell, at lengths from 40.

    Parameters
    ----------
    x : array_like
        From 40 to 2,000,000 values. An index of dates names the break and suggests the season.
    alternative : {"two-sided", "increase", "decrease"}
    tau : float
        The fraction at each end in which no break is sought.
    trend : {"c", "ct"}
        "ct" always takes out a linear trend. "c" does so only if the data call for one.
    period : float, optional
        The season's length, in steps of the series. By default seasons are found from the dates
        and the data; 0 says that there is none.
    d : float, optional
        The memory at which the null law is read. By default it is the fit's own.
    alpha, method, table, kind, seed, replications, smallest_alpha
        As in `run_test`.

    Returns
    -------
    Result
        ``details`` has "d_before", "d_after" and the "cause" of the change: "memory", "short-run"
        or, where the data cannot tell or show no change, "either".
    """
    return run_test("memory_change", **locals())


def mean_change_test(
    x: Any,
    *,
    period: float | None = None,
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
) -> Result:
    """Test for level shifts, any number of them, that long or short memory cannot explain.

    The statistic is the log Bayes factor of the best set of shifts, averaged over d, over several
    kinds of short memory and over the dates. A season, skew, spikes, heavy tails and a moving
    variance are allowed for.

    Parameters
    ----------
    x, period, d
        As in `memory_change_test`.
    alpha, method, table, kind, seed, replications
        As in `run_test`.

    Returns
    -------
    Result
        ``details["shifts"]`` lists the shifts in time order, and is empty unless the test rejects.
        Each is a dict with its "index", the number of values before it; its "size", in the
        series' units; and the 95% "interval" of its index. ``break_index`` is the clearest shift.

    Examples
    --------
    >>> import mcengine as mc
    >>> x = (mc.Farima(0.2) + mc.MeanShift(3, at=0.4)).sample(500, rng=1)
    >>> [shift["index"] for shift in mc.mean_change_test(x).details["shifts"]]
    [200]
    """
    return run_test("mean_change", **locals())


def trend_test(
    x: Any,
    *,
    alternative: str = "two-sided",
    period: float | None = None,
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
) -> Result:
    """Test for a linear trend that long or short memory cannot explain, for d from -0.3 to 1.3.

    The slope is that of generalised least squares, averaged over d and over several kinds of short
    memory. A season and spikes are taken out first.

    Parameters
    ----------
    x, period, d
        As in `memory_change_test`.
    alternative : {"two-sided", "increase", "decrease"}
        The direction of the trend.
    alpha, method, table, kind, seed, replications
        As in `run_test`.

    Returns
    -------
    Result
        ``details["slope"]`` is in the series' units for one step, and ``details["interval"]`` is
        its two-sided 95% interval. Where dates are missing, a step is that of the calendar.

    Examples
    --------
    >>> import numpy as np
    >>> import mcengine as mc
    >>> x = mc.Farima(0.2).sample(500, rng=1) + 0.01 * np.arange(500)
    >>> round(mc.trend_test(x).details["slope"], 2)
    0.01
    """
    return run_test("trend", **locals())


def variance_ratio_test(
    x: Any,
    *,
    functional: str = "I",
    alternative: str = "two-sided",
    tau: float = 0.1,
    tau_upper: float | None = None,
    trend: str = "c",
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
) -> Result:
    """Test for a change in memory by V*_{n-k} / V_k (Lavancier, Leipus, Philippe and Surgailis).

    V_k is the variance of the centred partial sums of the first k values, and V*_{n-k} that of
    the others. The shipped tables hold 100,000 replications a cell, at lengths from 100.

    Parameters
    ----------
    x : array_like
        A list, an array, a Series or a one-column frame. An index of dates names the break.
    functional : {"I", "W", "R"}
        The ratio's integral over k / n, its maximum, or min V* / min V.
    alternative : {"two-sided", "increase", "decrease", "two-sided-sum"}
        The direction of the change. "two-sided" takes the larger of the one-sided statistics.
    tau, tau_upper : float
        The range of k / n. ``tau_upper`` is 1 - tau by default.
    trend : {"c", "ct"}
        Take a constant out of each segment, or a constant and a trend.
    d : float, optional
        The memory under the null, taken as known. By default it is estimated.
    alpha, method, table, kind, seed, replications, smallest_alpha
        As in `run_test`.

    Returns
    -------
    Result
    """
    return run_test("variance_ratio", **locals())


def kim_test(
    x: Any,
    *,
    functional: str = "I",
    alternative: str = "two-sided",
    tau: float = 0.1,
    tau_upper: float | None = None,
    trend: str = "c",
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
) -> Result:
    """Test for a change in memory by Kim's ratio U*_{n-k} / U_k.

    U_k is the second moment of the centred partial sums of the first k values, where the
    variance-ratio test has their variance.

    Parameters
    ----------
    x, functional, alternative, tau, tau_upper, trend, d
        As in `variance_ratio_test`.
    alpha, method, table, kind, seed, replications, smallest_alpha
        As in `run_test`.

    Returns
    -------
    Result
    """
    return run_test("kim", **locals())


def cusum_ratio_test(
    x: Any,
    *,
    functional: str = "V1",
    delta: float = 0.2,
    nu: float | None = None,
    d: float | None = ASSUMED,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
) -> Result:
    """Test for a change in the mean by a ratio of CUSUMs (Horváth, Horváth and Hušková).

    V is the maximum over k of eta(x[:k]) / eta(x[k:]), Z that of the inverse, and T the larger.
    The result dates the change by least squares.

    Parameters
    ----------
    x : array_like
    functional : {"V1", "V2", "V3", "Z1", "Z2", "Z3", "T1", "T2", "T3"}
        eta is the largest absolute centred partial sum (1), the sums' range (2), or the sum of
        their squared deviations (3).
    delta : float
        The fraction trimmed at each end.
    nu : float, optional
        Trim nothing, and weigh V by (1 - k / n)^nu and Z by (k / n)^nu. It must exceed 1/2, and 2
        for the third functionals. Leave ``delta`` as it is.
    d : float or None
        The memory under the null. None estimates it, after taking out the likeliest shift.
    alpha, method, table, kind, seed, replications, smallest_alpha
        As in `run_test`.

    Returns
    -------
    Result
    """
    return run_test("cusum_ratio", **locals())


def periodogram_test(
    x: Any,
    *,
    m: int | None = None,
    m_exponent: float | None = None,
    q: float = 0.5,
    form: str = "invariant",
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
) -> Result:
    """Test for a change in memory by the contrast of two segments' H (Wang and Wang).

    The statistic is the maximum over k of sqrt(m) t (1 - t) |2 log q (H_k - H*_{n-k})|, where
    t = k / n and each H is an averaged-periodogram estimate.

    Parameters
    ----------
    x : array_like
    m, m_exponent : int or float, optional
        The number of frequencies, or a in m = [n^a]: 0.65 by default, and 0.5 in the paper's form.
    q : float
        The lower sum of the periodogram ends at [mq].
    form : {"invariant", "paper"}
        The paper's form centres nothing and carries a scale, so its p-value holds only for a
        series with mean 0 and innovations of variance 1.
    d : float, optional
        The memory under the null, taken as known. By default it is estimated.
    alpha, method, table, kind, seed, replications, smallest_alpha
        As in `run_test`.

    Returns
    -------
    Result
    """
    return run_test("periodogram", **locals())


def likelihood_ratio_test(
    x: Any,
    *,
    alternative: str = "two-sided",
    tau: float = 0.1,
    trend: str = "c",
    d: float | None = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
) -> Result:
    """Test for a change in memory by log mean exp(LR_k / 2).

    LR_k is the likelihood ratio of one d before k and another after it, against one d throughout,
    once an autoregression of order up to 3 is filtered out.

    Parameters
    ----------
    x : array_like
        Up to 2,000,000 values.
    alternative : {"two-sided", "increase", "decrease"}
    tau : float
        The fraction trimmed at each end.
    trend : {"c", "ct"}
        Take out a constant, or a constant and a trend.
    d : float, optional
        Chooses the null law, and does not enter the statistic. By default it is estimated.
    alpha, method, table, kind, seed, replications, smallest_alpha
        As in `run_test`.

    Returns
    -------
    Result
    """
    return run_test("likelihood_ratio", **locals())


def star_test(
    x: Any,
    *,
    alpha: float = 0.05,
    seed: int = 1,
    replications: int = 999,
    jobs: int = 1,
    progress: bool = True,
) -> Result:
    """Test d[t] = d against d[t] = d1 + (d2 - d1) / (1 + exp(-gamma (x[t-1] - mean))).

    gamma is not identified under the null, so the statistic is the largest score statistic over a
    grid of it. The p-value comes from FARIMA(0, d, 0) paths on resampled residuals, each refitted.

    Parameters
    ----------
    x : array_like
    alpha : float
        The level of the decision.
    seed, replications : int
        For the resampling. The least p-value is 1 / (replications + 1).
    jobs : int
        Worker processes; -1 for every core.
    progress : bool
        Show a bar during a long run, on a terminal or in a notebook.

    Returns
    -------
    Result
        With the grid of gamma as ``splits``, the score at each as ``curve``, and no break.
    """
    return run_test("star", **locals())
