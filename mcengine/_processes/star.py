"""Memory that follows the series' own last value (Boutahar, Dufrénot and Péguin-Feissolle)."""

import math
from dataclasses import KW_ONLY, dataclass

import mcengine_kernels as kernels

from .._core import checks
from .._core.layout import Array
from .base import Driven, Process
from .draws import Draws
from .fractional import integrate


@dataclass(frozen=True, repr=False)
class StarMemory(Driven):
    """x[t] = sum pi_j(d[t]) e[t - j], where d[t] = d1 + (d2 - d1) / (1 + exp(-gamma (x[t-1] - c))).

    These are equations (12) to (18) of the paper. A burn-in is drawn and dropped.

    Parameters
    ----------
    d1, d2 : float
        The memory far below and far above c, for a positive ``gamma``.
    gamma : float
        The steepness of the transition. ``math.inf`` gives the threshold model (4), which has
        d1 where x[t-1] <= c.
    c : float
        The midpoint of the transition.
    lags : int
        The largest j in the moving average.
    innovations : Process, optional
        The e[t]. Standard normal by default.
    """

    d1: float
    d2: float
    gamma: float
    c: float = 0.0
    lags: int = 500
    _: KW_ONLY
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            d1=checks.real("d1", self.d1, -0.5, 1.5, "[]"),
            d2=checks.real("d2", self.d2, -0.5, 1.5, "[]"),
            gamma=checks.real("gamma", self.gamma, -math.inf, math.inf, "[]"),
            c=checks.real("c", self.c),
            lags=checks.whole("lags", self.lags, 1, 100_000),
        )

    def _paths(self, draws: Draws, n: int) -> Array:
        lead = self.lags + 100
        e = self._innovations(draws, n, lead)
        x = kernels.star.generate(e, self.d1, self.d2, self.gamma, self.c, self.lags)
        return integrate(x, n, skip=lead)
