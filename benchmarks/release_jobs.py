"""Today's code against earlier releases, and where the standard job's time goes."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import numpy as np

import releases
from mcengine._processes.draws import STREAM, Draws
from public_jobs import STANDARD
from releases import FIRST_RELEASE, LAST_RELEASE, ROOT, Checkout
from series_jobs import python
from table_jobs import build
from timing import Clock, Figure, Job, compare, measurement, seconds

#: For each job: the speed-up that it aims at, its rounds, and the relative difference allowed
#: between the two answers. Both sides of a table simulate the same paths, up to rounding.
RACES = {
    "Standard job, n = 500": (1.5, 9, 1e-3),
    "Standard job, n = 5000": (1.5, 9, 1e-3),
    "self_normalized_wald, d = 0.3": (1.5, 9, 1e-3),
    "Likelihood table, n = 500": (1.25, 9, 1e-3),
    "Wang and Wang's Table 1": (1.5, 9, 1e-3),
    "The null of memory_change": (1, 5, 0.01),
    "Screen 1,000, memory_change": (3, 5, 0.01),
    "mc.pvalue, 100,000 values": (5, 9, 0.01),
}

#: Tests that every release has, each with its data.
FIRST_TESTS = [("cusum-ratio", "nile_flow"), ("likelihood-ratio", "us_inflation")]

#: The parts of the standard job, and the kernels that do them.
PARTS = {
    "the ratio kernel": ["ratios._ratios"],
    "the FFT": ["fft._forward", "fft._backward"],
    "the normals": ["streams._normals"],
    "cumulative sums": ["filters.integrate"],
}


def release(clock: Clock) -> Iterator[Figure]:
    """Warm jobs against the last release. Each side has a process, and the two take turns."""
    if clock.quick or not releases.is_in_history(LAST_RELEASE):
        return
    with (
        releases.checked_out(LAST_RELEASE) as folder,
        closing(Checkout(ROOT)) as ours,
        closing(Checkout(folder)) as theirs,
    ):
        for job, (target, rounds, tolerance) in RACES.items():
            _, our_answer = ours.run(job)
            _, their_answer = theirs.run(job)
            assert our_answer, job
            np.testing.assert_allclose(our_answer, their_answer, rtol=tolerance, err_msg=job)
            times = [(ours.run(job)[0], theirs.run(job)[0]) for _ in range(rounds)]
            yield compare(job, LAST_RELEASE, times, target)


def _draw_normals(length: int, count: int) -> None:
    """Draw as a table does, a few streams at a time, and do nothing else."""
    at_once = max(16_384 // length, 1)
    streams = range(-(-count // STREAM))
    for first in streams[::at_once]:
        Draws(1, (), streams[first : first + at_once], np.float32).normal(length)


def _seconds_by_part(job: Job) -> Counter[str]:
    """Run a job with a stopwatch around each kernel of ``PARTS``."""
    spent: Counter[str] = Counter()

    def timed(part: str, kernel: Callable[..., None], *arguments: Any) -> None:
        start = time.perf_counter()
        kernel(*arguments)
        spent[part] += time.perf_counter() - start

    with ExitStack() as patches:
        for part, kernels in PARTS.items():
            for kernel in kernels:
                name = f"mcengine_kernels.{kernel}"
                patches.enter_context(patch(name, partial(timed, part, resolve_name(name))))
        job()
    assert spent.keys() == PARTS.keys()
    return spent


def profile(clock: Clock) -> Iterator[Figure]:
    """The standard job's time in each kernel, and as a multiple of drawing its 2n normals."""
    for n, full_count in ((500, 10_240), (5000, 1024)):
        count = clock.size(full_count, 100)
        name = f"Standard job, n = {n}"
        job = partial(build, "variance_ratio", n, count, **STANDARD)
        job()
        shares = {part: [] for part in PARTS}
        multiples = []
        for _ in range(clock.size(7, 1)):
            whole = seconds(job)
            multiples.append(whole / seconds(partial(_draw_normals, 2 * n, count)))
            for part, spent in _seconds_by_part(job).items():
                shares[part].append(100 * spent / whole)
        for part, values in shares.items():
            yield measurement(name, values, f"% in {part}")
        rest = 100 - np.sum(list(shares.values()), axis=0)
        yield measurement(name, list(rest), "% in sorting and in Python")
        yield measurement(name, multiples, "times the bare cost of its normals")


def _run_uncompiled(root: Path, test: str, data: str) -> None:
    with tempfile.TemporaryDirectory() as empty:
        command = ("-m", "mcengine", "test", test, ROOT / "examples" / f"{data}.csv")
        python(*command, NUMBA_CACHE_DIR=empty, **releases.settings_for(root))


def _first_runs(
    clock: Clock, commit: str, tests: list[tuple[str, str]], target: float
) -> Iterator[Figure]:
    if clock.quick or not releases.is_in_history(commit):
        return
    with releases.checked_out(commit) as folder:
        for test, data in tests:
            ours = partial(_run_uncompiled, ROOT, test, data)
            theirs = partial(_run_uncompiled, folder, test, data)
            yield clock.race(
                f"A first mcengine test {test}", commit, ours, theirs, target, rounds=5
            )


def first_runs(clock: Clock) -> Iterator[Figure]:
    """A command with no kernels compiled, against the last release."""
    return _first_runs(clock, LAST_RELEASE, [*FIRST_TESTS, ("memory-change", "us_inflation")], 1)


def first_runs_at_first_release(clock: Clock) -> Iterator[Figure]:
    """A command with no kernels compiled, against the first release."""
    return _first_runs(clock, FIRST_RELEASE, FIRST_TESTS, 2)
