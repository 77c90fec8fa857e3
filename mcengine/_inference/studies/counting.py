"""The accumulators of a study of tests, which count rejections."""

import math
from collections.abc import Sequence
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
class LevelBand:
    """Levels a little under and over each alpha, which measure the error of a simulated null.

    A critical value from R draws cuts off a true share of the null that has the variance
    a (1 - a) / R, where a is the level of its tail. The rate at which a study rejects moves with
    that share, and its slope is read from the series that are rejected at ``looser`` but not at
    ``stricter``.
    """

    stricter: Array
    looser: Array
    #: The standard deviation of a tail's true share, over the band's width in that tail.
    weight: Array
    #: Minus the correlation of the two tails' true shares.
    opposition: Array

    @classmethod
    def around(
        cls,
        alphas: Sequence[float],
        tail: str,
        draws: int | Array,
        ends: tuple[float, float],
        has_ties: bool,
    ) -> LevelBand:
        """Return the band for a null of so many draws, which tells the levels within ``ends``."""
        sides = 2 if tail == "two-sided" else 1
        levels = np.array(alphas)
        share = levels / sides
        deviation = np.sqrt(share * (1 - share) / draws)
        reach = sides * deviation
        if not has_ties:  # a wider band gives a steadier slope, but would take in distant steps
            reach = np.maximum(2 * reach, 0.1 * np.minimum(levels, 1 - levels))
        stricter = np.maximum(levels - reach, ends[0])
        looser = np.minimum(levels + reach, ends[1])
        weight = sides * deviation / np.maximum(looser - stricter, 1e-300)
        return cls(stricter, looser, weight, share / (1 - share))

    def variance(self, inside: Array) -> Array:
        """Return the variance of rates, from the shares inside[..., side, alpha] of the band."""
        lower, upper = np.moveaxis(inside * self.weight, -2, 0)
        variance: Array = lower**2 + upper**2 - 2 * self.opposition * lower * upper
        return np.maximum(variance, 0)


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

    def null_variance(self, state: State, count: int) -> Array:
        """Return the variance that each rate owes to the error of its critical values."""
        return np.zeros(state["rejections"].shape)

    def replications_needed(self, experiment: Experiment, state: State, count: int) -> float:
        if self.precision is None:
            return count
        rate = (state["rejections"] + 1) / (count + 2)  # so that a rate of 0 does not look exact
        allowed = max(self.precision, 1e-9) ** 2
        left = allowed - self.null_variance(state, count)
        # Where the null takes all that is allowed, or nearly, more series cannot make up for it.
        left = np.where(left > 0, np.maximum(left, allowed / 10), allowed)
        needed = float(np.max(rate * (1 - rate) / left))
        if needed <= count:
            return count
        if count < self.most and self.most >= PRECISION_CAP:
            self._require_reachable(self.precision, state, count)
        # The null's share is itself a rough estimate at first, so it is neared in steps.
        without_null = float(np.max(rate * (1 - rate))) / allowed
        return 1.05 * min(needed, max(without_null, 2 * count))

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

    def _no_counts(self, processes: int, tests: int) -> State:
        """Return no rejections, and no series inside the band of either tail."""
        return {
            "rejections": np.zeros((processes, tests, len(self.alphas)), np.int64),
            "inside": np.zeros((processes, tests, 2, len(self.alphas)), np.int64),
        }


@dataclass(frozen=True)
class Judge:
    """How one test judges the scores at one of an experiment's points.

    A finished test has no band, since no null was simulated for it.
    """

    point: int
    region: CriticalRegion
    band: LevelBand | None = None
    #: The regions at the stricter and at the looser levels of the band.
    edges: tuple[CriticalRegion, ...] = ()
    #: Whether the null was simulated for the study, and so can be made larger.
    can_grow: bool = False

    def count_inside(self, scores: Array, estimates: Array | None) -> Array:
        """Count the scores[process, r] inside the band, as out[process, side, alpha]."""
        places = self.region.places
        nearest = np.zeros((1, 1), np.int64)
        if estimates is not None and places[-1] > places[0]:
            position = (estimates - places[0]) / (places[-1] - places[0])
            nearest = np.rint(np.clip(position, 0, 1) * (len(places) - 1)).astype(np.int64)
        stricter, looser = self.edges
        inside = np.zeros((2, len(looser.lower), len(scores)), np.int64)
        if not np.array_equal(looser.lower, stricter.lower):
            inside[0] = np.count_nonzero(scores < looser.lower[:, nearest], axis=-1)
            inside[0] -= np.count_nonzero(scores < stricter.lower[:, nearest], axis=-1)
        if not np.array_equal(looser.upper, stricter.upper):
            inside[1] = np.count_nonzero(scores > looser.upper[:, nearest], axis=-1)
            inside[1] -= np.count_nonzero(scores > stricter.upper[:, nearest], axis=-1)
        return inside.transpose(2, 0, 1)


@dataclass(frozen=True)
class RejectionsByTable(Rejections):
    """Compares scores with critical values."""

    judges: tuple[Judge, ...]

    def empty(self, experiment: Experiment) -> State:
        return self._no_counts(len(experiment.processes), len(self.judges))

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        _, estimator_of_point = experiment.estimations()
        for i, judge in enumerate(self.judges):
            scores = chunk.scores[:, judge.point]
            estimates = None
            if judge.region.estimated_axis is not None:
                estimates = chunk.estimates[:, estimator_of_point[judge.point]]
            state["rejections"][:, i] += judge.region.rejects(scores, estimates).sum(axis=-1).T
            if judge.band is not None:
                state["inside"][:, i] += judge.count_inside(scores, estimates)

    def null_variance(self, state: State, count: int) -> Array:
        variance = np.zeros(state["rejections"].shape)
        for i, judge in enumerate(self.judges):
            if judge.band is not None:
                variance[:, i] = judge.band.variance(state["inside"][:, i] / count)
        return variance


@dataclass(frozen=True)
class AdjustedRejections(Rejections):
    """Compares the scores of each process with the critical values of its own null.

    There is one test for each point. ``lower`` and ``upper`` are indexed by
    [process, point, level, alpha], where the levels are the stricter, alpha itself and the looser.
    """

    lower: Array
    upper: Array
    band: LevelBand

    def empty(self, experiment: Experiment) -> State:
        return self._no_counts(*experiment.shape)

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        scores = chunk.scores[:, :, None, None]
        below = np.count_nonzero(scores < self.lower[..., None], axis=-1)
        above = np.count_nonzero(scores > self.upper[..., None], axis=-1)
        for side, counts in enumerate((below, above)):
            state["rejections"] += counts[:, :, 1]
            state["inside"][:, :, side] += counts[:, :, 2] - counts[:, :, 0]

    def null_variance(self, state: State, count: int) -> Array:
        return self.band.variance(state["inside"] / count)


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
