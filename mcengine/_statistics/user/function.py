"""A user's own function, as a statistic."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

import mcengine_kernels as kernels

from ..._core import checks
from ..._core.axes import Axis, Point, as_list, describe
from ..._core.layout import Array, as_rows
from ..._core.segments import require_variation
from ..._estimation.fits.null_model import fit_null_model, residuals_under
from ..._processes.base import Process
from ..._processes.farima import Farima
from ..._processes.fractional import binomial, fft_length
from ..._processes.memory import is_white
from ..._processes.noise import Flipped
from ..axes import JUMP, PATH_AXES, D
from ..definition import Definition, Findings, Memory, Scorer
from ..failure import FunctionError, function_error
from ..sweep import NO_BREAK, Sweep
from .trials import mixes_rows, trial_rows

TAILS = ("upper", "lower", "two-sided")
#: Tables keep these names for themselves.
RESERVED = (*PATH_AXES, "alpha", "method", "critical_value", "standard_error", "calibrated")
#: How a null is put into words, where the user gave none.
DRAWN_FROM = "the series is a draw from "
_SCALARS = (str, bool, Real, np.bool_)
#: Signs give nearly all the variance of a statistic that suits the bootstrap; 0.55 of a maximum's.
_LEAST_SHARE = 0.7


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


class Option(Axis):
    """An argument of a function. Numbers are interpolated, and text and booleans are not."""

    def check(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        usual = self.choices[0] if self.choices else self.default
        if isinstance(value, str) and isinstance(usual, bool):  # as a flag spells it
            value = checks.one_of(self.name, value.lower(), ("true", "false")) == "true"
        if self.choices:
            return super().check(value)
        if isinstance(value, str) and isinstance(self.default, Real):
            raise ValueError(f"{self.name} must be a number, as its default is, not {value!r}")
        if not isinstance(value, _SCALARS):
            raise ValueError(f"{self.name} must be a number, text or a boolean, not {value!r}")
        if isinstance(value, (str, bool)):
            return value
        number = super().check(value)
        return value if isinstance(value, int) else number  # whole numbers stay ints

    def values(self, given: Any) -> list[Any]:
        if isinstance(given, str) and isinstance(self.default, str):
            return [given] if given == self.default else given.split(",")
        return super().values(given)

    def nodes(self, values: Any) -> tuple[Any, ...]:
        listed = [self.check(value) for value in self.values(values)]
        held = option_over(self.name, listed)
        return tuple(dict.fromkeys(listed)) if held.choices else Axis.nodes(held, listed)


def option_over(name: Any, values: Any) -> Option:
    """Return the axis that takes these values."""
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"an axis name must be a Python identifier, not {name!r}")
    values = as_list(name, values)
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        return Option(name, values, "")
    if all(isinstance(value, str) for value in values) or all(isinstance(v, bool) for v in values):
        return Option(name, values, "", choices=tuple(values))
    raise ValueError(
        f"the axis {name} must hold only numbers, only text or only booleans: {values}"
    )


def name_of(function: Any) -> str:
    """Name a function, a partial or a callable object."""
    named = getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__))


def parameters_of(function: Any) -> dict[str, Any]:
    """Return the default of each argument after the series, or ``Parameter.empty``."""
    try:
        listed = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):  # a function written in C may have no signature
        return {}
    named = (p for p in list(listed)[1:] if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD))
    return {p.name: p.default for p in named}


def options_of(function: Any) -> tuple[Option, ...]:
    """Return a function's arguments as axes. One with no plain default is absent unless given."""
    return tuple(
        Option(name, default if isinstance(default, _SCALARS) else None, "an option of your own")
        for name, default in parameters_of(function).items()
        if name != "d"
    )


