"""Running tasks on a Dask cluster.

Tasks go through ``Client.submit``. joblib's Dask backend hangs when a task keeps killing its
worker, and runs everything in the client when the cluster has one thread.
"""

import sys
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from ..._core import checks
from ..._core.version import code_digest, library_versions
from .backends import Backend, Task

_CONNECT_SECONDS = 5


def _identity() -> str:
    ours = f"mcengine version {import_module('mcengine').__version__} (code {code_digest()[:8]})"
    others = {"Python": "{}.{}".format(*sys.version_info), **library_versions()}
    return ", ".join([ours, *(f"{name} {version}" for name, version in others.items())])


def _mismatch(worker: str, client: str) -> ValueError:
    return ValueError(
        f"a Dask worker has {worker}, but the client has {client}; "
        "install the same versions on every machine"
    )


def _run_if_same_version(task: Task, expected: str) -> Any:
    """Check in every task, since a worker may join at any time."""
    if _identity() != expected:
        raise _mismatch(_identity(), expected)
    return task()


class Cluster(Backend):
    """A scheduler's address or a ``Client``. Workers need no shared disk and write nothing."""

    remote = True

    def __init__(self, scheduler: Any) -> None:
        self._dask = checks.optional_module("distributed", "dask", "A cluster")
        self._owned = isinstance(scheduler, str) and bool(scheduler.strip())
        if not self._owned and not isinstance(scheduler, self._dask.Client):
            raise ValueError(f"scheduler must be 'tcp://HOST:PORT' or a Client, not {scheduler!r}")
        try:
            options = {"timeout": _CONNECT_SECONDS, "set_as_default": False}
            self._client = self._dask.Client(scheduler, **options) if self._owned else scheduler
        except (OSError, ValueError) as error:
            raise ValueError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        if self._client.status != "running":
            raise ValueError(f"the Dask client is {self._client.status}")
        try:
            identities = self._client.run(_identity)
        except ImportError as error:
            raise _mismatch(f"no working mcengine ({error})", _identity()) from None
        for identity in set(identities.values()) - {_identity()}:
            raise _mismatch(identity, _identity())
        self._threads = sum(self._client.nthreads().values())

    def workers(self) -> int:
        return max(int(self._threads), 1)

    def run(self, tasks: Iterator[Task]) -> Generator[Any]:
        running: set[Any] = set()
        # distributed.wait would look for a default client, which this need not be.
        told = False
        finished = threading.Event()
        try:
            while True:
                if self._client.status != "running":
                    raise CancelledError
                self._threads = sum(self._client.nthreads().values())
                if not self._threads and not told:
                    print("mcengine: waiting for a Dask worker to join", file=sys.stderr)
                told = not self._threads
                while len(running) <= self.workers() and (task := next(tasks, None)):
                    # A partial keeps Dask from looking inside the task for keys of its own.
                    checked = partial(_run_if_same_version, task, _identity())
                    running.add(future := self._client.submit(checked, pure=False))
                    future.add_done_callback(lambda _: finished.set())
                if not running:
                    return
                finished.wait(timeout=1)
                finished.clear()
                for future in [future for future in running if future.done()]:
                    yield future.result()
                    running.remove(future)
        except self._dask.KilledWorker as error:
            raise RuntimeError(
                "one task killed several Dask workers in turn; they may be short of memory"
            ) from error
        except (CancelledError, self._dask.comm.CommClosedError) as error:
            raise RuntimeError("the connection to the Dask scheduler was lost") from error
        finally:
            if running and self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel(list(running))

    def close(self) -> None:
        if self._owned:
            self._client.close()
