"""Quantiles from any number of draws, in memory that does not grow with them.

The first draws, the pilot, are kept as they are, and a build that ends there is exact. A longer
one counts its draws in bins. The pilot's own quantiles place the bins, at equal steps in log
odds, so they are equally fine wherever the law lies and however heavy its tails are. Where a
user's statistic has ties in the pilot, each of its values is counted as well.
"""

import math
from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core.layout import Array
from .._statistics.user.function import Own
from .._tables.contents import ALPHAS
from .._tables.steps import as_tally, has_ties, merge_tallies
from .experiment import Chunk, Experiment
from .scheduler.checkpoint import State
from .scheduler.runner import Runner, nothing_done

INTERVALS, BINS, PLACES = 128, 64, 65
_OUTER = 13  # knots beyond each end of the pilot
_PILOT_VALUES = 1 << 24
_TIES = "ties-"


def alphas_for(replications: int, tail: str = "upper") -> Array:
    """Return the tail probabilities that have at least one draw beyond them."""
    half = ALPHAS[ALPHAS <= 0.5]
    alphas = np.append(half, np.round(1 - half[-2::-1], 12)) if tail == "two-sided" else ALPHAS
    return alphas.compress(np.minimum(alphas, 1 - alphas) * replications > 1 - 1e-9)


