"""Jobs that use only public calls, so that an earlier release can run them too.

As a program, this reads a job's name from each line of its input, and replies with the job's CPU
time and its answer. Its argument is the folder that mcengine must come from.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import mcengine as mc

TAUS = [0.05, 0.1, 0.2]
STANDARD = {
    "d": np.arange(-5, 15) / 10,
    "functional": ["W", "I", "R"],
    "tau": TAUS,
    "alternative": "increase",
}
WANG = {
    "d": [0.1, 0.2, 0.3, 0.4],
    "form": "paper",
    "m_exponent": [0.45, 0.5, 0.55],
    "q": [0.25, 0.5, 0.75],
}


def table(family: str, n: int, count: int, **axes: Any) -> np.ndarray:
    """Build a table, and return its 5% values."""
    built = mc.build_table(family, n=n, replications=count, seed=1, jobs=1, progress=False, **axes)
    return built.critical_values[..., built.alphas == 0.05]


@cache
def _series() -> np.ndarray:
    return mc.Farima(0.2).sample(500, 1000, rng=1)


def screen() -> np.ndarray:
    """Screen 1,000 series of 500 values."""
    return mc.screen("memory_change", _series(), axis=1, jobs=1, progress=False).pvalue


@cache
def _values_and_memories() -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(1)
    return rng.uniform(1, 40, 100_000), rng.uniform(0, 1.2, 100_000)


def pvalues() -> np.ndarray:
    """Look up 100,000 values, each at its own d."""
    values, d = _values_and_memories()
    labels = {"functional": "W", "alternative": "increase"}
    return mc.pvalue("variance_ratio", values, n=663, d=d, tau=0.12, **labels)


JOBS: dict[str, Callable[[], np.ndarray]] = {
    "Standard job, n = 500": partial(table, "variance_ratio", 500, 10_240, **STANDARD),
    "Standard job, n = 5000": partial(table, "variance_ratio", 5000, 1024, **STANDARD),
    "self_normalized_wald, d = 0.3": partial(table, "self_normalized_wald", 500, 40_960, d=0.3),
    "Likelihood table, n = 500": partial(table, "likelihood_ratio", 500, 2048, d=[0, 0.4]),
    "Wang and Wang's Table 1": partial(table, "periodogram", 10_000, 256, **WANG),
    "The null of memory_change": partial(table, "memory_change", 500, 1024, d=0.2),
    "Screen 1,000, memory_change": screen,
    "mc.pvalue, 100,000 values": pvalues,
}


def main() -> None:
    if not Path(mc.__file__).is_relative_to(sys.argv[1]):
        sys.exit(f"mcengine came from {mc.__file__}, and not from {sys.argv[1]}")
    for line in sys.stdin:
        start = time.process_time()
        answer = JOBS[line.strip()]()
        seconds = time.process_time() - start
        print(json.dumps([seconds, np.ravel(answer).tolist()]), flush=True)


if __name__ == "__main__":
    main()
