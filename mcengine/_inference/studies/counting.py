"""Counting a study's rejections, in the workers."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array, as_rows
from ..._simulation.experiment import Experiment
from ..._simulation.scheduler.checkpoint import State
from ..._statistics.definition import Definition
from ..bootstrap import rejects, resampling
from ..choice import NullLaw

#: Critical curves go to the workers on this many values of d, and are read linearly between them.
_PLACES = 951


@dataclass(frozen=True)
class Rule:
    """One test's critical scores[side, alpha, place], lower side first. A known d has one place."""

    point: int
    places: Array
    scores: Array
    #: The range of estimates that may be cut to ``places``.
    valid: tuple[float, float]

    @classmethod
    def of(
        cls,
        statistic: Definition,
        law: NullLaw,
        index: int,
        point: Point,
        alphas: tuple[float, ...],
    ) -> "Rule":
        """Read a law at the point, whose d is None if it is estimated."""
        places, valid = np.array([point["d"] or 0.0]), (-math.inf, math.inf)
        if point["d"] is None and "d" in law.table.axes:
            nodes = law.table.axes["d"]
            low, high = max(law.cut[0], nodes[0]), min(law.cut[1], nodes[-1])
            places = np.linspace(low, high, _PLACES)
            valid = low if low > law.cut[0] else -math.inf, high if high < law.cut[1] else math.inf
        values = law.table.values(law.field, np.array(alphas)[:, None], law.at(places))
        scores = np.array(values) / statistic.factor({**point, "d": places})
        never = np.full(scores.shape, 1e300)
        sides = {"upper": [-never, scores], "lower": [scores, never]}.get(statistic.tail, scores)
        # A score that differs from its critical value only by rounding is tied with it.
        slack = 1e-11 * np.abs(sides) * np.array([-1, 1])[:, None, None]
        return cls(index, places, sides + slack, valid)


class Rejections:
    """Collects rejections[process, test, alpha]."""

    def merge(self, state: State, part: State, start: int) -> None:
        state["rejections"] = state.get("rejections", 0) + part["rejections"]

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        raise NotImplementedError


@dataclass(frozen=True)
class ByTable(Rejections):
    """Compares scores with critical values."""

    rules: tuple[Rule, ...]

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        shape = (len(experiment.processes), len(self.rules), self.rules[0].scores.shape[1])
        counts, estimators = np.zeros(shape, np.int64), experiment.estimators()[1]
        for chunk in experiment.run(start, stop):
            for i, rule in enumerate(self.rules):
                d = chunk.estimates[:, estimators[rule.point]] if len(rule.places) > 1 else 0.0
                if np.min(d) < rule.valid[0] or np.max(d) > rule.valid[1]:
                    raise ValueError(
                        f"an estimate of d is outside the table, whose d is {rule.places[0]:g} to "
                        f"{rule.places[-1]:g}; widen the table, or give d"
                    )
                scores = chunk.scores[:, rule.point]
                for j, curves in enumerate(rule.scores.swapaxes(0, 1)):
                    low, high = (np.interp(d, rule.places, curve) for curve in curves)
                    counts[:, i, j] += ((scores < low) | (scores > high)).sum(axis=1)
        return {"rejections": counts}


@dataclass(frozen=True)
class ByResampling(Rejections):
    """Gives each series a bootstrap of its own."""

    d: float | None
    alphas: tuple[float, ...]
    resamples: int

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        counts = np.zeros((*experiment.shape, len(self.alphas)), np.int64)
        for first in range(start, stop, experiment.batch):
            end = min(first + experiment.batch, stop)
            scores = next(experiment.run(first, end)).scores
            for i, paths in experiment.paths(first, end):
                for r, x in enumerate(as_rows(paths)[: end - first]):
                    seed = (experiment.seed << 32) + first + r
                    for j, point in enumerate(experiment.points):
                        own = resampling(
                            experiment.statistic, x, {"n": len(x), **point}, self.d, seed
                        )
                        counts[i, j] += rejects(own, scores[i, j, r], self.resamples, self.alphas)
        return {"rejections": counts}