def pilot_size(experiment: Experiment) -> int:
    """Return a power of two: 65,536 draws a cell, or as few as 8,192 where cells are many."""
    return min(1 << (_PILOT_VALUES // math.prod(experiment.shape)).bit_length() >> 1, 65_536)


def empty_draws(experiment: Experiment, count: int) -> State:
    """Allocate room for the scores and the estimates of d of ``count`` replications."""
    estimators = len(experiment.estimators()[0])
    return {
        "scores": np.zeros((*experiment.shape, count)),
        "estimates": np.zeros((len(experiment.processes), estimators, count)),
    }


class KeepDraws:
    """Files each draw under its replication."""

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        part = empty_draws(experiment, stop - start)
        for chunk in experiment.run(start, stop):
            self.merge(
                part, {"scores": chunk.scores, "estimates": chunk.estimates}, chunk.first - start
            )
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        for name, values in part.items():
            state[name][..., start : start + values.shape[-1]] = values


def draw_scores(runner: Runner, experiment: Experiment, count: int) -> Array:
    """Return scores[process, point, r] of the first ``count`` replications."""
    state = nothing_done() | empty_draws(experiment, count)
    runner.run("", experiment, KeepDraws(), state, count)
    return state["scores"]


@dataclass(frozen=True)
class CountDraws:
    """Counts scores between knots[cell] and, for calibration, jointly with the estimate of d.

    The estimates of spans[process, estimator] = (least, greatest) go on ``PLACES`` even places.
    """

    knots: Array
    spans: Array
    #: The cells that have ties.
    tied: tuple[int, ...] = ()

    def empty(self, experiment: Experiment) -> State:
        cells = len(self.knots)
        return {
            "counts": np.zeros((cells, INTERVALS, BINS), np.int32),
            "joint": np.zeros((cells * (experiment.d is None), PLACES, INTERVALS), np.int32),
        }

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        length = chunk.scores.shape[-1]
        low, high = self.spans[..., :1], self.spans[..., 1:]
        places = np.clip((chunk.estimates - low) / np.maximum(high - low, 1e-9), 0, 1) * (
            PLACES - 1
        )
        rows = np.arange(len(places))[:, None] * places.shape[1] + experiment.estimators()[1]
        scores = np.ascontiguousarray(chunk.scores).reshape(-1, length)
        places, counts, joint = places.reshape(-1, length), state["counts"], state["joint"]
        kernels.histogram.count(
            scores, chunk.first, self.knots, counts, places, rows.ravel(), joint
        )
        self.merge(state, {f"{_TIES}{cell}": as_tally(scores[cell]) for cell in self.tied}, 0)

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        part = self.empty(experiment)
        for chunk in experiment.run(start, stop):
            self.add(experiment, part, chunk)
        for name in ("counts", "joint"):
            part[name] = part[name].astype(np.min_scalar_type(part[name].max(initial=0)))
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        for name, counts in part.items():
            if name.startswith(_TIES):
                state[name] = merge_tallies(state.get(name, counts[:0]), counts)
            else:
                np.add(state[name], counts, out=state[name], casting="unsafe")


def tallies(experiment: Experiment, state: State, count: int) -> dict[int, Array]:
    """Return the tally of each cell that has ties. The built-in statistics are continuous."""
    if "scores" not in state:
        return {int(k.removeprefix(_TIES)): v for k, v in state.items() if k.startswith(_TIES)}
    if not isinstance(experiment.statistic, Own):
        return {}
    cells = state["scores"][..., :count].reshape(-1, count)
    return {i: merge_tallies(as_tally(cell)) for i, cell in enumerate(cells) if has_ties(cell)}


def _knots(draws: Array) -> Array:
    """Place one cell's knots at its order statistics, and ever further apart beyond them."""
    ordered, count = np.sort(draws), len(draws)
    half = (INTERVALS + 1 - 2 * _OUTER) // 2
    odds = np.exp(np.linspace(-math.log(count / 2), 0, half, endpoint=False))
    steps = np.arange(half)
    ranks = np.maximum.accumulate(np.maximum(count * odds / (1 + odds) - 2 - steps, 0)) + steps
    lower = np.minimum(ranks.astype(int), count // 2)
    inner = ordered[[*lower, count // 2, *(count - 1 - lower[::-1])]]
    fallback = (ordered[-1] - ordered[0]) or abs(ordered[0]) or 1.0
    reach = 0.03 * 4.0 ** np.arange(_OUTER)
    gaps = np.array([ordered[8] - ordered[0], ordered[-1] - ordered[-9]])
    # The end values may be one value, but for rounding.
    gaps[gaps <= 1e-13 * (inner[-half // 2] - inner[half // 2])] = fallback
    below, above = ordered[0] - gaps[0] * reach[::-1], ordered[-1] + gaps[1] * reach
    knots = np.concatenate([below, inner, above])
    for i in np.flatnonzero(np.diff(knots) <= 0):  # a tied value gets an interval to itself
        knots[i + 1] = np.nextafter(knots[i], np.inf)
    return np.maximum.accumulate(knots)


def _spans(estimates: Array, first: float, last: float) -> Array:
    """Cover the estimates with a half, a quarter, ... of the table's range of d, or all of it.

    The ends and the middle of that range stay on the places. Estimates pile up at the ends, where
    they are cut, and at 1/2, the middle of the usual range.
    """
    low, high = np.clip([estimates.min(axis=-1), estimates.max(axis=-1)], first, last)
    halvings = np.floor(-np.log2(np.clip(1.05 * (high - low) / (last - first), 1e-3, 1)))
    width = (last - first) / 2**halvings
    step = width / (PLACES - 1)
    start = first + np.round(((low + high - width) / 2 - first) / step) * step
    start = np.clip(start, first, last - width)
    return np.stack([start, start + width], axis=-1)


def start_counting(
    experiment: Experiment, state: State, count: int, d_range: tuple[float, float]
) -> None:
    """Replace the first ``count`` draws of a state by their bins."""
    scores, estimates = state["scores"][..., :count], state["estimates"][..., :count]
    knots = np.array([_knots(cell) for process in scores for cell in process])
    spans = _spans(estimates, *d_range) if experiment.d is None else estimates[..., :2].copy()
    counter = CountDraws(knots, spans, tuple(tallies(experiment, state, count)))
    counted = counter.empty(experiment)
    for first in range(0, count, 1024):
        columns = slice(first, first + 1024)
        counter.add(
            experiment, counted, Chunk(first, scores[..., columns], estimates[..., columns])
        )
    state.update(counted, knots=knots, spans=spans)
    del state["scores"], state["estimates"]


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

    A new draw passes the value at rank p (count + 1) with probability 1 - p on average. The
    error is the slope of the order statistics, over two standard deviations of that rank to
    each side, times one.
    """
    p = alphas if tail == "lower" else 1 - alphas
    rank, spread = p * (count + 1), np.sqrt(count * p * (1 - p))
    ranks = np.clip([rank - 2 * spread, rank, rank + 2 * spread], 1, count)
    low, values, high = np.split(_order_statistics(state, count, ranks.ravel()), 3, axis=1)
    if not np.isfinite(low + high).all():
        raise ValueError("the statistic's tails are too heavy to bin; tabulate its logarithm")
    return values, (high - low) * spread / (ranks[2] - ranks[0])
