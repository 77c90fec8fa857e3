"""The score statistic of constant d against the STAR model, at its largest over gamma."""

from collections.abc import Sequence

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array, as_rows
from ..._core.segments import advice_for, require_variation, standardise
from ..._estimation.fits.star_score import BOUNDS, GAMMAS, NullFit, check_length
from ..._processes.base import Process
from ..._processes.farima import Farima
from ..._processes.noise import Resampled
from ..definition import Definition, Findings, Memory, Scorer


class Star(Definition):
    """Its null is FARIMA(0, d, 0) on the series' own residuals, drawn with replacement."""

    name = "star"
    title = "Score test of constant memory against the STAR model"
    question = "Does the memory depend on the last value?"
    null, against = "the memory d is constant", "d depends on the previous value"
    tabulated = False

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        return lambda paths: NullFit(as_rows(paths)).scores().max(axis=0)[None]

    def scan(self, x: Array, point: Point) -> Findings:
        require_variation(x)
        scaled, d = standardise(x), point["d"]
        if len(np.unique(scaled)) < 3:
            raise ValueError("the series takes only two values, so it has no transition to test")
        curve = NullFit(scaled[None]).scores()[:, 0]
        gammas = GAMMAS / scaled.std() * float(np.ptp(0.5 * scaled) / np.ptp(0.5 * x))
        inside = BOUNDS[0] < d < BOUNDS[1]
        return Findings(
            float(curve.max()),
            gammas,
            curve,
            details={"gamma": float(gammas[curve.argmax()])},
            notes=() if inside else (f"d is at its bound of {d:g}. {advice_for(d)}",),
            curve_name="score statistic",
            splits_name="gamma",
        )

    def memory(self, point: Point) -> Memory:
        return Memory(lambda paths: NullFit(as_rows(paths)).d, BOUNDS, None)

    def bootstrap(self, x: Array, point: Point, d: float | None) -> Process:
        fit = NullFit(standardise(x)[None])
        residuals = fit.residuals[0] - fit.residuals[0].mean()
        return Farima(float(fit.d[0]), kind=2, innovations=Resampled(residuals))

    def check(self, point: Point) -> None:
        check_length(point["n"])
        if "d" in point:
            raise ValueError("the STAR test fits d itself, so leave d out")
