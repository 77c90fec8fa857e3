"""Going on when workers die, or cannot be sent the work."""

import warnings
from collections.abc import Callable

from .backends import Backend, WorkerLost
from .parcel import CannotTravel

#: The deaths in a row, with no progress between them, after which a run gives up.
TRIES = 3


def with_retries(
    backend: Backend,
    attempt: Callable[[Backend], None],
    count_done: Callable[[], int],
    place: str = "",
) -> Backend:
    """Call ``attempt``, which does whatever work is left, until it returns.

    Return the backend that finished the work. ``place`` says in an error where that was.
    """
    deaths = 0
    furthest = count_done()
    while True:
        try:
            attempt(backend)
        except CannotTravel as error:
            backend = _fall_back_to_serial(error, backend)
        except WorkerLost as error:
            deaths = 1 if count_done() > furthest else deaths + 1
            furthest = count_done()
            if deaths == TRIES:
                raise RuntimeError(
                    f"a worker died {TRIES} times running{place}; it may be short of memory, so "
                    f"try fewer jobs ({error})"
                ) from error
        else:
            return backend


def _fall_back_to_serial(error: CannotTravel, backend: Backend) -> Backend:
    """Let work that cannot travel go on in this process, unless the caller asked for workers."""
    if not backend.optional:
        raise error
    warnings.warn(f"the run goes on in this process: {error}", stacklevel=2)
    return Backend()
