"""Reading a table: critical values and p-values, in any tail, with or without ties."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point
from .._core.layout import Array
from .._core.surface import Surface
from .._core.sweep import MANY, sweep_of
from .atoms import Atoms
from .cautions import Cautions
from .contents import SPLIT, Contents, open_grid
from .grid import OutsideTable, TableAxes, as_numbers
from .lengths.base import CurveReader
from .steps import Steps


class TabulatedLaw:
    """The null law that a table holds. `Table` is its public face.

    Its methods take the name of a field: one from `field`, or "standard_errors".
    """

    def __init__(self, contents: Contents, source: str | None = None) -> None:
        self.contents = contents
        self.source = source
        self.grid = TableAxes(contents, f"the table {source}" if source else "the table")
        self.cautions = Cautions(self.grid)
        self.statistic = self.grid.statistic
        self.axes = self.grid.axes
        estimated = self.statistic.null.estimated_axis
        #: The axis that calibrated values read at an estimate, if the table has it.
        self.nuisance = estimated if estimated in self.axes else None

        self.tail: str = contents.recipe["tail"]
        self.two_sided = self.tail == "two-sided"
        #: Multiplies the statistic so that large values reject.
        self.sign = -1 if self.tail == "lower" else 1
        #: What to call the two ends of a pair, beside the axes.
        self.side_name = "side"
        while self.side_name in self.axes:
            self.side_name += "_"
        least, greatest = contents.alphas[[0, -1]].tolist()
        self.pvalue_range = (2 * least, 1.0) if self.two_sided else (least, greatest)
        self._has_ties = contents.ties is not None
        self._body_end = contents.body_end

    def __reduce__(self) -> tuple[Any, ...]:
        return TabulatedLaw, (self.contents, self.source)

    @cached_property
    def of_statistic(self) -> TabulatedLaw:
        """The law of the statistic itself, where this one is of each point of its curve."""
        if self.contents.whole is None:
            return self
        return TabulatedLaw(self.contents.whole, self.source)

    def at_point(self, point: Point) -> tuple[TabulatedLaw, Point]:
        """Return the law that a user's look-up means, and its point on that law's axes.

        A table of a curve gives the statistic's own law, unless it is asked for a split.
        """
        if self.contents.whole is None or point.get(SPLIT) is not None:
            return self, point
        return self.of_statistic, {name: point[name] for name in point if name != SPLIT}

    @cached_property
    def tails(self) -> tuple[TabulatedLaw, ...]:
        """The lower and the upper tail, where a two-sided law needs a curve for each.

        With ties, P(X <= x) is not 1 - P(X >= x). In a far tail it is, but not to enough digits.
        """
        if not (self.two_sided and (self._has_ties or self._body_end)):
            return ()
        tails = [self.contents.one_tail(tail) for tail in ("lower", "upper")]
        return tuple(TabulatedLaw(contents, self.source) for contents in tails)

    @property
    def parts(self) -> tuple[TabulatedLaw, ...]:
        """The laws whose curves are read: the `tails`, or else this law itself."""
        return self.tails or (self,)

    def is_of_whole_numbers(self, point: Point) -> bool:
        """Say whether the statistic takes only whole numbers, at a point's labels."""
        return self.grid.locate(point).slice.stored.is_of_whole_numbers

    def field(self, method: str) -> str:
        """Return the name of the array that a method reads."""
        if method == "plug-in":
            return "critical_values"
        checks.one_of("method", method, ("plug-in", "calibrated"))
        if self.contents.calibrated is None:
            raise OutsideTable("this table is not calibrated: build it with method='calibrated'")
        return "calibrated"

    def serves(self, n: float) -> bool:
        """Say whether the table claims a length past its last, by a law of its own."""
        has_limit = self.grid.fitted or self.statistic.growth.has_limit
        return bool(self.contents.recipe["extrapolate"] and (n < np.inf or has_limit))

    def check_alpha(self, alpha: Any) -> Any:
        """Return a level, or an array of them, that the table can tell."""
        low, high = self.pvalue_range
        if type(alpha) is float and low <= alpha <= high:
            return alpha
        alphas = as_numbers("alpha", alpha)
        outside = (alphas < low) | (alphas > high)
        if outside.any():
            raise ValueError(
                f"alpha = {alphas[outside][0]:g} is outside the table, whose alpha is {low:g} to "
                f"{high:g}"
            )
        return alphas

    # Critical values

    def values(self, field: str, alpha: Any, point: Point) -> Any:
        """Read a field at levels. A two-sided table gives the pair (lower, upper)."""
        alpha = self.check_alpha(alpha)
        if self.tails:
            return tuple(tail._values(field, alpha / 2, point) for tail in self.tails)
        if self.two_sided:
            return self._values(field, 1 - alpha / 2, point), self._values(field, alpha / 2, point)
        return self._values(field, alpha, point)

    def smooth(self, field: str, levels: Any, point: Point) -> Any:
        """Read a field at the table's own tail probabilities, with no regard to ties."""
        return self._interpolate(field, levels, point, invert=False)

    def _values(self, field: str, level: Any, point: Point) -> Any:
        smooth = self.smooth(field, level, point)
        if self._body_end:
            self._refuse_far_and_past(level, point)
        if not self._has_ties or field not in ("critical_values", "calibrated"):
            return smooth
        is_calibrated = field == "calibrated"
        whole = not is_calibrated and self.is_of_whole_numbers(point)
        outward = self.sign * np.array(smooth)
        level = np.broadcast_to(level, outward.shape)
        if whole:  # the last whole number that does not reach the smooth curve
            outward = np.ceil(outward - 1e-9) - 1
        if atoms := self._atoms(point):
            outward = atoms.correct_quantiles(outward, level, only_raise=is_calibrated)
        if whole:
            outward = np.floor(outward)
        values = np.array(self.sign * outward + 0.0)  # adding turns -0.0 into 0.0
        if not is_calibrated:
            for steps, on_node in self.tied_nodes(point, values.shape):
                levels = level[on_node]
                exact = steps.quantiles(np.maximum(levels, self._body_end), self.tail)
                far = self.sign * np.maximum(self.sign * exact, self.sign * values[on_node])
                values[on_node] = np.where(levels < self._body_end, far, exact)
        return _as_float_or_array(values)

    # P-values

    def pvalue(self, field: str, value: Any, point: Point) -> Any:
        """Return the p-value of a statistic, held within ``pvalue_range``."""
        if type(value) is not float or math.isnan(value):
            value = as_numbers("the statistic", value)
        return self.bound(self.probability(field, value, point))

    def probability(self, field: str, value: Any, point: Point) -> Any:
        """Return a p-value that is 0 past the table's one end, and infinite past the other."""
        if self.tails:
            lower, upper = (tail.probability(field, value, point) for tail in self.tails)
            return _as_float_or_array(np.minimum(2 * np.minimum(lower, upper), 1.0))
        p = self._from_level(self._interpolate(field, value, point, invert=True))
        if self._body_end:
            self._refuse_far_and_past(p, point)
        if not self._has_ties:
            return p
        is_calibrated = field == "calibrated"
        p = np.array(p)
        value = np.broadcast_to(value, p.shape)
        if atoms := self._atoms(point):
            p = atoms.correct_pvalues(p, self.sign * value, only_raise=is_calibrated)
        if not is_calibrated:
            for steps, on_node in self.tied_nodes(point, p.shape):
                exact = steps.pvalue(value[on_node], self.tail)
                far = np.minimum(p[on_node], self._body_end)
                p[on_node] = np.where(exact < self._body_end, far, exact)
        return _as_float_or_array(np.where(p < self.pvalue_range[0], 0.0, p))

    def bound(self, p: Any) -> Any:
        """Turn a ``probability`` into a p-value."""
        low, high = self.pvalue_range
        if type(p) is float:
            return high if p > 1 else max(p, low)
        return np.where(p > 1, high, np.maximum(p, low))

    def decide(
        self, field: str, value: float, alphas: Sequence[float], point: Point
    ) -> tuple[float, list[Any]]:
        """Return a statistic's ``probability`` and its critical values, finding the point once."""
        if self.two_sided or self._has_ties or self._body_end:
            critical = [self.values(field, alpha, point) for alpha in alphas]
            return self.probability(field, value, point), critical
        found, coordinates, factor, _ = self.grid.locate(point)
        reader = found.reader(field)
        points = np.array([coordinates], float)
        level = float(reader.probabilities(points, np.array([[value / factor]]))[0, 0])
        scores = reader.values(points, np.array([alphas]))[0]
        return self._from_level(level), (scores * factor).tolist()

    def _refuse_far_and_past(self, level: Any, point: Point) -> None:
        """Refuse a level in the far tail, at a length past the table's last."""
        last = self.axes["n"][-1]
        is_past = np.asarray(self.grid.complete(point)["n"]) > last
        if np.any(is_past & (level < self._body_end)):
            raise OutsideTable(
                f"past n = {last:,}, this table is not extended to tail probabilities under "
                f"{self._body_end:g}, where no law in n can be trusted; build it with the n that "
                "you need"
            )

    def _from_level(self, level: Any) -> Any:
        """Turn a level on a curve, which is 0 or 1 past its ends, into a ``probability``."""
        if self.two_sided:
            return _as_float_or_array(np.round(2 * np.minimum(level, 1 - level), 12))
        if type(level) is float:
            return np.inf if level == 1 else level
        return np.where(level == 1, np.inf, level)

    # Notes and warnings

    def notes(self, point: Point) -> list[str]:
        """Say what a reader of a test's result at these points should know."""
        notes = self.doubts(point) + self.far_doubts(0.0, point)
        if tail_note := self.contents.recipe.get("tail_note"):
            notes.append(tail_note)
        return notes

    def doubts(self, point: Point) -> list[str]:
        """Say why a p-value at these points may be wrong."""
        notes = self.cautions.notes(point)
        last = self.axes["n"][-1]
        is_on_surface = self.grid.fitted and np.any(np.asarray(point["n"]) > last)
        if is_on_surface and any(part._error_could_double_p(point) for part in self.parts):
            notes.append(
                f"This far past the table's last n of {last:,}, the error of its response surface "
                "could double a p-value, or worse; build the table with the n that you need."
            )
        return notes

    def far_doubts(self, levels: Any, point: Point) -> list[str]:
        """Say why the table may be wrong at these levels, if any lies in its far tail."""
        if not self.contents.body_end or np.all(np.asarray(levels) >= self.contents.body_end):
            return []
        return self.cautions.far_tail_notes(point)

    def _error_could_double_p(self, point: Point) -> bool:
        """Say whether the error of a 5% value reaches as far as the 10% value."""
        pairs = [(0.025, 0.05), (0.975, 0.95)] if self.two_sided else [(0.05, 0.1)]
        for level, doubled in pairs:
            if level < self.contents.alphas[0]:
                continue
            value = self.smooth("critical_values", level, point)
            gap = np.abs(value - self.smooth("critical_values", doubled, point))
            if np.any((gap > 0) & (self.smooth("smooth_errors", level, point) > gap)):
                return True
        return False

    def warn_of_cautions(self, point: Point) -> None:
        """Warn the caller of a public look-up, where interpolation may mislead."""
        for note in self.cautions.notes(point):
            warnings.warn(note, stacklevel=3)

    def warn_of_no_surface(self) -> None:
        """Warn whoever has built a table to extrapolate, where that will be refused."""
        if not self.grid.fitted:
            return
        every_node = open_grid({name: self.axes[name] for name in self.grid.numeric})
        for part in self.parts:
            for _, found in part.grid.slices():
                if reason := found.objection({**every_node, "n": np.inf}):
                    warnings.warn(
                        f"extrapolate found no response surface: {reason}. The table is whole, and "
                        f"refuses n past {self.axes['n'][-1]:,} wherever none fits",
                        stacklevel=4,
                    )
                    return

    # Ties, and interpolation

    def tied_nodes(self, given: Point, shape: tuple[int, ...]) -> Iterator[tuple[Steps, Array]]:
        """Yield the tally of each cell that some points lie on, and which points those are."""
        point = self.grid.complete(given)
        cells = np.zeros(shape)  # in the flattened grid; NaN between nodes
        for name, nodes in self.axes.items():
            if name in self.grid.numeric:
                on_node = np.isclose(np.asarray(point[name])[..., None], nodes, 1e-12, 1e-12)
                index: Any = np.where(on_node.any(axis=-1), on_node.argmax(axis=-1), np.nan)
            else:
                index = nodes.index(point[name])
            cells = cells * len(nodes) + index
        tallies = self.contents.steps
        for cell in tallies.keys() & set(np.unique(cells).tolist()):
            yield tallies[int(cell)], cells == cell

    def _atoms(self, point: Point) -> Atoms | None:
        """Return the atoms at some points, and refuse the points at which one is unreadable."""
        location = self.grid.locate(point)
        atoms = location.slice.atoms(location.coordinates)
        if atoms and atoms.unreadable.any():
            first = np.nonzero(atoms.unreadable)[-1][0]
            place = self.sign * atoms.places[first, 0] + 0.0
            raise OutsideTable(
                f"the law of {self.statistic.name} has an atom at {place:.6g} that moves from node "
                "to node, or whose probability does not settle in n, so it cannot be read here; "
                "build the table at the point that you need"
            )
        return atoms

    def _interpolate(self, field: str, query: Any, point: Point, invert: bool) -> Any:
        """Return a field's values at levels or, if ``invert``, the levels of values."""
        found, coordinates, factor, is_one_point = self.grid.locate(point)
        reader = found.reader(field)
        read = reader.probabilities if invert else reader.values
        if invert:
            query = query / factor
            factor = 1.0
        if is_one_point and isinstance(query, float):
            return float(read(np.array([coordinates], float), np.array([[query]]))[0, 0] * factor)

        shape = np.broadcast_shapes(*map(np.shape, (query, *point.values())))
        answers = _read_many(reader, coordinates, _flat(query, shape), shape, invert).reshape(shape)
        return _as_float_or_array(answers if invert else answers * factor)


