"""A parameter of a user's null that is estimated from each series."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._processes.null import Estimation, Unknown
from ..failure import FunctionError
from .calling import Caller
from .options import name_of
from .trials import estimates_batches

#: The true values at which a test is calibrated.
_NODES = 14


@dataclass(frozen=True)
class Nuisance:
    """A parameter of the null that is estimated from each series; see `statistic`.

    The test is calibrated so that it holds its level at every true value in ``within``.

    Parameters
    ----------
    name : str
        An argument of the function that is the statistic's ``process``.
    estimator : callable
        Maps a series to its estimate, in Python or ``numba.njit``. A function of a batch will do
        too, and is faster.
    within : (float, float)
        The range of the true value. An estimate outside it is cut to the nearer end.
    """

    name: str
    estimator: Callable[..., Any]
    within: tuple[float, float]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise ValueError(f"a Nuisance starts with the parameter's name, not {self.name!r}")
        if not callable(self.estimator):
            raise ValueError(
                f"the estimator must be a function of a series, not {self.estimator!r}"
            )
        if np.shape(self.within) != (2,):
            raise ValueError(f"within must be a pair (lower, upper), not {self.within!r}")
        if np.inf in self.within:
            raise ValueError(
                f"within must be finite; to reach infinity, make 1 / {self.name} the parameter"
            )
        low = checks.real("the start of within", self.within[0])
        high = checks.real("the end of within", self.within[1], low)
        object.__setattr__(self, "within", (low, high))


@dataclass(frozen=True, eq=False)
class UserEstimation:
    """Gives a user's `Estimation` at any point, and is its estimator."""

    nuisance: Nuisance
    #: Whether the estimator is given all the columns of several series.
    several: bool
    #: How the estimator is called, by the shape of one series.
    _callers: dict[tuple[int, ...], Caller] = field(default_factory=dict)

    def unknown(self, axis: Axis) -> Unknown:
        """Return the parameter as the engine takes it."""
        return Unknown(axis, None, self.at, calibrated_tables=True)

    def at(self, point: Point) -> Estimation:
        """Return the estimation, which is the same at every point."""
        low, high = self.nuisance.within
        step = (high - low) / (_NODES - 1)
        inner = (float(f"{low + i * step:.12g}") for i in range(1, _NODES - 1))
        nodes = (low, *(0.0 if abs(node) < 1e-9 * step else node for node in inner), high)
        return Estimation(self, nodes, served=(low, high), domain=(low, high), step=step)

    def __call__(self, batch: Batch) -> Array:
        paths = batch.stacked() if self.several else batch.rows()
        caller = self._caller(paths.shape[1:])
        (output,) = caller(paths, {}, {})
        if np.isnan(output.values).any():
            raise FunctionError(f"{caller.name} gave NaN")
        return np.clip(output.values, -1e300, 1e300)  # an infinite estimate is cut like any other

    def _caller(self, shape: tuple[int, ...]) -> Caller:
        if shape not in self._callers:
            function = getattr(self.nuisance.estimator, "__wrapped__", self.nuisance.estimator)
            if hasattr(self.nuisance.estimator, "py_func"):  # Numba wraps its Python function
                function = self.nuisance.estimator
            name = f"{name_of(function)}, the estimator of {self.nuisance.name},"
            self._callers[shape] = Caller(function, name, estimates_batches(function, shape))
        return self._callers[shape]
