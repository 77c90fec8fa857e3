"""Calling a user's function on many paths, and checking what it returns."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Point, describe
from ..._core.layout import Array
from ..failure import FunctionError, function_error
from .options import parameters_of

#: Fewer paths than this do not repay compiling a loop around a Numba function.
_FEWEST_COMPILED = 9


class Scan(NamedTuple):
    """What a statistic returns in place of a number, if it has a curve to show.

    Attributes
    ----------
    statistic : float
    splits, curve : ndarray
        The scanned k, each a number of observations before a split, and the quantity at each.
    break_index : int, optional
        The number of observations before the likeliest break.
    """

    statistic: float
    splits: Any
    curve: Any
    break_index: int | None = None


@dataclass(frozen=True)
class Returned:
    """What a function gave for some paths: a number for each, and the Scans if it gave those."""

    values: Array
    scans: list[Scan] | None = None


@dataclass(frozen=True, eq=False)
class Caller:
    """A function of one series or, with ``takes_batch``, of many."""

    function: Any
    name: str
    takes_batch: bool

    def __call__(self, paths: Array, options: Point, parameters: Mapping[str, Array]) -> Returned:
        """Call the function on paths[path, t], which it may change.

        ``parameters`` has, for each parameter of the null that the function takes, its value for
        each path.
        """
        with self._blame(options):
            if any((values != values[0]).any() for values in parameters.values()):
                found = self._each_with_its_own(paths, options, parameters)
            else:
                common = {name: values[0].item() for name, values in parameters.items()}
                found = self._all_alike(paths, {**options, **common})
        returned = self._checked(found, options)
        if len(returned.values) != len(paths):
            raise self._misshapen(options, returned.values)
        return returned

    def described(self, options: Point) -> str:
        """Name a call in a message."""
        return f"{self.name} with {describe(options)}" if options else self.name

    def _each_with_its_own(
        self, paths: Array, options: Point, parameters: Mapping[str, Array]
    ) -> list[Any]:
        """Call the function path by path, since each has its own estimate."""
        found = []
        for i, x in enumerate(paths):
            own = {name: values[i].item() for name, values in parameters.items()}
            if self.takes_batch:
                (value,) = self.function(x[None], **options, **own)
            else:
                value = self.function(x, **options, **own)
            found.append(value)
        return found

    def _all_alike(self, paths: Array, arguments: Point) -> Any:
        """Call the function with the same arguments on every path."""
        if self.takes_batch:
            return self.function(paths, **arguments)
        if self._positional is None or len(paths) < _FEWEST_COMPILED:
            return [self.function(x, **arguments) for x in paths]
        in_order = {**self._positional, **arguments}
        if inspect.Parameter.empty in in_order.values():
            self.function.py_func(paths[0], **arguments)  # says which argument is missing
        return kernels.rows.apply(self.function, paths, tuple(in_order.values()))

    @cached_property
    def _positional(self) -> dict[str, Any] | None:
        """The arguments of a Numba function, if a compiled loop can pass them by position."""
        if not hasattr(self.function, "py_func") or self.function.py_func.__kwdefaults__:
            return None
        return parameters_of(self.function)

    def _checked(self, found: Any, options: Point) -> Returned:
        scans = None
        if isinstance(found, list):
            if found and all(isinstance(each, Scan) for each in found):
                scans = found
            found = [each.statistic if isinstance(each, Scan) else each for each in found]
        for each in found if isinstance(found, list) else [found]:
            if isinstance(each, np.ma.MaskedArray) and np.ma.is_masked(each):
                called = self.described(options)
                raise FunctionError(f"{called} gave a masked value, which is no number")
        with self._blame(options):
            values = np.asarray(found)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise self._misshapen(options, values)
        return Returned(values.astype(np.float64, copy=False), scans)

    def _misshapen(self, options: Point, values: Array) -> ValueError:
        called = self.described(options)
        if self.takes_batch:
            return ValueError(
                f"{called} must return one real number for each path, not {values.dtype} in the "
                f"shape {values.shape}; wrap a function of one series in mc.statistic"
            )
        return ValueError(
            f"{called} must return one real number, or a Scan, not {values.dtype} in the shape "
            f"{values.shape[1:]}"
        )

    @contextmanager
    def _blame(self, options: Point) -> Iterator[None]:
        """Say whose code raised an error."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            message = f"{self.described(options)} raised {type(error).__name__}: {error}"
            raise function_error(type(error), message) from error
