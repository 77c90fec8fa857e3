"""Accumulators: what is kept of an experiment's scores."""

from dataclasses import dataclass

import numpy as np

from .._core.layout import Array
from .experiment import Chunk, Experiment

#: Named arrays, which is the form that a checkpoint saves and a worker returns.
type State = dict[str, Array]


class Accumulator:
    """Reduces replications to arrays that merge to the same bits in any order.

    So an accumulator either adds up integers, or files each value under its replication. It then
    runs on any backend, resumes after a kill and meets a precision, with no more code. A subclass
    defines `empty` and `add`; the other methods have defaults that suit counts.
    """

    def empty(self, experiment: Experiment) -> State:
        """Return the state before any replication."""
        raise NotImplementedError

    def add(self, experiment: Experiment, state: State, chunk: Chunk) -> None:
        """Add a chunk of scores to a state."""
        raise NotImplementedError

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        """Run the replications start <= r < stop, in a worker, and return their part."""
        part = self.empty(experiment)
        for chunk in experiment.run(start, stop):
            self.add(experiment, part, chunk)
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        """Add to the state a worker's part, which begins at the replication ``start``."""
        for name, counts in part.items():
            assert counts.dtype.kind in "iu", "sums of floats would depend on the order of tasks"
            state[name] += counts

    def next_stage(
        self, experiment: Experiment, state: State, done: int, target: int
    ) -> tuple[Accumulator, int]:
        """Return the accumulator that takes the next replications, and where it stops.

        This is for one that changes its form on the way to ``target``.
        """
        return self, target

    def replications_needed(self, experiment: Experiment, state: State, count: int) -> float:
        """Return the replications that a precision seems to need; ``count`` if they suffice."""
        return count

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        """Return the result of ``count`` replications."""
        return state


@dataclass(frozen=True)
class KeptDraws(Accumulator):
    """Keeps the scores and the estimates of the first ``count`` replications."""

    count: int

    def empty(self, experiment: Experiment) -> State:
        estimations, _ = experiment.estimations()
        return {
            "scores": np.zeros((*experiment.shape, self.count)),
            "estimates": np.zeros((len(experiment.processes), len(estimations), self.count)),
        }

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        part = KeptDraws(stop - start).empty(experiment)
        for chunk in experiment.run(start, stop):
            drawn = {"scores": chunk.scores, "estimates": chunk.estimates}
            self.merge(part, drawn, chunk.first - start)
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        for name, values in part.items():
            state[name][..., start : start + values.shape[-1]] = values
