"""The true size of two tests of a user's kind, each of which estimates a parameter of its null."""

import argparse
import runpy
from pathlib import Path

import numpy as np

import mcengine as mc


def autoregression(phi: float = 0.0) -> mc.Process:
    return mc.Farima(0, ar=phi)


def first_lag(x: np.ndarray) -> np.ndarray:
    e = x - x.mean(axis=1, keepdims=True)
    return np.vecdot(e[:, 1:], e[:, :-1]) / np.vecdot(e, e)


@mc.statistic(
    batch=True, process=autoregression, nuisance=mc.Nuisance("phi", first_lag, within=(-0.5, 0.8))
)
def kpss(x: np.ndarray) -> np.ndarray:
    e = x - x.mean(axis=1, keepdims=True)
    return np.mean(np.cumsum(e, axis=1) ** 2, axis=1) / np.vecdot(e, e)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=40_000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    design = {"n": 200, "replications": options.series, "jobs": options.jobs}
    processes = [autoregression(phi) for phi in (-0.3, -0.15, 0.0, 0.25, 0.45, 0.55, 0.7)]
    print(mc.rejection_rate(kpss, processes, **design))
    example = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "same_memory.py"))
    processes = [mc.Farima(d) for d in (0.0, 0.1, 0.2, 0.3, 0.4)]
    print(mc.rejection_rate(example["same_memory"], processes, **design))


if __name__ == "__main__":
    main()
