"""A user's own function, as a statistic."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._processes.base import Process
from ..._processes.farima_null import JUMP, D, farima_null
from ..._processes.null import Estimation, FixedNull, Null
from ..definition import NO_BREAK, Definition, Scorer, SplitCurve
from ..memory import whittle_over
from . import resampling
from .calling import Caller, Returned
from .options import option_over
from .trials import mixes_rows, trial_rows

TAILS = ("upper", "lower", "two-sided")
#: The ``family`` of a table of a user's own function.
CUSTOM = "custom"
#: Tables keep these names for themselves.
RESERVED = ("n", "d", "kind", "alpha", "method", "critical_value", "standard_error", "calibrated")
DEFAULT_D_RANGE = (-0.4, 0.4)


def _memory_within(d_range: tuple[float, float], point: Point) -> Estimation:
    # Estimates stray past the true d, and piling them at its ends would spoil the size there.
    low, high = d_range
    wider = whittle_over(max(low - 0.2, D.low), min(high + 0.2, JUMP[0]), point)
    return replace(wider, served=d_range, domain=d_range)


def default_null(d: float | None = 0.0, d_range: tuple[float, float] = DEFAULT_D_RANGE) -> Null:
    """Return the FARIMA null of a user's function. If d is None, it is estimated."""
    return farima_null(d, partial(_memory_within, d_range), calibrated_tables=True)


@dataclass(frozen=True, eq=False)
class UserFunction(Definition):
    """A function of one series, or of a batch. A stored table knows all of it but the function."""

    function: Any
    name: str
    axes: tuple[Axis, ...]
    tail: str
    null: Null = field(default_factory=default_null)
    takes_batch: bool = True
    #: The parameters of the null that the function takes as arguments.
    takes_parameters: tuple[str, ...] = ()
    #: The null hypothesis in the user's words. Without them, a result names the process.
    stated_hypothesis: str | None = None
    against: str = "it is not"

    def __post_init__(self) -> None:
        checks.one_of("tail", self.tail, TAILS)
        unknown = self.null.unknown
        assumed = {} if unknown is None else {unknown.name: unknown.assumed}
        vars(self).update(
            title=f"Test by {self.name}",
            hypothesis=self.hypothesis_under(self.null.in_words(assumed)),
            uses_unknown=unknown is not None and unknown.name in self.takes_parameters,
        )

    def adapted(self, axes: Any, tail: str | None) -> "UserFunction":
        changed = self if tail is None else replace(self, tail=tail)
        return changed if axes is None else changed._with_axes(axes)

    def _with_axes(self, axes: Any) -> "UserFunction":
        """Take the values of ``axes=`` as the defaults of those arguments."""
        if not isinstance(axes, Mapping):
            raise ValueError(f"axes must map names to values, as in {{'lags': [0, 4]}}: {axes!r}")
        for name in axes.keys() & RESERVED:
            raise ValueError(f"axes cannot hold {name!r}: tables keep that name for themselves")
        given = [option_over(name, values) for name, values in axes.items()]
        others = [axis for axis in self.axes if axis.name not in axes]
        return replace(self, axes=(*given, *others))

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        points = [{**point, "n": n} for point in points]
        return lambda batch: np.array([self._call(batch, point).values for point in points])

    def curve(self, batch: Batch, point: Point) -> SplitCurve | None:
        scans = self._call(batch, point).scans
        if scans is None or self.takes_batch:
            return None
        (scan,) = scans
        splits = np.asarray(scan.splits)
        values = np.asarray(scan.curve, float)
        if splits.ndim != 1 or splits.shape != values.shape:
            raise ValueError(
                f"the Scan of {self.name} must have a value of its curve for each split, not "
                f"the shapes {values.shape} and {splits.shape}"
            )
        in_time = splits.dtype.kind in "iu" and ((splits > 0) & (splits <= batch.n)).all()
        return SplitCurve(splits, values[None], self.name, None if in_time else "split")

    def breaks(self, batch: Batch, point: Point) -> Array | None:
        scans = self._call(batch, point).scans
        if scans is None or self.takes_batch:
            return None
        indices = np.full(len(scans), NO_BREAK)
        for i, scan in enumerate(scans):
            if scan.break_index is not None:
                indices[i] = checks.whole(
                    "the Scan's break_index", scan.break_index, 1, batch.n - 1
                )
        return indices

    def scores_together(self, point: Point) -> bool:
        return self.takes_batch

    def why_undefined(self, score: float, unknown: float) -> str:
        if self.null.unknown is None:
            return f"{self.name} gave {score}"
        return f"{self.name} gave {score}, with {self.null.unknown.name} = {unknown:.3g}"

    def hypothesis_under(self, process: str) -> str:
        return self.stated_hypothesis or f"the series is a draw from {process}"

    def bootstrap(self, x: Array, point: Point) -> Process:
        return resampling.resampled_null(self.null, x, point)

    def bootstrap_notes(self, point: Point) -> tuple[str, ...]:
        return resampling.cautions(self, point)

    def check(self, point: Point) -> None:
        options = self.options_in(point)
        key = tuple(options.items())
        if not self.takes_batch or key in self._keeps_rows_apart:
            return
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                mixes = self._mixes_rows(point)
        except ValueError:  # the run itself will say what is wrong, and where
            return
        if mixes:
            raise ValueError(
                f"the value that {self._caller.described(options)} gives a row depends on the "
                "other rows of its batch, or on their number. Each row is a series: write "
                "X.mean(axis=1, keepdims=True) for X.mean(), and X.shape[1] for len(X)"
            )
        self._keeps_rows_apart.add(key)

    def own_code(self) -> tuple[Any, ...]:
        return (self.function,)

    def trial_parameters(self) -> dict[str, Any]:
        parameters = {axis.name: axis.default for axis in self.null.axes}
        if self.null.unknown is not None:
            low, high = self.estimation({"n": 2}).served or (0.0, 0.0)
            parameters[self.null.unknown.name] = (low + high) / 2
        return parameters

    def stored_names(self) -> dict[str, Any]:
        return {"family": CUSTOM, "function": self.name}

    @cached_property
    def _caller(self) -> Caller:
        return Caller(self.function, self.name, self.takes_batch)

    @cached_property
    def _keeps_rows_apart(self) -> set[tuple[tuple[str, Any], ...]]:
        """The options at which the function is known to keep the rows of a batch apart."""
        return set()

    def _call(self, batch: Batch, point: Point) -> Returned:
        options = self.options_in(point)

        def call() -> Returned:
            parameters = {
                name: self._parameter(name, batch, point) for name in self.takes_parameters
            }
            # Each call gets its own copy of the paths, since the function may write to them.
            return self._caller(batch.rows(), options, parameters)

        return batch.once_for_data(tuple(options.items()), call)

    def _parameter(self, name: str, batch: Batch, point: Point) -> Array:
        """Return the value of a parameter of the null that each path is given."""
        if name in batch.known:
            return np.full(len(batch), batch.known[name])
        assert self.null.unknown is not None
        return self.null.unknown.value_for(batch, self.estimation(point))

    def _mixes_rows(self, point: Point) -> bool:
        n = point["n"]
        if isinstance(self.null, FixedNull):
            paths = self.null.fixed.sample(n, trial_rows(n), rng=1)
        else:
            paths = np.random.default_rng(1).normal(size=(trial_rows(n), n))

        def score(rows: Array) -> Array:
            return self._call(Batch((rows,), self.trial_parameters()), point).values

        return mixes_rows(score, paths)
