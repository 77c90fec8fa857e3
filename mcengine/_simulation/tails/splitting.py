"""Splitting on the scheduler: a replication is a whole crowd, under one of the processes."""

import itertools
import math
from dataclasses import dataclass, fields

import numpy as np

from ..._core.batch import Batch
from ..._core.layout import Array
from ..._processes.draws import STREAM, Draws, keep_freed_memory
from ..._processes.given_noise import FunctionOfNoise
from ..._statistics.failure import FunctionError, function_error
from ..accumulator import Accumulator, State
from ..experiment import Experiment, Purpose
from ..rounds import Run, accumulate
from ..scheduler.runner import Runner
from .crowd import SIZE, USUAL_MOVES, Crowd, Ending, Trail
from .pooling import endings, pool

#: The crowds under each process. They leave an error of about 7% in a probability of 1e-8.
CROWDS = 16


@dataclass(frozen=True, kw_only=True)
class Splitting(Experiment):
    """Crowds that climb one tail of a statistic, at one point, under each process in turn."""

    #: 1 for the upper tail, and -1 for the lower.
    sign: int
    #: The tail probability that the crowds climb to.
    smallest: float
    crowds: int = CROWDS

    @classmethod
    def of(
        cls, experiment: Experiment, point: int, sign: int, smallest: float, crowds: int = CROWDS
    ) -> Splitting:
        """Return the splitting at one of an experiment's points."""
        same = {field.name: getattr(experiment, field.name) for field in fields(Experiment)}
        same["points"] = (experiment.points[point],)
        return cls(**same, sign=sign, smallest=smallest, crowds=crowds)

    @property
    def count(self) -> int:
        """The number of replications."""
        return self.crowds * len(self.processes)

    @property
    def task_unit(self) -> int:
        return 1

    @property
    def evaluations(self) -> int:
        """About how many paths one crowd scores."""
        return SIZE * USUAL_MOVES * math.ceil(-math.log2(2 * self.smallest))

    @property
    def work(self) -> int:
        return self.evaluations * self._values_of_a_path


@dataclass(frozen=True)
class FarQuantiles(Accumulator):
    """Files each crowd's trail, and gives the quantiles at the rising ``alphas``.

    They are those of the score times the experiment's sign, as values[process, alpha].
    """

    alphas: Array

    def empty(self, experiment: Experiment) -> State:
        return {}

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        assert isinstance(experiment, Splitting)
        keep_freed_memory()
        part = {}
        for replication in range(start, stop):
            process, number = divmod(replication, experiment.crowds)
            trail = self._climb(experiment, process, number)
            for field in fields(trail):
                part[f"{field.name}-{replication}"] = np.asarray(getattr(trail, field.name))
        return part

    def merge(self, state: State, part: State, start: int) -> None:
        state.update(part)

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        pooled = [pool(trails, self.alphas) for trails in self.trails(experiment, state)]
        return {
            "values": np.array([tail.values for tail in pooled]),
            "errors": np.array([tail.errors for tail in pooled]),
            **endings(pooled),
        }

    def outputs(self, experiment: Splitting, batch: Batch, scores: Array) -> Array:
        """Return what a crowd records of a batch, given its scores. It splits on the first row."""
        return experiment.sign * scores

    def trails(self, experiment: Experiment, state: State) -> list[list[Trail]]:
        """Return the trails that were filed, as [process][crowd]."""
        assert isinstance(experiment, Splitting)
        filed = [
            Trail(
                state[f"outputs-{replication}"],
                state[f"weights-{replication}"],
                Ending(int(state[f"ending-{replication}"])),
                float(state[f"valid_to-{replication}"]),
            )
            for replication in range(experiment.count)
        ]
        crowds = experiment.crowds
        return [filed[first : first + crowds] for first in range(0, len(filed), crowds)]

    def _climb(self, experiment: Splitting, process: int, number: int) -> Trail:
        """Run one crowd. Its noise is the same under every process."""
        paths_of = FunctionOfNoise(experiment.processes[process], experiment.n)
        scorer = experiment.statistic.scorer(experiment.n, experiment.points)
        key = (Purpose.FAR_TAIL, experiment.purpose, int(experiment.sign > 0), number)
        precision = experiment.precision_of(process)
        streams = min(experiment.batch_size, SIZE) // STREAM
        first_streams = itertools.count(0, streams)

        def fresh() -> Array:
            first = next(first_streams)
            draws = Draws(experiment.seed, key, range(first, first + streams), precision)
            return draws.normal(paths_of.length)

        def evaluate(noise: Array) -> Array:
            batch = Batch(paths_of(noise), experiment.known[process])
            try:
                scores = np.asarray(scorer(batch), np.float64)
                return self.outputs(experiment, batch, scores)
            except FunctionError as error:
                message = (
                    f"in the far tail at {experiment.where(process, 0)}: {error} (the error's "
                    ".series holds the batch of paths)"
                )
                series = experiment.statistic.as_given(batch)
                raise function_error(error.raised, message, number, series) from error.__cause__

        rng = np.random.default_rng(np.random.SeedSequence(experiment.seed, spawn_key=key))
        return Crowd(evaluate, fresh, rng).climb(experiment.smallest)


def split(runner: Runner, key: str, splitting: Splitting, accumulator: FarQuantiles) -> State:
    """Run all the crowds of a splitting, and return what the accumulator makes of them."""
    run = Run(key, splitting, accumulator)
    (result,) = accumulate(runner, [run], splitting.count, splitting.count)
    return result
