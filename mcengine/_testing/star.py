"""The test of constant memory against the STAR model."""

import math
from typing import Any

import numpy as np

from .._build.summary import draw_scores
from .._core import checks
from .._core.integers import floor
from .._core.segments import require_variation, standardise
from .._estimate.memory import advice_for
from .._estimate.star import check_length
from .._input.series import as_series
from .._process.farima import Farima
from .._process.noise import Resampled
from .._scheduler.experiment import Experiment
from .._scheduler.runner import open_runner
from .._statistic.star_score import BOUNDS, GAMMAS, NullFit, StarScore
from .result import LEVELS, Result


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
    alpha, seed = checks.real("alpha", alpha, 0, 1), checks.whole("seed", seed, 0)
    count = checks.whole("replications", replications, math.ceil(1 / alpha - 1e-9) - 1, 10**7)
    series, family = as_series(x), StarScore()
    n = check_length(len(series))
    require_variation(series.values)
    scaled = standardise(series.values)
    fit = NullFit(scaled[None])
    d, curve, residuals = float(fit.d[0]), fit.scores()[:, 0], fit.residuals[0]
    if len(np.unique(scaled)) < 3:
        raise ValueError("the series takes only two values, so it has no transition to test")
    null = Farima(d, kind=2, innovations=Resampled(residuals - residuals.mean()))
    experiment = Experiment(family, n, (null,), ({},), seed)
    with open_runner(jobs, None, "Resampling", count * experiment.work, progress) as runner:
        draws = np.sort(draw_scores(runner, experiment, count).ravel())
    statistic = float(curve.max())
    beyond = int(np.sum(draws >= statistic))
    pvalue = (1 + beyond) / (count + 1)
    ranks = {a: int(floor(a * (count + 1))) for a in sorted({alpha, *LEVELS}, reverse=True)}
    gammas = GAMMAS / scaled.std() * float(np.ptp(0.5 * scaled) / np.ptp(0.5 * series.values))
    notes = [] if BOUNDS[0] < d < BOUNDS[1] else [f"d is at its bound of {d:g}. {advice_for(d)}"]
    return Result(
        family=family.name,
        options={},
        statistic=statistic,
        pvalue=pvalue,
        pvalue_is_bound=beyond == 0,
        critical_values={a: float(draws[-rank]) for a, rank in ranks.items() if rank},
        alpha=alpha,
        reject=pvalue <= alpha,
        n=n,
        d=d,
        d_is_estimated=True,
        method="resampled",
        source=f"seed {seed}, {count:,} replications",
        seed=seed,
        replications=count,
        details={"gamma": float(gammas[curve.argmax()])},
        notes=(*series.notes, *notes),
        splits=gammas,
        curve=curve,
        _name=family.title,
        _wording=family.wording({}),
        _series=series,
    )
