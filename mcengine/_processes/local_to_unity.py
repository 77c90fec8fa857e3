"""An autoregression whose root nears 1 as the series grows."""

from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.layout import Array
from .base import Driven, Process
from .draws import Draws


@dataclass(frozen=True, repr=False)
class LocalToUnity(Driven):
    """x[t] = (1 - c / n) x[t-1] + e[t], from x[0] = 0.

    Parameters
    ----------
    c : float
        0 gives a random walk, a positive value a stationary root, and a negative one an explosive
        root. It must be above -300, and below 2n.
    innovations : Process, optional
        The e[t], which may be any process, such as ``Farima(0, ma=0.5)``. Standard normal by
        default.
    """

    _dated = True

    c: float
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(c=checks.real("c", self.c, -300))

    def _paths(self, draws: Draws, n: int) -> Array:
        root = 1 - self.c / n
        if root <= -1:
            raise ValueError(
                f"c = {self.c:g} must be below 2n = {2 * n}, or the root is -1 or less"
            )
        return kernels.filters.arma(self._innovations(draws, n), np.array([root]), np.empty(0))
