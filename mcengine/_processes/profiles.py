"""Functions of t / n, for a memory or a scale that changes with time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array

type Profile = Callable[[Any], Any]


@dataclass(frozen=True)
class Step:
    """The function of u = t / n that is ``before`` up to u = ``at``, and ``after`` beyond it."""

    before: float
    after: float
    at: float = 0.5

    def __post_init__(self) -> None:
        checks.real("before", self.before)
        checks.real("after", self.after)
        checks.real("at", self.at, 0, 1)

    def __call__(self, u: Any) -> Array:
        return np.where(u <= self.at * (1 + 1e-12), float(self.before), float(self.after))


@dataclass(frozen=True)
class Ramp:
    """The straight line from ``start`` at u = t / n = 0 to ``end`` at u = 1."""

    start: float
    end: float

    def __post_init__(self) -> None:
        checks.real("start", self.start)
        checks.real("end", self.end)

    def __call__(self, u: Any) -> Any:
        return self.start + (self.end - self.start) * u


def check_profile(name: str, profile: Any) -> None:
    """Refuse anything but a function of t / n."""
    if not callable(profile):
        raise ValueError(
            f"{name} must be a function of t / n, such as Step(1, 2) or Ramp(0, 0.4), "
            f"not {profile!r}"
        )
    evaluate(name, profile, 4)


def evaluate(name: str, profile: Profile, n: int) -> Array:
    """Return the profile at t / n for t = 1..n, whether it takes arrays or only numbers."""
    u = np.arange(1, n + 1) / n
    try:
        values = np.broadcast_to(np.asarray(profile(u), dtype=np.float64), u.shape).copy()
    except TypeError, ValueError:
        values = np.array([profile(each) for each in u.tolist()], dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is not finite at t / n = {u[~np.isfinite(values)][0]:g}")
    return values
