"""A screen of many series, against a loop over the single test; and a grid's memory."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mcengine as mc
from growth_jobs import figure, peak_megabytes
from timing import Clock, Figure


def _race(clock: Clock, name: str, count: int, target: float, dated: bool = False) -> Figure:
    """Screen ``count`` series of 500 values. The loop does a tenth, and its time is scaled."""
    rows, test = mc.Farima(0.2).sample(500, count, rng=1), getattr(mc, f"{name}_test")
    wanted, few = ("pvalue", "break_index")[: 1 + dated], count // 10

    def ours(rows: np.ndarray) -> np.ndarray:
        found = mc.screen(name, rows, axis=1, jobs=1, progress=False)
        return np.column_stack([getattr(found, each) for each in wanted])

    def theirs(rows: np.ndarray) -> np.ndarray:
        return np.array([[getattr(found, each) for each in wanted] for found in map(test, rows)])

    np.testing.assert_allclose(ours(rows[:20]), theirs(rows[:20]), 1e-6)
    job, rival = f"Screen {count:,}, {name}{', dated' * dated}", f"a loop over {name}_test"
    sides = partial(ours, rows), partial(theirs, rows[:few])
    return clock.race(job, rival, *sides, target, rounds=3, scale=count / few)


def screening(clock: Clock) -> Iterator[Figure]:
    """Both sides of variance_ratio date the breaks only if asked, so it is timed both ways."""
    count = clock.size(10_000, 20)
    yield _race(clock, "likelihood_ratio", count, 5)
    yield _race(clock, "variance_ratio", count, 8)
    yield _race(clock, "variance_ratio", count, 1, dated=True)


def screening_default(clock: Clock) -> Iterator[Figure]:
    """A screen fits the series side by side, and leaves out what only a single result shows."""
    yield _race(clock, "memory_change", clock.size(1000, 20), 2)


def write_grid(path: Path, rows: int, columns: int) -> None:
    """Write 600 months on a grid. The memory rises half way through, in a twentieth of it."""
    import xarray as xr

    values, changed = np.empty((600, rows, columns), np.float32), columns // 20
    for row in range(rows):
        values[:, row, :changed] = mc.MemoryBreak(0.1, 0.7).sample(600, changed, rng=2 * row).T
        values[:, row, changed:] = mc.Farima(0.1).sample(600, columns - changed, rng=2 * row + 1).T
    coords = {
        "time": np.arange("1970-01", "2020-01", dtype="datetime64[M]").astype("datetime64[ns]"),
        "lat": np.linspace(-60, 60, rows),
        "lon": np.linspace(0, 360, columns, endpoint=False),
    }
    xr.DataArray(values, coords, name="anomaly").to_netcdf(path)


def screening_memory(clock: Clock) -> Iterator[Figure]:
    """The peak of a fresh process, on Linux, from a NetCDF file to a Dataset."""
    if sys.platform != "linux":
        return
    rows, columns = clock.size(250, 2), clock.size(400, 20)
    with tempfile.TemporaryDirectory() as folder:
        write_grid(path := Path(folder, "grid.nc"), rows, columns)
        peak = peak_megabytes(f"mc.screen('likelihood_ratio', {str(path)!r}, jobs=1).to_xarray()")
    yield figure(f"Memory, a grid of {rows * columns:,} series", "1.5 GB", peak, 1500, 1, "MB")
