"""A table as a file of Python or R that needs no mcengine."""

import json
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .._core.axes import Point, show
from .._core.files import PathLike, check_writable, write_atomically
from .._core.layout import Array
from .._report.standalone import LANGUAGES, Function, Rows, write_standalone
from .._statistics.axes import JUMP
from .contents import Contents
from .extension import LONGEST
from .grid import OutsideTable
from .law import Law
from .slices import Slice
from .views import select

#: The most that a p-value may differ from the table's: outright, and as a share below 0.01.
_TOLERANCE = (0.001, 0.03)
_TRIED_POINTS, _TRIED_LEVELS = 120, 25
_LARGE = 1_000_000


@dataclass(frozen=True)
class _Part:
    """What is exported of a table."""

    law: Law
    field: str
    choices: dict[str, tuple[Any, ...]]
    ranges: dict[str, tuple[Any, Any]]
    slices: Sequence[tuple[Point, Slice]]

    def kept(self, name: str, nodes: tuple[Any, ...]) -> slice:
        """Return the nodes that interpolation needs, within an axis's range."""
        low, high = self.ranges[name]
        if (name not in ("n", "d") and self.law.grid.axis[name].place) or high == LONGEST:
            return slice(None)  # which nodes are near depends on n, or the limit is needed
        if low == high and low in nodes:
            return slice(nodes.index(low), nodes.index(low) + 1)
        first, last = np.searchsorted(nodes, low, "right"), np.searchsorted(nodes, high)
        return slice(max(int(first) - 2, 0), int(last) + 2)


def _of_tail(law: Law, labels: Point) -> Slice:
    """Return a law's slice at these labels."""
    return next(found for own, found in law.grid.slices() if own == labels)


def _choose(law: Law, method: str, chosen: Mapping[str, Any]) -> _Part:
    if "alpha" in chosen:
        raise ValueError("an export holds every level, so leave alpha out")
    grid = {name: nodes for name, nodes in select(law, chosen).items() if name != "alpha"}
    choices = {name: nodes for name, nodes in grid.items() if law.grid.axis[name].choices}
    ranges = {name: (min(nodes), max(nodes)) for name, nodes in grid.items() if name not in choices}
    firsts = {name: nodes[0] for name, nodes in grid.items()}
    for name in chosen:
        for value in grid[name]:
            law.grid.locate(firsts | {name: value})
    slices = [pair for pair in law.grid.slices() if all(pair[0][k] in choices[k] for k in choices)]
    if "n" in chosen:
        ranges["n"] = min(ranges["n"][0], LONGEST), min(ranges["n"][1], LONGEST)
    elif law.serves(LONGEST):
        ranges["n"] = ranges["n"][0], LONGEST
    if law.grid.fitted:
        # A file has one range of n, so it stops at the last node unless every surface fits.
        spans = [
            [*ends, *(v for v in law.axes[k] if ends[0] < v < ends[1])]
            for k, ends in ranges.items()
        ]
        everywhere = dict(zip(ranges, np.ix_(*spans), strict=True))
        read = [_of_tail(tail, labels) for tail in law.tails or (law,) for labels, _ in slices]
        if any(found.objection(everywhere) for found in read):
            ranges["n"] = ranges["n"][0], law.axes["n"][-1]
    return _Part(law, law.field(method), choices, ranges, slices)


def _written(curves: Array, held: Contents, logged: bool, precision: float) -> list[str]:
    """Write curves[row, alpha] with the digits that move a p-value by under ``precision``."""
    shares, y = np.diff(held.alphas), np.log(curves) if logged else curves
    steps = np.abs(np.diff(y))
    # Quantiles with few draws between them may cross between nodes. They are then kept apart by a
    # thousandth of their step at some node nearby, and the curve between them is flatter still.
    least = np.min(steps, axis=0, where=steps > 0, initial=1e300)
    flattest = (1e-3 * least / np.maximum(steps, least)) ** 2
    steps *= np.where(held.replications * shares < 400, flattest, 1.0)
    steps *= precision / np.maximum(shares, 0.01)
    units = np.minimum(*(np.pad(steps, [(0, 0), ends], "edge") for ends in ((1, 0), (0, 1))))
    ratios = (1.0 if logged else np.abs(curves)) / np.maximum(units, 1e-300)
    digits = np.clip(np.ceil(np.log10(np.clip(ratios, 1, 1e17))) + 1, 1 + 3 * logged, 17)
    rows = zip(curves.tolist(), digits.astype(int).tolist(), strict=True)
    return [" ".join(f"{v:.{k}g}" for v, k in zip(*row, strict=True)) for row in rows]


