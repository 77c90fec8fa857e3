"""FARIMA processes, with constant memory or with one break in it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array
from . import fractional
from .base import Driven, Process
from .draws import Draws

_MAX_LEAD = 1_000_000
#: AR and MA parts may magnify a path in single precision by this much. Past it, the fourth powers
#: in a variance ratio could overflow.
_MOST_SINGLE_GAIN = 12


def _coefficients(name: str, values: Any) -> tuple[float, ...]:
    listed = values if np.ndim(values) else [values]
    return tuple(checks.real(name, value) for value in listed)


def _burn_in(ar: Sequence[float]) -> int:
    """Return how many steps the AR filter takes to forget its start, to rounding."""
    radius = np.abs(np.roots([1.0, *(-a for a in ar)])).max(initial=0.0)
    if radius >= 1 - 40 / _MAX_LEAD:
        raise ValueError(
            f"ar = {tuple(ar)} is not stationary: it has a root of modulus {1 / radius:.6g}, and "
            f"all must exceed {1 + 40 / _MAX_LEAD}. Put a unit root in d instead"
        )
    return len(ar) + math.ceil(-40 / math.log(radius)) if radius > 0 else 0


@dataclass(frozen=True, repr=False)
class Farima(Driven):
    """The process (1 - ar[0] L - ...) (1 - L)^d x[t] = (1 + ma[0] L + ...) e[t].

    Parameters
    ----------
    d : float
        The memory, from -0.5 to below 2.5. The Hurst exponent is H = d + 1/2.
    ar, ma : sequence of float
        Signs as in ``x[t] = ar[0] x[t-1] + e[t] + ma[0] e[t-1]``.
    kind : {1, 2}
        Type I is stationary below d = 0.5, and from there on the cumulative sum of a path with
        d - 1. Type II applies the filter to innovations whose past is zero.
    method : {"davies-harte", "hosking"}
        How a type I path is drawn. Both are exact and take O(n log n). Hosking's is a causal
        filter of the innovations, and is always used when those are given.
    innovations : Process, optional
        The e[t], such as ``StudentT(3)``. Standard normal by default.
    """

    d: float
    ar: Sequence[float] = ()
    ma: Sequence[float] = ()
    kind: int = 1
    method: str = "davies-harte"
    _: KW_ONLY
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            d=checks.real("d", self.d, -0.5, 2.5, "[)"),
            ar=_coefficients("ar", self.ar),
            ma=_coefficients("ma", self.ma),
            kind=checks.one_of("kind", self.kind, (1, 2)),
            method=checks.one_of("method", self.method, ("davies-harte", "hosking")),
        )
        _burn_in(self.ar)

    @cached_property
    def _settling_time(self) -> int:
        """The steps that the AR and MA parts take to forget their start."""
        return _burn_in(self.ar) + len(self.ma)

    @property
    def _lead(self) -> int:
        return self._settling_time if self.kind == 1 else 0

    def _paths(self, draws: Draws, n: int) -> Array:
        d, order = fractional.split_order(self.d)
        key = (d, self.ar, self.ma, self.kind, self.method, self.innovations, n)
        stationary = draws.shared(key, lambda: self._stationary(draws, d, n))
        return fractional.integrate(stationary, n, order, self._lead)

    def _stationary(self, draws: Draws, d: float, n: int) -> Array:
        if self.kind == 2:
            x = fractional.truncated(self._innovations(draws, n), d)
        elif self.method == "hosking" or self.innovations is not None:
            x = fractional.hosking(self._innovations(draws, n, self._lead), d)
        else:
            x = fractional.davies_harte(draws, d, self._lead + n)
        if self.ar or self.ma:
            x = kernels.filters.arma(x, np.array(self.ar, float), np.array(self.ma, float))
        return x

    def _allows_single_precision(self) -> bool:
        d, order = fractional.split_order(self.d)
        # Just below 1/2 the level of a path dwarfs its fluctuations.
        if order >= 2 or d >= 0.499 or self.innovations is not None:
            return False
        gain = (1 + sum(map(abs, self.ma))) / (1 - sum(self.ar))
        return gain <= _MOST_SINGLE_GAIN and self._settling_time < 1000

    def _neighbours(self) -> float:
        return fractional.split_order(self.d)[0]


@dataclass(frozen=True, repr=False)
class MemoryBreak(Driven):
    """x[t] is FARIMA with d1 up to t = [n at], and with d2 after it: Lavancier et al.'s (2.4).

    Both parts are causal filters of the same innovations, from the start of the sample.

    Parameters
    ----------
    d1, d2 : float
        The memory before and after the break, on either side of 1/2.
    at : float
        The fraction of the sample before the break.
    ar, kind, innovations
        As in `Farima`, for both parts.
    """

    _dated = True

    d1: float
    d2: float
    at: float = 0.5
    ar: Sequence[float] = ()
    _: KW_ONLY
    kind: int = 1
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            d1=checks.real("d1", self.d1, -0.5, 2.5, "[)"),
            d2=checks.real("d2", self.d2, -0.5, 2.5, "[)"),
            at=checks.real("at", self.at, 0, 1),
        )
        self._set(ar=self._parts[0].ar, kind=self._parts[0].kind)

    @cached_property
    def _parts(self) -> list[Farima]:
        return [
            Farima(d, self.ar, (), self.kind, "hosking", innovations=self.innovations)
            for d in (self.d1, self.d2)
        ]

    def _paths(self, draws: Draws, n: int) -> Array:
        k = int(floor(n * self.at))
        before, after = (part._paths(draws, n) for part in self._parts)
        return np.concatenate([before[:, :k], after[:, k:]], axis=1)

    def _allows_single_precision(self) -> bool:
        return all(part._allows_single_precision() for part in self._parts)
