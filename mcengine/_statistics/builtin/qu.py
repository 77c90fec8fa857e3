"""Qu's test of true long memory, against level shifts or a trend that mimic it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array, as_rows
from ..._core.segments import require_length, require_variation, standardise
from ..._estimation.fits.whittle import LocalWhittle, periodogram, require_frequencies
from ..definition import Definition, Findings, Memory, Scorer
from ..growth import Growth
from ..sweep import NO_BREAK, Sweep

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
    m, d = int(_M.at(point)), _estimator(point)(paths)[:, None]
    lambdas, ordinates = periodogram(as_rows(paths), m)
    v = np.log(lambdas) - np.log(lambdas).mean()
    z = np.exp(2 * d * v) * ordinates
    z /= z.mean(axis=1, keepdims=True)
    k = np.arange(max(int(floor(point["epsilon"] * m)), 1), m + 1)
    return k, np.abs(np.cumsum(v * (z - 1), axis=1)[:, k - 1]) / np.linalg.norm(v)


class Qu(Definition):
    """max |sum over j <= k of v_j (z_j - 1)| / sqrt(sum v_j^2), for k from [epsilon m] to m.

    z_j is lambda_j^(2d) I_j over its mean, at the local Whittle estimate even if d is given. v_j
    is log lambda_j less its mean.
    """

    name = "qu"
    title = "Qu's test of spurious long memory"
    question = "Is the long memory real?"
    null, against = "the long memory is real", "level shifts or a trend mimic long memory"
    axes = (_M, Axis("epsilon", 0.02, "the share of frequencies trimmed", low=0, high=1, ends="[)"))
    growth = Growth(_term, has_limit=True)

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        return lambda paths: np.array([_curve(paths, {**p, "n": n})[1].max(axis=1) for p in points])

    def scan(self, x: Array, point: Point) -> Findings:
        require_variation(x)
        k, (curve,) = _curve(standardise(x)[None], point)
        return Findings(
            float(curve.max()),
            k,
            curve,
            details={"m": int(k[-1])},
            curve_name="|score of the Whittle likelihood|",
            splits_name="frequencies",
        )

    def sweep(self, point: Point) -> Sweep:
        return Sweep(lambda rows, d, dated: (_curve(rows, point)[1].max(axis=1), NO_BREAK))

    def memory(self, point: Point) -> Memory:
        return Memory(_estimator(point), _D_NODES, (-0.3, 0.8))

    def check(self, point: Point) -> None:
        require_length(point["n"], 1.0, "m", 2)
        require_frequencies(point["n"], int(_M.at(point)))
