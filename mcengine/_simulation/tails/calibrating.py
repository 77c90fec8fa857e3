"""Far critical values that hold their level when a parameter of the null is estimated.

A score's depth among trial critical values is itself a statistic, and crowds split on it at each
true value. Their members are a weighted sample of the depth with the estimate. The critical depth
at each estimate then follows the sizes at the true values that reject there, as in Richardson and
Lucy's deconvolution.

So far out, no curve gives every true value the same size. The level is held at the worst of them,
and the test is cautious at the others.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.batch import Batch
from ..._core.layout import Array
from ..accumulator import State
from ..experiment import Experiment
from .crowd import Ending, Trail
from .depth import DepthScale
from .pooling import LARGEST_ERROR, endings, pool
from .splitting import FarQuantiles, Splitting

#: Members are counted on this many even estimates, and between this many depths.
_PLACES = 129
_KNOTS = 1024
_STEPS = 60
#: The most that one step moves a critical depth.
_LONGEST_STEP = 2.0
#: No critical depth falls more than this below the trial's. Few members lie there, to tell of it.
_LOWEST = 1.5
#: A critical depth sinks where the rejections near it add up to less than this share of the level.
_IDLE = 0.02
#: The largest size may be this multiple of the level, since it is the largest of many estimates.
_SLACK = 1.15
#: Each critical depth lies at least this share as far past the last as its level does.
_LEAST_SLOPE = 0.2


@dataclass(frozen=True)
class FarCalibration(FarQuantiles):
    """Gives critical values by the estimate, times the sign, as values[node, alpha].

    The experiment's processes are those at the true values that are served.
    """

    trial: DepthScale
    #: A pilot only improves the trial, and so goes on where its crowds disagree.
    is_pilot: bool

    def outputs(self, experiment: Splitting, batch: Batch, scores: Array) -> Array:
        (estimation,), _ = experiment.estimations()
        estimates = np.clip(estimation.estimate(batch), *self.trial.nodes[[0, -1]])
        return np.array([self.trial.depth(scores[0], estimates), estimates])

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        trails = self.trails(experiment, state)
        pooled = [pool(crowds, self.alphas, must_agree=False) for crowds in trails]
        worst = np.max([tail.values for tail in pooled], axis=0)
        sample = _Sample(trails, self.trial.nodes)
        depths = np.full((len(self.trial.nodes), len(self.alphas)), np.nan)
        nearer = np.full(len(depths), -np.inf)
        why = endings(pooled)
        for level in np.flatnonzero(np.isfinite(worst))[::-1]:
            alpha = self.alphas[level]
            lowest = np.maximum(min(-np.log(alpha), worst[level]) - _LOWEST, nearer)
            found = sample.critical_depths(alpha, lowest)
            errors = self._errors_in_size(trails, found) / alpha
            if errors.max() > LARGEST_ERROR and not self.is_pilot:
                why["missing"][errors.argmax()] = level + 1
                why["endings"][errors.argmax()] = Ending.NO_MIXING
                break
            depths[:, level] = found
            gap = np.log(alpha / self.alphas[max(level - 1, 0)])
            nearer = depths[:, level] + _LEAST_SLOPE * gap
        return {"values": self.trial.sign * self.trial.scores(depths), **why}

    def _errors_in_size(self, trails: list[list[Trail]], critical: Array) -> Array:
        """Return the Monte Carlo error of the size at each true value."""
        sizes = np.empty((len(trails), len(trails[0])))
        for i, j in np.ndindex(sizes.shape):
            depths, estimates = trails[i][j].outputs
            rejects = depths > np.interp(estimates, self.trial.nodes, critical)
            sizes[i, j] = trails[i][j].weights @ rejects
        errors: Array = sizes.std(axis=1, ddof=1) / np.sqrt(sizes.shape[1])
        return errors


class _Sample:
    """The probability beyond each depth, at each place of the estimate, under each true value."""

    def __init__(self, trails: list[list[Trail]], nodes: Array) -> None:
        places = np.linspace(nodes[0], nodes[-1], _PLACES)
        edges = np.concatenate([[-np.inf], (places[1:] + places[:-1]) / 2, [np.inf]])
        all_depths = np.concatenate([trail.outputs[0] for crowds in trails for trail in crowds])
        self._knots = np.unique(np.quantile(all_depths, np.linspace(0, 1, _KNOTS)))
        self._beyond = np.zeros((len(trails), _PLACES, len(self._knots)))
        for beyond, crowds in zip(self._beyond, trails, strict=True):
            depths, estimates = np.concatenate([trail.outputs for trail in crowds], axis=1)
            weights = np.concatenate([trail.weights for trail in crowds]) / len(crowds)
            within, _, _ = np.histogram2d(estimates, depths, (edges, self._knots), weights=weights)
            beyond[:, :-1] = np.cumsum(within[:, ::-1], axis=1)[:, ::-1]
        #: How much the critical depth at each place moves with that at each node.
        self._influence = np.stack([np.interp(places, nodes, row) for row in np.eye(len(nodes))], 1)

    def critical_depths(self, alpha: float, lowest: Array) -> Array:
        """Return a depth at each node, so that the largest size is about ``alpha``."""
        depths = lowest + _LOWEST / 2
        for _ in range(_STEPS):
            shares = self._rejected(depths) / alpha @ self._influence  # [true value, node]
            # The true values that reject too often have more say than the cautious ones.
            say = shares * np.minimum(shares.sum(axis=1), 2.0)[:, None] ** 2
            pull = _smoothed(self._shifts(depths, alpha) @ say - _IDLE)
            step = pull / _smoothed(say.sum(axis=0) + _IDLE)
            depths = np.maximum(depths + np.clip(step / 2, -_LONGEST_STEP, _LONGEST_STEP), lowest)
        while self._rejected(depths).sum(axis=1).max() > _SLACK * alpha:
            depths += max(self._shifts(depths, _SLACK * alpha).max() / 2, 0.01)
        return depths

    def _rejected(self, depths: Array) -> Array:
        """Return the probability of rejecting, as [true value, place]."""
        knot = np.interp(self._influence @ depths, self._knots, np.arange(len(self._knots)))
        below = np.minimum(knot.astype(int), len(self._knots) - 2)
        inner = self._beyond[:, np.arange(_PLACES), below]
        outer = self._beyond[:, np.arange(_PLACES), below + 1]
        rejected: Array = inner + (knot - below) * (outer - inner)
        return rejected

    def _shifts(self, depths: Array, alpha: float) -> Array:
        """Return about how far all the depths must move, to give each true value this size."""
        sizes = self._rejected(depths).sum(axis=1) + 1e-3 * alpha
        nearer = self._rejected(depths - 1).sum(axis=1) + 1e-3 * alpha
        shifts: Array = np.log(sizes / alpha) / np.maximum(np.log(nearer / sizes), 0.1)
        return shifts


def _smoothed(at_nodes: Array) -> Array:
    """Average each node with its neighbours, so that the curve does not chase the noise."""
    return np.convolve(np.pad(at_nodes, 1, "edge"), [0.25, 0.5, 0.25], "valid")
