"""The score statistic of constant d against the STAR model, at its largest over gamma."""

from collections.abc import Sequence

import numpy as np

from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._core.segments import advice_for, standardise
from ..._estimation.fits.star_score import BOUNDS, GAMMAS, NullFit, check_length
from ..._processes.base import Process
from ..._processes.farima import Farima
from ..._processes.noise import Resampled
from ..._processes.null import Estimation
from ..definition import Findings, Scorer, SplitCurve
from .base import BuiltIn


def _null_fit(batch: Batch) -> NullFit:
    return batch.once_for_data("null fit", lambda: NullFit(batch.rows()))


def _memory_under_null(batch: Batch) -> Array:
    return _null_fit(batch).d


def _scores_by_gamma(batch: Batch) -> Array:
    """Return the score statistic, as out[gamma, path]."""
    return batch.once_for_data("scores", lambda: _null_fit(batch).scores())


class Star(BuiltIn):
    """Score test of constant memory against a memory that depends on the previous value.

        max over gamma of the score statistic for d_1 = d_2

    The alternative is the STAR model, in which d moves from d_1 to d_2 as a logistic function
    of the previous value, with slope gamma and its midpoint at the mean. The null does not
    identify gamma, so the statistic is the largest over gamma = 0.5, 1.5, 4, 10 and 30 per
    standard deviation. The score allows for a changing variance.

    Large values reject. The test has no options and no table: it fits d itself, and its null is
    FARIMA(0, d, 0) on the series' own residuals, drawn with replacement.

    References
    ----------
    The model is that of Boutahar, Dufrénot and Péguin-Feissolle. The test is this package's
    own.
    """

    name = "star"
    title = "Score test of constant memory against the STAR model"
    question = "Does the memory depend on the last value?"
    hypothesis = "the memory d is constant"
    against = "d depends on the previous value"
    tabulated = False
    allows_single_precision = False

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        return lambda batch: _scores_by_gamma(batch).max(axis=0)[None]

    def check_series(self, x: Array, point: Point) -> None:
        super().check_series(x, point)
        if len(np.unique(standardise(x))) < 3:
            raise ValueError("the series takes only two values, so it has no transition to test")

    def explain(self, batch: Batch, point: Point) -> Findings:
        x = batch.series()
        scaled = batch.paths[0]
        scores = _scores_by_gamma(batch).T
        # The grid is in standard deviations, and the result gives gamma in the data's own unit.
        gammas = GAMMAS / scaled.std() * float(np.ptp(0.5 * scaled) / np.ptp(0.5 * x))
        d = float(_memory_under_null(batch)[0])
        notes = []
        if not BOUNDS[0] < d < BOUNDS[1]:
            notes.append(f"d is at its bound of {d:g}. {advice_for(d)}")
        return Findings(
            SplitCurve(gammas, scores, "score statistic", "gamma"),
            details={"gamma": float(gammas[scores.argmax()])},
            notes=tuple(notes),
        )

    def memory(self, point: Point) -> Estimation:
        return Estimation(_memory_under_null, BOUNDS, served=None)

    def bootstrap(self, x: Array, point: Point) -> Process:
        fit = NullFit(standardise(x)[None])
        residuals = fit.residuals[0] - fit.residuals[0].mean()
        return Farima(float(fit.d[0]), kind=2, innovations=Resampled(residuals))

    def check(self, point: Point) -> None:
        check_length(point["n"])
        if "d" in point:
            raise ValueError("the STAR test fits d itself, so leave d out")
