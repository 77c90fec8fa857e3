"""Reading a table: critical values and p-values, in any tail, with or without ties."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point
from .._core.layout import Array
from .atoms import Atoms
from .contents import Contents, open_grid
from .grid import Grid, OutsideTable, as_numbers
from .steps import Steps


class Law:
    """The null law that a table holds. `Table` is its public face."""

    def __init__(self, contents: Contents, source: str | None = None) -> None:
        self.contents, self.source = contents, source
        self.grid = Grid(contents, f"the table {source}" if source else "the table")
        self.statistic, self.axes = self.grid.statistic, self.grid.axes
        self.tail: str = contents.recipe["tail"]
        self.two_sided = self.tail == "two-sided"
        #: What to call the two ends of a pair, beside the axes.
        self.side_name = next(k for i in count() if (k := "side" + "_" * i) not in self.axes)
        low, high = float(contents.alphas[0]), float(contents.alphas[-1])
        self.pvalue_range = (2 * low, 1.0) if self.two_sided else (low, high)

    def __reduce__(self) -> tuple[Any, ...]:
        return Law, (self.contents, self.source)

    def field(self, method: str) -> str:
        """Return the array that a method reads."""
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
        if (outside := (alphas < low) | (alphas > high)).any():
            raise ValueError(
                f"alpha = {alphas[outside][0]:g} is outside the table, whose alpha is {low:g} to "
                f"{high:g}"
            )
        return alphas

    @cached_property
    def tails(self) -> "tuple[Law, Law] | None":
        """The lower and the upper tail of a two-sided law with ties, each as a law of its own.

        With ties, P(X <= x) is not 1 - P(X >= x), so one curve cannot serve both tails.
        """
        held = self.contents
        if not (self.two_sided and held.steps):
            return None
        # The levels of a two-sided table are symmetric about a half.
        lower = replace(
            held,
            recipe=held.recipe | {"tail": "lower"},
            critical_values=held.critical_values[..., ::-1],
            standard_errors=held.standard_errors[..., ::-1],
            calibrated=None if held.calibrated is None else held.calibrated[..., ::-1],
        )
        upper = replace(held, recipe=held.recipe | {"tail": "upper"})
        return Law(lower, self.source), Law(upper, self.source)

    def notes(self, point: Point) -> list[str]:
        """Say what a reader of a p-value at these points should know."""
        return self.grid.rounding_notes(point) + self._extension_notes(point)

    def _extension_notes(self, point: Point) -> list[str]:
        """Say where the error of a response surface is large beside the law's own spread."""
        if not self.grid.fitted or not np.any(np.asarray(point["n"]) > self.axes["n"][-1]):
            return []
        for law in self.tails or (self,):
            levels = [(0.05, 0.025), (0.95, 0.975)] if law.two_sided else [(0.1, 0.05)]
            for doubled, level in levels:
                if level < law.contents.alphas[0]:
                    continue
                value = law.smooth("critical_values", level, point)
                gap = np.abs(value - law.smooth("critical_values", doubled, point))
                if np.any((law.smooth("smooth_errors", level, point) > gap) & (gap > 0)):
                    return [
                        f"This far past the table's last n of {self.axes['n'][-1]:,}, the error of "
                        "its response surface could double a p-value, or worse; build the table "
                        "with the n that you need."
                    ]
        return []

    def warn_of_rounding(self, point: Point) -> None:
        """Warn the caller of a public look-up, where a lone node rounds otherwise."""
        for note in self.grid.rounding_notes(point):
            warnings.warn(note, stacklevel=3)

    def warn_of_no_surface(self) -> None:
        """Warn whoever has built a table to extrapolate, where that will be refused."""
        everywhere = open_grid(
            {k: v for k, v in self.axes.items() if not self.grid.axis[k].choices}
        )
        if not self.grid.fitted:
            return
        for _, found in (pair for law in self.tails or (self,) for pair in law.grid.slices()):
            if reason := found.objection({**everywhere, "n": np.inf}):
                warnings.warn(
                    f"extrapolate found no response surface: {reason}. The table is whole, and "
                    f"refuses n past {self.axes['n'][-1]:,} wherever none fits",
                    stacklevel=4,
                )
                return

    def smooth(self, field: str, levels: Any, point: Point) -> Any:
        """Read a field at the table's own tail probabilities, with no regard to ties."""
        return self._read(field, levels, point, invert=False)

    def values(self, field: str, alpha: Any, point: Point) -> Any:
        """Read a field at levels. A two-sided table gives the pair (lower, upper)."""
        alpha = self.check_alpha(alpha)
        if self.tails:
            return tuple(tail._values(field, alpha / 2, point) for tail in self.tails)
        if self.two_sided:
            return self._values(field, 1 - alpha / 2, point), self._values(field, alpha / 2, point)
        return self._values(field, alpha, point)

    def pvalue(self, field: str, value: Any, point: Point) -> Any:
        """Return the p-value of a statistic, held within ``pvalue_range``."""
        if type(value) is not float or value != value:
            value = as_numbers("the statistic", value)
        return self.bound(self.probability(field, value, point))

    def probability(self, field: str, value: Any, point: Point) -> Any:
        """Return a p-value that is 0 past the table's one end, and infinite past the other."""
        if self.tails:
            lower, upper = (tail.probability(field, value, point) for tail in self.tails)
            p = np.minimum(2 * np.minimum(lower, upper), 1.0)
            return p if p.ndim else float(p)
        p = self._mark_ends(self._read(field, value, point, invert=True))
        if not self._steps:
            return p
        p = np.array(p)
        value = np.broadcast_to(value, p.shape)
        if atoms := self._atoms(point):
            p = atoms.correct_pvalues(p, self._sign * value, only_raise=field == "calibrated")
        if field == "critical_values":
            for steps, where in self.tied_nodes(point, p.shape):
                p[where] = steps.pvalue(value[where], self.tail)
        p = np.where(p < self.pvalue_range[0], 0.0, p)
        return p if p.ndim else float(p)

    @property
    def _sign(self) -> int:
        return -1 if self.tail == "lower" else 1

    def _atoms(self, point: Point) -> Atoms | None:
        """Return the atoms at some points, and refuse the points at which one is unreadable."""
        found, coordinates, _, _ = self.grid.locate(point)
        atoms = found.atoms(coordinates)
        if atoms and atoms.unreadable.any():
            place = self._sign * atoms.places[np.nonzero(atoms.unreadable)[-1][0], 0] + 0.0
            raise OutsideTable(
                f"the law of {self.statistic.name} has an atom at {place:.6g} that "
                "moves from node to node, or whose probability does not settle in n, so it "
                "cannot be read here; build the table at the point that you need"
            )
        return atoms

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
        if self.two_sided or self._steps:
            critical = [self.values(field, alpha, point) for alpha in alphas]
            return self.probability(field, value, point), critical
        found, coordinates, factor, _ = self.grid.locate(point)
        surface, points = found[field], np.array([coordinates], float)
        p = float(surface.probabilities(points, np.array([[value / factor]]))[0, 0])
        return self._mark_ends(p), (surface.values(points, np.array([alphas]))[0] * factor).tolist()

    def _mark_ends(self, p: Any) -> Any:
        if self.two_sided:
            p = np.round(2 * np.minimum(p, 1 - p), 12)
            return p if p.ndim else float(p)
        return (np.inf if p == 1 else p) if type(p) is float else np.where(p == 1, np.inf, p)

    def _values(self, field: str, level: Any, point: Point) -> Any:
        out = self.smooth(field, level, point)
        if field == "standard_errors" or not self._steps:
            return out
        # From here on, larger values are further out in the tail.
        outward = self._sign * np.array(out)
        level = np.broadcast_to(level, outward.shape)
        whole = self.whole and field == "critical_values"
        if whole:  # the last whole number that does not reach the smooth curve
            outward = np.ceil(outward - 1e-9) - 1
        if atoms := self._atoms(point):
            outward = atoms.correct_quantiles(outward, level, only_raise=field == "calibrated")
        out = np.array(self._sign * (np.floor(outward) if whole else outward) + 0.0)
        if field == "critical_values":
            for steps, where in self.tied_nodes(point, out.shape):
                out[where] = steps.quantiles(level[where], self.tail)
        return out if out.ndim else float(out)

    @property
    def _steps(self) -> dict[int, Steps]:
        return self.contents.steps

    @cached_property
    def whole(self) -> bool:
        """Whether every cell is a law of whole numbers."""
        tied = len(self._steps) == self.contents.cells
        return tied and all(steps.whole for steps in self._steps.values())

    def tied_nodes(self, given: Point, shape: tuple[int, ...]) -> Iterator[tuple[Steps, Array]]:
        """Yield the tally of each cell that some points lie on, and which points those are."""
        point, cell = self.grid.complete(given), np.zeros(shape)
        for name, nodes in self.axes.items():
            if isinstance(nodes[0], (str, bool)):
                index: Any = nodes.index(point[name])
            else:
                on = np.isclose(np.asarray(point[name])[..., None], nodes, 1e-12, 1e-12)
                index = np.where(on.any(axis=-1), on.argmax(axis=-1), np.nan)
            cell = cell * len(nodes) + index
        for each in self._steps.keys() & set(np.unique(cell).tolist()):
            yield self._steps[int(each)], cell == each

    def _read(self, field: str, query: Any, point: Point, invert: bool) -> Any:
        """Interpolate one field, past whose ends a probability is 0 or 1."""
        found, coordinates, factor, scalar = self.grid.locate(point)
        surface = found[field]
        read = surface.probabilities if invert else surface.values
        if invert:
            query, factor = query / factor, 1.0
        if scalar and isinstance(query, float):
            return float(read(np.array([coordinates], float), np.array([[query]]))[0, 0] * factor)
        shape = np.broadcast_shapes(*map(np.shape, (query, *point.values())))
        points = np.empty((*shape, len(coordinates)))
        for i, coordinate in enumerate(coordinates):
            points[..., i] = coordinate
        queries = np.array(np.broadcast_to(query, shape), order="C").reshape(-1, 1)
        out = read(points.reshape(-1, len(coordinates)), queries).reshape(shape) * factor
        return out if shape else float(out)
