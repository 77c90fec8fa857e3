"""The public face of a statistic."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from inspect import Parameter
from typing import Any, overload

import numpy as np

from .._core import checks
from .._core.axes import Axis
from .._core.layout import Array
from .._processes.columns import Columns
from .._processes.farima import Farima
from .._processes.farima_null import JUMP, D
from .._processes.memory import warn_of_dropped_d
from .._processes.null import FixedNull, Null
from .._processes.parse import read_processes
from .._series.series import as_series
from .catalogue import BUILT_IN, built_in
from .definition import Definition
from .scoring import score_series
from .user.function import OUTPUT, RESERVED, UserFunction, default_null
from .user.nuisance import Nuisance
from .user.null import KEYWORDS, is_process_function, stated_null
from .user.options import name_of, options_of, parameters_of
from .user.trials import takes_one_series

#: The values at which a finished test rejects.
_TAIL_OF_FINISHED = {"pvalue": "lower", "decision": "upper"}
#: The longest series on which a bare function is tried.
_LONGEST_TRIAL = 2_000_000


class Statistic:
    """A statistic with its null, from `statistic` or `catalogue`.

    `run_test`, `build_table` and `rejection_rate` take one. Calling it calls your function, or
    gives a built-in statistic's value on a series.

    Attributes
    ----------
    name : str
    tail : str
        Which values reject.
    d : float or None
        The null's memory, unless a test is given another. None estimates it.
    null, against : str
        The hypotheses, in words.
    """

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self.__doc__ = inspect.getdoc(definition)
        for function in definition.own_code():
            self.__name__ = definition.name
            self.__doc__ = function.__doc__
            self.__wrapped__ = function

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def tail(self) -> str:
        return self._definition.tail

    @property
    def d(self) -> float | None:
        null = self._definition.null
        if null.unknown is not None and null.unknown.name == "d":
            return null.unknown.assumed
        return null.parameters["d"].default if "d" in null.parameters else None

    @property
    def null(self) -> str:
        return self._definition.hypothesis

    @property
    def against(self) -> str:
        return self._definition.against

    def __call__(self, x: Any, /, *arguments: Any, **options: Any) -> Any:
        if hasattr(self, "__wrapped__"):
            return self.__wrapped__(x, *arguments, **options)
        definition = self._definition
        if arguments:
            raise TypeError(f"give the options of {definition.name} by name")
        series = as_series(x)
        series_options = definition.take_series_options(options)
        known = definition.take_known(options)
        point = {"n": len(series), **definition.checked_options(options), **known}
        point |= definition.context(series, series_options)
        scored = score_series(definition, series.values, point)
        return float(scored.score * definition.factor_at_estimate(point, scored.unknown))

    def __identity__(self) -> tuple[Any, ...]:
        """Return what counts in the hash of a user's function that calls this statistic."""
        return self.name, *self._definition.own_code()

    def __repr__(self) -> str:
        return f"<Statistic {self.name}: {self.null}, against: {self.against}>"


