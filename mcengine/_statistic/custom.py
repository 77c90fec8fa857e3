"""A user's own function of a batch of paths, as a family."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Axis, Point, as_list, describe
from .._core.layout import Array, as_rows
from .family import Estimator, Family, Scorer


class Custom(Family):
    """``function(paths[R, n], **point) -> values[R]``. A stored table has only its name."""

    name = "custom"
    default_d = 0.0
    allows_single_precision = False

    def __init__(
        self, function: Callable[..., Any] | str, axes: Mapping[str, Any], tail: str
    ) -> None:
        self.function = None if isinstance(function, str) else function
        named = getattr(function, "func", function)  # a partial has no name of its own
        self.title = str(
            function if self.function is None else getattr(named, "__name__", type(named).__name__)
        )
        self.tail = checks.one_of("tail", tail, ("upper", "lower"))
        self.axes = tuple(_axis(name, as_list(name, values)) for name, values in axes.items())

    @property
    def label(self) -> str:
        return self.title

    def estimator(self, n: int, point: Point) -> Estimator:
        raise ValueError(f"{self.title} has no estimator of d, so give d")

    def estimate_range(self, point: Point) -> tuple[float, float]:
        raise ValueError(f"{self.title} has no estimator of d, so give d")

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        # Each call gets its own copy, since the function may write to its argument.
        return lambda paths: np.array([self._call(as_rows(paths), point) for point in points])

    def _call(self, rows: Array, point: Point) -> Array:
        if self.function is None:
            raise ValueError(f"the function {self.title} is not stored in its table")
        where = f" with {describe(point)}" if point else ""
        try:
            values = np.asarray(self.function(rows, **point))
        except Exception as error:
            raise ValueError(
                f"{self.title}{where} raised {type(error).__name__}: {error}"
            ) from error
        if values.shape != rows.shape[:1] or values.dtype.kind not in "biuf":
            raise ValueError(
                f"{self.title}{where} must return one real number for each path, in the shape "
                f"{rows.shape[:1]}, not {values.dtype} in the shape {values.shape}"
            )
        return values.astype(np.float64)


class _Numbers(Axis):
    """A numeric axis whose whole numbers reach the function as ints."""

    def check(self, value: Any) -> Any:
        number = super().check(value)
        return value if isinstance(value, int) else number


def _axis(name: str, values: list[Any]) -> Axis:
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"an axis name must be a Python identifier, not {name!r}")
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        return _Numbers(name, values, "")
    if all(isinstance(value, str) for value in values) or all(isinstance(v, bool) for v in values):
        return Axis(name, values, "", choices=tuple(values))
    raise ValueError(
        f"the axis {name} must hold only numbers, only text or only booleans: {values}"
    )
