"""The public face of a statistic."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from inspect import Parameter
from typing import Any, overload

import numpy as np

from .._core import checks
from .._core.layout import Array
from .._processes.farima import Farima
from .._processes.farima_null import JUMP, D
from .._processes.memory import warn_of_dropped_d
from .._processes.parse import read_process
from .._series.series import as_series
from .catalogue import BUILT_IN, built_in
from .definition import Definition
from .scoring import score_series
from .user.function import RESERVED, UserFunction, default_null
from .user.options import name_of, options_of, parameters_of
from .user.trials import takes_one_series

#: The keywords of the calls that also take a statistic's options.
_KEYWORDS = (
    *("table", "seed", "replications", "precision", "process", "jobs", "scheduler", "progress"),
    *("path", "axes", "tail", "extrapolate", "compact", "family"),
)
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
        return self._definition.null.known_for_test({}).get("d")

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
    **unknown: Any,
) -> Any:
    """Make a function of one series into a whole test. Use it as a decorator, or call it.

    Parameters
    ----------
    function : callable
        ``f(x, *, option=default, ...)``, in Python or ``numba.njit``, which returns a number or a
        `Scan`. Its options are the axes of its tables. One named ``d`` is given the null's memory:
        the known value, or each series' estimate, cut to ``d_range``.
    tail : {"upper", "lower", "two-sided"}
        Which values reject.
    d : float or None
        The memory of the null, FARIMA(0, d, 0): 0 is white noise and 1 a random walk. None
        estimates it, and calibrates the test for every true d in ``d_range``.
    d_range : (float, float)
    process : Process, optional
        A null other than FARIMA. Anything with ``sample(n, size, rng)`` will do. It is the whole
        null, so a random walk with heavy tails is ``Farima(1, innovations=StudentT(5))``.
    batch : bool
        Whether the function maps ``paths[R, n]`` to R values, each from its own row alone.
    null, against : str, optional
        The hypotheses, in the words that a result prints.

    Returns
    -------
    Statistic
    """
    settings: dict[str, Any] = {"tail": tail, "d": d, "d_range": d_range, "process": process}
    settings |= {"batch": batch, "null": null, "against": against}
    checks.known_names("setting", unknown, settings)
    if function is None:
        return partial(statistic, **settings)
    if not callable(function) or isinstance(function, Statistic):
        raise ValueError(f"mc.statistic takes a function of a series, not {function!r}")
    name = name_of(function)
    axes = options_of(function)
    for taken in {axis.name for axis in axes} & {*RESERVED, *_KEYWORDS}:
        raise ValueError(f"rename the argument {taken!r} of {name}: mcengine uses that name itself")
    d = None if d is None else D.check(d)
    takes_d = "d" in parameters_of(function)
    null_family = default_null(d, _checked_d_range(d_range))
    if process is not None:
        process = read_process(process)
        null_family = null_family.replaced_by(process)
        # A function that takes d may be given an estimate, or one d under a FARIMA with another.
        if not (takes_d and (d is None or isinstance(process, Farima))):
            warn_of_dropped_d(name, d, process, stacklevel=2)
    definition = UserFunction(
        function,
        name,
        axes,
        tail,
        null_family,
        takes_batch=checks.one_of("batch", batch, (False, True)),
        takes_parameters=("d",) if takes_d else (),
        stated_hypothesis=str(null) if null else None,
        against=str(against or ("the null is false" if null else "it is not")),
    )
    return Statistic(definition)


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
        absent = (replace(each, default=None) for each in options_of(given))
        options = tuple(each for each in absent if each.name not in RESERVED)
        found = UserFunction(given, name_of(given), options, "upper")
    else:
        found = built_in(given)
    return found.adapted(axes, tail)
