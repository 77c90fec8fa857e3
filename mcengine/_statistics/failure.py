"""The error that reports a failure of a user's function."""

from functools import cache
from typing import Any, cast

from .._core.layout import Array


class FunctionError(ValueError):
    """A user's function failed. If it raised, this is also an instance of the class it raised."""

    #: The class of the function's own exception.
    raised: type[Exception] = ValueError
    #: In a simulation, the replication that failed (counted from 0), and its series.
    replication: int | None = None
    series: Array | None = None

    def __str__(self) -> str:
        return str(self.args[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return function_error, (self.raised, str(self), self.replication, self.series)


@cache
def _class_for(raised: type) -> type[FunctionError]:
    if issubclass(FunctionError, raised):
        return FunctionError
    if issubclass(raised, StopIteration):  # a generator would take it for its own end
        return FunctionError
    return type(raised.__name__, (FunctionError, raised), {"raised": raised})


def function_error(
    raised: Any,
    message: str,
    replication: int | None = None,
    series: Array | None = None,
) -> FunctionError:
    """Return an error that both ``except ValueError`` and ``except raised`` catch."""
    try:
        combined = _class_for(raised)
        # The class's own constructor may want other arguments, so it is not called.
        error: Any = FunctionError() if combined is FunctionError else raised.__new__(combined)
    except TypeError:  # a few classes cannot be combined with another
        error = FunctionError()
    error.args = (message,)
    error.replication = replication
    error.series = series
    return cast(FunctionError, error)
