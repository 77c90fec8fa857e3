"""How a statistic's quantiles move with n, past a table's last length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array

#: The last nodes, to which a law is fitted.
FITTED = 3


def slow_convergence(point: Point) -> Any:
    """Return the share of a partial sum's variance that short-run noise still has at length n.

    It falls as n^-(1 + 2d), and only logarithmically at d = -1/2. A typical segment is n / 10.
    """
    rate = np.clip(1 + 2 * point["d"], 1e-6, 1.0)
    return rate / ((point["n"] / 10) ** rate - 1)


def slow_peaks(point: Point) -> Any:
    """Return the size of one step of a partial sum, by which a maximum misses its peaks."""
    return np.sqrt(slow_convergence(point))


def sum_of_memory(point: Point) -> Any:
    """Return n^2d, up to n: the variance of a partial sum over n times that of the series."""
    return point["n"] ** np.minimum(2 * point["d"], 1.0)


def follow_line(u: Array, y: Array, at: Array) -> Array:
    """Read the least-squares line through the last of y[node] against u[node]."""
    du = u[-FITTED:] - u[-1]
    dy = y[-FITTED:] - y[-1]
    slope = np.sum(du * dy, axis=0) / np.maximum(np.sum(du * du, axis=0), 1e-300)
    values: Array = y[-1] + slope * (at - u[-1])
    return values


def fading_allowance(n: Array, allowance: Array) -> Array:
    """Carry what calibration adds at n[0] to n[1:]. It shrinks with the estimate's variance."""
    faded: Array = np.multiply.outer(np.sqrt(n[0] / n[1:]), allowance)
    return faded


@dataclass(frozen=True)
class Growth:
    """At large n, a quantile (or its log) is linear in one ``term``, which falls to 0."""

    term: Callable[[Point], Any] = lambda point: 1 / point["n"]
    #: Whether the limit is served, as ``method="asymptotic"``.
    has_limit: bool = False
    #: For a positive statistic, a known factor of its quantiles, such as n^2d.
    scale: Callable[[Point], Any] = lambda point: 1.0
    #: Whether calibration matters less as n grows. It does not where the score uses a
    #: root-n estimate of d, which changes its limit.
    allowance_fades: bool = True
    #: False for a statistic of which nothing is known, so that its tables fit response surfaces.
    is_known: bool = True

    def extend(self, point: Point, y: Array, allowance: Array) -> Array:
        """Return the curves at the lengths of ``point`` that follow those of y[n, ..., alpha].

        ``point`` is an open grid, n first. ``allowance`` is what calibration adds at the last n.
        """
        count = len(y)
        n = point["n"].ravel()
        u, offset = (
            np.broadcast_to(part, (len(n), *y.shape[1:-1]))[..., None]
            for part in (self.term(point), np.log(self.scale(point)))
        )
        if self.allowance_fades:
            allowance = fading_allowance(n[count - 1 :], allowance)
        curves: Array = follow_line(u[:count], y - offset[:count], u[count:])
        curves += offset[count:] + allowance
        return curves

    def require_limit(self, name: str) -> None:
        """Refuse ``method="asymptotic"`` where the quantiles are not known to settle."""
        if not self.has_limit:
            raise ValueError(
                "method='asymptotic' applies to the variance-ratio, Kim and CUSUM tests and "
                f"their like, whose limit in n is tabulated, and not to {name}"
            )


UNKNOWN_GROWTH = Growth(is_known=False)
