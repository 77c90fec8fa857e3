"""Measure the true size of the tests at random points between the shipped tables' nodes.

Fresh series go one by one through the public test functions. With --batches they go through
`rejection_rate`, which judges them alike and is quick enough for every statistic at each point.
The exit status is 1 if a size is off by more than its tolerance, beyond Monte Carlo error.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import mcengine as mc
from mcengine._core.axes import describe, grid_points
from mcengine._statistics.catalogue import BUILT_IN

#: The d at which the level must hold, when it is known and when it is estimated.
RANGES = {
    "variance_ratio": ((-0.45, 1.45), (-0.4, 1.3)),
    "kim": ((-0.45, 1.45), (-0.4, 1.3)),
    "cusum_ratio": ((-0.4, 0.45), (-0.3, 0.4)),
    "periodogram": ((-0.4, 0.49), (-0.3, 0.4)),
    "likelihood_ratio": ((-0.4, 1.4), (-0.4, 1.3)),
}
FRACTIONS = {"tau": (0.05, 0.3), "delta": (0.05, 0.3), "m_exponent": (0.45, 0.8), "q": (0.25, 0.75)}
LENGTHS = (101, 119, 137, 663)
LONG = 30_000
TABLE_REPLICATIONS = 100_000


@dataclass(frozen=True)
class Size:
    """One measured rejection rate."""

    case: str
    alpha: float
    point: dict[str, Any]
    rate: float
    count: int

    @property
    def error(self) -> float:
        """The Monte Carlo error of this run and of the table."""
        return math.sqrt(self.alpha * (1 - self.alpha) * (1 / self.count + 1 / TABLE_REPLICATIONS))

    @property
    def tolerance(self) -> float:
        if self.case == "known":
            return 0.003 if self.alpha == 0.05 else 0.0015
        return math.inf if self.case == "plug-in" else 0.006 if self.point["n"] >= 200 else 0.01


def draw_designs(
    family: str, rng: np.random.Generator, points: int, long: bool, batches: bool
) -> Iterator[dict[str, Any]]:
    """Yield n, d and the test's options. In batches, an option with choices takes them all."""
    low, high = RANGES[family][0]
    for i in range(points):
        n = LONG if long else (*LENGTHS, int(150 * 20 ** rng.random()))[i % 5]
        d = 0.5 if i % 7 == 0 and high > 0.5 else round(rng.uniform(low, high), 3)
        design: dict[str, Any] = {"n": n, "d": d}
        for axis in BUILT_IN[family].axes:
            if axis.name in FRACTIONS:
                design[axis.name] = round(rng.uniform(*FRACTIONS[axis.name]), 3)
            elif axis.choices and axis.name != "form":
                design[axis.name] = list(axis.choices) if batches else str(rng.choice(axis.choices))
        yield design


def cases_of(family: str, d: float) -> dict[str, dict[str, Any]]:
    """Return the arguments for a known d and, where that d is served, for an estimated one."""
    low, high = RANGES[family][1]
    methods = ("calibrated", "plug-in") if low <= d <= high else ()
    return {"known": {"d": d}} | {name: {"d": None, "method": name} for name in methods}


def one_by_one(family: str, design: dict[str, Any], count: int, seed: int) -> list[Size]:
    """Measure one design through the public test function."""
    test = getattr(mc, f"{family}_test")
    rng = np.random.default_rng(seed)
    options = {name: value for name, value in design.items() if name not in ("n", "d")}
    cases = cases_of(family, design["d"])
    process = mc.Farima(design["d"])
    pvalues = [
        [test(x, **options, **arguments).pvalue for arguments in cases.values()]
        for start in range(0, count, 200)
        for x in process.sample(design["n"], min(200, count - start), rng)
    ]
    return [
        Size(case, alpha, design, float(np.mean(column <= alpha)), count)
        for case, column in zip(cases, np.transpose(pvalues), strict=True)
        for alpha in ((0.05, 0.01) if case == "known" else (0.05,))
    ]


def in_batches(family: str, design: dict[str, Any], count: int, seed: int) -> list[Size]:
    """Measure every statistic of one design on the same series."""
    d = design["d"]
    cases = cases_of(family, design["d"])
    grid = {"d": [d, None], "method": ["calibrated", "plug-in"], "alpha": [0.05, 0.01]}
    settings = {"replications": count, "seed": seed, "jobs": 1, "progress": False}
    study = mc.rejection_rate(family, mc.Farima(d), **(design | grid), **settings)
    sizes = []
    for point, rate in zip(grid_points(study.axes), study.rate.ravel(), strict=True):
        known = point.pop("d") == d
        method = point.pop("method")
        alpha = point.pop("alpha")
        if (method == "plug-in") if known else (method in cases and alpha == 0.05):
            sizes.append(Size("known" if known else method, alpha, design | point, rate, count))
    return sizes


def failures(sizes: list[Size]) -> list[Size]:
    """Return the sizes that are off by more than chance would put any of so many, 1 time in 20."""
    z = NormalDist().inv_cdf(1 - 0.025 / len(sizes))
    return [size for size in sizes if abs(size.rate - size.alpha) > size.tolerance + z * size.error]


def report(family: str, sizes: list[Size]) -> None:
    """Print the worst size of each case, and the root mean square gap beyond Monte Carlo error."""
    groups: dict[tuple[str, float, str], list[Size]] = {}
    for size in sizes:
        n = size.point["n"]
        span = "n = 30,000" if n == LONG else "n < 200" if n < 200 else "n >= 200"
        groups.setdefault((size.case, size.alpha, span), []).append(size)
    for (case, alpha, span), group in sorted(groups.items()):
        worst = max(group, key=lambda size: abs(size.rate - alpha))
        excess = np.mean([(size.rate - alpha) ** 2 - size.error**2 for size in group])
        print(
            f"{family:17}{case:11}{alpha:<3.0%} {span:11}{len(group):4} cells  "
            f"rms {100 * math.sqrt(max(excess, 0)):.2f}  worst {100 * worst.rate:5.2f} "
            f"± {100 * worst.error:.2f} at {describe(worst.point)}",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(RANGES))
    parser.add_argument("--batches", action="store_true")
    parser.add_argument("--points", type=int, default=10, help="a fifth as many at n = 30,000")
    parser.add_argument("--series", type=int, default=20_000, help="a tenth as many there")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    measure = in_batches if options.batches else one_by_one
    failed = []
    for family in options.families:
        rng = np.random.default_rng([options.seed, list(RANGES).index(family)])
        tasks = [
            delayed(measure)(family, design, count, int(rng.integers(2**62)))
            for long, points, count in (
                (True, options.points // 5, options.series // 10),
                (False, options.points, options.series),
            )
            for design in draw_designs(family, rng, points, long, options.batches)
        ]
        sizes = [size for found in Parallel(options.jobs, batch_size=1)(tasks) for size in found]
        report(family, sizes)
        failed += [(family, size) for size in failures(sizes)]
    for family, size in failed:
        print(f"FAILED {family}, {size.case}: {size.rate:.2%} at {describe(size.point)}")
    return 1 if failed else 0


if __name__ == "__main__":
    raise SystemExit(main())
