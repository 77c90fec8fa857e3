"""Calling a user's function on many paths, and checking what it returns."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Point, describe
from ..._core.layout import Array
from ..failure import FunctionError, function_error
from .options import parameters_of
from .returned import Output, Scan

#: Fewer paths than this do not repay compiling a loop around a Numba function.
_FEWEST_COMPILED = 9


@dataclass(frozen=True, eq=False)
class Caller:
    """A function of one series or, with ``takes_batch``, of many."""

    function: Any
    name: str
    takes_batch: bool
    #: The names of its outputs, if it returns a tuple of them.
    outputs: tuple[str, ...] = ()

    def __call__(
        self,
        paths: Array,
        options: Point,
        parameters: Mapping[str, Array],
        with_curves: bool = False,
    ) -> list[Output]:
        """Call the function on paths[path, t, ...], which it may change. Return each output.

        ``parameters`` has, for each parameter of the null that the function takes, its value for
        each path. Unless ``with_curves``, the curves of Scans may be left out.
        """
        with self._blame(options):
            if any((values != values[0]).any() for values in parameters.values()):
                found = self._each_with_its_own(paths, options, parameters)
            else:
                common = {name: values.tolist()[0] for name, values in parameters.items()}
                found = self._all_alike(paths, {**options, **common}, with_curves)
        outputs = [self._checked(each, options) for each in self._by_output(found, options)]
        for output in outputs:
            if len(output.values) != len(paths):
                raise self._misshapen(options, output.values)
        return outputs

    def described(self, options: Point) -> str:
        """Name a call in a message."""
        return f"{self.name} with {describe(options)}" if options else self.name

    def _each_with_its_own(
        self, paths: Array, options: Point, parameters: Mapping[str, Array]
    ) -> _ByPath:
        """Call the function path by path, since each has its own estimate."""
        listed = {name: values.tolist() for name, values in parameters.items()}
        found = _ByPath()
        for i, x in enumerate(paths):
            own = {name: values[i] for name, values in listed.items()}
            if not self.takes_batch:
                found.append(self.function(x, **options, **own))
            elif self.outputs:
                found.append(tuple(map(_of_lone_path, self.function(x[None], **options, **own))))
            else:
                found.append(_of_lone_path(self.function(x[None], **options, **own)))
        return found

    def _all_alike(self, paths: Array, arguments: Point, with_curves: bool) -> Any:
        """Call the function with the same arguments on every path."""
        if self.takes_batch:
            return self.function(paths, **arguments)
        if self._positional is not None and len(paths) >= _FEWEST_COMPILED:
            found = self._in_compiled_loop(paths, arguments, with_curves)
            if found is not None:
                return found
        return _ByPath(self.function(x, **arguments) for x in paths)

    def _in_compiled_loop(self, paths: Array, arguments: Point, with_curves: bool) -> Any:
        """Return what a batch function would, or None if no compiled loop can gather it."""
        by_name = {**(self._positional or {}), **arguments}
        if inspect.Parameter.empty in by_name.values():
            self.function.py_func(paths[0], **arguments)  # says which argument is missing
        in_order = tuple(by_name.values())
        first = self.function(paths[0].copy(), *in_order)  # shows what kind of thing it returns
        if self.outputs:
            is_numbers = type(first) is tuple and all(isinstance(each, Real) for each in first)
            if not is_numbers or len(first) != len(self.outputs):
                return None
            return tuple(kernels.rows.apply_several(self.function, paths, in_order, len(first)))
        if isinstance(first, Scan) and with_curves:
            return self._compiled_scans(paths, in_order, first)
        if isinstance(first, (Scan, Real)):
            values = kernels.rows.apply(self.function, paths, in_order)
            return values.astype(bool) if isinstance(first, bool) else values
        return None

    def _compiled_scans(self, paths: Array, in_order: tuple[Any, ...], first: Scan) -> Scan | None:
        are_arrays = isinstance(first.splits, np.ndarray) and isinstance(first.curve, np.ndarray)
        if not are_arrays or first.splits.ndim != 1 or first.curve.shape != first.splits.shape:
            return None
        values, curves, same_splits = kernels.rows.apply_scan(
            self.function, paths, in_order, first.splits
        )
        if not same_splits:
            raise ValueError("its splits differ from one series to another")
        return Scan(values, first.splits, curves)  # type: ignore[arg-type]

    @cached_property
    def _positional(self) -> dict[str, Any] | None:
        """The arguments of a Numba function, if a compiled loop can pass them by position."""
        if not hasattr(self.function, "py_func") or self.function.py_func.__kwdefaults__:
            return None
        return parameters_of(self.function)

    def _by_output(self, found: Any, options: Point) -> list[Any]:
        """Split what the function returned into its outputs."""
        if not self.outputs:
            return [found]
        for each in found if isinstance(found, _ByPath) else [found]:
            is_array = (
                isinstance(found, _ByPath) and isinstance(each, np.ndarray) and each.ndim == 1
            )
            is_tuple = isinstance(each, (tuple, list)) and not isinstance(each, Scan)
            if not (is_tuple or is_array) or len(each) != len(self.outputs):
                gave = f"{len(each)} values" if is_tuple or is_array else type(each).__name__
                raise ValueError(
                    f"{self.described(options)} must return a tuple of its {len(self.outputs)} "
                    f"outputs ({', '.join(self.outputs)}), not {gave}"
                )
        if isinstance(found, _ByPath):
            return [list(output) for output in zip(*found, strict=True)]
        return list(found)

    def _checked(self, found: Any, options: Point) -> Output:
        scans: list[Scan] | Scan | None = None
        if isinstance(found, Scan):
            scans = found
            found = found.statistic
        elif isinstance(found, list):
            if found and all(isinstance(each, Scan) for each in found):
                scans = list(found)
            found = [each.statistic if isinstance(each, Scan) else each for each in found]
        for each in found if isinstance(found, list) else [found]:
            if isinstance(each, np.ma.MaskedArray) and np.ma.is_masked(each):
                called = self.described(options)
                raise FunctionError(f"{called} gave a masked value, which is no number")
        with self._blame(options):
            values = np.asarray(found)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise self._misshapen(options, values)
        return Output(values.astype(np.float64, copy=False), values.dtype.kind == "b", scans)

    def _misshapen(self, options: Point, values: Array) -> ValueError:
        called = self.described(options)
        if self.takes_batch:
            return ValueError(
                f"{called} must return one real number for each path, not {values.dtype} in the "
                f"shape {values.shape}; wrap a function of one series in mc.statistic"
            )
        message = (
            f"{called} must return one real number, or a Scan, not {values.dtype} in the shape "
            f"{values.shape[1:]}"
        )
        if values.ndim == 2 and not self.outputs:
            message += "; if these are several outputs, name them with outputs="
        return ValueError(message)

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


class _ByPath(list[Any]):
    """What a function returned for each path in turn."""


def _of_lone_path(found: Any) -> Any:
    """Turn what a batch function gave for a batch of one into what it means for that path."""
    if not isinstance(found, Scan):
        (value,) = found
        return value
    (statistic,) = np.ravel(found.statistic)
    (break_index,) = np.ravel(np.array(found.break_index))
    return Scan(statistic, np.ravel(found.splits), np.ravel(found.curve), break_index)
