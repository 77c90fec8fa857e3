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
from ..choice import Unsimulated, choose_law
from ..finished import FinishedLaw
from ..law import Law
from ..question import Question
from ..table_law import TableLaw

#: The ratio of neighbouring nodes. A statistic that grows as n² is then read to about 0.2%.
_STEP = 1.3
#: A length that this share of the series have is simulated itself.
_COMMON = 0.25

#: For each length, its law or the reason why it has none.
type LawsByLength = dict[int, Law | ValueError]


def laws_by_length(question: Question, lengths: Array) -> LawsByLength:
    """Find the law of each length. Rare lengths that no table covers share a simulation."""
    distinct, counts = np.unique(lengths, return_counts=True)
    if question.test.returns != "statistic":
        test = question.test
        return {n: FinishedLaw(test, question.point(n), question.alpha) for n in distinct.tolist()}
    laws: LawsByLength = {}
    for n, count in zip(distinct.tolist(), counts, strict=True):
        laws[n] = _law(question, n, may_simulate=bool(count >= _COMMON * len(lengths)))
    rare = [n for n, law in laws.items() if isinstance(law, Unsimulated)]
    for neighbours in _neighbourhoods(rare):
        laws |= _laws_of_neighbours(question, neighbours)
    return laws


def _law(question: Question, n: int, **changes: Any) -> TableLaw | ValueError:
    """Find one law, with some changes to the question's request."""
    try:
        return choose_law(question.test, question.point(n), replace(question.request, **changes))
    except ValueError as error:
        return error


def _neighbourhoods(lengths: list[int]) -> Iterator[list[int]]:
    """Cut rising lengths wherever they jump, since no nodes are needed in between."""
    start = 0
    for i, n in enumerate(lengths, 1):
        if i == len(lengths) or lengths[i] > n * _STEP**2:
            yield lengths[start:i]
            start = i


def _laws_of_neighbours(question: Question, lengths: list[int]) -> LawsByLength:
    """Simulate at a few nodes and interpolate, unless the lengths are as few as the nodes."""
    count = math.ceil(math.log(lengths[-1] / lengths[0]) / math.log(_STEP)) + 1
    nodes = np.geomspace(lengths[0], lengths[-1], max(count, 3)).round().astype(int).tolist()
    if len(lengths) <= len(nodes):
        return {n: _law(question, n) for n in lengths}
    point = question.point(lengths[0])
    grid = {"n": tuple(nodes)}
    for axis in question.test.axes:
        if axis.place and axis.name in point:
            grid[axis.name] = _nodes_around(question.test, axis, point, nodes, lengths)
    law = _law(question, lengths[0], nodes=tuple(grid.items()))
    if isinstance(law, ValueError):
        return dict.fromkeys(lengths, law)
    simulated_at = ", ".join(map(str, law.table.axes["n"]))
    law = law.with_notes(
        f"The null of {len(lengths):,} lengths was simulated at n = {simulated_at} and "
        "interpolated, so a single test of such a series can differ by about the Monte Carlo error."
    )
    laws: LawsByLength = {}
    for n in lengths:
        laws[n] = between_nodes = law.at_length(n)
        try:
            between_nodes.probe()
        except OutsideTable:  # a law with atoms may not be read between its nodes
            laws[n] = _law(question, n)
    return laws


def _nodes_around(
    test: Definition, axis: Axis, point: Point, nodes: list[int], lengths: list[int]
) -> tuple[Any, ...]:
    """Return an option's value with one on each side, where a law follows [n tau] / n and not tau.

    At every node of n, they reach past what the value rounds to at any of the lengths.
    """
    value = point[axis.name]
    values = {value}
    places = [axis.locate({**point, "n": n}) for n in lengths]
    for side, end in (-1, min(places)), (1, max(places)):
        reached = value
        with suppress(ValueError), np.errstate(all="ignore"):  # stop at the last valid value
            for step in np.append(0, np.geomspace(0.005, 0.64, 22)):
                trial = {**point, axis.name: axis.check(round(value * (1 + side * step), 9))}
                test.check(trial)
                reached = trial[axis.name]
                if all(side * (axis.locate({**trial, "n": n}) - end) >= 0 for n in nodes):
                    break
        values.add(reached)
    return tuple(sorted(values))
