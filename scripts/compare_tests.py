"""Print the size and power of every test side by side, as in docs/choosing-a-test.md."""

import argparse

import numpy as np
from joblib import Parallel, delayed

import mcengine as mc

CASES = {
    "Constant d = 0": mc.Farima(0.0),
    "Constant d = 0.3": mc.Farima(0.3),
    "AR 0.7": mc.Farima(0.2, ar=0.7),
    "AR −0.7": mc.Farima(0.2, ar=-0.7),
    "t(3) noise": mc.Farima(0.2, innovations=mc.StudentT(3)),
    "GARCH(0.1, 0.85) noise": mc.Farima(0.2, innovations=mc.Garch(0.05, 0.1, 0.85)),
    "Standard deviation doubles": mc.Farima(0.2, innovations=mc.Scaled(mc.Step(1, 2))),
    "Mean shifts by 1 at 3n/4, d = 0": mc.Farima(0.0) + mc.MeanShift(1.0, at=0.75),
    "d jumps from 0 to 0.2": mc.MemoryBreak(0.0, 0.2),
    "d jumps from 0 to 0.4": mc.MemoryBreak(0.0, 0.4),
    "d jumps from 0.4 to 0": mc.MemoryBreak(0.4, 0.0),
    "d jumps from 0 to 1": mc.MemoryBreak(0.0, 1.0),
    "d climbs from 0 to 0.4": mc.ChangingMemory(mc.Ramp(0.0, 0.4), "gradual"),
    "STAR, d = (0.15, 0.35), γ = 5": mc.StarMemory(0.15, 0.35, 5),
}
TESTS = {
    "Likelihood": ("likelihood_ratio", {}),
    "Variance ratio": ("variance_ratio", {}),
    "Kim": ("kim", {}),
    "Periodogram": ("periodogram", {}),
    "CUSUM, d = 0": ("cusum_ratio", {}),
    "CUSUM, d estimated": ("cusum_ratio", {"d": None}),
}


def star_rate(process: mc.Process, n: int, count: int) -> float:
    """Each series needs its own resampling, so this test is run series by series."""
    paths = enumerate(process.sample(n, count, rng=1))
    return float(np.mean([mc.star_test(x, seed=i, replications=39).reject for i, x in paths]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=500)
    parser.add_argument("--series", type=int, default=10_000, help="a 25th as many for STAR")
    options = parser.parse_args()
    n, count, processes = options.n, options.series, list(CASES.values())
    columns = [
        mc.rejection_rate(family, processes, n=n, replications=count, **chosen).rate
        for family, chosen in TESTS.values()
    ]
    columns.append(Parallel(-1)(delayed(star_rate)(each, n, count // 25) for each in processes))
    print(f"| Series | {' | '.join(TESTS)} | STAR |\n|:--|{'--:|' * len(columns)}")
    for name, rates in zip(CASES, np.transpose(columns), strict=True):
        print(f"| {name} | {' | '.join(f'{100 * rate:.1f}' for rate in rates)} |")


if __name__ == "__main__":
    main()
