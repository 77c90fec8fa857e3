"""Look-ups, tests and estimates on one series, against SciPy and pyelw."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mcengine as mc
from mcengine._tables.shipped import tables_folder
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
    pvalue = partial(mc.pvalue, "variance_ratio", **labels)
    np.testing.assert_allclose(pvalue(value, n=400, d=0.3, tau=0.1), 0.05, 1e-6)
    ours = partial(pvalue, 14.1, n=663, d=0.33, tau=0.12)
    theirs, rival = partial(scipy, np.array([np.log(663), 0.33, 0.12, 0.06])), type(scipy).__name__
    ours()
    yield clock.race("One mc.pvalue call", rival, ours, theirs, 10, calls=1000, rounds=9)
    rng, count = np.random.default_rng(1), clock.size(100_000, 1000)
    values, d, alpha = (rng.uniform(*ends, count) for ends in ((1, 40), (0, 1.2), (0.01, 0.5)))
    theirs = partial(scipy, np.column_stack(np.broadcast_arrays(np.log(663), d, 0.12, alpha)))
    plain = partial(pvalue, values, n=663, d=d, tau=0.12)
    ours = partial(mc.pvalue_function("variance_ratio", n=663, tau=0.12, **labels), values, d)
    np.testing.assert_allclose(ours(), plain(), rtol=0.005)
    yield clock.race("mc.pvalue, 100,000 values", rival, plain, theirs, 2, rounds=9)
    yield clock.race("mc.pvalue_function, 100,000 values", rival, ours, theirs, 4, rounds=9)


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


def python(*arguments: object, **settings: str) -> None:
    """Run a process that keeps its byte code, as an installed package does."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, env=env | settings)


def processes(clock: Clock) -> Iterator[Figure]:
    """A second run of a command, from the start of Python to its exit."""
    theirs = partial(python, "-c", "import numba, h5py, scipy.fft")
    for command in (
        ("test", "variance-ratio", EXAMPLE),
        ("lookup", "variance-ratio", "--n", 663, "--d", 0.3, "--alpha", 0.05),
    ):
        ours = partial(python, "-m", "mcengine", *command)
        ours()
        name, rival = f"A second mcengine {command[0]}", "importing numba, h5py and scipy.fft"
        yield clock.race(name, rival, ours, theirs, 1 / 1.5, rounds=9)
