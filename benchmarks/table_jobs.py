"""Building tables and drawing paths, on one core, against NumPy."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import mcengine as mc
import rivals
from mcengine._core.axes import grid_points
from mcengine._core.batch import Batch
from mcengine._statistics.catalogue import BUILT_IN
from public_jobs import STANDARD, TAUS, WANG
from timing import Clock, Figure, seconds


def build(family: Any, n: int, count: int, jobs: int = 1, **axes: Any) -> mc.Table:
    """Build a table quietly."""
    return mc.build_table(family, n=n, replications=count, jobs=jobs, progress=False, **axes)


def check_table(table: mc.Table, score: rivals.Scorer, draws: np.ndarray) -> None:
    """Score the same paths both ways, and then compare the two sides' own simulations."""
    family, n, ds = BUILT_IN[table.family], table.axes["n"][0], table.axes["d"]
    points = grid_points({k: v for k, v in table.axes.items() if k not in ("n", "d", "kind")})
    paths = mc.Farima(ds[-1]).sample(n, 8, rng=1)
    batch = Batch((np.ascontiguousarray(paths.T[None]),), {"d": ds[-1]})
    ours = family.scorer(n, points)(batch).T
    # The rivals leave out the one factor that depends on d.
    factors = np.array([[family.factor({**p, "d": d}) for p in points] for d in ds])
    by_d = factors if table.family == "periodogram" else np.ones_like(factors)
    np.testing.assert_allclose(ours * factors[-1] / by_d[-1], score(paths), rtol=1e-6)
    medians = table.critical_values[..., table.alphas == 0.5].reshape(len(ds), 1, -1)
    above = np.mean(draws * by_d[:, None] > medians, axis=1)
    error = 0.5 * math.sqrt(1 / draws.shape[1] + 1 / table.replications)
    np.testing.assert_allclose(above, 0.5, atol=4.5 * error)


def best_batch(job: Any, n: int, quick: bool) -> int:
    """Return the batch size at which ``job(replications, batch)`` is fastest."""
    sizes = [max(values // n, 1) for values in ((20_000,) if quick else (5000, 20_000, 80_000))]
    return min(sizes, key=lambda batch: min(seconds(partial(job, sizes[-1], batch)) for _ in "12"))


def table_race(
    clock: Clock,
    name: str,
    family: str,
    n: int,
    axes: dict[str, Any],
    score: rivals.Scorer,
    counts: tuple[int, int],
    target: float,
) -> Figure:
    """Race a table against NumPy, each with its own count of replications."""
    count, fewer = clock.size(counts[0], 100), clock.size(counts[1], 32)
    numpy_table = partial(rivals.table, score, n, axes["d"])
    batch = best_batch(numpy_table, n, clock.quick)
    check_table(build(family, n, count, **axes), score, numpy_table(fewer, batch)[0])
    ours, theirs = partial(build, family, n, count, **axes), partial(numpy_table, fewer, batch)
    return clock.race(name, "NumPy", ours, theirs, target, scale=count / fewer)


def standard(clock: Clock) -> Iterator[Figure]:
    """W, I and R for an increase, at 20 values of d and 3 of tau."""
    for n, count in ((5000, 1024), (500, 10_240)):
        name, score = f"Standard job, n = {n}", rivals.variance_ratios(n, TAUS)
        yield table_race(clock, name, "variance_ratio", n, STANDARD, score, (count, count // 8), 30)
        count = clock.size(count, 100)
        bare = partial(rivals.bare_transforms, n, 10)
        theirs = partial(bare, count, best_batch(bare, n, clock.quick))
        ours = partial(build, "variance_ratio", n, count, **STANDARD)
        yield clock.race(name, "its bare draws and FFTs", ours, theirs, 0.5)


def families(clock: Clock) -> Iterator[Figure]:
    """The other three families."""
    score = rivals.wang_phi(10_000, [63, 100, 158], WANG["q"])
    name = "Wang and Wang's Table 1"
    yield table_race(clock, name, "periodogram", 10_000, WANG, score, (256, 32), 5)
    name, score = "Likelihood table, n = 500", rivals.likelihood_ratio(500, 0.1)
    yield table_race(clock, name, "likelihood_ratio", 500, {"d": [0, 0.4]}, score, (2048, 320), 9)
    name, score = "V1 table, n = 1000", rivals.cusum_v1(1000, 0.2)
    yield table_race(clock, name, "cusum_ratio", 1000, {"d": [0]}, score, (10_240, 400), 45)


def sampling(clock: Clock) -> Iterator[Figure]:
    """1000 paths of 5000."""
    from fbm import FBM

    count, d, name = clock.size(1000, 50), 0.3, "Farima.sample, 1000 paths of 5000"

    def numpy_paths(replications: int, batch: int) -> np.ndarray:
        return np.concatenate([x for _, x in rivals.paths(5000, [d], replications, batch)])

    ours = partial(mc.Farima(d).sample, 5000, count, 1)
    theirs = partial(numpy_paths, count, best_batch(numpy_paths, 5000, clock.quick))
    np.testing.assert_allclose(np.diff(ours()).var(), np.diff(theirs()).var(), rtol=0.02)
    yield clock.race(name, "NumPy Davies-Harte", ours, theirs, 1.7, rounds=9)
    # fbm draws fractional Gaussian noise, by the same method and with the same memory.
    noise = FBM(5000, d + 0.5, method="daviesharte")
    noise.fgn()
    yield clock.race(
        name, "fbm", ours, lambda: [noise.fgn() for _ in range(5)], 300, scale=count / 5
    )


def workers(clock: Clock) -> Iterator[Figure]:
    """A build of about 25 seconds on one core. The two workers start afresh each time."""
    from joblib.externals.loky import get_reusable_executor

    count, tables = clock.size(65_536, 100), []

    def job(jobs: int) -> None:
        tables.append(build("variance_ratio", 5000, count, jobs, **STANDARD))
        if jobs > 1:
            get_reusable_executor(reuse=True).shutdown()

    build("variance_ratio", 5000, 100, **STANDARD)
    yield clock.race("Two workers", "one worker", partial(job, 2), partial(job, 1), 1.8, rounds=3)
    np.testing.assert_array_equal(tables[0].critical_values, tables[1].critical_values)
