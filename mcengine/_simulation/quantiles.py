"""The accumulator of a table: quantiles from any number of draws, in flat memory.

The first draws, the pilot, are kept as they are, so a build that ends there is exact. A longer one
counts its draws in a histogram.
"""

import math
from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core.layout import Array
from .._tables.steps import Steps, as_tally, has_ties, merge_tallies
from .accumulator import Accumulator, KeptDraws, State
from .calibration import JointCounts, calibrate
from .experiment import Chunk, Experiment
from .histogram import TIES, Histogram, place_knots, place_spans
from .levels import alphas_for
from .recipe import PRECISION_CAP

_PILOT_VALUES = 1 << 24
_LARGEST_PILOT = 65_536
#: The error of a quantile with ties can drop to 0 at once, so it is not projected from fewer draws.
_TIES_SETTLE = 2_000_000


def deciding_alphas(tail: str) -> list[float]:
    """Return the tail probabilities of a 5% test."""
    return [0.025, 0.975] if tail == "two-sided" else [0.05]


def pilot_size(experiment: Experiment) -> int:
    """Return a power of two: 65,536 draws a cell, or as few as 8,192 where cells are many."""
    room = _PILOT_VALUES // math.prod(experiment.shape)
    return min(1 << room.bit_length() >> 1, _LARGEST_PILOT)


def worst_relative_error(values: Array, errors: Array) -> float:
    """Return the largest relative Monte Carlo error. A value with no error counts as exact."""
    with np.errstate(divide="ignore"):
        return float(np.max(errors / np.where(errors > 0, np.abs(values), 1.0)))


@dataclass(frozen=True)
class Quantiles(Accumulator):
    """Gives the critical values of each cell, with their errors.

    Attributes
    ----------
    most : int
        The most replications that may be run.
    precision : float, optional
        The relative error that every 5% value must reach.
    true_values : tuple of float, optional
        For a calibrated table, the value of the unknown parameter under each process.
    least_level : float, optional
        The least tail probability, where that is past the usual ones.
    """

    most: int
    precision: float | None = None
    true_values: tuple[float, ...] | None = None
    least_level: float | None = None

    def empty(self, experiment: Experiment) -> State:
        return self._pilot(experiment).empty(experiment)

    def next_stage(
        self, experiment: Experiment, state: State, done: int, target: int
    ) -> tuple[Accumulator, int]:
        pilot = self._pilot(experiment)
        if done < pilot.count:
            return pilot, min(target, pilot.count)
        if "scores" in state:
            self._start_counting(experiment, state, pilot.count)
        tied = tuple(tallies(experiment, state, done))
        return Histogram(state["knots"], state["spans"], tied), target

    def replications_needed(self, experiment: Experiment, state: State, count: int) -> float:
        if self.precision is None:
            return count
        shortfall = self.shortfall(experiment, state, count)
        if shortfall <= 1:
            return count
        return count * min(1.1 * min(shortfall, 4) ** 2, 16)

    def shortfall(self, experiment: Experiment, state: State, count: int) -> float:
        """Return the worst error of a 5% value, as a multiple of the precision.

        A precision that is far out of reach is refused. A caller who sets a lower limit on the
        replications gets a table at that limit, and a warning.
        """
        assert self.precision is not None
        tail = experiment.statistic.tail
        worst = worst_relative_error(
            *quantiles(state, count, np.array(deciding_alphas(tail)), tail)
        )
        best = worst * math.sqrt(count / self.most)
        # The error is itself an estimate, hence the margin.
        out_of_reach = self.most >= PRECISION_CAP and best > 1.5 * self.precision
        if out_of_reach and (count >= _TIES_SETTLE or not tallies(experiment, state, count)):
            raise ValueError(
                f"precision {self.precision:g} cannot be reached: {self.most:,} replications "
                f"would leave a relative error of about {best:.2g} in a 5% value. Ask for less, or "
                "give the replications to stop at"
            )
        return worst / self.precision

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        """Return arrays over [process, point, alpha], and the tallies of the cells with ties."""
        tail = experiment.statistic.tail
        alphas = alphas_for(count, tail, self.least_level)
        values, errors = quantiles(state, count, alphas, tail)
        smooth_values = values.copy()
        tied = tallies(experiment, state, count)
        tally_rows = [np.empty((0, 4))]
        for cell, tally in tied.items():
            steps = Steps(tally)
            values[cell] = steps.quantiles(alphas, tail)
            smooth_values[cell] = steps.quantiles(alphas, tail, smooth=True)
            tally_rows.append(np.insert(tally, 0, cell, axis=1))
        shape = (*experiment.shape, len(alphas))
        result = {
            "critical_values": values.reshape(shape),
            "standard_errors": errors.reshape(shape),
            "ties": np.concatenate(tally_rows),
        }
        if self.true_values is not None:
            if "scores" in state:
                self._start_counting(experiment, state, count)
            curves = [
                self._calibrated(experiment, state, point, alphas, known, list(tied))
                for point, known in enumerate(smooth_values.reshape(shape).swapaxes(0, 1))
            ]
            result["calibrated"] = np.stack(curves, axis=1)
        return result

    def _pilot(self, experiment: Experiment) -> KeptDraws:
        return KeptDraws(min(pilot_size(experiment), self.most))

    def _start_counting(self, experiment: Experiment, state: State, count: int) -> None:
        """Replace the first ``count`` draws of a state by their bins."""
        scores = state["scores"][..., :count]
        estimates = state["estimates"][..., :count]
        knots = np.array([place_knots(cell) for process in scores for cell in process])
        if self.true_values is None:  # nothing is counted jointly, so any spans will do
            spans = np.zeros((*estimates.shape[:2], 2))
        else:
            spans = place_spans(estimates, self.true_values[0], self.true_values[-1])
        histogram = Histogram(knots, spans, tuple(tallies(experiment, state, count)))
        counted = histogram.empty(experiment)
        for first in range(0, count, 1024):
            part = slice(first, first + 1024)
            histogram.add(
                experiment, counted, Chunk(first, scores[..., part], estimates[..., part])
            )
        state.update(counted, knots=knots, spans=spans)
        del state["scores"], state["estimates"]

    def _calibrated(
        self,
        experiment: Experiment,
        state: State,
        point: int,
        alphas: Array,
        known: Array,
        tied_cells: list[int],
    ) -> Array:
        """Turn one point's known[process, alpha] into critical values by the estimate."""
        points = len(experiment.points)
        cells = slice(point, None, points)
        _, estimator_of_point = experiment.estimations()
        counts = JointCounts(
            true_values=np.array(self.true_values),
            knots=np.ascontiguousarray(state["knots"][cells]),
            joint=np.ascontiguousarray(state["joint"][cells]),
            spans=state["spans"][:, estimator_of_point[point]],
            tied=any(cell % points == point for cell in tied_cells),
        )
        statistic = experiment.statistic
        estimation = statistic.estimation({"n": experiment.n, **experiment.points[point]})
        return calibrate(counts, alphas, known, statistic.tail, estimation)


