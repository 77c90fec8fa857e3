"""Applies one piece of work to each of a stream of items, on any backend."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any, Protocol

from ..._statistics.identity import Identity
from .backends import Backend, Task
from .parcel import Parcel, Shipment, Work, open_parcel
from .placement import Placement, open_backend
from .retries import with_retries
from .runner import LONG_SECONDS


class Job(Work, Protocol):
    """Work that maps an item to a result."""

    def __call__(self, item: Any, /) -> Any: ...


def run_each(
    job: Job, items: Iterator[Any], total: int, where: Placement, take: Callable[[Any], None]
) -> None:
    """Pass the results to ``take`` in any order, drawing each item only when there is room for it.

    ``total`` is about the sum of the items' lengths, and tells whether workers would repay.
    """
    with closing(open_backend(where)) as backend:
        if backend.optional:
            _run_while_short(job, items, total, take)
            following = next(items, None)
            if following is None:
                return
            items = chain([following], items)
        queue = _Queue(job, items, take)
        with_retries(backend, queue.run_the_rest, lambda: queue.done)


def _run_while_short(
    job: Job, items: Iterator[Any], left: int, take: Callable[[Any], None]
) -> None:
    """Run serially until two consecutive timings justify workers. One alone may load kernels."""
    slow_in_a_row = 0
    for item in items:
        began = time.perf_counter()
        result = job(item)
        seconds_each = (time.perf_counter() - began) / len(item)
        take(result)
        left -= len(item)
        slow_in_a_row = slow_in_a_row + 1 if seconds_each * left > 2 * LONG_SECONDS else 0
        if slow_in_a_row == 2:
            return


def _apply(parcel: Parcel, key: int, item: Any) -> tuple[int, Any, Identity | None]:
    job, identity = open_parcel(parcel)
    return key, job(item), identity


class _Queue:
    """The items that are left. Those with the workers are kept, in case one of them dies."""

    def __init__(self, job: Job, items: Iterator[Any], take: Callable[[Any], None]) -> None:
        self._job = job
        self._waiting = enumerate(items)
        self._running: dict[int, Any] = {}
        self._take = take
        self.done = 0

    def run_the_rest(self, backend: Backend) -> None:
        left = chain(list(self._running.items()), self._waiting)
        if not backend.remote:
            for _, item in left:
                self._take(self._job(item))
            return
        shipment = Shipment(self._job)
        with closing(backend.run(self._tasks(shipment.parcel, left))) as results:
            for key, result, identity in results:
                if identity:
                    shipment.check(identity)
                del self._running[key]
                self.done += 1
                self._take(result)

    def _tasks(self, parcel: Parcel, items: Iterator[tuple[int, Any]]) -> Iterator[Task]:
        for key, item in items:
            self._running[key] = item
            yield partial(_apply, parcel, key, item)
