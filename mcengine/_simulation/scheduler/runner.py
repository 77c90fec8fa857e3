"""Cuts an experiment's replications into tasks, and merges what they return.

How the work is cut never shows in the result, since an accumulator merges to the same bits in any
order. So the size of a task can follow the clock, and any part can be redone anywhere.
"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._core.progress import duration, progress_bar
from ..._statistics.identity import Identity
from ..accumulator import Accumulator, State
from ..experiment import Experiment
from .backends import Backend, Task
from .checkpoint import Checkpoint
from .parcel import Parcel, Shipment, open_parcel
from .placement import Placement, open_backend
from .retries import with_retries

#: A kill loses at most this, and the tasks in flight.
CHECKPOINT_SECONDS = 10.0
#: A longer run repays starting workers, and is worth a word.
LONG_SECONDS = 3.0
#: The shortest and the longest time that a task aims at.
_TASK_SECONDS = (0.5, 5.0)


@dataclass(frozen=True)
class _TaskResult:
    """An accumulator's part for the replications start <= r < stop."""

    start: int
    stop: int
    seconds: float
    part: State
    #: The user's code, as the worker saw it.
    identity: Identity | None


def _run_task(
    accumulator: Accumulator, work: Experiment | Parcel, start: int, stop: int
) -> _TaskResult:
    experiment, identity = open_parcel(work) if isinstance(work, Parcel) else (work, None)
    began = time.perf_counter()
    part = accumulator.collect(experiment, start, stop)
    return _TaskResult(start, stop, time.perf_counter() - began, part, identity)


def nothing_done() -> State:
    """Return the part of a state that the runner keeps: the ranges of finished replications."""
    return {"done": np.empty((0, 2), np.int64)}


def count_done(state: State) -> int:
    """Count a state's finished replications."""
    return int(np.diff(state["done"]).sum())


def _mark_done(state: State, start: int, stop: int) -> None:
    """Add a range to the finished ones, and join those that touch."""
    joined: list[list[int]] = []
    for first, last in sorted([*state["done"].tolist(), [start, stop]]):
        if joined and joined[-1][1] == first:
            joined[-1][1] = last
        else:
            joined.append([first, last])
    state["done"] = np.array(joined)


def _missing(state: State, stop: int) -> list[tuple[int, int]]:
    """List the ranges of replications below ``stop`` that are not done."""
    edges = [0, *state["done"].ravel().tolist(), stop]
    gaps = zip(edges[::2], edges[1::2], strict=True)
    return [(start, min(end, stop)) for start, end in gaps if start < min(end, stop)]


class Runner:
    """Drives one backend, saving to one checkpoint and advancing one progress bar."""

    def __init__(
        self, backend: Backend, advance: Callable[[float], object], total_work: float
    ) -> None:
        self.backend = backend
        #: Keeps nothing, until a caller with a folder replaces it.
        self.checkpoint = Checkpoint()
        #: What is being done, until its time has been announced.
        self.unannounced = ""
        self._advance_bar = advance
        self._work_left = total_work
        self._use_workers = not backend.optional
        self._tasks_done = 0
        self._saved_at = time.monotonic()
        self._merging = False
        # What is known of the experiment at hand.
        self._experiment: Experiment | None = None
        self._shipment: Shipment[Experiment] | None = None
        self._rate = 0.0  # replications a second, in one worker
        self._largest_task = 0

    def advance(self, work: float) -> None:
        """Report work as done."""
        self._work_left -= work
        self._advance_bar(work)

    def run(
        self, key: str, experiment: Experiment, accumulator: Accumulator, state: State, stop: int
    ) -> None:
        """Bring ``state`` up to all the replications below ``stop``."""
        if experiment is not self._experiment:
            self._experiment = experiment
            self._shipment = None
            self._rate = 0.0
            self._largest_task = 0

        def attempt(backend: Backend) -> None:
            self.backend = backend
            while _missing(state, stop):
                self._run_missing(key, experiment, accumulator, state, stop)

        try:
            with_retries(
                self.backend, attempt, lambda: count_done(state), f" at n = {experiment.n}"
            )
        except BaseException:
            if not self._merging and count_done(state):  # half a merge is never saved
                with suppress(OSError):
                    self.checkpoint.save(key, state)
            raise

    def _run_missing(
        self, key: str, experiment: Experiment, accumulator: Accumulator, state: State, stop: int
    ) -> None:
        """Run what is missing, or stop early if the run turns out long enough for workers."""
        backend = self.backend if self._use_workers else Backend()
        if not backend.remote:
            self._shipment = None
        elif self._shipment is None:
            self._shipment = Shipment(experiment)
        tasks = self._tasks(experiment, accumulator, _missing(state, stop), backend)
        with closing(backend.run(tasks)) as results:
            for result in results:
                self._merge(result, accumulator, state)
                self._note_speed(result, experiment)
                if time.monotonic() - self._saved_at > CHECKPOINT_SECONDS:
                    self.checkpoint.save(key, state)
                    self._saved_at = time.monotonic()
                replications_left = max(self._work_left / experiment.work, stop - count_done(state))
                seconds_left = replications_left / self._rate
                # The first task's time includes loading the kernels, so it is not trusted.
                if self._tasks_done > 1 and seconds_left > LONG_SECONDS:
                    self._announce(seconds_left / backend.workers())
                    if not self._use_workers:
                        self._use_workers = True
                        return

    def _merge(self, result: _TaskResult, accumulator: Accumulator, state: State) -> None:
        if result.identity and self._shipment:
            self._shipment.check(result.identity)
        self._merging = True
        accumulator.merge(state, result.part, result.start)
        _mark_done(state, result.start, result.stop)
        self._merging = False

    def _note_speed(self, result: _TaskResult, experiment: Experiment) -> None:
        count = result.stop - result.start
        self._rate = max(count, experiment.task_unit) / max(result.seconds, 1e-6)
        self._largest_task = max(self._largest_task, count)
        self._tasks_done += 1
        self.advance(count * experiment.work)

    def _announce(self, seconds: float) -> None:
        if self.unannounced:
            message = f"mcengine: {self.unannounced} will take about {duration(seconds)}"
            print(message, file=sys.stderr)
            self.unannounced = ""

    def _tasks(
        self,
        experiment: Experiment,
        accumulator: Accumulator,
        gaps: list[tuple[int, int]],
        backend: Backend,
    ) -> Iterator[Task]:
        # A task's result grows with its cells, so more cells call for longer tasks.
        shortest, longest = _TASK_SECONDS
        seconds = min(max(shortest, 0.003 * math.prod(experiment.shape)), longest)
        work = self._shipment.parcel if self._shipment else experiment
        left = sum(stop - start for start, stop in gaps)
        for start, stop in gaps:
            while start < stop:
                size = min(self._rate * seconds, 16 * self._largest_task)
                if backend.workers() > 1:  # shrink toward the end, so that all finish together
                    size = min(size, max(left / (2 * backend.workers()), size / 8))
                units = max(int(size) // experiment.task_unit, 1)
                end = min(start + units * experiment.task_unit, stop)
                yield partial(_run_task, accumulator, work, start, end)
                left -= end - start
                start = end


@contextmanager
def open_runner(where: Placement, label: str, work: float) -> Iterator[Runner]:
    """Yield a runner on the backend that a placement asks for, with its bar."""
    with (
        closing(open_backend(where)) as backend,
        progress_bar(label, work, where.progress) as advance,
    ):
        runner = Runner(backend, advance, work)
        if where.announce and where.progress:
            runner.unannounced = label[0].lower() + label[1:]
        yield runner
