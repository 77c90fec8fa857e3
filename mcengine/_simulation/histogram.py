"""Counting scores in bins, so that memory does not grow with the replications.

The quantiles of some first draws, the pilot, place the bins at equal steps in log odds. So the bins
are equally fine wherever the law lies, and however heavy its tails are. Each cell has `INTERVALS`
intervals between its knots, and each interval has `BINS` even bins.
"""

import math
from dataclasses import dataclass

import numpy as np

import mcengine_kernels as kernels

from .._core.layout import Array
from .._tables.steps import as_tally, merge_tallies
from .accumulator import Accumulator, State
from .experiment import Chunk, Experiment

INTERVALS = 128
BINS = 64
#: For calibration, estimates are counted on this many even places.
PLACES = 65
#: Starts the name under which a state keeps the tally of a cell that has ties.
TIES = "ties-"
#: The knots beyond each end of the pilot.
_OUTER = 13


@dataclass(frozen=True)
class Histogram(Accumulator):
    """Counts the scores between knots[cell] and, for calibration, jointly with the estimates.

    The places of the estimates run over spans[process, estimator] = (least, greatest).
    """

    knots: Array
    spans: Array
    #: The cells that have ties. Each of their values is counted as well.
    tied: tuple[int, ...] = ()

    def empty(self, experiment: Experiment) -> State:
        cells = len(self.knots)
        joint_cells = cells if experiment.is_estimating else 0
        return {
            "counts": np.zeros((cells, INTERVALS, BINS), np.int32),
            "joint": np.zeros((joint_cells, PLACES, INTERVALS), np.int32),
        }

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        length = chunk.scores.shape[-1]
        scores = np.ascontiguousarray(chunk.scores).reshape(-1, length)
        low = self.spans[..., :1]
        width = np.maximum(self.spans[..., 1:] - low, 1e-9)
        places = np.clip((chunk.estimates - low) / width, 0, 1) * (PLACES - 1)
        # The row of the flattened places[process, estimator] that each cell reads.
        _, estimator_of_point = experiment.estimations()
        rows = np.arange(len(places))[:, None] * places.shape[1] + estimator_of_point
        kernels.histogram.count(
            scores,
            chunk.first,
            self.knots,
            state["counts"],
            places.reshape(-1, length),
            rows.ravel(),
            state["joint"],
        )
        self.merge(state, {f"{TIES}{cell}": as_tally(scores[cell]) for cell in self.tied}, 0)

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        part = super().collect(experiment, start, stop)
        for name in ("counts", "joint"):  # the smallest integers travel fastest
            part[name] = part[name].astype(np.min_scalar_type(part[name].max(initial=0)))
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        for name, counts in part.items():
            if name.startswith(TIES):
                state[name] = merge_tallies(state.get(name, counts[:0]), counts)
            else:
                np.add(state[name], counts, out=state[name], casting="unsafe")


def place_knots(draws: Array) -> Array:
    """Place one cell's knots at its order statistics, and ever further apart beyond them."""
    ordered = np.sort(draws)
    count = len(draws)
    half = (INTERVALS + 1 - 2 * _OUTER) // 2
    odds = np.exp(np.linspace(-math.log(count / 2), 0, half, endpoint=False))
    steps = np.arange(half)
    # The ranks follow the odds, but rise by at least one at each step.
    ranks = np.maximum.accumulate(np.maximum(count * odds / (1 + odds) - 2 - steps, 0)) + steps
    lower = np.minimum(ranks.astype(int), count // 2)
    inner = ordered[[*lower, count // 2, *(count - 1 - lower[::-1])]]

    gaps = np.array([ordered[8] - ordered[0], ordered[-1] - ordered[-9]])
    # The end values may be one value, but for rounding.
    fallback = (ordered[-1] - ordered[0]) or abs(ordered[0]) or 1.0
    gaps[gaps <= 1e-13 * (inner[-half // 2] - inner[half // 2])] = fallback
    reach = 0.03 * 4.0 ** np.arange(_OUTER)
    below = ordered[0] - gaps[0] * reach[::-1]
    above = ordered[-1] + gaps[1] * reach

    knots = np.concatenate([below, inner, above])
    for i in np.flatnonzero(np.diff(knots) <= 0):  # a tied value gets an interval to itself
        knots[i + 1] = np.nextafter(knots[i], np.inf)
    return np.maximum.accumulate(knots)


def place_spans(estimates: Array, first: float, last: float) -> Array:
    """Cover the estimates with a half, a quarter, ... of the range ``first`` to ``last``, or all.

    The ends and the middle of that range stay on the places. Estimates pile up at the ends, where
    they are cut, and those of the memory also at 1/2, the middle of its usual range.
    """
    low, high = np.clip([estimates.min(axis=-1), estimates.max(axis=-1)], first, last)
    halvings = np.floor(-np.log2(np.clip(1.05 * (high - low) / (last - first), 1e-3, 1)))
    width = (last - first) / 2**halvings
    step = width / (PLACES - 1)
    start = first + np.round(((low + high - width) / 2 - first) / step) * step
    start = np.clip(start, first, last - width)
    return np.stack([start, start + width], axis=-1)