@overload
def statistic(function: Callable[..., Any], /, **settings: Any) -> Statistic: ...
@overload
def statistic(**settings: Any) -> Callable[[Callable[..., Any]], Statistic]: ...
def statistic(
    function: Callable[..., Any] | None = None,
    /,
    *,
    tail: str = "upper",
    d: float | None = 0.0,
    d_range: tuple[float, float] = (-0.4, 0.4),
    process: Any = None,
    batch: bool = False,
    null: str | None = None,
    against: str | None = None,
    columns: int | None = None,
    outputs: Sequence[str] | None = None,
    nuisance: Nuisance | None = None,
    returns: str = "statistic",
    **unknown: Any,
) -> Any:
    """Make a function of one or more series into a whole test. Use it as a decorator, or call it.

    Parameters
    ----------
    function : callable
        ``f(x, *, option=default, ...)``, in Python or ``numba.njit``, which returns a number or a
        `Scan`. Its options are the axes of its tables. One that is annotated with ``Literal``
        holds labels, which are never interpolated. One named ``d``, or after a parameter of the
        null, is given that parameter: the known value, or each series' estimate, cut to its range.
    tail : {"upper", "lower", "two-sided"}
        Which values reject.
    d : float or None
        The memory of the null, FARIMA(0, d, 0): 0 is white noise and 1 a random walk. None
        estimates it, and calibrates the test for every true d in ``d_range``.
    d_range : (float, float)
    process : Process, list or callable, optional
        A null other than FARIMA. Anything with ``sample(n, size, rng)`` will do. It is the whole
        null, so a random walk with heavy tails is ``Farima(1, innovations=StudentT(5))``. A list
        has a process for each column. A function returns either, and its keyword arguments are
        the null's parameters, which become axes.
    batch : bool
        Whether the function maps ``paths[R, n]`` to R values, each from its own row alone.
    null, against : str, optional
        The hypotheses, in the words that a result prints.
    columns : int, optional
        For a function of several series, which takes ``x[n, columns]``: their usual number. The
        null's columns are independent, unless your process samples ``[size, n, columns]``.
    outputs : sequence of str, optional
        The names of the values in the tuple that the function returns. ``output`` is then an axis
        of labels. A table holds them all, and a test or a look-up takes the first by default.
    nuisance : Nuisance, optional
        A parameter of ``process`` that is estimated from each series.
    returns : {"statistic", "pvalue", "decision"}
        The last two declare a finished test, which is taken as it is and never recalibrated. A
        decision is True where it rejects.

    Returns
    -------
    Statistic
    """
    settings: dict[str, Any] = {"tail": tail, "d": d, "d_range": d_range, "process": process}
    settings |= {"batch": batch, "null": null, "against": against, "columns": columns}
    settings |= {"outputs": outputs, "nuisance": nuisance, "returns": returns}
    checks.known_names("setting", unknown, settings)
    if function is None:
        return partial(statistic, **settings)
    if not callable(function) or isinstance(function, Statistic):
        raise ValueError(f"mc.statistic takes a function of a series, not {function!r}")
    name = name_of(function)
    axes = options_of(function)
    for taken in {axis.name for axis in axes} & {*RESERVED, *KEYWORDS}:
        raise ValueError(f"rename the argument {taken!r} of {name}: mcengine uses that name itself")
    d = None if d is None else D.check(d)
    takes_d = "d" in parameters_of(function)
    stated = _null(default_null(d, _checked_d_range(d_range)), process, columns, nuisance)
    if process is not None:
        _warn_if_d_is_dropped(name, d, takes_d, stated)
    definition = UserFunction(
        function,
        name,
        axes,
        _TAIL_OF_FINISHED.get(returns, tail),
        takes_batch=checks.one_of("batch", batch, (False, True)),
        takes_parameters=("d",) if takes_d else (),
        stated_hypothesis=str(null) if null else None,
        against=str(against or ("the null is false" if null else "it is not")),
        returns=returns,
    ).with_null(stated)
    if outputs is not None:
        definition = definition.with_outputs(_checked_outputs(outputs, definition))
    return Statistic(definition)


def _null(default: Null, process: Any, columns: Any, nuisance: Any) -> Null:
    """Return the null that the settings of `statistic` state."""
    if nuisance is not None and not isinstance(nuisance, Nuisance):
        raise ValueError(f"nuisance must be an mc.Nuisance, not {nuisance!r}")
    if process is not None and not is_process_function(process):
        process = read_processes(process)
        if columns is None and isinstance(process, tuple):
            columns = len(process)
    if columns is not None:
        default = default.with_columns(columns)
    if process is None and nuisance is not None and nuisance.name == "d":
        process = farima  # the default null, with the user's own estimator
    if process is None and nuisance is None:
        return default
    return stated_null(default, process, nuisance)


def farima(d: float = 0.0, kind: int = 1) -> Farima:
    """Return the default null's process. A result names this function."""
    return Farima(d, kind=kind)


