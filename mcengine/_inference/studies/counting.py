"""The accumulators of a study of tests, which count rejections."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array
from ..._simulation.accumulator import Accumulator, State
from ..._simulation.experiment import Chunk, Experiment
from ..._simulation.recipe import PRECISION_CAP
from ..bootstrap import rejects, resampling
from ..law import CriticalRegion


@dataclass(frozen=True)
class Rejections(Accumulator):
    """Counts rejections[process, test, alpha].

    Attributes
    ----------
    most : int
        The most series that may be drawn.
    precision : float, optional
        The Monte Carlo error that every rate must reach.
    """

    alphas: tuple[float, ...]
    most: int
    precision: float | None

    def replications_needed(self, experiment: Experiment, state: State, count: int) -> float:
        if self.precision is None:
            return count
        rate = (state["rejections"] + 1) / (count + 2)  # so that a rate of 0 does not look exact
        needed = float(np.max(rate * (1 - rate))) / max(self.precision, 1e-9) ** 2
        if needed <= count:
            return count
        if count < self.most and self.most >= PRECISION_CAP:
            self._require_reachable(self.precision, state, count)
        return 1.05 * needed

    def _require_reachable(self, precision: float, state: State, count: int) -> None:
        """Refuse a precision that would be missed, even if the rates so far are unlucky."""
        rarer = np.minimum(state["rejections"], count - state["rejections"]).max()
        rate = max(math.sqrt(rarer) - 2, 0) ** 2 / count  # four standard errors lower
        best = max(math.sqrt(rate * (1 - rate) / self.most), 1 / self.most)
        if precision < best:
            raise ValueError(
                f"precision {precision:g} cannot be reached: {self.most:,} series would leave an "
                f"error of at least {best:.2g}. Ask for less, or give the replications to stop at"
            )


@dataclass(frozen=True)
class RejectionsByTable(Rejections):
    """Compares scores with critical values."""

    #: For each test, the point whose scores it judges, and its critical region.
    tests: tuple[tuple[int, CriticalRegion], ...]

    def empty(self, experiment: Experiment) -> State:
        shape = (len(experiment.processes), len(self.tests), len(self.alphas))
        return {"rejections": np.zeros(shape, np.int64)}

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        _, estimator_of_point = experiment.estimations()
        for i, (point, region) in enumerate(self.tests):
            estimates = None
            if region.estimated_axis is not None:
                estimates = chunk.estimates[:, estimator_of_point[point]]
            rejected = region.rejects(chunk.scores[:, point], estimates)
            state["rejections"][:, i] += rejected.sum(axis=-1).T


@dataclass(frozen=True)
class RejectionsByBootstrap(Rejections):
    """Gives each series a bootstrap of its own. There is one test for each point."""

    known: Point
    resamples: int

    def empty(self, experiment: Experiment) -> State:
        return {"rejections": np.zeros((*experiment.shape, len(self.alphas)), np.int64)}

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        stop = chunk.first + chunk.scores.shape[-1]
        for first in range(chunk.first, stop, experiment.batch_size):
            end = min(first + experiment.batch_size, stop)
            for process, batch in experiment.batches(first, end):
                for r, x in enumerate(batch.rows()[: end - first], first):
                    scores = chunk.scores[process, :, r - chunk.first]
                    state["rejections"][process] += self._judge(experiment, x, scores, r)

    def _judge(self, experiment: Experiment, x: Array, scores: Array, replication: int) -> Array:
        """Return whether one series is rejected, as out[point, alpha]."""
        seed = (experiment.seed << 32) + replication
        rejected = []
        for options, score in zip(experiment.points, scores, strict=True):
            point = {"n": len(x), **options, **self.known}
            resamples = resampling(experiment.statistic, x, point, seed)
            rejected.append(rejects(resamples, score, self.resamples, self.alphas))
        return np.array(rejected)
