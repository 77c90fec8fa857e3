"""Where tasks run: in this process, or in joblib's workers."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias

from .._core import checks

Task: TypeAlias = Callable[[], Any]

MAX_JOBS = 1024


class WorkerLost(RuntimeError):
    """A worker died, and its task may be tried again."""


class Backend:
    """Runs tasks in this process. Others override ``run`` and ``workers``."""

    #: Whether work too small to repay starting the workers may stay in this process.
    optional = False

    def workers(self) -> int:
        """Return how many tasks can run at once."""
        return 1

    def run(self, tasks: Iterator[Task]) -> Generator[Any, None, None]:
        """Yield the results in any order, drawing each task only when there is room for it."""
        for task in tasks:
            yield task()

    def close(self) -> None:
        """Release what the backend opened."""


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone: loky's workers would not."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class Workers(Backend):
    """joblib's processes, each held to one thread."""

    def __init__(self, count: int, optional: bool) -> None:
        self.count, self.optional = count, optional

    def workers(self) -> int:
        return self.count

    def run(self, tasks: Iterator[Task]) -> Generator[Any, None, None]:
        from joblib import Parallel, parallel_config
        from joblib.externals.loky.process_executor import BrokenProcessPool

        start = {"initializer": _start_worker, "initargs": (os.getpid(),)}
        with parallel_config("loky", inner_max_num_threads=1, **start):
            parallel = Parallel(
                self.count,
                return_as="generator_unordered",
                batch_size=1,
                pre_dispatch="n_jobs",
                max_nbytes=None,
            )
            results = parallel((task, (), {}) for task in tasks)
        try:
            for result in results:  # noqa: UP028 (`yield from` would close it before the filter)
                yield result
        except BrokenProcessPool as error:
            raise WorkerLost(str(error).strip().splitlines()[0]) from error
        except pickle.PicklingError as error:
            raise ValueError(
                "the function or process cannot be sent to workers, since it holds something that "
                "cannot be pickled; use jobs=1"
            ) from error
        finally:
            with warnings.catch_warnings(action="ignore"):  # of tasks that are cancelled
                results.close()


def open_backend(jobs: Any, scheduler: Any) -> Backend:
    """Return the backend that ``jobs`` and ``scheduler`` ask for."""
    jobs = checks.whole("jobs", jobs, -MAX_JOBS, MAX_JOBS)
    if jobs == 0:
        raise ValueError("jobs must be a number of workers, or -1 for every core, not 0")
    if scheduler is not None:
        from .cluster import Cluster

        return Cluster(scheduler)
    count = jobs
    if jobs < 0:
        from joblib import cpu_count

        count = cpu_count() + 1 + jobs
    return Workers(count, optional=jobs < 0) if count > 1 else Backend()