def _warn_if_d_is_dropped(name: str, d: float | None, takes_d: bool, null: Null) -> None:
    if isinstance(null, FixedNull):
        drawn = null.fixed if isinstance(null.fixed, tuple) else (null.fixed,)
        # A function that takes d may be given an estimate, or one d under a FARIMA with another.
        if not (takes_d and (d is None or isinstance(drawn[0], Farima))):
            warn_of_dropped_d(name, d, Columns(drawn, len(drawn)), stacklevel=3)
    elif d != 0 and "d" not in null.names and not takes_d:
        warnings.warn(
            f"d = {d} has no part in the null of {name}, which is {null.text} alone. Put the "
            "memory in the process that it returns, or give that function an argument d.",
            stacklevel=3,
        )


def _checked_outputs(outputs: Any, definition: UserFunction) -> tuple[str, ...]:
    names = () if isinstance(outputs, str) or not np.iterable(outputs) else tuple(outputs)
    if not names or not all(isinstance(each, str) and each for each in names):
        raise ValueError(
            f"outputs must be a list of names, as in ['trace', 'max'], not {outputs!r}"
        )
    if len(set(names)) < len(names):
        raise ValueError(f"outputs must have different names, not {outputs!r}")
    if OUTPUT in definition.all_axes:
        raise ValueError(
            f"to give {definition.name} several outputs, rename its argument {OUTPUT!r}"
        )
    return names


def _checked_d_range(d_range: Any) -> tuple[float, float]:
    if np.shape(d_range) != (2,):
        raise ValueError(f"d_range must be a pair (lower, upper), not {d_range!r}")
    low = checks.real("the start of d_range", d_range[0], D.low, JUMP[0], "[)")
    return low, checks.real("the end of d_range", d_range[1], low, JUMP[0], "(]")


def catalogue() -> dict[str, Statistic]:
    """Return the built-in statistics that have tables, by name."""
    return {name: Statistic(each) for name, each in BUILT_IN.items() if each.tabulated}


def as_statistic(given: Any, options: Mapping[str, Any], x: Array | None = None) -> Any:
    """Make a bare function a Statistic, whether it takes one series or a batch.

    ``x`` is the series to be tested, if that is known.
    """
    if not callable(given) or isinstance(given, Statistic) or _test_name(given):
        return given
    needed = {
        name: options.get(name, 0.0 if name == "d" else 1)  # a guess, where none is known yet
        for name, default in parameters_of(given).items()
        if name in options or name == "d" or default is Parameter.empty
    }
    # Any whole number among the arguments may be the width of a window.
    arguments = (parameters_of(given) | needed).values()
    widest = max((each for each in arguments if isinstance(each, (int, np.integer))), default=0)
    longest = min(4 * int(widest), _LONGEST_TRIAL)
    return statistic(given, batch=not takes_one_series(partial(given, **needed), longest, x))


def _test_name(given: Any) -> str | None:
    """Return the statistic behind a function such as ``kim_test``."""
    ours = str(getattr(given, "__module__", "")).startswith("mcengine._inference")
    return name_of(given).removesuffix("_test") if ours else None


def resolve(given: Any, axes: Any = None, tail: str | None = None) -> Definition:
    """Return the definition behind a name, a Statistic, or a bare function of a batch."""
    given = _test_name(given) or given
    if isinstance(given, Statistic):
        found = given._definition
    elif callable(given):
        # Its own defaults stay out of its tables: only the arguments that are given are axes.
        absent = (_without_default(each) for each in options_of(given))
        options = tuple(each for each in absent if each.name not in RESERVED)
        found = UserFunction(given, name_of(given), options, "upper")
    else:
        found = built_in(given)
    return found.adapted(axes, tail)


def _without_default(option: Axis) -> Axis:
    """Return an option that is absent unless it is given. A default label of None stays."""
    return option if option.takes_none else replace(option, default=None)
