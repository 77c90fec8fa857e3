"""Look-ups, tests and estimates on one series, against SciPy and pyelw."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mcengine as mc
from mcengine._lookup.shipped import tables_folder
from timing import Clock, Figure

EXAMPLE = Path(__file__).parent.parent / "examples" / "us_inflation.csv"


def look_ups(clock: Clock) -> Iterator[Figure]:
    """p-values from the shipped variance-ratio table, which is 4-dimensional for one statistic."""
    from scipy.interpolate import RegularGridInterpolator

    table = mc.load_table(tables_folder() / "variance_ratio-c.h5")
    labels = {"functional": "W", "alternative": "increase"}
    grid = (np.log(table.axes["n"]), table.axes["d"], table.axes["tau"], table.alphas)
    scipy = RegularGridInterpolator(
        grid, np.log(table.critical_values[:, :, 0, 0, 0, :, 0], dtype=float)
    )
    # SciPy reads the grid forward and linearly, so the two agree at the nodes.
    value = np.exp(scipy([np.log(400), 0.3, 0.1, 0.05])[0])
    np.testing.assert_allclose(table.pvalue(value, n=400, d=0.3, tau=0.1, **labels), 0.05, 1e-6)
    ours = partial(table.pvalue, 14.1, n=663, d=0.33, tau=0.12, **labels)
    theirs = partial(scipy, np.array([np.log(663), 0.33, 0.12, 0.06]))
    yield clock.race("One pvalue call", "RegularGridInterpolator", ours, theirs, 10, calls=1000)
    rng, count = np.random.default_rng(1), clock.size(100_000, 1000)
    n, (d, tau, alpha) = rng.integers(100, 6400, count), rng.uniform(0.05, 0.3, (3, count))
    ours = partial(table.pvalue, rng.uniform(1, 40, count), n=n, d=4 * d, tau=tau, **labels)
    theirs = partial(scipy, np.column_stack([np.log(n), 4 * d, tau, alpha]))
    yield clock.race("100,000 p-values", "RegularGridInterpolator", ours, theirs, 0.5, rounds=9)


def estimates(clock: Clock) -> Iterator[Figure]:
    """A whole test, and the exact local Whittle estimator."""
    from pyelw import LW, TwoStepELW

    x = mc.Farima(0.3).sample(1000, rng=1)
    ours, theirs = partial(mc.variance_ratio_test, x), partial(LW().fit, x, m=31)
    np.testing.assert_allclose(ours().d, theirs().d_hat_, atol=1e-4)
    name = "variance_ratio_test, n = 1000"
    yield clock.race(name, "pyelw's local Whittle alone", ours, theirs, 3, calls=200, rounds=9)

    x = mc.StarMemory(0.15, 0.35, 5).sample(clock.size(5000, 400), rng=1)

    def pyelw(k: int) -> float:
        return float(TwoStepELW().fit(x[:k], m=int(k**0.65)).d_hat_)

    ours, theirs = partial(mc.estimate_d, x, method="felw"), partial(pyelw, len(x))
    np.testing.assert_allclose(ours().d, theirs(), atol=1e-4)
    yield clock.race("FELW, n = 5000", "pyelw", ours, theirs, 15, calls=10, rounds=9)
    # The arranged fit estimates at every prefix from T / 5, in two orders. pyelw does a sample.
    prefixes = range(len(x) // 5, len(x))
    sample = prefixes[len(prefixes) // 80 :: len(prefixes) // clock.size(40, 4)]
    yield clock.race(
        "Arranged STAR fit, T = 5000",
        "pyelw's recursive estimates alone",
        partial(mc.fit_star, x, method="arranged", progress=False),
        lambda: list(map(pyelw, sample)),
        20,
        rounds=3,
        scale=2 * len(prefixes) / len(sample),
    )


def processes(clock: Clock) -> Iterator[Figure]:
    """A second run of a command, from the start of Python to its exit."""

    # Both sides keep their byte code, as installed packages do.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def python(*arguments: object) -> None:
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=env)

    theirs = partial(python, "-c", "import numba, h5py, scipy.fft")
    for command in (
        ("test", "variance-ratio", EXAMPLE),
        ("lookup", "variance-ratio", "--n", 663, "--d", 0.3, "--alpha", 0.05),
    ):
        ours = partial(python, "-m", "mcengine", *command)
        ours()
        name, rival = f"A second mcengine {command[0]}", "importing numba, h5py and scipy.fft"
        yield clock.race(name, rival, ours, theirs, 1 / 1.5, rounds=9)