def _step(value: float) -> str:
    """Write an entry of a tally, more finely than ties are told apart."""
    return f"{value:.17g}" if value % 1 == 0 else f"{value:.13g}"


def _entry(part: _Part, labels: Point, found: Slice, precision: float) -> tuple[Point, Point]:
    """Return the nodes that are kept, and a slice's entry, which may hold its two tails."""
    if not part.law.tails:
        return _slice(part, labels, found, precision)
    lower, upper = (
        _slice(replace(part, law=tail), labels, _of_tail(tail, labels), precision)
        for tail in part.law.tails
    )
    return upper[0], {**upper[1], "lower": {**lower[1], "ties": []}}


def _slice(part: _Part, labels: Point, found: Slice, precision: float) -> tuple[Point, Point]:
    """Return the nodes that are kept, and the entry of one set of curves."""
    law, (nodes, curves) = part.law, found.extended(part.field)
    logged, index = found.is_logged(curves), tuple(part.kept(*axis) for axis in nodes.items())
    nodes = {name: nodes[name][kept] for name, kept in zip(nodes, index, strict=True)}
    cells = list(product(*nodes.values()))
    lines = _written(curves[index].reshape(len(cells), -1), law.contents, logged, precision)

    def places(point: Point) -> list[Any]:
        jumps = "d" in nodes and nodes["d"][-1] > JUMP[0]
        axis, at = law.grid.axis, {**labels, **point}
        return [point[k] if k == "d" and not jumps else axis[k].locate(at) for k in nodes]

    entry: dict[str, Any] = {
        "labels": labels,
        "logged": logged,
        "sign": -1 if law.tail == "lower" else 1,
        "places": Function(list(part.ranges), places),
        "factor": Function(list(part.ranges), lambda at: law.statistic.factor({**labels, **at})),
        "curves": Rows(
            [f"{' '.join(map(show, c))}  {v}" for c, v in zip(cells, lines, strict=True)]
        ),
    }
    if law.contents.steps:
        atoms, columns = found.atom_columns
        entry["ties"] = []
        entry["atoms"] = atoms.tolist()
        if len(atoms):
            rows = columns[index].reshape(len(cells), -1)
            entry["columns"] = Rows([" ".join(f"{v:.12g}" for v in row) for row in rows])
    if part.field == "critical_values" and law.contents.steps:
        lone = {name: held[0] for name, held in law.axes.items()} | {**labels}
        points = (lone | dict(zip(nodes, cell, strict=True)) for cell in cells)
        tied = [
            (c, s) for c, at in zip(cells, points, strict=True) for s, _ in law.tied_nodes(at, ())
        ]
        entry["ties"] = [
            [cell, Rows([" ".join(map(_step, row)) for row in steps.thinned(3 * precision)])]
            for cell, steps in tied
        ]
    return nodes, entry


def _contents(part: _Part, precision: float) -> tuple[dict[str, Any], list[Point]]:
    law, ranges = part.law, part.ranges
    nodes, slices = zip(*(_entry(part, *pair, precision) for pair in part.slices), strict=True)
    constants = {
        "TAIL": law.tail,
        "P_RANGE": law.pvalue_range,
        "HAS_LIMIT": ranges["n"][1] == LONGEST and law.serves(math.inf),
        "RANGES": ranges,
        "INTEGERS": [name for name in ranges if law.grid.axis[name].integer],
        "CHOICES": part.choices,
        "DEFAULTS": {k: v[0] for k, v in (ranges | part.choices).items() if len(set(v)) == 1},
        "NODES": {k: [int(v) if k == "n" else v for v in held] for k, held in nodes[0].items()},
        "LEVELS": law.contents.alphas.tolist(),
    }
    if law.contents.steps:
        constants["CALIBRATED"] = part.field == "calibrated"
        constants["WHOLE_NUMBERS"] = law.whole and part.field == "critical_values"
    return constants, list(slices)


