"""Far critical values that hold their level when a parameter of the null is estimated.

The plug-in p-value is itself a statistic, and crowds split on it at each true value. Their members
are a weighted sample of the score with the estimate, which is calibrated as the body's counts are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.batch import Batch
from ..._core.layout import Array
from ..._core.surface import interpolate_along
from ..accumulator import State
from ..calibration import JointCounts, calibrate
from ..experiment import Experiment
from ..histogram import INTERVALS
from .crowd import Trail
from .pooling import pool
from .splitting import FarQuantiles, Splitting

#: The estimates are counted on this many even places. A far critical value is steep in them.
_PLACES = 257
#: Weights are counted as so many draws.
_DRAWS = 1e16
#: About the error in a log probability that the crowds of one true value leave.
_NOISE = 0.1


@dataclass(frozen=True)
class PlugIn:
    """A measure of how far out a score lies in the law at its estimate.

    It is the place of the score on that law's quantiles, in units of minus the log probability, and
    runs on straight past their ends. A score here is an upper tail's: see `outward`.
    """

    true_values: Array
    #: Minus the log of some tail probabilities, rising, and quantiles[true value, probability].
    depths: Array
    quantiles: Array
    sign: int
    logged: bool

    @classmethod
    def of(cls, true_values: Array, alphas: Array, known: Array, sign: int) -> "PlugIn":
        """Take a few of known[true value, alpha], so far apart that their errors do not matter."""
        chosen = np.linspace(len(alphas) - 1, 0, 3).round().astype(int)
        logged = bool((known > 0).all())
        quantiles = sign * (np.log(known) if logged else known)[:, chosen]
        return cls(true_values, -np.log(alphas[chosen]), quantiles, sign, logged)

    @cached_property
    def places(self) -> Array:
        return np.linspace(self.true_values[0], self.true_values[-1], _PLACES)

    @cached_property
    def _at_places(self) -> Array:
        return interpolate_along(self.true_values, self.quantiles, self.places)

    @property
    def rises(self) -> bool:
        """Whether the quantiles differ everywhere, as ties may keep them from doing."""
        return bool((np.diff(self._at_places) > 0).all())

    def outward(self, scores: Array) -> Array:
        """Return scores on the scale of the quantiles, on which large values reject."""
        if self.logged:
            scores = np.log(np.maximum(scores, 1e-300))
        return self.sign * scores

    def as_scores(self, outward: Array) -> Array:
        """Undo `outward`."""
        scores = self.sign * outward
        return np.exp(scores) if self.logged else scores

    def depth(self, outward: Array, estimates: Array) -> Array:
        """Return how far out each score lies."""
        near, middle, far = (np.interp(estimates, self.places, row) for row in self._at_places.T)
        inner, outer = np.diff(self.depths)
        slope = np.where(outward < middle, inner / (middle - near), outer / (far - middle))
        depth: Array = self.depths[1] + slope * (outward - middle)
        return depth

    def at_depth(self, depths: Array) -> Array:
        """Return the scores at depths[true value, alpha], were the estimate the true value."""
        near, middle, far = self.quantiles.T[..., None]
        inner, outer = np.diff(self.depths)
        slope = np.where(depths < self.depths[1], (middle - near) / inner, (far - middle) / outer)
        outward: Array = middle + slope * (depths - self.depths[1])
        return outward


@dataclass(frozen=True)
class FarCalibration(FarQuantiles):
    """Gives critical values by the estimate, times the sign, as values[node, alpha]."""

    plug_in: PlugIn

    def outputs(self, experiment: Splitting, batch: Batch, scores: Array) -> Array:
        (estimation,), _ = experiment.estimations()
        estimates = np.clip(estimation.estimate(batch), *self.plug_in.true_values[[0, -1]])
        outward = self.plug_in.outward(scores[0])
        return np.array([self.plug_in.depth(outward, estimates), outward, estimates])

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        trails = self.trails(experiment, state)
        pooled = [pool(crowds, self.alphas) for crowds in trails]
        depths = np.array([tail.values for tail in pooled])
        reached = np.isfinite(depths).all(axis=0)
        outward = np.full(depths.shape, np.nan)
        if reached.sum() > 1:
            (estimation,), _ = experiment.estimations()
            start = self.plug_in.at_depth(depths[:, reached])
            counts = self._joint_counts(trails)
            outward[:, reached] = calibrate(
                counts, self.alphas[reached], start, "upper", estimation
            )
        return {
            "values": self.plug_in.sign * self.plug_in.as_scores(outward),
            "endings": np.array([tail.ending for tail in pooled]),
        }

    def _joint_counts(self, trails: list[list[Trail]]) -> JointCounts:
        places = self.plug_in.places
        edges = np.concatenate([[-np.inf], (places[1:] + places[:-1]) / 2, [np.inf]])
        knots = np.empty((len(trails), INTERVALS + 1))
        joint = np.empty((len(trails), _PLACES, INTERVALS))
        for i, crowds in enumerate(trails):
            _, scores, estimates = np.concatenate([trail.outputs for trail in crowds], axis=1)
            weights = np.concatenate([trail.weights for trail in crowds]) * _DRAWS / len(crowds)
            knots[i] = np.quantile(scores, np.linspace(0, 1, INTERVALS + 1))
            joint[i], _, _ = np.histogram2d(estimates, scores, (edges, knots[i]), weights=weights)
        spans = np.tile(places[[0, -1]], (len(trails), 1))
        return JointCounts(self.plug_in.true_values, knots, joint, spans, tied=True, noise=_NOISE)
