"""Estimators, and any other function of a series, as statistics that the engine can score."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._estimation.memory import METHODS, estimate_d
from ..._processes.farima import Farima
from ..._processes.null import FixedNull
from ..._simulation.experiment import Experiment
from ..._statistics.catalogue import BUILT_IN
from ..._statistics.definition import Definition, Scorer
from ..._statistics.failure import FunctionError
from ..._statistics.public import Statistic, resolve
from ..._statistics.user.function import OUTPUT, UserFunction
from ..._statistics.user.options import Option, arguments_of, name_of, option_for
from ..._statistics.user.returned import Scan

INTERVAL = ("estimate", "low", "high")
#: Stands for an infinite end of an interval, since every score must be finite.
UNBOUNDED = float(np.finfo(float).max)
#: An estimator has no null. This one only says how many columns it takes.
_NO_NULL = FixedNull((), None, Farima(0.0), ())


@dataclass(frozen=True, eq=False)
class Measurement(UserFunction):
    """A function whose values are wanted for themselves."""

    #: Whether ``takes_batch`` was declared. Otherwise it is found by trial.
    is_declared: bool = False
    #: Whether the function is ours, so that there is no user's code to identify.
    is_built_in: bool = False
    #: Whether its outputs are an estimate and an interval that must have its ends in order.
    gives_interval: bool = False

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        score = super().scorer(n, points)
        later_rows = [row for row, point in enumerate(points) if self._output_index(point) > 0]
        lows = [row for row, point in enumerate(points) if point.get(OUTPUT) == "low"]
        highs = [row for row, point in enumerate(points) if point.get(OUTPUT) == "high"]

        def bounded(batch: Batch) -> Array:
            scores = score(batch)
            scores[later_rows] = np.clip(scores[later_rows], -UNBOUNDED, UNBOUNDED)
            if self.gives_interval and len(lows) == len(highs):  # a trial scores one end alone
                self._require_in_order(scores[lows], scores[highs])
            return scores

        return bounded

    def own_code(self) -> tuple[Any, ...]:
        return () if self.is_built_in else super().own_code()

    def _require_in_order(self, low: Array, high: Array) -> None:
        wrong = low > high
        if wrong.any():
            raise FunctionError(
                f"{self.name} must return (estimate, low, high), but its interval runs down from "
                f"{low[wrong][0]:g} to {high[wrong][0]:g}"
            )


def _estimate_of_d(x: Array, **options: Any) -> tuple[float, float, float]:
    found = estimate_d(x, **options)
    return found.d, *found.interval


def _options(function: Any) -> tuple[Option, ...]:
    """Return a function's arguments as axes. Each is absent unless it is given."""
    arguments = (each for each in arguments_of(function) if each.name != "n")
    options = (option_for(function, each, "an option of your own") for each in arguments)
    return tuple(each if each.takes_none else replace(each, default=None) for each in options)


def _built_in_estimator(method: str | None) -> Measurement:
    """Return one of the methods of `estimate_d` or, for None, that function with all of them."""
    options = _options(estimate_d)
    function: Callable[..., Any] = _estimate_of_d
    if method is not None:
        options = tuple(each for each in options if each.name != "method")
        function = partial(_estimate_of_d, method=method)
    name = method or "estimate_d"
    made = Measurement(
        function, name, options, "upper", _NO_NULL, False, is_declared=True, is_built_in=True
    )
    return as_measurement(made.with_outputs(INTERVAL))


def as_measurement(function: UserFunction, **changes: Any) -> Measurement:
    """Return a user's function as a `Measurement`, with some of its fields changed."""
    held = {field.name: getattr(function, field.name) for field in fields(function)}
    return Measurement(**held | changes)


