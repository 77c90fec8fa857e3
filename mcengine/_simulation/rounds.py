"""Running experiments in rounds, until their accumulators have the precision that they want."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.layout import Array
from .accumulator import Accumulator, KeptDraws, State
from .experiment import Experiment
from .scheduler.runner import Runner, count_done, nothing_done

#: Every round after the first ends at a multiple of this.
ROUND = 1024


@dataclass(frozen=True)
class Run:
    """An experiment with its accumulator, and the key under which its work is saved."""

    key: str
    experiment: Experiment
    accumulator: Accumulator


def accumulate(runner: Runner, runs: Sequence[Run], first: int, most: int) -> list[State]:
    """Bring some runs to one number of replications, from ``first`` to ``most``.

    Return each accumulator's result. A state records the round that it is in, so a resumed run
    takes the same rounds, and ends with the same bits.
    """
    states = [_resume(runner, run, first) for run in runs]
    count = max(int(state["target"]) for state in states)
    unfinished = [
        (run, state) for run, state in zip(runs, states, strict=True) if "final" not in state
    ]
    while unfinished:
        needed = 0.0
        for run, state in unfinished:
            _run_to(runner, run, state, count)
            if len(runs) > 1:
                runner.checkpoint.save(run.key, state)
            needed = max(needed, run.accumulator.replications_needed(run.experiment, state, count))
        if needed <= count or count == most:
            break
        count = min(math.ceil(needed / ROUND) * ROUND, most)
    return [_finish(runner, run, state, count) for run, state in zip(runs, states, strict=True)]


def draw_scores(runner: Runner, experiment: Experiment, count: int) -> Array:
    """Return scores[process, point, r] of the first ``count`` replications."""
    (result,) = accumulate(runner, [Run("draws", experiment, KeptDraws(count))], count, count)
    return result["scores"]


def _resume(runner: Runner, run: Run, first: int) -> State:
    """Return the state that was saved, or else an empty one."""
    state = runner.checkpoint.load(run.key)
    if state is None:
        state = nothing_done() | run.accumulator.empty(run.experiment)
        state["target"] = np.array(first)
    runner.advance(count_done(state) * run.experiment.work)
    return state


def _run_to(runner: Runner, run: Run, state: State, target: int) -> None:
    state["target"] = np.array(target)
    while (done := count_done(state)) < target:
        stage, stop = run.accumulator.next_stage(run.experiment, state, done, target)
        runner.run(run.key, run.experiment, stage, state, stop)


def _finish(runner: Runner, run: Run, state: State, count: int) -> State:
    if "final" in state:
        return state
    result = run.accumulator.finish(run.experiment, state, count)
    result |= {"done": state["done"], "target": state["target"], "final": np.array(True)}
    runner.checkpoint.save(run.key, result)
    return result
