"""Processes whose persistence changes with time."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.integers import floor
from .._core.layout import Array, along_time
from . import fractional
from .base import Driven, Process
from .draws import Draws
from .profiles import Profile, check_profile, evaluate

_LATTICE = 20  # nodes for each unit of d
_STENCIL = range(-5, 7)


@dataclass(frozen=True, repr=False)
class ChangingMemory(Driven):
    """x[t] = sum b_j(t) e[t - j] over j < t, with a memory d(t / n), after Lavancier et al.

    Parameters
    ----------
    d : callable
        The memory as a function of t / n, such as ``Ramp(0.2, 0.8)``; from -0.5 to below 2.5.
    change : {"rapid", "gradual"}
        Rapid (5.13) has b_j(t) = pi_j(d(t / n)), so a change acts on all lags at once. Gradual
        (5.17) takes the i-th factor of pi_j at the memory of i - 1 steps ago, and costs O(n²).
    innovations : Process, optional
        The e[t]. Standard normal by default.
    """

    _dated = True

    d: Profile
    change: str = "rapid"
    _: KW_ONLY
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_profile("d", self.d)
        checks.one_of("change", self.change, ("rapid", "gradual"))
        self._memory(4)

    def _memory(self, n: int) -> Array:
        d = evaluate("d", self.d, n)
        for extreme in (d.min(), d.max()):
            checks.real("d(t / n)", extreme, -0.5, 2.5, "[)")
        return d

    def _paths(self, draws: Draws, n: int) -> Array:
        e = self._innovations(draws, n)
        if self.change == "gradual":
            return kernels.filters.gradual_memory(e, self._memory(n))
        x = np.zeros_like(e)
        for node, where, weights in self._lattice_weights(n):
            key = ("lattice", node, self.innovations, n)
            filtered = draws.shared(key, partial(_filter, e, node / _LATTICE))
            x[:, where] += along_time(weights, e) * filtered[:, where]
        return x

    def _lattice_weights(self, n: int) -> list[tuple[int, slice, Array]]:
        """Write each pi_j(d(t / n)) as Lagrange's combination of twelve filters with constant d.

        pi_j is a polynomial in d, and the error is under 1e-9 of a path up to n = 10,000.
        """
        known: dict[int, list[tuple[int, slice, Array]]] = vars(self).setdefault("_weights", {})
        if n not in known:
            position = np.round(self._memory(n) * _LATTICE, 11)
            below = np.floor(position).astype(int)
            first = below.min() + _STENCIL[0]
            weights = np.zeros((np.ptp(below) + len(_STENCIL), n))
            for i in _STENCIL:
                factors = [(position - below - j) / (i - j) for j in _STENCIL if j != i]
                weights[below + i - first, np.arange(n)] = np.prod(factors, axis=0)
            spans = ((i, np.flatnonzero(row)) for i, row in enumerate(weights))
            known[n] = [
                (int(first + i), slice(t[0], t[-1] + 1), weights[i, t[0] : t[-1] + 1].copy())
                for i, t in spans
                if len(t)
            ]
        return known[n]


def _filter(e: Array, d: float) -> Array:
    order = min(max(round(d), 0), 2)  # whole orders are summed, which keeps early values precise
    return fractional.truncated(e, d - order, order)


@dataclass(frozen=True, repr=False)
class RandomWalkBreak(Driven):
    """A change to or from a random walk after k = [n at]: Horváth et al.'s H_A* and H_A**.

    Parameters
    ----------
    direction : {"to", "from"}
        "to" has x[t] = e[t] up to k, and e[k] + ... + e[t] after it. "from" has
        x[t] = e[t] + ... + e[k] up to k, and e[t] after it.
    at : float
        The fraction of the sample before the change.
    innovations : Process, optional
        The e[t]. Standard normal by default.
    """

    _dated = True

    direction: str = "to"
    at: float = 0.5
    _: KW_ONLY
    innovations: Process | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("direction", self.direction, ("to", "from"))
        self._set(at=checks.real("at", self.at, 0, 1))

    def _paths(self, draws: Draws, n: int) -> Array:
        x = self._innovations(draws, n).copy()
        k = max(int(floor(n * self.at)), 1)
        walk = x[:, k - 1 :] if self.direction == "to" else x[:, k - 1 :: -1]
        np.cumsum(walk, axis=1, out=walk)
        return x
