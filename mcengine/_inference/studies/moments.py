"""The accumulator of a study of estimators: moments of the estimates and of their intervals."""

from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from ..._processes.draws import STREAM
from ..._simulation.accumulator import Accumulator, KeptDraws, State
from ..._simulation.experiment import Chunk, Experiment
from ..._simulation.recipe import PRECISION_CAP
from ..._simulation.rounds import ROUND
from .estimators import UNBOUNDED
from .sums import PLACES, add_exactly, means

MEASURES = ("bias", "sd", "rmse", "coverage", "width")
#: The measures whose errors a precision bounds. They are in the units of the estimate.
PRECISE = ("bias", "sd", "rmse")
#: The powers of an estimate, and then of a width, that are summed.
_POWERS = (4, 2)


@dataclass(frozen=True)
class PowerSums(Accumulator):
    """Sums the powers of each estimate and width, and counts the intervals that cover the truth.

    Each value is first centred and scaled, so that no digits cancel and no power overflows. The
    powers are added within a stream, which no task divides, and those sums are added exactly.

    Attributes
    ----------
    truth : ndarray
        As [process, setting].
    centres, scales : ndarray
        As [0 for the estimate or 1 for the width, process, setting].
    """

    truth: Array
    centres: Array
    scales: Array

    def empty(self, experiment: Experiment) -> State:
        return {
            "sums": np.zeros((sum(_POWERS), *self.truth.shape, PLACES), np.int64),
            "covered": np.zeros(self.truth.shape, np.int64),
            "unbounded": np.zeros(self.truth.shape, np.int64),
        }

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        estimate, low, high = _estimates(chunk.scores, self.truth)
        truth = self.truth[..., None]
        state["covered"] += np.sum((low <= truth) & (truth <= high), axis=-1)
        state["unbounded"] += np.sum(_is_unbounded(low, high), axis=-1)
        sums = []
        with np.errstate(over="ignore", invalid="ignore"):
            for i, values in enumerate((estimate, _widths(low, high))):
                standard = (values - self.centres[i, ..., None]) / self.scales[i, ..., None]
                power = np.ones_like(standard)
                for _ in range(_POWERS[i]):
                    power = power * standard
                    sums.append(_sum_by_stream(power))
        if not np.isfinite(sums).all():
            raise ValueError(
                f"the values of {experiment.statistic.name} range too widely to have moments; "
                "mc.replicate gives the values themselves"
            )
        add_exactly(state["sums"], np.array(sums))


@dataclass(frozen=True)
class Moments(Accumulator):
    """Gives figures[measure, process, setting] and their errors.

    The first draws are kept as they are. They give the centres and scales of the `PowerSums` that
    take over from them.
    """

    truth: Array
    most: int
    precision: float | None

    def empty(self, experiment: Experiment) -> State:
        return self._pilot.empty(experiment)

    def next_stage(
        self, experiment: Experiment, state: State, done: int, target: int
    ) -> tuple[Accumulator, int]:
        if done < self._pilot.count:
            return self._pilot, self._pilot.count
        return self._summing(experiment, state), target

    def replications_needed(self, experiment: Experiment, state: State, count: int) -> float:
        if self.precision is None:
            return count
        worst = float(self.finish(experiment, state, count)["errors"][: len(PRECISE)].max())
        if worst <= self.precision:
            return count
        needed = count * min(worst / self.precision, 1e9) ** 2
        if self.most >= PRECISION_CAP and needed > 2 * self.most:  # the error is itself an estimate
            raise ValueError(
                f"precision {self.precision:g} cannot be reached: {self.most:,} series would leave "
                f"an error of about {worst * np.sqrt(count / self.most):.2g}. Ask for less, or "
                "give the replications to stop at"
            )
        return min(1.05 * needed, 16 * count)

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        summing = self._summing(experiment, state)
        powers = means(state["sums"], count)
        figures = np.full((len(MEASURES), *self.truth.shape), np.nan)
        errors = figures.copy()
        offset = (summing.centres[0] - self.truth) / summing.scales[0]
        figures[:3], errors[:3] = summing.scales[0] * _of_estimates(powers[:4], offset, count)
        if experiment.shape != self.truth.shape:  # there are intervals
            coverage = state["covered"] / count
            figures[3] = coverage
            errors[3] = np.sqrt(coverage * (1 - coverage) / count)
            variance = np.maximum(powers[5] - powers[4] ** 2, 0)
            is_bounded = state["unbounded"] == 0
            width = summing.centres[1] + summing.scales[1] * powers[4]
            figures[4] = np.where(is_bounded, width, np.inf)
            spread = summing.scales[1] * np.sqrt(variance)
            varies = is_bounded & (spread > 1e-12 * width)  # by more than rounding
            errors[4] = np.where(varies, spread / np.sqrt(count - 1), 0)
        return {"figures": figures, "errors": errors}

    @property
    def _pilot(self) -> KeptDraws:
        return KeptDraws(min(ROUND, self.most))

    def _summing(self, experiment: Experiment, state: State) -> PowerSums:
        """Return the accumulator that follows the first draws, which are summed if still kept."""
        if "scores" in state:
            estimate, low, high = _estimates(state["scores"], self.truth)
            values = np.array([estimate, _widths(low, high)])
            centres = np.median(values, axis=-1)
            reach = np.abs(values - centres[..., None]).max(axis=-1)
            scales = np.where(reach > 0, reach, 1.0)
            summing = PowerSums(self.truth, centres, scales)
            sums = summing.empty(experiment)
            summing.add(experiment, sums, Chunk(0, state["scores"], state["estimates"]))
            state.update(sums, centres=centres, scales=scales)
            del state["scores"], state["estimates"]
        return PowerSums(self.truth, state["centres"], state["scales"])


