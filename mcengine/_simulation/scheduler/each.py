"""Applies one piece of work to each of a stream of items, on any backend."""

import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any, Protocol

from ..._statistics.scoring import Identity
from .backends import Backend, Task, WorkerLost
from .parcel import CannotTravel, Parcel, Shipment, Work, open_parcel
from .placement import Placement, open_backend
from .runner import LONG_SECONDS, TRIES, stay_home


class Job(Work, Protocol):
    """Work that maps an item to a result."""

    def __call__(self, item: Any, /) -> Any: ...


def _apply(parcel: Parcel, key: int, item: Any) -> tuple[int, Any, Identity | None]:
    job, identity = open_parcel(parcel)
    return key, job(item), identity


def run_each(job: Job, items: Iterator[Any], total: int, where: Placement) -> Iterator[Any]:
    """Yield the results in any order, drawing each item only when there is room for it.

    ``total`` is about the sum of the items' lengths, and tells whether workers would repay.
    """
    with closing(open_backend(where)) as backend:
        if backend.optional:
            yield from _while_short(job, items, total)
            if (following := next(items, None)) is None:
                return
            items = chain([following], items)
        yield from _on_workers(job, items, backend) if backend.remote else map(job, items)


def _while_short(job: Job, items: Iterator[Any], left: int) -> Iterator[Any]:
    """Work here, until two items running say that the rest is long. One may load kernels."""
    slow = 0
    for item in items:
        began = time.perf_counter()
        result = job(item)
        each, left = (time.perf_counter() - began) / len(item), left - len(item)
        yield result
        if (slow := (slow + 1) * (each * left > 2 * LONG_SECONDS)) == 2:
            return


def _on_workers(job: Job, items: Iterator[Any], backend: Backend) -> Iterator[Any]:
    numbered, running, tries = enumerate(items), dict[int, Any](), 0

    def tasks(parcel: Parcel, again: list[tuple[int, Any]]) -> Iterator[Task]:
        for key, item in chain(again, numbered):
            running[key] = item
            yield partial(_apply, parcel, key, item)

    while True:
        try:
            shipment = Shipment(job)
            with closing(backend.run(tasks(shipment.parcel, [*running.items()]))) as results:
                for key, result, identity in results:
                    if identity:
                        shipment.check(identity)
                    del running[key]
                    tries = 0
                    yield result
            return
        except CannotTravel as error:
            stay_home(error, backend)
            yield from map(job, chain(running.values(), items))
            return
        except WorkerLost as error:
            if (tries := tries + 1) == TRIES:
                raise RuntimeError(
                    f"a worker died {TRIES} times running; it may be short of memory, so try "
                    f"fewer jobs ({error})"
                ) from error
