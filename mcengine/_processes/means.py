"""Deterministic means, to add to a process."""

from dataclasses import dataclass

import numpy as np

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array, along_time
from .base import Process
from .draws import Draws


def _repeat(draws: Draws, mean: Array) -> Array:
    paths = draws.empty(len(mean))
    paths[:] = along_time(mean, paths)
    return paths


@dataclass(frozen=True, repr=False)
class MeanShift(Process):
    """0 up to t = [n at], and ``shift`` after it. Use it as ``Farima(0.0) + MeanShift(1.0)``."""

    _dated = True

    shift: float
    at: float = 0.5

    def __post_init__(self) -> None:
        self._set(shift=checks.real("shift", self.shift), at=checks.real("at", self.at, 0, 1))

    def _paths(self, draws: Draws, n: int) -> Array:
        return self._noise(draws, n, 0)

    def _noise(self, draws: Draws, n: int, lead: int) -> Array:
        return _repeat(draws, self.shift * (np.arange(-lead, n) >= floor(n * self.at)))


@dataclass(frozen=True, repr=False)
class LinearTrend(Process):
    """``intercept + slope * t`` for t = 1..n. Use it as ``Farima(0.3) + LinearTrend(1, 0.01)``."""

    _dated = True

    intercept: float
    slope: float

    def __post_init__(self) -> None:
        self._set(
            intercept=checks.real("intercept", self.intercept),
            slope=checks.real("slope", self.slope),
        )

    def _paths(self, draws: Draws, n: int) -> Array:
        return self._noise(draws, n, 0)

    def _noise(self, draws: Draws, n: int, lead: int) -> Array:
        return _repeat(draws, self.intercept + self.slope * np.arange(1 - lead, n + 1))
