"""Where tasks run: in this process, or in joblib's workers."""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from . import handover

type Task = Callable[[], Any]


class WorkerLost(RuntimeError):
    """A worker died, and its task may be tried again."""


class Backend:
    """Runs tasks in this process. Others override ``run`` and ``workers``."""

    #: Whether work too small to repay starting the workers may stay in this process.
    optional = False
    #: Whether tasks are pickled.
    remote = False

    def workers(self) -> int:
        """Return how many tasks can run at once."""
        return 1

    def run(self, tasks: Iterator[Task]) -> Generator[Any]:
        """Yield the results in any order, drawing each task only when there is room for it."""
        for task in tasks:
            yield task()

    def close(self) -> None:
        """Release what the backend opened."""


@cache
def _lifeline() -> tuple[Any, Any]:
    """Return a pipe that nobody writes to. On any system, it ends when this process does."""
    from multiprocessing import Pipe

    return Pipe(duplex=False)


def _start_worker(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone: loky's workers would not."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        handover.remove_abandoned_results()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class Workers(Backend):
    """joblib's processes, each held to one thread."""

    remote = True

    def __init__(self, count: int, optional: bool) -> None:
        self.count = count
        self.optional = optional

    def workers(self) -> int:
        return self.count

    def run(self, tasks: Iterator[Task]) -> Generator[Any]:
        with handover.result_folder() as folder:
            yield from self._run(tasks, folder)

    def _run(self, tasks: Iterator[Task], folder: Path | None) -> Generator[Any]:
        from joblib import Parallel, parallel_config
        from joblib.externals.loky.process_executor import BrokenProcessPool

        start = {"initializer": _start_worker, "initargs": _lifeline()[:1]}
        with parallel_config("loky", inner_max_num_threads=1, **start):
            parallel = Parallel(
                self.count,
                return_as="generator_unordered",
                batch_size=1,
                pre_dispatch="n_jobs",
                max_nbytes=None,
            )
            results = parallel((handover.run_and_hand_over, (task, folder), {}) for task in tasks)
        try:
            for result in results:
                yield handover.take_over(result)
        except BrokenProcessPool as error:
            raise WorkerLost(str(error).strip().splitlines()[0]) from error
        finally:
            with warnings.catch_warnings(action="ignore"):  # of tasks that are cancelled
                results.close()