def read_function(given: Any, axes: Mapping[str, Any] | None) -> Definition:
    """Return the definition behind a function, a Statistic, or the name of a built-in."""
    if given is estimate_d:
        return _built_in_estimator(None)
    if isinstance(given, str):
        if given in METHODS:
            return _built_in_estimator(given)
        checks.known_names("estimator", [given.replace("-", "_")], [*METHODS, *BUILT_IN])
    elif not callable(given):
        raise ValueError(
            f"give a function of a series, or the name of a method of estimate_d; got {given!r}"
        )
    found = resolve(given)
    if not isinstance(found, UserFunction):
        return found
    if isinstance(given, Statistic):
        found = as_measurement(found, is_declared=True)
        if not found.takes_parameters:  # of its null, only the number of columns matters
            null = replace(_NO_NULL, axes=found.null.column_axes, several=found.null.several)
            found = found.with_null(null)
    else:
        found = Measurement(given, name_of(given), _options(given), "upper", _NO_NULL, False)
    own = {axis.name for axis in found.axes}
    more = {name: values for name, values in (axes or {}).items() if name not in own}
    return found.adapted(more or None, None)


def takes_any_columns(definition: Definition) -> bool:
    """Say whether a function was given bare, so that it takes as many series as are drawn."""
    return isinstance(definition, Measurement) and not definition.is_declared


def as_tried(experiment: Experiment) -> Definition:
    """Try a function on an experiment's first series, and return it with what that shows.

    That is whether it takes a batch, and how many values it returns. If it fails on all of them,
    the run itself will say what is wrong, and where.
    """
    function = experiment.statistic
    if not isinstance(function, Measurement) or function.outputs:
        return function
    first = replace(experiment, processes=experiment.processes[:1])
    _, batch = next(first.batches(0, 1))
    paths = function.as_given(batch)
    parameters = function.trial_parameters() | dict(batch.known)
    arguments = {name: parameters[name] for name in function.takes_parameters}
    call = partial(function.function, **experiment.points[0], **arguments)

    count = None
    if not function.takes_batch:
        returned = (_attempt(call, x) for x in paths)
        count = _count_of_one(next((each for each in returned if each is not None), None))
    # A function of a batch may take one series of several columns for n short ones.
    may_take_batch = function.takes_batch or not function.is_declared
    if may_take_batch and count in (None, experiment.n):
        size = 5 if experiment.n != 5 else 4
        of_batch = _count_of_batch(_attempt(call, paths[:size]), size)
        if of_batch is not None:
            count = of_batch
            function = replace(function, takes_batch=True)
    if not count:
        return function
    if OUTPUT in function.all_axes:
        raise ValueError(f"{function.name} returns several values, so rename its {OUTPUT!r}")
    names = INTERVAL if count == 3 else tuple(str(i) for i in range(count))
    return function.with_outputs(names)


def _attempt(call: Callable[[Array], Any], x: Array) -> Any:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return call(x.copy())
    except Exception:
        return None


def _is_numeric(value: Any, shape: tuple[int, ...]) -> bool:
    if isinstance(value, (tuple, list)):
        return False
    array = np.asarray(value)
    return array.shape == shape and array.dtype.kind in "biuf"


def _count_of_one(found: Any) -> int | None:
    """Return 0 for one number, the length of a sequence of numbers, and otherwise None."""
    if isinstance(found, Scan) or _is_numeric(found, ()):
        return 0
    is_sequence = isinstance(found, (tuple, list)) or (
        isinstance(found, np.ndarray) and found.ndim == 1
    )
    if is_sequence and len(found) and all(_is_numeric(each, ()) for each in found):
        return len(found)
    return None


def _count_of_batch(found: Any, size: int) -> int | None:
    """Do as `_count_of_one`, for a function that was given a batch."""
    if isinstance(found, Scan) or _is_numeric(found, (size,)):
        return 0
    if isinstance(found, (tuple, list)) and found:
        if all(_is_numeric(each, (size,)) for each in found):
            return len(found)
        if (
            isinstance(found, list)
            and len(found) == size
            and all(_is_numeric(each, ()) for each in found)
        ):
            return 0
    return None
