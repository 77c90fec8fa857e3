"""The null law of each length in a screen, from few simulations."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.layout import Array
from ..._statistics.definition import Definition
from ..._tables.grid import OutsideTable
from ..choice import NullLaw, Unsimulated, null_law
from ..question import Question

#: The ratio of neighbouring nodes. A statistic that grows as n² is then read to about 0.2%.
_STEP = 1.3
#: A length that this share of the series have is simulated itself.
_COMMON = 0.25


def null_laws(question: Question, lengths: Array) -> dict[int, NullLaw | ValueError]:
    """Return the law of each length, or why it has none."""
    test, laws = question.test, dict[int, NullLaw | ValueError]()
    distinct, counts = np.unique(lengths, return_counts=True)
    shared = []
    for n, count in zip(distinct.tolist(), counts, strict=True):
        alone = count >= _COMMON * len(lengths)
        laws[n] = law = _law(question, n, {} if alone else None)
        if isinstance(law, Unsimulated):
            shared.append(n)
    for run in _runs(shared):
        count = math.ceil(math.log(run[-1] / run[0]) / math.log(_STEP)) + 1
        nodes = np.geomspace(run[0], run[-1], max(count, 3)).round().astype(int).tolist()
        if len(run) <= len(nodes):
            laws |= {n: _law(question, n, {}) for n in run}
            continue
        point = {"n": run[0], **question.chosen}
        grid = {
            axis.name: _around(test, axis, point, nodes, run)
            for axis in test.axes
            if axis.place and axis.name in point
        }
        for n, law in _between(_law(question, run[0], {"n": nodes, **grid}), run).items():
            laws[n] = _law(question, n, {}) if _cannot_be_read(question, law) else law
    return laws


def _law(question: Question, n: int, grid: dict[str, list[Any]] | None) -> NullLaw | ValueError:
    """Find one law. ``grid`` is as in `Request`."""
    nodes = None if grid is None else tuple((name, tuple(each)) for name, each in grid.items())
    try:
        point = {"n": n, **question.chosen}
        return null_law(question.test, point, replace(question.request, nodes=nodes))
    except ValueError as error:
        return error


def _cannot_be_read(question: Question, law: NullLaw | ValueError) -> bool:
    """Say whether a shared simulation refuses a length between its nodes, as one with atoms may."""
    if isinstance(law, ValueError):
        return False
    d = law.table.axes.get("d", [0.0])[0] if question.request.d is None else question.request.d
    try:
        law.table.values(law.field, 0.5, law.at(d))
    except OutsideTable:
        return True
    return False


def _runs(lengths: list[int]) -> Iterator[list[int]]:
    """Cut rising lengths wherever they jump, since no nodes are needed in between."""
    start = 0
    for i, n in enumerate(lengths, 1):
        if i == len(lengths) or lengths[i] > n * _STEP**2:
            yield lengths[start:i]
            start = i


def _around(
    test: Definition, axis: Axis, point: Point, nodes: list[int], run: list[int]
) -> list[Any]:
    """Return an option's value with one on each side, where a law follows [n tau] / n and not tau.

    They reach, at every node, past what the value rounds to at any length.
    """
    value, values = point[axis.name], [point[axis.name]]
    places = [axis.locate({**point, "n": n}) for n in run]
    for side, end in (-1, min(places)), (1, max(places)):
        reached = value
        with suppress(ValueError), np.errstate(all="ignore"):
            for step in np.append(0, np.geomspace(0.005, 0.64, 22)):
                trial = {**point, axis.name: axis.check(round(value * (1 + side * step), 9))}
                test.check(trial)
                reached = trial[axis.name]
                if all(side * (axis.locate({**trial, "n": n}) - end) >= 0 for n in nodes):
                    break
        values.append(reached)
    return sorted(set(values))


def _between(law: NullLaw | ValueError, run: list[int]) -> dict[int, NullLaw | ValueError]:
    """Read one simulation at each length of a run."""
    if isinstance(law, ValueError):
        return dict.fromkeys(run, law)
    nodes = ", ".join(map(str, law.table.axes["n"]))
    note = (
        f"The null of {len(run):,} lengths was simulated at n = {nodes} and interpolated, so a "
        "single test of such a series can differ by about the Monte Carlo error."
    )
    law = replace(law, notes=(*law.notes, note))
    return {n: replace(law, point={**law.point, "n": n}) for n in run}
