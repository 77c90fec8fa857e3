"""The numbers that an export holds, named as the templates of the export expect them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from .._core.axes import Point, grid_points, show
from .._core.layout import Array
from .._report.standalone import Function, TextBlock
from .contents import Contents
from .law import TabulatedLaw
from .lengths.extension import LONGEST
from .stored import ATOMS, NodeValues
from .views import select


@dataclass(frozen=True)
class ExportedPart:
    """The part of a table that is exported."""

    law: TabulatedLaw
    field: str
    #: The labels that are kept of each axis of labels, and the range of each numeric axis.
    choices: dict[str, tuple[Any, ...]]
    ranges: dict[str, tuple[Any, Any]]
    #: The labels of each slice that is kept.
    labels: Sequence[Point]

    @classmethod
    def choose(cls, law: TabulatedLaw, method: str, chosen: Mapping[str, Any]) -> ExportedPart:
        """Check what a user has chosen of each axis."""
        if "alpha" in chosen:
            raise ValueError("an export holds every level, so leave alpha out")
        grid = select(law, chosen)
        del grid["alpha"]
        first_point = {name: nodes[0] for name, nodes in grid.items()}
        for name in chosen:
            for value in grid[name]:
                law.grid.locate(first_point | {name: value})

        ranges = {name: (min(grid[name]), max(grid[name])) for name in law.grid.numeric}
        choices = {name: nodes for name, nodes in grid.items() if name not in ranges}
        labels = grid_points(choices)
        shortest, longest = ranges["n"]
        if "n" in chosen:
            ranges["n"] = (min(shortest, LONGEST), min(longest, LONGEST))
        elif law.serves(LONGEST):
            ranges["n"] = (shortest, LONGEST)
        # A file has one range of n, so it stops at the last node unless every surface fits.
        # A far tail is never extended.
        if law.contents.body_end or (
            law.grid.fitted and not _every_surface_fits(law, labels, ranges)
        ):
            last = law.axes["n"][-1]
            if ranges["n"][0] > last:
                raise ValueError(f"an export of this table cannot reach past n = {last:,}")
            ranges["n"] = (ranges["n"][0], min(ranges["n"][1], last))
        return cls(law, law.field(method), choices, ranges, labels)

    @property
    def has_limit(self) -> bool:
        """Whether the export serves an infinite n."""
        return self.ranges["n"][1] == LONGEST and self.law.serves(math.inf)

    @property
    def _needs_code_for_ties(self) -> bool:
        """Whether the file needs the code for ties, which also reads two tails apart."""
        return bool(self.law.contents.steps or self.law.tails)

    def axes_with_several_values(self) -> list[str]:
        """Name the axes that a caller of the export must give."""
        return [name for name, held in (self.ranges | self.choices).items() if len(set(held)) > 1]

    def contents(self, precision: float) -> tuple[dict[str, Any], list[Point]]:
        """Return the file's constants and slices. Rounding moves a p-value by ``precision``."""
        law = self.law
        nodes = dict(self._kept(law.parts[0], self.labels[0], self.field).nodes)
        if "n" in nodes:
            nodes["n"] = tuple(map(int, nodes["n"]))
        several = self.axes_with_several_values()
        all_axes = self.ranges | self.choices
        defaults = {name: held[0] for name, held in all_axes.items() if name not in several}
        for name, label in law.grid.defaults.items():
            if label in self.choices.get(name, ()):
                defaults[name] = label
        jumps: dict[str, tuple[float, float]] = {}
        for labels in self.labels:
            jumps |= self._jumps(labels, nodes)
        constants = {
            "TAIL": law.tail,
            "P_RANGE": law.pvalue_range,
            "HAS_LIMIT": self.has_limit,
            "RANGES": self.ranges,
            "INTEGERS": [name for name in self.ranges if law.grid.axis[name].integer],
            "CHOICES": self.choices,
            "DEFAULTS": defaults,
            "JUMPS": jumps,
            "NODES": nodes,
            "LEVELS": law.contents.alphas.tolist(),
        }
        if self._needs_code_for_ties:
            constants["BODY_END"] = law.contents.body_end
            constants["CALIBRATED"] = self.field == "calibrated"
        return constants, [self._slice(labels, precision) for labels in self.labels]

    def _slice(self, labels: Point, precision: float) -> Point:
        """Return a slice's entry. Of a law with two tails, the upper one's holds the lower's."""
        entry = self._curves(self.law.parts[-1], labels, precision)
        if self.law.tails:
            entry["lower"] = self._curves(self.law.tails[0], labels, precision)
        if self.law.contents.steps and self.field == "critical_values":
            entry["ties"] = self._tallies(labels, precision)
        return entry

    def _curves(self, law: TabulatedLaw, labels: Point, precision: float) -> dict[str, Any]:
        """Return one set of curves, with what is needed to interpolate them."""
        found = law.grid.slice_at(labels)
        logged = found.stored.is_logged(found.at_all_lengths(self.field).values)
        held = self._kept(law, labels, self.field)
        cells = list(product(*held.nodes.values()))
        curves = _as_text(held.values.reshape(len(cells), -1), law.contents, logged, precision)
        lines = [
            f"{' '.join(map(show, cell))}  {curve}"
            for cell, curve in zip(cells, curves, strict=True)
        ]

        def coordinate(name: str, point: Point) -> Any:
            axis = law.grid.axis[name]
            if axis.jump(labels) and name not in self._jumps(labels, held.nodes):
                return point[name]  # the same as `locate` short of the jump, and simpler to read
            return axis.locate({**labels, **point})

        def factor(point: Point) -> Any:
            if law.contents.whole is not None:  # only the statistic has one, and not its curve
                return 1.0
            return law.statistic.factor({**labels, **point})

        names = list(self.ranges)
        entry: dict[str, Any] = {
            "labels": labels,
            "logged": logged,
            "sign": law.sign,
            "places": Function(names, lambda point: [coordinate(k, point) for k in held.nodes]),
            "factor": Function(names, factor),
            "curves": TextBlock(lines),
        }
        if self._needs_code_for_ties:
            entry["whole"] = self.field == "critical_values" and found.stored.is_of_whole_numbers
            entry["ties"] = []
            entry["atoms"] = []
        if law.contents.steps:
            atoms, _ = found.stored.atoms
            entry["atoms"] = atoms.tolist()
            if len(atoms):
                rows = self._kept(law, labels, ATOMS).values.reshape(len(cells), -1)
                entry["columns"] = TextBlock([" ".join(f"{v:.12g}" for v in row) for row in rows])
        return entry

    def _tallies(self, labels: Point, precision: float) -> list[Any]:
        """List each node that has ties, with its tally."""
        law = self.law.parts[0]
        first_point = {name: nodes[0] for name, nodes in law.axes.items()}
        tallies = []
        for node in grid_points(self._kept(law, labels, self.field).nodes):
            for steps, _ in law.tied_nodes({**first_point, **labels, **node}, ()):
                lines = [" ".join(map(_tally_entry, row)) for row in steps.thinned(3 * precision)]
                tallies.append([tuple(node.values()), TextBlock(lines)])
        return tallies

    def _jumps(self, labels: Point, nodes: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
        """Return the jumps in the law that the nodes reach."""
        jumps = {}
        for name in nodes:
            jump = self.law.grid.axis[name].jump(labels)
            if jump and nodes[name][-1] > jump[0]:
                jumps[name] = jump
        return jumps

    def _kept(self, law: TabulatedLaw, labels: Point, field: str) -> NodeValues:
        """Return a slice's field, at the nodes that interpolation needs within our ranges."""
        held = law.grid.slice_at(labels).at_all_lengths(field)
        needed = {name: self._needed_nodes(name, nodes) for name, nodes in held.nodes.items()}
        nodes = {name: held.nodes[name][needed[name]] for name in needed}
        return NodeValues(field, nodes, held.values[tuple(needed.values())])

    def _needed_nodes(self, name: str, nodes: tuple[Any, ...]) -> slice:
        low, high = self.ranges[name]
        grid = self.law.grid
        moves_with_n = grid.axis[name].place and name != "n" and name not in grid.of_null
        if moves_with_n or high == LONGEST:
            return slice(None)  # which nodes are near depends on n, or the limit is needed
        if low == high and low in nodes:
            return slice(nodes.index(low), nodes.index(low) + 1)
        # A cubic needs two nodes on each side.
        first = int(np.searchsorted(nodes, low, "right"))
        last = int(np.searchsorted(nodes, high))
        return slice(max(first - 2, 0), last + 2)


def _every_surface_fits(
    law: TabulatedLaw, labels: Sequence[Point], ranges: Mapping[str, tuple[Any, Any]]
) -> bool:
    values = [
        [low, high, *(node for node in law.axes[name] if low < node < high)]
        for name, (low, high) in ranges.items()
    ]
    everywhere = dict(zip(ranges, np.ix_(*values), strict=True))
    slices = [part.grid.slice_at(each) for part in law.parts for each in labels]
    return not any(found.objection(everywhere) for found in slices)


def _as_text(curves: Array, held: Contents, logged: bool, precision: float) -> list[str]:
    """Write curves[row, alpha] with the digits that move a p-value by under ``precision``."""
    shares = np.diff(held.alphas)
    steps = np.abs(np.diff(np.log(curves) if logged else curves))
    # Quantiles with few draws between them may cross between nodes. They are then kept apart by a
    # thousandth of their step at some node nearby, and the curve between them is flatter still.
    least = np.min(steps, axis=0, where=steps > 0, initial=1e300)
    flattest = (1e-3 * least / np.maximum(steps, least)) ** 2
    steps *= np.where(held.replications * shares < 400, flattest, 1.0)

    # A value may be rounded by what the finer of its two segments allows.
    allowed = steps * (precision / np.maximum(shares, 0.01))
    allowed = np.pad(allowed, [(0, 0), (1, 1)], "edge")
    allowed = np.minimum(allowed[:, :-1], allowed[:, 1:])
    sizes = 1.0 if logged else np.abs(curves)
    digits = np.ceil(np.log10(np.clip(sizes / np.maximum(allowed, 1e-300), 1, 1e17))) + 1
    digits = np.clip(digits, 4 if logged else 1, 17).astype(int)

    lines = []
    for values, counts in zip(curves.tolist(), digits.tolist(), strict=True):
        lines.append(" ".join(f"{v:.{count}g}" for v, count in zip(values, counts, strict=True)))
    return lines


def _tally_entry(value: float) -> str:
    """Write an entry of a tally, more finely than ties are told apart."""
    return f"{value:.17g}" if value % 1 == 0 else f"{value:.13g}"
