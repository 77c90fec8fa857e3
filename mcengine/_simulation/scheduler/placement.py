"""Where a run takes place."""

import os
import warnings
from dataclasses import dataclass
from typing import Any

from ..._core import checks
from .backends import Backend, Workers

MAX_JOBS = 1024

#: About what one core draws and scores in a day, with a fast statistic.
_VALUES_A_DAY = 2e13
#: The longest run that is started without a cluster.
_MOST_DAYS = 100


@dataclass(frozen=True)
class Placement:
    """The ``jobs``, ``scheduler`` and ``progress`` of a public call."""

    jobs: Any = -1
    scheduler: Any = None
    progress: bool = True
    #: Whether to say how long a run will take, where nobody asked for one.
    announce: bool = False


def open_backend(where: Placement) -> Backend:
    """Return the backend that a placement asks for."""
    jobs = checks.whole("jobs", where.jobs, -MAX_JOBS, MAX_JOBS)
    scheduler = where.scheduler
    if jobs == 0:
        raise ValueError("jobs must be a number of workers, or -1 for every core, not 0")
    if scheduler is not None:
        from .cluster import Cluster

        if jobs != -1:
            warnings.warn("jobs was not used: the cluster has its own workers", stacklevel=2)
        return Cluster(scheduler)
    if jobs == 1:
        return Backend()
    from joblib import cpu_count, effective_n_jobs

    count = cpu_count() + 1 + jobs if jobs < 0 else jobs
    if count > 1 and effective_n_jobs(count) == 1:  # JOBLIB_MULTIPROCESSING=0, say
        warnings.warn("joblib cannot start workers here, so all runs in this process", stacklevel=2)
        count = 1
    return Workers(count, optional=jobs < 0) if count > 1 else Backend()


def require_feasible(values: float, where: Placement, resumable: bool) -> None:
    """Refuse a run that would simulate far too many values for this machine."""
    if where.scheduler is not None:
        return
    jobs = checks.whole("jobs", where.jobs, -MAX_JOBS, MAX_JOBS)
    workers = jobs if jobs > 0 else os.cpu_count() or 1
    days = values / workers / _VALUES_A_DAY
    if days > (_MOST_DAYS if resumable else 1):
        ways = "Use fewer nodes or replications, or give a scheduler"
        if days <= _MOST_DAYS:
            ways += ", or a path so that the run can be resumed"
        raise ValueError(
            f"the grid is too large: it takes {values:.2g} simulated values, which is days at "
            f"least (roughly {days:,.0f}) on this machine. {ways}"
        )
