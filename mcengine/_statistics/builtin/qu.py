"""Qu's test of true long memory, against level shifts or a trend that mimic it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array
from ..._core.segments import require_length
from ..._estimation.fits.whittle import LocalWhittle, periodograms, require_frequencies
from ..._processes.null import Estimation
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth
from ..memory import MemoryEstimator
from .base import BuiltIn

_M = Axis(
    "m",
    None,
    "the number of frequencies; [n^0.7] by default",
    low=4,
    integer=True,
    place=lambda point: np.log(point["m"]),
    rule=lambda n: floor(n**0.7),
)
_D_NODES = (-0.45, -0.2, 0.1, 0.3, 0.5, 0.65, 0.8, 1.0)


def _estimator(point: Point) -> LocalWhittle:
    # At a bound the whole sum below would not vanish, so these are as wide as can be.
    return LocalWhittle(int(_M.at(point)), extended=False, bounds=(-1.0, 3.0))


def _term(point: Point) -> Any:
    return point.get("m", point["n"] ** 0.7) ** -0.5


def _curve(paths: Array, point: Point) -> tuple[Array, Array]:
    """Return the frequencies k that are scanned, and out[path, k]."""
    m = int(_M.at(point))
    d = _estimator(point)(paths)[:, None]
    lambdas, ordinates = periodograms(paths, m)
    v = np.log(lambdas) - np.log(lambdas).mean()
    z = np.exp(2 * d * v) * ordinates
    z /= z.mean(axis=1, keepdims=True)
    k = np.arange(max(int(floor(point["epsilon"] * m)), 1), m + 1)
    return k, np.abs(np.cumsum(v * (z - 1), axis=1)[:, k - 1]) / np.linalg.norm(v)


class Qu(BuiltIn):
    """Qu's test of true long memory, against level shifts or a trend.

        max |sum over j <= k of v_j (z_j - 1)| / sqrt(sum v_j^2)

    I_j is the periodogram at the Fourier frequency lambda_j. z_j is lambda_j^(2d) I_j over its
    mean, at the local Whittle estimate of d even if d is given. v_j is log lambda_j less its
    mean. k runs from max(1, [epsilon m]) to m.

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    m : int, optional
        The number of frequencies; [n^0.7] by default.
    epsilon : float, default 0.02
        The share of the frequencies that is trimmed.

    References
    ----------
    Qu (2011).
    """

    name = "qu"
    title = "Qu's test of spurious long memory"
    question = "Is the long memory real?"
    hypothesis = "the long memory is real"
    against = "level shifts or a trend mimic long memory"
    axes = (_M, Axis("epsilon", 0.02, "the share of frequencies trimmed", low=0, high=1, ends="[)"))
    growth = Growth(_term, has_limit=True)

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        def score(batch: Batch) -> Array:
            curves = (self.curve(batch, {**point, "n": n}) for point in points)
            return np.array([curve.values.max(axis=1) for curve in curves])

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        key = (_M.at(point), point["epsilon"])
        k, values = batch.once_for_data(key, lambda: _curve(batch.paths, point))
        return SplitCurve(k, values, "|score of the Whittle likelihood|", "frequencies")

    def explain(self, batch: Batch, point: Point) -> Findings:
        return Findings(self.curve(batch, point), details={"m": int(_M.at(point))})

    def memory(self, point: Point) -> Estimation:
        return Estimation(MemoryEstimator(_estimator(point)), _D_NODES, served=(-0.3, 0.8))

    def check(self, point: Point) -> None:
        require_length(point["n"], 1.0, "m", 2)
        require_frequencies(point["n"], int(_M.at(point)))
