"""Noise that is not Gaussian or not of constant variance, to use as ``innovations=``."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.layout import Array, along_time
from .base import Driven, Process
from .draws import Draws
from .fractional import integrate
from .profiles import Profile, check_profile, evaluate


@dataclass(frozen=True, repr=False)
class StudentT(Process):
    """Independent Student t draws with ``df`` degrees of freedom, scaled to unit variance.

    For df <= 2 the variance is infinite, and the draws are left unscaled. With
    ``df=math.inf`` they are standard normal.
    """

    df: float

    def __post_init__(self) -> None:
        self._set(df=checks.real("df", self.df, 0, math.inf, "(]"))

    def _paths(self, draws: Draws, n: int) -> Array:
        if self.df == math.inf:
            return draws.normal(n)
        scale = math.sqrt(1 - 2 / self.df) if self.df > 2 else 1.0
        if draws.only_normals:
            return scale * self._from_normals(draws.normal(2 * n))
        return draws.from_rows(lambda rng, size: scale * rng.standard_t(self.df, (size, n)))

    def _from_normals(self, normals: Array) -> Array:
        """Make a draw of each pair, by Bailey's (1994) polar method."""
        first = normals[:, 0::2]
        radius_squared = first**2 + normals[:, 1::2] ** 2
        stretch = self.df * np.expm1(radius_squared / self.df) / radius_squared
        values: Array = first * np.sqrt(stretch)
        return values


@dataclass(frozen=True, repr=False, eq=False)
class Resampled(Process):
    """Independent draws, with replacement, from ``values``."""

    values: Array

    __eq__, __hash__ = object.__eq__, object.__hash__

    def _paths(self, draws: Draws, n: int) -> Array:
        return draws.from_rows(lambda rng, size: rng.choice(self.values, (size, n)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.values)} values)"


class Flipped(Resampled):
    """The ``values`` in their own order, each with a random sign."""

    def _paths(self, draws: Draws, n: int) -> Array:
        signs = draws.normal(n)
        return np.copysign(along_time(self.values, signs), signs)


@dataclass(frozen=True, repr=False)
class Garch(Driven):
    """Stationary GARCH(1, 1): x[t] = s[t] e[t], s[t]² = omega + alpha x[t-1]² + beta s[t-1]².

    Parameters
    ----------
    omega, alpha, beta : float
        With omega > 0, the others at least 0, and alpha + beta < 1.
    innovations : Process, optional
        The e[t], of unit variance. Standard normal by default.
    """

    omega: float
    alpha: float
    beta: float
    _: KW_ONLY
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            omega=checks.real("omega", self.omega, 0),
            alpha=checks.real("alpha", self.alpha, 0, 1, "[)"),
            beta=checks.real("beta", self.beta, 0, 1, "[)"),
        )
        checks.real("alpha + beta", self.alpha + self.beta, 0, 0.9999, "[]")

    def _paths(self, draws: Draws, n: int) -> Array:
        lead = math.ceil(-20 / math.log(max(self.alpha + self.beta, 0.01)))
        e = self._innovations(draws, n, lead)
        return integrate(kernels.filters.garch(e, self.omega, self.alpha, self.beta), n, skip=lead)


@dataclass(frozen=True, repr=False)
class Scaled(Driven):
    """x[t] = scale(t / n) e[t]. ``Scaled(Step(1, 2))`` doubles the standard deviation midway.

    Parameters
    ----------
    scale : callable
        A function of t / n, such as a `Step` or a `Ramp`.
    innovations : Process, optional
        The e[t], which may be any process. Standard normal by default.
    """

    _dated = True

    scale: Profile
    _: KW_ONLY
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_profile("scale", self.scale)

    def _paths(self, draws: Draws, n: int) -> Array:
        return self._noise(draws, n, 0)

    def _noise(self, draws: Draws, n: int, lead: int) -> Array:
        scale = np.pad(evaluate("scale", self.scale, n), (lead, 0), mode="edge")
        e = self._innovations(draws, n, lead)
        scaled: Array = e * along_time(scale.astype(e.dtype), e)
        return scaled
