"""The default null: Gaussian FARIMA(0, d, 0), of type I or II."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Axis, Point
from .base import Process
from .farima import Farima
from .memory import is_white, warn_of_dropped_d
from .null import Estimation, Null, Unknown

#: A type I law is not smooth between these values of d, and jumps at the second.
JUMP = (1.45, 1.5)


def _jump_of_d(point: Point) -> tuple[float, float] | None:
    return None if point.get("kind", 1) == 2 else JUMP


def _place_of_d(point: Point) -> Any:
    """Stretch the jump so far that no interpolation reaches across it."""
    d = point["d"]
    start, stop = JUMP
    if point.get("kind", 1) == 2 or (type(d) is float and d <= start):
        return d
    return d + 1e7 * np.clip(d - start, 0, stop - start)


D = Axis("d", 0.0, "memory", low=-0.5, high=2.5, ends="[)", place=_place_of_d, jump=_jump_of_d)
KIND = Axis("kind", 1, "type of the null FARIMA process", choices=(1, 2))


@dataclass(frozen=True)
class FarimaNull(Null):
    """FARIMA(0, d, 0), over the axes d and kind."""

    def drawn_at(self, point: Point) -> Process:
        return Farima(point["d"], kind=point["kind"])

    @property
    def text(self) -> None:
        return None

    def in_words(self, known: Point) -> str:
        d = f"{known['d']:g}" if known.get("d") is not None else "d"
        return f"FARIMA(0, {d}, 0)"

    def warn_of_replacement(self, statistic: str, process: Process) -> None:
        if self.unknown is not None and self.unknown.assumed and is_white(process):
            warn_of_dropped_d(statistic, self.unknown.assumed, process, stacklevel=5)


def farima_null(
    assumed: float | None,
    estimation: Callable[[Point], Estimation],
    calibrated_tables: bool = False,
) -> FarimaNull:
    """Return the FARIMA null. The arguments describe d, as the fields of `Unknown` do."""
    return FarimaNull((D, KIND), Unknown(D, assumed, estimation, calibrated_tables))
