"""A table as a file of Python or R that needs no mcengine."""

import json
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core.axes import show
from .._core.files import PathLike, check_writable, write_atomically
from .._report.standalone import LANGUAGES, write_standalone
from .exported import ExportedPart
from .grid import OutsideTable
from .law import TabulatedLaw
from .lengths.extension import LONGEST

#: The most that a p-value may differ from the table's: outright, and as a share of one below 0.01.
_ABSOLUTE_TOLERANCE = 0.001
_RELATIVE_TOLERANCE = 0.03
#: How many points an export is tried at, and how many levels at each.
_TRIED_POINTS = 120
_TRIED_LEVELS = 25
#: A file of more characters than this gets a warning.
_LARGE = 1_000_000


def export(law: TabulatedLaw, path: PathLike, method: str, chosen: Mapping[str, Any]) -> None:
    """Write the file, with as few digits as keep its p-values well within the tolerance."""
    target = check_writable(path)
    language = LANGUAGES.get(Path(path).suffix.lower())
    if language is None:
        raise ValueError(f"an export's name must end in .py or .R, not {Path(path).name!r}")
    part = ExportedPart.choose(law, method, chosen)
    for precision in (1e-4, 1e-5, 1e-6, 1e-8, 1e-12):
        constants, slices = part.contents(precision)
        try:
            absolute, relative = _measure(part, write_standalone("Python", [], constants, slices))
        except TypeError as error:
            raise ValueError(f"{law.statistic.name} cannot be exported: {error}") from error
        if absolute <= _ABSOLUTE_TOLERANCE / 2 and relative <= _RELATIVE_TOLERANCE / 2:
            break
    else:
        raise ValueError(f"an export of this table would miss its p-values by {absolute:.2g}")

    header = _header(part, language, absolute, relative)
    text = write_standalone(language, header, constants, slices)
    write_atomically(target, [text.encode()])
    if len(text) > _LARGE:
        message = f"{path} has {len(text) / 1e6:.1f} MB"
        if narrowable := [name for name in part.axes_with_several_values() if name != "n"]:
            message += f"; give a value of {' or '.join(narrowable)} for a smaller one"
        warnings.warn(message, stacklevel=3)


def _measure(part: ExportedPart, code: str) -> tuple[float, float]:
    """Run the Python form against the table. Return its worst absolute and relative errors."""
    exported: dict[str, Any] = {}
    exec(code, exported)  # our own template; a table's text is in it only as quoted strings
    law = part.law
    rng = np.random.default_rng(1)
    ends = law.contents.alphas[[0, -1]]
    lowest, highest = np.log(ends / (1 - ends))
    absolute = relative = 0.0
    for trial in range(_TRIED_POINTS):
        point = _random_point(part, trial, rng)
        levels = 1 / (1 + np.exp(-rng.uniform(lowest, highest, _TRIED_LEVELS)))
        try:
            values = np.ravel([each.smooth(part.field, levels, point) for each in law.parts])
            expected = law.pvalue(part.field, values, point)
        except OutsideTable:  # a jump in the law, or an atom that moves
            continue
        gaps = np.abs(exported["pvalue"](values, **point) - expected)
        absolute = np.max(gaps, initial=absolute)
        relative = np.max(gaps / expected, where=expected < 0.01, initial=relative)
    return float(absolute), float(relative)


def _random_point(part: ExportedPart, trial: int, rng: np.random.Generator) -> dict[str, Any]:
    """Draw a point: on the nodes in even trials, and between them in odd ones."""
    point = dict(part.labels[int(rng.integers(len(part.labels)))])
    for name, (low, high) in part.ranges.items():
        nodes = [low, *(node for node in part.law.axes[name] if low < node < high), high]
        below = rng.integers(len(nodes) - 1)
        share = rng.random()
        if high == LONGEST and trial % 4 == 1:
            share **= 10  # or else no length would be near the table's last
        if trial % 2 and nodes[below + 1] == math.inf:
            value = nodes[below] / share
        elif trial % 2:
            value = nodes[below] + share * (nodes[below + 1] - nodes[below])
        else:
            value = rng.choice(nodes)
        point[name] = round(value) if part.law.grid.axis[name].integer else float(value)
    return point


def _header(part: ExportedPart, language: str, absolute: float, relative: float) -> list[str]:
    law = part.law
    held = law.contents
    needs = "base R" if language == "R" else "NumPy"
    statistic = f"Statistic: {law.statistic.name}, {law.tail}"
    if not law.two_sided:
        statistic += " tail"
    if part.field == "calibrated":
        statistic += f", calibrated for its own estimate of {law.nuisance}"
    bounds = " and ".join(map(show, law.pvalue_range))
    lines = [
        # A user's text comes after the two lines in which Python looks for an encoding.
        f"P-values and critical values from a simulated table. This file needs only {needs}.",
        "",
        statistic,
        "  pvalue(value, n, ...) and critical_value(alpha, n, ...) take the other axes by name.",
        "",
        "Axes; one with a single value may be left out, and a point outside them is refused:",
        *(f"  {name}: {span}" for name, span in _axes_in_words(part, language).items()),
        f"A statistic past the table gets the nearer of the bounds {bounds}.",
    ]
    if tail_note := held.recipe.get("tail_note"):
        lines.append(tail_note)
    if held.steps:
        lines.append("The law has ties, so reject only strictly beyond a critical value.")
    lines += [
        "",
        f"Measured error: at {_TRIED_POINTS} random points, these numbers and this method gave "
        f"p-values within {absolute:.1e} of the table's, and within {relative:.2%} of those "
        "below 0.01. The table's own Monte Carlo error at p = 0.05 is "
        f"{math.sqrt(0.05 * 0.95 / held.replications):.1e}.",
        "",
        f"Simulated by mcengine {held.versions.get('mcengine')} with seed {held.recipe['seed']} "
        f"and {held.replications:,} replications. The recipe:",
    ]
    for name, value in (held.recipe | held.recipe["axes"]).items():
        if name not in ("axes", "identity") and value is not None:
            lines.append(f"  {name} = {json.dumps(value)}")
    return lines


def _axes_in_words(part: ExportedPart, language: str) -> dict[str, str]:
    none = "NULL" if language == "R" else "None"
    spans = {}
    for name, (low, high) in part.ranges.items():
        spans[name] = show(low) if low == high else f"{show(low)} to {show(high)}"
    for name, labels in part.choices.items():
        spans[name] = ", ".join(none if label is None else json.dumps(label) for label in labels)
    last = part.law.axes["n"][-1]
    if part.has_limit:
        spans["n"] += ", or infinite"
    if part.ranges["n"][1] > last:
        spans["n"] += f"; past {last}, by a law fitted in n"
    return spans