def _measure(part: _Part, code: str) -> tuple[float, float]:
    """Run the Python form against the table, on nodes and between them."""
    names: dict[str, Any] = {}
    exec(code, names)  # our own template; a table's text is in it only as quoted strings
    law, rng, worst = part.law, np.random.default_rng(1), np.zeros(2)
    logits = np.log(law.contents.alphas[[0, -1]] / (1 - law.contents.alphas[[0, -1]]))
    for i in range(_TRIED_POINTS):
        point = dict(part.slices[int(rng.integers(len(part.slices)))][0])
        for name, (low, high) in part.ranges.items():
            nodes = [low, *(v for v in law.axes[name] if low < v < high), high]
            j, share = (
                rng.integers(len(nodes) - 1),
                rng.random() ** (1 + 9 * (high == LONGEST) * (i % 4 == 1)),
            )
            value = nodes[j] + share * (nodes[j + 1] - nodes[j]) if i % 2 else rng.choice(nodes)
            point[name] = round(value) if law.grid.axis[name].integer else float(value)
        try:
            levels = 1 / (1 + np.exp(-rng.uniform(logits[0], logits[1], _TRIED_LEVELS)))
            values = np.ravel([t.smooth(part.field, levels, point) for t in law.tails or (law,)])
            theirs = law.pvalue(part.field, values, point)
        except OutsideTable:  # the jump in d, or an atom that moves
            continue
        gaps = np.abs(names["pvalue"](values, **point) - theirs)
        worst = np.maximum(worst, [gaps.max(), np.max(gaps / theirs * (theirs < 0.01))])
    return float(worst[0]), float(worst[1])


def _header(part: _Part, language: str, errors: tuple[float, float]) -> list[str]:
    law, held = part.law, part.law.contents
    spans = {
        k: f"{show(a)} to {show(b)}" if a != b else show(a) for k, (a, b) in part.ranges.items()
    }
    spans |= {name: ", ".join(map(json.dumps, nodes)) for name, nodes in part.choices.items()}
    if part.ranges["n"][1] > (last := law.axes["n"][-1]):
        limit = part.ranges["n"][1] == LONGEST and law.serves(math.inf)
        spans["n"] += ", or infinite" * limit + f"; past {last}, by a law fitted in n"
    needs = "base R" if language == "R" else "NumPy"
    recipe = {name: value for name, value in held.recipe.items() if name != "identity"}
    return [
        # A user's text comes after the two lines in which Python looks for an encoding.
        f"P-values and critical values from a simulated table. This file needs only {needs}.",
        "",
        f"Statistic: {law.statistic.name}, {law.tail}{' tail' * (not law.two_sided)}"
        + ", calibrated for its own estimate of d" * (part.field == "calibrated"),
        "  pvalue(value, n, ...) and critical_value(alpha, n, ...) take the other axes by name.",
        "",
        "Axes; one with a single value may be left out, and a point outside them is refused:",
        *(f"  {name}: {span}" for name, span in spans.items()),
        "A statistic past the table gets the nearer of the bounds "
        f"{' and '.join(map(show, law.pvalue_range))}.",
        *["The law has ties, so reject only strictly beyond a critical value."] * bool(held.steps),
        "",
        f"Measured error: at {_TRIED_POINTS} random points, these numbers and this method gave "
        f"p-values within {errors[0]:.1e} of the table's, and within {errors[1]:.2%} of those "
        "below 0.01. The table's own Monte Carlo error at p = 0.05 is "
        f"{math.sqrt(0.05 * 0.95 / held.replications):.1e}.",
        "",
        f"Simulated by mcengine {held.versions.get('mcengine')} with seed {held.recipe['seed']} "
        f"and {held.replications:,} replications. The recipe:",
        *(
            f"  {k} = {json.dumps(v)}"
            for k, v in (recipe | recipe.pop("axes")).items()
            if k != "axes" and v is not None
        ),
    ]


def export(law: Law, path: PathLike, method: str, chosen: Mapping[str, Any]) -> None:
    """Write the file, with as few digits as keep its p-values well within the tolerance."""
    target = check_writable(path)
    if (language := LANGUAGES.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"an export's name must end in .py or .R, not {Path(path).name!r}")
    part = _choose(law, method, chosen)
    for precision in (1e-4, 1e-5, 1e-6, 1e-8, 1e-12):
        contents = _contents(part, precision)
        try:
            errors = _measure(part, write_standalone("Python", [], *contents))
        except TypeError as error:
            raise ValueError(f"{law.statistic.name} cannot be exported: {error}") from error
        if all(error <= most / 2 for error, most in zip(errors, _TOLERANCE, strict=True)):
            break
    else:
        raise ValueError(f"an export of this table would miss its p-values by {errors[0]:.2g}")
    text = write_standalone(language, _header(part, language, errors), *contents)
    write_atomically(target, [text.encode()])
    if len(text) > _LARGE:
        several = [
            k for k, v in (part.ranges | part.choices).items() if len(set(v)) > 1 and k != "n"
        ]
        advice = f"; give a value of {' or '.join(several)} for a smaller one" * bool(several)
        warnings.warn(f"{path} has {len(text) / 1e6:.1f} MB{advice}", stacklevel=3)