@dataclass(frozen=True, eq=False)
class Own(Definition):
    """A function of one series, or of a ``batch``. A stored table knows all but the function."""

    function: Any
    name: str
    axes: tuple[Axis, ...]
    tail: str
    batch: bool = True
    d: float | None = 0.0
    d_range: tuple[float, float] = (-0.4, 0.4)
    uses_d: bool = False
    process: Process | None = None
    null: str = "the series is a draw from the null process"
    against: str = "it is not"

    def __post_init__(self) -> None:
        checks.one_of("tail", self.tail, TAILS)
        vars(self)["title"] = f"Test by {self.name}"

    def with_axes(self, axes: Any) -> "Own":
        """Take the values of ``axes=`` as the defaults of those arguments."""
        if not isinstance(axes, Mapping):
            raise ValueError(f"axes must map names to values, as in {{'lags': [0, 4]}}: {axes!r}")
        for name in axes.keys() & RESERVED:
            raise ValueError(f"axes cannot hold {name!r}: tables keep that name for themselves")
        given = [option_over(name, values) for name, values in axes.items()]
        return replace(self, axes=(*given, *(axis for axis in self.axes if axis.name not in axes)))

    def memory(self, point: Point) -> Memory:
        # Estimates stray past the true d, and piling them at its ends would spoil the size there.
        low, high = self.d_range
        wider = Memory.over(max(low - 0.2, D.low), min(high + 0.2, JUMP[0]), point)
        return replace(wider, served=self.d_range, domain=self.d_range)

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        def score(paths: Array, d: Any = None) -> Array:
            # Each call gets its own copy, since the function may write to its argument.
            each = zip(points, [None] * len(points) if d is None else d, strict=True)
            return np.array([self._scores(as_rows(paths), point, at) for point, at in each])

        return score

    def scan(self, x: Array, point: Point) -> Findings:
        require_variation(x)
        options = {name: value for name, value in point.items() if name not in PATH_AXES}
        if self.batch:
            return Findings(self._scores(x[None].copy(), options, np.array([point.get("d")]))[0])
        with self._blame(options):
            found = self.function(x.copy(), **options, **{"d": point["d"]} if self.uses_d else {})
        score = float(self._checked([found], options)[0])
        if not isinstance(found, Scan):
            return Findings(score)
        splits, curve, k = np.asarray(found.splits), np.asarray(found.curve, float), found[3]
        if splits.ndim != 1 or splits.shape != curve.shape:
            raise ValueError(
                f"the Scan of {self.name} must have a value of its curve for each split, not "
                f"the shapes {curve.shape} and {splits.shape}"
            )
        k = None if k is None else checks.whole("the Scan's break_index", k, 1, len(x) - 1)
        in_time = splits.dtype.kind in "iu" and ((splits > 0) & (splits <= len(x))).all()
        along = None if in_time else "split"
        return Findings(score, splits, curve, k, curve_name=self.name, splits_name=along)

    def sweep(self, point: Point) -> Sweep | None:
        if not self.batch:
            return None
        options = {name: value for name, value in point.items() if name not in PATH_AXES}
        return Sweep(
            lambda rows, d, _: (self._scores(rows.copy(), options, d), NO_BREAK), standardised=False
        )

    def check(self, point: Point) -> None:
        options = {name: value for name, value in point.items() if name not in PATH_AXES}
        key = tuple(options.items())
        if not self.batch or key in self._rows_checked:
            return

        def score(rows: Array) -> Array:
            return self._scores(rows.copy(), options, np.full(len(rows), sum(self.d_range) / 2))

        n, count = point["n"], trial_rows(point["n"])
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                if self.process:
                    paths = self.process.sample(n, count, rng=1)
                else:
                    paths = np.random.default_rng(1).normal(size=(count, n))
                mixes = mixes_rows(score, paths)
        except ValueError:  # the run itself will say what is wrong, and where
            return
        if mixes:
            raise ValueError(
                f"the value that {self._called(options)} gives a row depends on the other rows of "
                "its batch, or on their number. Each row is a series: write X.mean(axis=1, "
                "keepdims=True) for X.mean(), and X.shape[1] for len(X)"
            )
        self._rows_checked.add(key)

    @cached_property
    def _rows_checked(self) -> set[tuple[tuple[str, Any], ...]]:
        """The options at which the function is known to keep the rows of a batch apart."""
        return set()

    def bootstrap(self, x: Array, point: Point, d: float | None) -> Process:
        """Resample under the declared null. No autoregression is fitted, since it has none."""
        if self.process is None:
            trend = point.get("trend") == "ct"
            d, _, residuals = fit_null_model(x, d, trend, most_lags=0)
            return Farima(d, kind=2, innovations=Flipped(residuals))
        if (known := self._known_filter()) is None:
            return self.process
        residuals = residuals_under(x, known.d, known.ar, point.get("trend") == "ct")
        return Farima(known.d, known.ar, kind=2, innovations=Flipped(residuals))

    def _known_filter(self) -> Farima | None:
        """Return the filter that makes the null process from white noise, if it can be undone."""
        process = self.process
        if is_white(process):
            return Farima(0.0)
        if isinstance(process, Farima) and not process.ma and is_white(process.innovations):
            return process
        return None

    def bootstrap_notes(self, point: Point, d: float | None) -> tuple[str, ...]:
        options = tuple((name, value) for name, value in point.items() if name not in PATH_AXES)
        notes = []
        if self.process is not None:
            if (known := self._known_filter()) is None:
                return (f"{self.process} has no residuals to resample, so it was drawn from.",)
            d = known.d
            notes.append(
                f"A bootstrap takes its noise from the series, and not from {self.process}."
            )
        if self._share_of_signs(point["n"], options, d or 0.0) < _LEAST_SHARE:
            notes.append(
                "Do not trust this bootstrap. It changes only the residuals' signs, and "
                f"{self.name} depends much on their sizes, as a variance or a maximum does. "
                "Leave method out, to simulate the null."
            )
        return tuple(notes)

    @lru_cache(maxsize=64)  # noqa: B019 - a screen asks for each series
    def _share_of_signs(self, n: int, options: tuple[tuple[str, Any], ...], d: float) -> float:
        """Return the share of the variance of the statistic's ranks that flipping signs gives."""
        rng, size, scores = np.random.default_rng(1), fft_length(n), []
        weights = np.fft.rfft(binomial(d, n), size)
        for _ in range(48):
            noise = rng.normal(size=n) * rng.choice([-1.0, 1.0], (6, n))
            rows = np.fft.irfft(np.fft.rfft(noise, size) * weights, size)[:, :n]
            scores.append(self._scores(rows.copy(), dict(options), np.full(len(rows), d)))
        ranks = np.searchsorted(np.sort(scores, axis=None), scores)
        return float(ranks.var(axis=1, ddof=1).mean() / ranks.var()) if ranks.any() else 1.0

    @cached_property
    def _compiled(self) -> dict[str, Any] | None:
        """Return the arguments of a Numba function that a compiled loop can pass by position."""
        if not hasattr(self.function, "py_func") or self.function.py_func.__kwdefaults__:
            return None
        return parameters_of(self.function)

    def _scores(self, rows: Array, point: Point, d: Any) -> Array:
        """Call the function on rows[path, t], which it may change."""
        call, own = self.function, ({"d": float(d[0])} if self.uses_d else {})
        found: Any
        with self._blame(point):
            if self.uses_d and (d != d[0]).any():  # each path has its own estimate
                series = rows[:, None] if self.batch else rows
                found = [call(x, **point, d=v) for x, v in zip(series, d.tolist(), strict=True)]
                found = [value for (value,) in found] if self.batch else found
            elif self.batch:
                found = call(rows, **point, **own)
            elif self._compiled is not None and len(rows) > 8:
                given = self._compiled | {**point, **own}
                if inspect.Parameter.empty in given.values():
                    call.py_func(rows[0], **point, **own)  # says which argument is missing
                found = kernels.rows.apply(call, rows, tuple(given.values()))
            else:
                found = [call(x, **point, **own) for x in rows]
        values = self._checked(found, point)
        if len(values) != len(rows):
            raise self._misshapen(point, values)
        return values

    def _checked(self, found: Any, point: Point) -> Array:
        if isinstance(found, list):
            found = [each[0] if isinstance(each, Scan) else each for each in found]
        masks = found if isinstance(found, list) else [found]
        if any(isinstance(each, np.ma.MaskedArray) and np.ma.is_masked(each) for each in masks):
            raise FunctionError(f"{self._called(point)} gave a masked value, which is no number")
        with self._blame(point):
            values = np.asarray(found)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise self._misshapen(point, values)
        return values.astype(np.float64, copy=False)

    def _misshapen(self, point: Point, values: Array) -> ValueError:
        hint = "; wrap a function of one series in mc.statistic" * self.batch
        wanted = "one real number for each path" if self.batch else "one real number, or a Scan"
        shape = values.shape[not self.batch :]
        return ValueError(
            f"{self._called(point)} must return {wanted}, not {values.dtype} in the shape "
            f"{shape}{hint}"
        )

    def _called(self, point: Point) -> str:
        return f"{self.name} with {describe(point)}" if point else self.name

    @contextmanager
    def _blame(self, point: Point) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            message = f"{self._called(point)} raised {type(error).__name__}: {error}"
            raise function_error(type(error), message) from error
