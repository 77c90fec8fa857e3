"""Tables of several series, against the same function on NumPy's draws, and a whole curve."""

import runpy
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np

import mcengine as mc
from rivals import Array
from table_jobs import best_batch, build
from timing import Clock, Figure

N = 200
EXAMPLES = Path(__file__).parent.parent / "examples"


def engle_granger(x: Array) -> Array:
    """Engle and Granger's t for two series and a constant, of a batch."""
    y = x[:, :, 0] - x[:, :, 0].mean(axis=1, keepdims=True)
    z = x[:, :, 1] - x[:, :, 1].mean(axis=1, keepdims=True)
    u = y - z * (np.vecdot(y, z) / np.vecdot(z, z))[:, None]
    level = u[:, :-1]
    step = np.diff(u)
    squares = np.vecdot(level, level)
    products = np.vecdot(level, step)
    return products * np.sqrt((u.shape[1] - 2) / (squares * np.vecdot(step, step) - products**2))


@numba.njit(fastmath=True, error_model="numpy")
def compiled_engle_granger(x: Array) -> float:
    """The same, of one pair of series."""
    n = len(x)
    sum_y = sum_z = sum_yz = sum_zz = 0.0
    for t in range(n):
        sum_y += x[t, 0]
        sum_z += x[t, 1]
        sum_yz += x[t, 0] * x[t, 1]
        sum_zz += x[t, 1] * x[t, 1]
    slope = (sum_yz - sum_y * sum_z / n) / (sum_zz - sum_z * sum_z / n)
    intercept = (sum_y - slope * sum_z) / n
    squares = products = step_squares = 0.0
    for t in range(n - 1):
        level = x[t, 0] - intercept - slope * x[t, 1]
        step = x[t + 1, 0] - intercept - slope * x[t + 1, 1] - level
        squares += level * level
        products += level * step
        step_squares += step * step
    return products * np.sqrt((n - 2) / (squares * step_squares - products**2))


def on_numpy_draws(replications: int, batch: int) -> Array:
    """Return the null's draws, and take their quantiles as a table does.

    Each series is contiguous in memory, which is the faster layout for the function.
    """
    rng = np.random.default_rng(1)
    parts = []
    for start in range(0, replications, batch):
        walks = rng.standard_normal((2, min(batch, replications - start), N)).cumsum(axis=-1)
        parts.append(engle_granger(np.moveaxis(walks, 0, -1)))
    draws = np.concatenate(parts)
    np.quantile(draws, [0.01, 0.05, 0.1])
    return draws


def several_series(clock: Clock) -> Iterator[Figure]:
    """100,000 replications of two random walks, at n = 200."""
    count = clock.size(100_000, 1000)
    null = {"tail": "lower", "d": 1.0, "columns": 2}
    example = runpy.run_path(str(EXAMPLES / "engle_granger.py"))["engle_granger"]
    walks = np.random.default_rng(2).standard_normal((3, N, 2)).cumsum(axis=1)
    np.testing.assert_allclose(engle_granger(walks), example(walks))
    theirs = partial(on_numpy_draws, count, best_batch(on_numpy_draws, 2 * N, clock.quick))
    for name, statistic, target in (
        ("Engle-Granger, a NumPy function", mc.statistic(engle_granger, batch=True, **null), 1.3),
        ("Engle-Granger, a Numba function", mc.statistic(compiled_engle_granger, **null), 3),
    ):
        ours = partial(build, statistic, N, count)
        below = np.mean(theirs() < ours().critical_value(0.5))
        np.testing.assert_allclose(below, 0.5, atol=4.5 * np.sqrt(0.5 / count))
        yield clock.race(name, "the NumPy function on NumPy's draws", ours, theirs, target)


def whole_curve(clock: Clock) -> Iterator[Figure]:
    """The GSADF example's curve may cost 1.5 times its single value."""
    gsadf = runpy.run_path(str(EXAMPLES / "gsadf.py"))["gsadf"]
    for n, count in (100, clock.size(40_000, 200)), (400, clock.size(10_000, 100)):
        curve = partial(build, gsadf, n, count, curve=True)
        single = partial(build, gsadf, n, count)
        np.testing.assert_allclose(curve().critical_value(0.05), single().critical_value(0.05))
        yield clock.race(f"GSADF's curve, n = {n}", "its single value", curve, single, 1 / 1.5)
