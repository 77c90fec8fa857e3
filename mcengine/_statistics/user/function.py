"""A user's own function, as a statistic."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.layout import Array
from ..._processes.base import Process
from ..._processes.farima_null import JUMP, D, farima_null
from ..._processes.null import Estimation, Null
from ..definition import Definition, Scorer, SplitCurve
from ..failure import FunctionError
from ..memory import whittle_over
from . import resampling
from .calling import Caller
from .options import Option, option_over, parameters_of
from .returned import Output
from .trials import mixes_rows, trial_rows

TAILS = ("upper", "lower", "two-sided")
#: The ``family`` of a table of a user's own function.
CUSTOM = "custom"
#: Tables keep these names for themselves.
RESERVED = ("n", "d", "kind", "alpha", "method", "critical_value", "standard_error", "calibrated")
RETURNS = ("statistic", "pvalue", "decision")
#: The axis over the outputs of a function that has several.
OUTPUT = "output"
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
    #: The names of its outputs, if it returns a tuple of them. They are the last of ``axes``.
    outputs: tuple[str, ...] = ()
    returns: str = "statistic"

    def __post_init__(self) -> None:
        checks.one_of("tail", self.tail, TAILS)
        checks.one_of("returns", self.returns, RETURNS)
        unknown = self.null.unknown
        assumed = {} if unknown is None else {unknown.name: unknown.assumed}
        vars(self).update(
            title=f"Test by {self.name}",
            hypothesis=self.hypothesis_under(self.null.in_words(assumed)),
            uses_unknown=unknown is not None and unknown.name in self.takes_parameters,
        )

    def adapted(self, axes: Any, tail: str | None) -> UserFunction:
        changed = self if tail is None else replace(self, tail=tail)
        return changed if axes is None else changed._with_axes(axes)

    def _with_axes(self, axes: Any) -> UserFunction:
        """Take the values of ``axes=`` as the defaults of those arguments."""
        if not isinstance(axes, Mapping):
            raise ValueError(f"axes must map names to values, as in {{'lags': [0, 4]}}: {axes!r}")
        for name in axes.keys() & {*RESERVED, *self.null.names}:
            raise ValueError(f"axes cannot hold {name!r}: tables keep that name for themselves")
        labelled = {axis.name: axis for axis in self.axes if axis.choices}
        given = [
            replace(labelled[name], default=values)
            if name in labelled
            else option_over(name, values)
            for name, values in axes.items()
        ]
        others = [axis for axis in self.axes if axis.name not in axes]
        return replace(self, axes=(*given, *others))

    def with_null(self, null: Null) -> UserFunction:
        """Return the function under another null, whose parameters it takes where it has them."""
        taken = [axis.name for axis in self.axes if axis.name in null.names]
        for name in self.takes_parameters:
            if name not in null.parameters:
                raise ValueError(
                    f"{self.name} takes {name}, but its null {null.text} has no such parameter"
                )
        return replace(
            self,
            null=null,
            axes=tuple(axis for axis in self.axes if axis.name not in taken),
            takes_parameters=(*self.takes_parameters, *taken),
        )

    def with_outputs(self, outputs: tuple[str, ...]) -> UserFunction:
        """Return the function with several outputs, over which ``output`` is an axis of labels."""
        axis = Option(OUTPUT, outputs[0], "which of the function's outputs", choices=outputs)
        return replace(self, axes=(*self.axes, axis), outputs=outputs)

    @property
    def defaulted_axes(self) -> tuple[Axis, ...]:
        if not self.outputs:
            return self.null.column_axes
        return (Option(OUTPUT, self.outputs[0], ""), *self.null.column_axes)

    def complete_grid(self, options: Mapping[str, Any]) -> dict[str, Any]:
        if self.outputs:
            options = {OUTPUT: self.outputs, **options}  # one call gives them all
        # An option that is left at None is no axis, whether or not None is one of its labels.
        return {k: v for k, v in self.complete(options).items() if v is not None or k in options}

    def translate(self, point: Point, names: Collection[str]) -> Point:
        """Give an option that a test leaves out the function's default, not the table's node."""
        if self.function is None:
            return point
        defaults = parameters_of(self.function)
        left_out = [a.name for a in self.axes if a.name in names and a.name not in point]
        for name in left_out:
            if not isinstance(defaults.get(name), (str, Real)):
                raise ValueError(f"the table was built with {name} given, so give {name} here too")
        return {**point, **{name: defaults[name] for name in left_out}}

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        # The points that differ only in their output share one call.
        rows_by_call: dict[tuple[Any, ...], list[int]] = {}
        for row, point in enumerate(points):
            rows_by_call.setdefault(_key(self._arguments(point)), []).append(row)

        def score(batch: Batch) -> Array:
            scores = np.empty((len(points), len(batch)))
            for rows in rows_by_call.values():
                outputs = self._call(batch, {**points[rows[0]], "n": n})
                for row in rows:
                    scores[row] = outputs[self._output_index(points[row])].values
            return scores

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve | None:
        found = self._output(batch, point).curves(self.name)
        if found is None:
            return None
        splits, values = found
        in_time = splits.dtype.kind in "iu" and ((splits > 0) & (splits <= batch.n)).all()
        return SplitCurve(splits, values, self.name, None if in_time else "split")

    def breaks(self, batch: Batch, point: Point) -> Array | None:
        return self._output(batch, point).breaks(batch.n)

    def advice(self, point: Point) -> tuple[str, ...]:
        if self.returns != "statistic" or not self._gives_booleans(point):
            return ()
        return (
            f"{self.name} gives True or False, which was calibrated as a statistic. If True means "
            'that it rejects, declare it with returns="decision".',
        )

    def scores_together(self, point: Point) -> bool:
        return self.takes_batch

    def why_undefined(self, score: float, unknown: float) -> str:
        if self.null.unknown is None:
            return f"{self.name} gave {score}"
        return f"{self.name} gave {score}, with {self.null.unknown.name} = {unknown:.3g}"

    def hypothesis_under(self, process: str) -> str:
        return self.stated_hypothesis or f"the series is a draw from {process}"

    def bootstrap(self, x: Array, point: Point) -> Process:
        name = self.null.estimated_axis
        if name is not None and name not in point and self.null.text is not None:
            estimation = self.estimation(point)
            batch = Batch((x[None],), data=(x[None],))
            point = {**point, name: float(estimation.cut(estimation.estimate(batch))[0])}
        return resampling.resampled_null(self.null, x, point)

    def bootstrap_notes(self, point: Point) -> tuple[str, ...]:
        return resampling.cautions(self, point)

    def check(self, point: Point) -> None:
        if self.null.names and self.null.text is not None:
            self.null.process({**self.trial_parameters(), **point})  # refuses what it cannot draw
        options = self._arguments(point)
        key = _key(options)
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
        return Caller(self.function, self.name, self.takes_batch, self.outputs)

    @cached_property
    def _keeps_rows_apart(self) -> set[tuple[Any, ...]]:
        """The options at which the function is known to keep the rows of a batch apart."""
        return set()

    def _arguments(self, point: Point) -> dict[str, Any]:
        """Return the options that the function itself is given."""
        options = self.options_in(point)
        if self.outputs:
            options.pop(OUTPUT, None)
        return options

    def _output_index(self, point: Point) -> int:
        return self.outputs.index(point[OUTPUT]) if self.outputs else 0

    def _output(self, batch: Batch, point: Point) -> Output:
        return self._call(batch, point)[self._output_index(point)]

    def _call(self, batch: Batch, point: Point) -> list[Output]:
        options = self._arguments(point)

        def call() -> list[Output]:
            parameters = {
                name: self._parameter(name, batch, point) for name in self.takes_parameters
            }
            # Each call gets its own copy of the paths, since the function may write to them.
            outputs = self._caller(self.as_given(batch), options, parameters, batch.needs_curves)
            for output in outputs:
                self._check_finished(output.values, options)
            return outputs

        return batch.once_for_data(_key(options), call)

    def _check_finished(self, values: Array, options: Point) -> None:
        """Refuse what is not the p-value or the decision that the function was declared to give."""
        if self.returns == "pvalue":
            wrong = values[(values < 0) | (values > 1)]
            wanted = "a p-value, from 0 to 1"
        elif self.returns == "decision":
            wrong = values[(values != 0) & (values != 1)]
            wanted = "a decision, True or False"
        else:
            return
        if len(wrong):
            called = self._caller.described(options)
            raise FunctionError(f"{called} must return {wanted}, not {wrong[0]:g}")

    def _parameter(self, name: str, batch: Batch, point: Point) -> Array:
        """Return the value of a parameter of the null that each path is given."""
        if name in batch.known:
            return np.full(len(batch), batch.known[name])
        assert self.null.unknown is not None
        return self.null.unknown.value_for(batch, self.estimation(point))

    def _trial_paths(self, point: Point, count: int) -> tuple[Array, dict[str, Any]]:
        """Return paths of the null as the function takes them, and the null's parameters."""
        known = self.trial_parameters() | self.null.known_in(point)
        if self.null.text is not None:
            return self.null.process({**point, **known}).sample(point["n"], count, rng=1), known
        columns = [known[axis.name] for axis in self.null.column_axes]
        return np.random.default_rng(1).normal(size=(count, point["n"], *columns)), known

    def _mixes_rows(self, point: Point) -> bool:
        paths, known = self._trial_paths(point, trial_rows(point["n"]))

        def mixes(output: int) -> bool:
            return mixes_rows(lambda x: self._call(Batch.of(x, known), point)[output].values, paths)

        return any(map(mixes, range(len(self.outputs) or 1)))

    def _gives_booleans(self, point: Point) -> bool:
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                return self._output(Batch.of(*self._trial_paths(point, 1)), point).is_boolean
        except ValueError:  # the run itself will say what is wrong, and where
            return False


def _key(options: Point) -> tuple[Any, ...]:
    """Return a key for some options, in which True and 1 differ."""
    return tuple((name, type(value), value) for name, value in options.items())
