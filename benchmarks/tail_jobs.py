"""A far tail by splitting, against plain simulation to the same error."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import mcengine as mc
from timing import Clock, Figure, seconds

_LEVEL = 1e-8


def _figure(job: str, rival: str, ours: float, theirs: float, target: float) -> Figure:
    ratio = theirs / ours
    return Figure(job, rival, ours, theirs, ratio, (ratio, ratio), target)


def _relative_error(table: mc.Table, n: int) -> float:
    """Return the stated error of the quantile at 1e-8, as a share of its probability."""
    value = table.critical_value(_LEVEL, n=n)
    error = table.standard_error(_LEVEL, n=n)
    return float(np.log(table.pvalue(value - error, n=n) / _LEVEL))


def far_tails(clock: Clock) -> Iterator[Figure]:
    """Plain draws need 1 / (p error²) replications. A million are timed, and that is scaled."""
    n = clock.size(500, 30)
    count = clock.size(1_000_000, 1000)
    for name in ("kpss", "variance_ratio")[: clock.size(2, 1)]:
        build = partial(mc.build_table, name, n=n, jobs=1, progress=False)
        build(replications=70_000)  # loads the kernels
        start = time.perf_counter()
        table = build(smallest_alpha=_LEVEL)
        ours = time.perf_counter() - start
        error = _relative_error(table, n)
        plain = seconds(partial(build, replications=count)) / count / (_LEVEL * error**2)
        job = f"{name} to 1e-8, n = {n}"
        yield _figure(job, f"plain draws, to the same error of {error:.0%}", ours, plain, 5000)
        if name == "kpss":
            yield _figure(job, "30 seconds", ours, 30.0, 1)
