"""The law of a finished test, which returns its own p-value or decision and is taken as it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Point
from .._statistics.definition import Definition
from .law import CriticalRegion, Law, Verdict

#: A test's own p-value of 0 is reported as lying below this.
_LEAST_PVALUE = 1e-300


@dataclass(frozen=True)
class FinishedLaw(Law):
    """Takes a score as the p-value, or as the decision at the level ``alpha``."""

    statistic: Definition
    point: Point
    alpha: float
    method: str = "as given"
    simulated: bool = False

    def __post_init__(self) -> None:
        what = "p-value" if self.statistic.returns == "pvalue" else "decision"
        notes = []
        if self.statistic.returns == "decision":
            notes.append(
                f"{self.statistic.name} gives only a decision, which is taken to be at the level "
                f"{self.alpha:g}. So its p-value is that level where it rejects, and otherwise 1."
            )
        vars(self).update(source=f"the test's own {what}", notes=tuple(notes))

    @property
    def seed(self) -> int:
        return 0

    @property
    def replications(self) -> int:
        return 0

    @property
    def floor(self) -> float:
        return _LEAST_PVALUE

    @property
    def hypothesis(self) -> str:
        return self.statistic.hypothesis_under(self.statistic.null.in_words(self.point))

    def levels(self, alpha: float) -> list[float]:
        return []

    def judge(self, score: Any, unknown: Any, levels: Sequence[float] = ()) -> Verdict:
        if self.statistic.returns == "decision":
            pvalue = np.where(np.equal(score, 1), self.alpha, 1.0)
            is_bound = np.equal(score, 1) & (self.alpha <= 0.5)
        else:
            pvalue = np.maximum(score, _LEAST_PVALUE)
            is_bound = np.less(score, _LEAST_PVALUE)
        return Verdict(score, pvalue if np.ndim(score) else float(pvalue), is_bound, unknown, {})

    def critical_region(self, alphas: Sequence[float]) -> CriticalRegion:
        never = np.full((len(alphas), 1), 1e300)
        if self.statistic.returns == "decision":
            return CriticalRegion(-never, np.full_like(never, 0.5))
        return CriticalRegion(np.nextafter(np.array(alphas)[:, None], 1), never)


def check_finished(statistic: Definition, method: Any, table: Any) -> None:
    """Refuse the arguments that would recalibrate a finished test."""
    if statistic.returns != "statistic" and (method is not None or table is not None):
        raise ValueError(
            f"{statistic.name} is a finished test (returns={statistic.returns!r}), which is taken "
            "as it is, so method and table do not apply; leave out returns to calibrate it"
        )