def tallies(experiment: Experiment, state: State, count: int) -> dict[int, Array]:
    """Return the tally of each cell that has ties."""
    if "scores" not in state:
        return {int(k.removeprefix(TIES)): v for k, v in state.items() if k.startswith(TIES)}
    if not experiment.statistic.may_tie:
        return {}
    cells = state["scores"][..., :count].reshape(-1, count)
    return {i: merge_tallies(as_tally(cell)) for i, cell in enumerate(cells) if has_ties(cell)}


def _order_statistics(state: State, count: int, ranks: Array) -> Array:
    """Return out[cell, j] at the ranks, from 1 to ``count``, linearly between whole ones."""
    whole = np.minimum(ranks.astype(int), count - 1)
    needed, where = np.unique([whole, whole + 1], return_inverse=True)
    if "scores" in state:
        cells = state["scores"].reshape(-1, state["scores"].shape[-1])
        values = np.array([np.sort(cell[:count])[needed - 1] for cell in cells])
    else:
        values = kernels.histogram.order_statistics(state["knots"], state["counts"], needed)
    low, high = values[:, where.reshape(2, -1)].swapaxes(0, 1)
    between: Array = low + (ranks - whole) * (high - low)
    return between


def quantiles(state: State, count: int, alphas: Array, tail: str) -> tuple[Array, Array]:
    """Return each cell's critical values and their Monte Carlo errors, as [cell, alpha].

    A new draw passes the value at rank p (count + 1) with probability 1 - p on average. That rank
    has a standard deviation, and the error is it times the slope of the order statistics, which is
    taken over two such deviations to each side.
    """
    p = alphas if tail == "lower" else 1 - alphas
    rank = p * (count + 1)
    spread = np.sqrt(count * p * (1 - p))
    ranks = np.clip([rank - 2 * spread, rank, rank + 2 * spread], 1, count)
    low, values, high = np.split(_order_statistics(state, count, ranks.ravel()), 3, axis=1)
    if not np.isfinite(low + high).all():
        raise ValueError("the statistic's tails are too heavy to bin; tabulate its logarithm")
    return values, (high - low) * spread / (ranks[2] - ranks[0])
