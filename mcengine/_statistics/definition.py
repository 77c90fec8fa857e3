"""What the engine asks of a statistic, built in or a user's."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .._core import checks
from .._core.axes import Axis, Point
from .._core.batch import Batch
from .._core.layout import Array
from .._core.segments import require_variation
from .._processes.base import Process
from .._processes.null import Estimation, Null
from .._series.series import TimeSeries
from .axes import N
from .growth import UNKNOWN_GROWTH, Growth

#: Maps a batch to scores[point, path].
type Scorer = Callable[[Batch], Array]

#: In place of a break index: the statistic dates no break.
NO_BREAK = -1
#: In place of a break index: the series must be dated alone, or has not been dated yet.
UNDATED = 0


@dataclass(frozen=True)
class SplitCurve:
    """The quantity that a statistic scans, as values[path, split]."""

    splits: Array
    values: Array
    name: str
    #: What the curve runs over, if that is not time.
    splits_name: str | None = None


@dataclass(frozen=True)
class Findings:
    """What a result says of one series, beside its score."""

    curve: SplitCurve | None = None
    #: Observations before the break, or a function that finds them when they are first needed.
    break_index: int | Callable[[], int | None] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: The alternative in words, where the options or the series say more than the statistic does.
    against: str | None = None
    #: What the statistic found in the series and withstood, if it looks for such things.
    allowed_for: tuple[str, ...] | None = None
    #: Notes for a result that does not reject.
    unless_rejected: tuple[str, ...] = ()
    #: What a rejection shows, in words, where that is less or more than the alternative.
    conclusion: str | None = None
    #: Labelled lines that are printed in place of the ``details``.
    rows: tuple[tuple[str, str], ...] | None = None
    #: The ``details`` for which a screen has a column.
    columns: tuple[str, ...] = ()
    #: Gives the final findings, from the critical values by level and whether the test rejects.
    once_judged: Callable[[Mapping[float, Any], bool], Findings] | None = None


class Definition:
    """A statistic: its axes, its null, and the outputs of one pass over a batch.

    The outputs are the score (`scorer`), the scanned `curve` and the `breaks`. Only the score is
    required. The same methods serve simulated paths, a screen's many series and a test's one, and
    they share their work through `Batch.once`.

    A ``point`` has n and a value of each option. Where there is a series, it also has those of the
    null's parameters that are known.
    """

    name: str
    title: str
    #: What the test asks, and its two hypotheses, in words.
    question: str = ""
    hypothesis: str
    against: str
    #: The options that are scored on the same paths. One whose default is None may be absent.
    axes: tuple[Axis, ...] = ()
    #: Options that describe the user's series and leave the null law alone; see `context`.
    series_options: tuple[Axis, ...] = ()
    tail: str = "upper"
    #: "statistic"; or "pvalue" or "decision" for a finished test, which needs no null law.
    returns: str = "statistic"
    #: What the paths are drawn from.
    null: Null
    #: How the quantiles move with n.
    growth: Growth = UNKNOWN_GROWTH
    #: Whether the score depends on the null's unknown parameter, as given or as estimated.
    uses_unknown: bool = False
    #: False where the law depends on the innovations' own, so that only `bootstrap` gives it.
    tabulated: bool = True
    #: Whether the law may have ties, so that a table must look for them.
    may_tie: bool = True
    #: Whether the paths may be rounded to single precision.
    allows_single_precision: bool = False
    #: Whether positive quantiles are interpolated as logarithms.
    on_log_scale: bool = False
    #: Whether tables that come with the package may be looked for under this name.
    has_shipped_tables: bool = False
    #: Whether many series of data are scored faster as lanes than as rows.
    prefers_lanes: bool = False
    #: Whether dating a break costs far more than scoring, so that it waits until it is asked for.
    has_costly_breaks: bool = False
    #: Whether a screen takes what it says of each series from `explain_each`.
    explains_together: bool = False

    # The outputs of a batch.

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        """Prepare to score batches of length n at every point."""
        raise NotImplementedError

    def curve(self, batch: Batch, point: Point) -> SplitCurve | None:
        """Return the curve that the statistic scans, if it has one."""
        return None

    def breaks(self, batch: Batch, point: Point) -> Array | None:
        """Return each series' break index, if the statistic dates breaks.

        In a batch of several series, any may be left `UNDATED`.
        """
        return None

    # A user's data.

    def context(self, series: TimeSeries, series_options: Mapping[str, Any]) -> dict[str, Any]:
        """Return what a point gains from a user's series, such as the season of its dates.

        Simulated paths are scored without it.
        """
        return {}

    def varying_ends(self, point: Point) -> tuple[int, int]:
        """Return how many first and last values must vary. No first ones means the whole series."""
        return 0, 0

    def check_series(self, x: Array, point: Point) -> None:
        """Refuse a series that has nothing to measure."""
        require_variation(x, "c", *self.varying_ends(point))

    def prepare(self, rows: Array, point: Point) -> Array:
        """Return rows[series, t] of data in the form in which the scorer should see them."""
        return rows

    def scores_together(self, point: Point) -> bool:
        """Say whether a screen may score many series in one batch, without explaining each."""
        return True

    def explain(self, batch: Batch, point: Point) -> Findings:
        """Return what a result says of a batch that holds one series of data."""
        if self.has_costly_breaks:
            # A fresh batch, so that a result does not hold on to the work done on this one.
            later = Batch(batch.columns, batch.known, batch.data)
            return Findings(self.curve(batch, point), partial(self.break_index, later, point))
        return Findings(self.curve(batch, point), self.break_index(batch, point))

    def explain_briefly(self, batch: Batch, point: Point) -> Findings:
        """Do as `explain` for a screen, which keeps only the break, the notes and the columns."""
        return self.explain(batch, point)

    def explain_each(
        self, batch: Batch, point: Point, series: Sequence[TimeSeries]
    ) -> list[Findings]:
        """Do as `explain_briefly` for each series of a batch. They all have the same dates."""
        raise NotImplementedError

    def break_index(self, batch: Batch, point: Point) -> int | None:
        """Return the break index of a batch's one series, or None if it has none."""
        found = self.breaks(batch, point)
        if found is None or found[0] == NO_BREAK:
            return None
        return int(found[0])

    def cautions(self, series: TimeSeries, point: Point) -> list[str]:
        """Say what in a series may mislead the test."""
        return []

    def advice(self, point: Point) -> tuple[str, ...]:
        """Return notes on how the statistic itself was declared."""
        return ()

    def why_undefined(self, score: float, unknown: float) -> str:
        """Say why a series may have a score that is not finite."""
        return f"{self.name} gave {score}"

    def hypothesis_under(self, process: str) -> str:
        """Return the null hypothesis that a result prints, given the process that was used."""
        return self.hypothesis

    def bootstrap(self, x: Array, point: Point) -> Process:
        """Return a null that is made from the series itself."""
        raise NotImplementedError

    def bootstrap_notes(self, point: Point) -> tuple[str, ...]:
        """Say why a bootstrap may mislead."""
        return ()

    # Points and tables.

    def check(self, point: Point) -> None:
        """Refuse values that are valid one by one but not together.

        ``point`` has n, the options, and the null's parameters that are known.
        """

    def factor(self, point: Point) -> Any:
        """Return c, where statistic = c × score. Look-ups apply it exactly."""
        return 1.0

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Give every option that applies its value or its default, in the order of the axes."""
        checks.known_names("axis", options, self.all_axes)
        filled = {}
        for axis in self.axes:
            value = options.get(axis.name, axis.default)
            if value is None and not axis.takes_none:
                value = axis.default
            if value is not None or axis.takes_none:
                filled[axis.name] = value
        return filled

    def complete_grid(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Do as `complete` for the grid of a table, where an axis may default to several nodes."""
        return self.complete(options)

    def translate(self, point: Point, names: Collection[str]) -> Point:
        """Restate a point on the axes that a table has, where it has others."""
        ruled = (axis for axis in self.axes if axis.rule and axis.name in names and "n" in point)
        return {**point, **{axis.name: axis.at(point) for axis in ruled}}

    def adapted(self, axes: Any, tail: str | None) -> Definition:
        """Return the statistic with the ``axes`` and the ``tail`` that a call gives it."""
        if axes is not None or tail not in (None, self.tail):
            raise ValueError(f"axes and tail are for a function of your own, not for {self.name}")
        return self

    def own_code(self) -> tuple[Any, ...]:
        """Return the user's functions that take part in a score."""
        return ()

    def trial_parameters(self) -> dict[str, Any]:
        """Return values of the null's parameters at which a user's function can be tried."""
        return {}

    def stored_names(self) -> dict[str, Any]:
        """Return the entries by which a table's recipe names the statistic."""
        return {"family": self.name}

    # What follows from the above.

    @property
    def all_axes(self) -> dict[str, Axis]:
        """Every axis that a table can have, in a table's order.

        That is n, the null's numeric axes, the statistic's options, and the null's labels.
        """
        numeric = [axis for axis in self.null.axes if not axis.holds_labels]
        labelled = [axis for axis in self.null.axes if axis.holds_labels]
        return {axis.name: axis for axis in (N, *numeric, *self.axes, *labelled)}

    @property
    def defaulted_axes(self) -> tuple[Axis, ...]:
        """The axes that a look-up may leave out, even where its table has several nodes."""
        return self.null.column_axes

    @property
    def path_axes(self) -> tuple[str, ...]:
        """The names of the axes that need new paths. All others are scored on the same ones."""
        return (N.name, *self.null.names)

    def options_in(self, point: Point) -> dict[str, Any]:
        """Return the part of a point, or of a grid, that is scored on the same paths."""
        left_out = (N.name, *self.null.parameters)
        return {name: value for name, value in point.items() if name not in left_out}

    def estimation(self, point: Point) -> Estimation:
        """Say how the null's unknown parameter is estimated, at a point that has n."""
        if self.null.unknown is None:
            raise ValueError(f"the null of {self.name} has no parameter to estimate")
        return self.null.unknown.estimation(point)

    def factor_at_estimate(self, point: Point, estimate: float) -> Any:
        """Return the `factor` for a series, given its value of the null's unknown parameter."""
        unknown = self.null.unknown
        if unknown is None:
            return self.factor(point)
        return self.factor({**point, unknown.name: float(unknown.estimation(point).cut(estimate))})

    def with_null(self, null: Null) -> Definition:
        """Return the same statistic under another null."""
        for name in null.names:
            if any(axis.name == name for axis in self.axes):
                raise ValueError(
                    f"rename the parameter {name!r} of the process: {self.name} has an option of "
                    "that name"
                )
        changed = copy.copy(self)
        vars(changed)["null"] = null
        return changed

    def path_context(self, series: TimeSeries, series_options: Point) -> dict[str, Any]:
        """Return what a point needs so that simulated paths are scored as this series would be."""
        context = self.context(series, series_options)
        return {name: value for name, value in context.items() if value is not series}

    def without_absent(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Leave out the arguments that are None, unless None is a label of their axis."""
        axes = self.all_axes
        return {
            name: value
            for name, value in given.items()
            if value is not None or (name in axes and axes[name].takes_none)
        }

    def as_given(self, batch: Batch) -> Array:
        """Return a fresh copy of a batch, as a user's function takes it."""
        return batch.stacked() if self.null.several else batch.rows()

    def take_series_options(self, options: dict[str, Any]) -> dict[str, Any]:
        """Remove the series options from ``options``, and return those that were given."""
        given = {}
        for axis in self.series_options:
            value = options.pop(axis.name, None)
            if value is not None:
                given[axis.name] = axis.check(value)
        return given

    def take_known(self, options: dict[str, Any]) -> dict[str, Any]:
        """Remove the null's parameters from ``options``, and return those that are known."""
        unknown = self.null.unknown
        used = {unknown.name} if unknown is not None and self.uses_unknown else set()
        self.null.check_given(options.keys() - used)
        given = {name: options.pop(name) for name in self.null.parameters if name in options}
        return self.null.known_for_test(given)

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return one valid value for each of the statistic's options."""
        axes = {axis.name: axis for axis in self.axes}
        others = [*(axis.name for axis in self.series_options), *self.null.parameters]
        checks.known_names("option", options, [*axes, *others])
        return {name: axes[name].check(value) for name, value in self.complete(options).items()}
