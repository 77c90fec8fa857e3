"""Cuts an experiment's replications into tasks, and merges what they return.

How the work is cut never shows in the result: a collector either files draws by replication or
adds integers. So task sizes can follow the clock, and any part can be redone anywhere.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Protocol

import numpy as np

from ..._core.progress import duration, progress_bar
from ..._statistics.scoring import Identity
from ..experiment import Experiment
from .backends import Backend, Task, WorkerLost
from .checkpoint import Checkpoint, State
from .parcel import CannotTravel, Parcel, Shipment, open_parcel
from .placement import Placement, open_backend

#: A kill loses at most this, and the tasks in flight.
CHECKPOINT_SECONDS = 10.0
_TASK_SECONDS = (0.5, 5.0)
#: A longer run repays starting workers, and is worth a word.
LONG_SECONDS = 3.0
TRIES = 3


class Collector(Protocol):
    """Reduces replications to arrays that merge to the same bits in any order."""

    def collect(self, experiment: Experiment, start: int, stop: int) -> State:
        """Run start <= r < stop, in a worker."""

    def merge(self, state: State, part: State, start: int) -> None:
        """Add a worker's part to the state."""


def _work(
    collector: Collector, work: Experiment | Parcel, start: int, stop: int
) -> tuple[int, int, float, State, Identity | None]:
    experiment, identity = open_parcel(work) if isinstance(work, Parcel) else (work, None)
    began = time.perf_counter()
    part = collector.collect(experiment, start, stop)
    return start, stop, time.perf_counter() - began, part, identity


def _join(done: list[list[int]]) -> list[list[int]]:
    joined: list[list[int]] = []
    for start, stop in sorted(done):
        if joined and joined[-1][1] == start:
            joined[-1][1] = stop
        else:
            joined.append([start, stop])
    return joined


def _missing(state: State, stop: int) -> list[tuple[int, int]]:
    edges = [0, *state["done"].ravel().tolist(), stop]
    gaps = zip(edges[::2], edges[1::2], strict=True)
    return [(start, min(end, stop)) for start, end in gaps if start < min(end, stop)]


def nothing_done() -> State:
    """Return the part of a state that the runner keeps: the ranges of finished replications."""
    return {"done": np.empty((0, 2), np.int64)}


def count_done(state: State) -> int:
    """Count a state's finished replications."""
    return int(np.diff(state["done"]).sum())


def stay_home(error: CannotTravel, backend: Backend) -> None:
    """Let work that cannot travel go on here, unless the caller asked for workers."""
    if not backend.optional:
        raise error
    warnings.warn(f"the run goes on in this process: {error}", stacklevel=2)


class Runner:
    """Drives one backend, saving to one checkpoint and advancing one progress bar."""

    def __init__(
        self, backend: Backend, advance: Callable[[float], object], total_work: float
    ) -> None:
        self.backend = backend
        #: Keeps nothing, until a caller with a folder replaces it.
        self.checkpoint = Checkpoint()
        self._advance, self._work_left = advance, total_work
        #: What is being done, until its time has been announced.
        self.unannounced = ""
        self._experiment: Experiment | None = None
        self._shipment: Shipment[Experiment] | None = None
        self._rate = 0.0  # replications a second, in one worker
        self._largest = self._tasks_done = 0
        self._use_workers = not backend.optional
        self._saved_at = time.monotonic()
        self._merging = False

    def advance(self, work: float) -> None:
        """Report work as done."""
        self._work_left -= work
        self._advance(work)

    def run(
        self, key: str, experiment: Experiment, collector: Collector, state: State, stop: int
    ) -> None:
        """Bring ``state`` up to all the replications below ``stop``."""
        if experiment is not self._experiment:
            self._experiment, self._rate, self._largest = experiment, 0.0, 0
            self._shipment = None
        tries, furthest = 0, count_done(state)
        try:
            while _missing(state, stop):
                try:
                    self._drain(key, experiment, collector, state, stop)
                except CannotTravel as error:
                    stay_home(error, self.backend)
                    self.backend, self._shipment = Backend(), None
                except WorkerLost as error:
                    tries = 1 if count_done(state) > furthest else tries + 1
                    furthest = count_done(state)
                    if tries == TRIES:
                        raise RuntimeError(
                            f"a worker died {TRIES} times running at n = {experiment.n}; it may "
                            f"be short of memory, so try fewer jobs ({error})"
                        ) from error
        except BaseException:
            if not self._merging and count_done(state):  # half a merge is never saved
                with suppress(OSError):
                    self.checkpoint.save(key, state)
            raise

    def _drain(
        self, key: str, experiment: Experiment, collector: Collector, state: State, stop: int
    ) -> None:
        if self._use_workers and self.backend.remote and self._shipment is None:
            self._shipment = Shipment(experiment)
        backend = self.backend if self._use_workers else Backend()
        tasks = self._tasks(experiment, collector, _missing(state, stop), backend)
        with closing(backend.run(tasks)) as results:
            for start, end, seconds, part, identity in results:
                if identity and self._shipment:
                    self._shipment.check(identity)
                self._merging = True
                collector.merge(state, part, start)
                state["done"] = np.array(_join([*state["done"].tolist(), [start, end]]))
                self._merging = False
                self._rate = max(end - start, experiment.batch) / max(seconds, 1e-6)
                self._largest = max(self._largest, end - start)
                self._tasks_done += 1
                self.advance((end - start) * experiment.work)
                if time.monotonic() - self._saved_at > CHECKPOINT_SECONDS:
                    self.checkpoint.save(key, state)
                    self._saved_at = time.monotonic()
                # The first task's time includes loading the kernels.
                left = max(self._work_left / experiment.work, stop - count_done(state)) / self._rate
                if self._tasks_done > 1 and left > LONG_SECONDS:
                    if self.unannounced:
                        about = duration(left / backend.workers())
                        print(
                            f"mcengine: {self.unannounced} will take about {about}", file=sys.stderr
                        )
                        self.unannounced = ""
                    if not self._use_workers:
                        self._use_workers = True
                        return

    def _tasks(
        self,
        experiment: Experiment,
        collector: Collector,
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
                size = min(self._rate * seconds, 16 * self._largest)
                if backend.workers() > 1:  # shrink toward the end, so that all finish together
                    size = min(size, max(left / (2 * backend.workers()), size / 8))
                end = min(start + max(int(size) // experiment.batch, 1) * experiment.batch, stop)
                yield partial(_work, collector, work, start, end)
                left, start = left - (end - start), end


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
