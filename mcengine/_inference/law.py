"""A null law as a test uses it: scores go in, and verdicts come out.

A test, a screen and a study all judge through this one interface, whether the law is a table's or
a bootstrap's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.layout import Array

#: The levels of a result's critical values, beside the test's own.
LEVELS = (0.1, 0.05, 0.01)


@dataclass(frozen=True)
class Verdict:
    """What a law says of one score, or of an array of them.

    Attributes
    ----------
    statistic : float or ndarray
        The score times the statistic's factor.
    pvalue : float or ndarray
    pvalue_is_bound : bool or ndarray
        Whether the statistic lies past what the law can tell, so that the true p-value is beyond.
    read_at : float or ndarray
        The value of the null's unknown parameter at which the law was read. An estimate is cut to
        the range that is served.
    critical_values : dict
        By level, for the levels that were asked for.
    """

    statistic: Any
    pvalue: Any
    pvalue_is_bound: Any
    read_at: Any
    critical_values: dict[float, Any]

    def rejects(self, alpha: float) -> Any:
        """Say whether the null is rejected. A p-value that lies above its bound never is."""
        above_its_bound = self.pvalue_is_bound & (self.pvalue > 0.5)
        return np.logical_and(self.pvalue <= alpha, np.logical_not(above_its_bound))


class Law:
    """The null law of a statistic at one point, for any value of the null's unknown parameter."""

    #: As a result names it: "calibrated", "plug-in", "asymptotic", "bootstrap" or "resampled".
    method: str
    #: Where the law came from, in words.
    source: str
    notes: tuple[str, ...]
    #: Whether the law was simulated for this test, so that its seed and replications were used.
    simulated: bool

    @property
    def seed(self) -> int:
        raise NotImplementedError

    @property
    def replications(self) -> int:
        raise NotImplementedError

    @property
    def floor(self) -> float:
        """The least p-value that the law can tell."""
        raise NotImplementedError

    @property
    def tail_note(self) -> str | None:
        """Why the p-values end sooner than was asked, if they do."""
        return None

    @property
    def hypothesis(self) -> str:
        """The null hypothesis that this is the law of, in words."""
        raise NotImplementedError

    def judge(self, score: Any, unknown: Any, levels: Sequence[float] = ()) -> Verdict:
        """Judge scores, each with its value of the unknown parameter: as given or as estimated.

        Critical values at ``levels`` can be asked for one score only.
        """
        raise NotImplementedError

    def check_alpha(self, alpha: float) -> None:
        """Refuse a level that the law cannot tell."""

    def notes_on(self, unknown: float, verdict: Verdict) -> list[str]:
        """Return the notes on how the law was read for one series."""
        return []

    def critical_curve(self, alpha: float, read_at: float) -> tuple[Array, Array] | None:
        """Return the splits and the critical values of the curve at each, if the law has them."""
        return None

    def critical_region(self, alphas: Sequence[float]) -> CriticalRegion:
        """Return the scores that `judge` rejects at each level, in a form that workers can hold."""
        raise NotImplementedError

    def levels(self, alpha: float) -> list[float]:
        """Return the levels of a result's critical values, falling."""
        usual = (level for level in LEVELS if level >= self.floor * (1 - 1e-12))
        return sorted({alpha, *usual}, reverse=True)


@dataclass(frozen=True)
class CriticalRegion:
    """A test rejects below lower[alpha, place] and above upper[alpha, place].

    The places are values of the estimated parameter. Where none is estimated, there is one place.
    """

    lower: Array
    upper: Array
    estimated_axis: str | None = None
    places: Array = field(default_factory=lambda: np.zeros(1))
    #: The range of estimates that may be cut to ``places``.
    valid: tuple[float, float] = (-math.inf, math.inf)

    def rejects(self, scores: Array, estimates: Any) -> Array:
        """Return whether each score is rejected, as out[alpha, ...]."""
        if self.estimated_axis is None:
            estimates = 0.0
        elif np.min(estimates) < self.valid[0] or np.max(estimates) > self.valid[1]:
            name = self.estimated_axis
            raise ValueError(
                f"an estimate of {name} is outside the table, whose {name} is {self.places[0]:g} "
                f"to {self.places[-1]:g}; widen the table, or give {name}"
            )
        rejected = []
        for lower, upper in zip(self.lower, self.upper, strict=True):
            below = scores < np.interp(estimates, self.places, lower)
            above = scores > np.interp(estimates, self.places, upper)
            rejected.append(below | above)
        return np.array(rejected)