def _estimates(scores: Array, truth: Array) -> tuple[Array, Array, Array]:
    """Return the estimates and the two ends of their intervals, each as [process, setting, r].

    A setting has one row of scores, or three. With one, the estimate stands for both ends too.
    """
    if scores.shape[:2] == truth.shape:
        return scores, scores, scores
    return scores[:, 0::3], scores[:, 1::3], scores[:, 2::3]


def _is_unbounded(low: Array, high: Array) -> Array:
    unbounded: Array = (np.abs(low) == UNBOUNDED) | (np.abs(high) == UNBOUNDED)
    return unbounded


def _widths(low: Array, high: Array) -> Array:
    """Return the width of each interval, or 0 for one that is unbounded and so counted apart."""
    with np.errstate(over="ignore"):
        return np.where(_is_unbounded(low, high), 0.0, high - low)


def _sum_by_stream(values: Array) -> Array:
    """Add up values[..., r] within each stream, always in the same order."""
    missing = -values.shape[-1] % STREAM
    if missing:
        values = np.concatenate([values, np.zeros((*values.shape[:-1], missing))], axis=-1)
    streams = values.reshape(*values.shape[:-1], -1, STREAM)
    total = streams[..., 0].copy()
    for r in range(1, STREAM):
        total += streams[..., r]
    return total


def _of_estimates(powers: Array, offset: Array, count: int) -> Array:
    """Return the bias, the standard deviation and the RMSE, and then their Monte Carlo errors.

    ``powers`` has the means of z to z^4, where z + offset is an estimate less the truth. The
    errors are by the delta method, and do not assume that the estimates are normal.
    """
    mean, square, cube, fourth = powers
    m2 = np.maximum(square - mean**2, 0)
    m3 = cube - 3 * mean * square + 2 * mean**3
    m4 = fourth - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4
    bias = mean + offset
    variance = m2 * count / (count - 1)
    sd = np.sqrt(variance)
    rmse = np.hypot(bias, np.sqrt(m2))

    variance_of_variance = (m4 - variance**2 * (count - 3) / (count - 1)) / count
    sd_error = np.sqrt(np.maximum(variance_of_variance, 0)) / np.where(sd > 0, 2 * sd, 1)
    variance_of_mse = (m4 - m2**2 + 4 * bias * m3 + 4 * bias**2 * m2) / (count - 1)
    rmse_error = np.sqrt(np.maximum(variance_of_mse, 0)) / np.where(rmse > 0, 2 * rmse, 1)
    return np.array([[bias, sd, rmse], [sd / np.sqrt(count), sd_error, rmse_error]])