def _read_many(
    reader: CurveReader,
    coordinates: list[Any],
    queries: Array,
    shape: tuple[int, ...],
    invert: bool,
) -> Array:
    """Answer each query at its own point, in the fastest way that the points allow."""
    *others, last = coordinates
    only_last_varies = not any(map(np.ndim, others))
    can_sweep = only_last_varies and len(queries) >= MANY
    if can_sweep and isinstance(reader, Surface) and reader.can_sweep:
        sweep = sweep_of(reader, tuple(map(float, others)))
        read_along = sweep.probabilities if invert else sweep.values
        return read_along(_flat(last, shape), queries)

    read = reader.probabilities if invert else reader.values
    if only_last_varies and not np.ndim(last):  # one curve serves every query
        return read(np.array([coordinates], float), queries[None])
    points = np.empty((*shape, len(coordinates)))
    for i, coordinate in enumerate(coordinates):
        points[..., i] = coordinate
    return read(points.reshape(-1, len(coordinates)), queries[:, None])


def _flat(values: Any, shape: tuple[int, ...]) -> Array:
    """Return values broadcast to a shape and flattened, as the kernels are compiled for them."""
    if np.shape(values) != shape:
        values = np.broadcast_to(values, shape)
    flat: Array = np.require(values, float, ["C", "WRITEABLE"]).ravel()
    return flat


def _as_float_or_array(values: Any) -> Any:
    return values if np.ndim(values) else float(values)
