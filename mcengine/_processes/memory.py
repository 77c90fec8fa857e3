"""What a process says about a null's memory d."""

import warnings

from .base import Process, parts_of
from .farima import Farima
from .noise import Garch, Scaled, StudentT


def is_white(process: Process | None) -> bool:
    """Say whether a process is noise with random signs. None stands for normal noise."""
    if isinstance(process, (Garch, Scaled)):
        return is_white(process.innovations)
    if isinstance(process, Farima):
        return not (process.d or process.ar or process.ma) and is_white(process.innovations)
    return process is None or isinstance(process, StudentT)


def warn_of_dropped_d(name: str, d: float | None, process: Process, stacklevel: int) -> None:
    """Warn that a process takes the place of FARIMA(0, d, 0), unless it has that d itself."""
    if d is None:
        advice = "Leave out process, to estimate d and allow for it."
    elif d == 0 or any(isinstance(part, Farima) and part.d == d for part in parts_of(process)):
        return
    else:
        advice = (
            f"For memory {d:g} with that noise, write "
            f"process=Farima({d:g}, innovations={process!r})."
        )
    warnings.warn(
        f"d = {d} has no part in the null of {name}, which is {process!r} alone. {advice}",
        stacklevel=stacklevel + 1,
    )
