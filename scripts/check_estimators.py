"""Measure the intervals for d, the STAR fits and test, the break date and the likelihood test."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import mcengine as mc


class Exponential:
    """Skewed innovations with mean 0 and variance 1."""

    def sample(self, n: int, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.exponential(size=(size, n)) - 1


def over_series(measure: Callable[..., Any], process: mc.Process, n: int, count: int) -> np.ndarray:
    """Return ``measure(x, seed)`` of each of ``count`` series."""
    paths = process.sample(n, max(count, 2), rng=1)
    return np.array(Parallel(-1)(delayed(measure)(x, seed) for seed, x in enumerate(paths)))


def star_fit(x: np.ndarray, seed: int, method: str) -> tuple[float, float]:
    fit = mc.fit_star(x, method=method, progress=False)
    return fit.d1, fit.d2


def star_rejects(x: np.ndarray, seed: int) -> bool:
    return mc.star_test(x, seed=seed, replications=199, progress=False).reject


def break_date(x: np.ndarray, seed: int) -> tuple[int, bool]:
    found = mc.estimate_break(x, seed=seed)
    true = len(x) // 2
    return abs(found.break_index - true), found.interval[0] <= true <= found.interval[1]


#: The true d at which each method's interval is checked.
MEMORIES = {
    "nelw": (-0.3, 0, 0.3, 0.45, 0.7, 1, 1.4),
    "lw": (-0.3, 0, 0.3, 0.6),
    "felw": (-0.3, 0, 0.3, 0.5, 0.7, 1, 1.4),
    "averaged-periodogram": (-0.2, 0, 0.2),
    "gph": (-0.3, 0, 0.3, 0.6),
    "hou-perron": (-0.2, 0, 0.3),
}


def print_coverage(count: int) -> None:
    """Print the least and the greatest coverage of each method's 95% interval, over its d."""
    print("| `method` | n = 200 | n = 2,000 |\n|:--|--:|--:|")
    for method, memories in MEMORIES.items():
        cells = []
        for n in (200, 2000):
            covered = []
            for d in memories:
                paths = mc.Farima(d).sample(n, count, rng=1)
                low, high = np.transpose([mc.estimate_d(x, method=method).interval for x in paths])
                covered.append(100 * np.mean((low <= d) & (d <= high)))
            cells.append(f"{min(covered):.1f} to {max(covered):.1f}")
        print(f'| `"{method}"` | {" | ".join(cells)} |', flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000, help="fewer for the fits")
    parser.add_argument("--intervals", action="store_true", help="only those of estimate_d")
    options = parser.parse_args()
    count = options.series
    print_coverage(count)
    if options.intervals:
        return
    star = mc.StarMemory(0.15, 0.35, 5)
    for method, fits in (("likelihood", count // 10), ("arranged", count // 50)):
        errors = over_series(partial(star_fit, method=method), star, 5000, fits) - [0.15, 0.35]
        bias = errors.mean(axis=0).round(4)
        error = np.sqrt(np.mean(errors**2, axis=0)).round(4)
        print(f"fit_star, {method}, T = 5000, {len(errors)} series: bias {bias}, RMS error {error}")
    for name, process in {
        "constant d, Gaussian": mc.Farima(0.25),
        "constant d, exponential": mc.Farima(0.25, innovations=Exponential()),
        "STAR": star,
    }.items():
        rate = over_series(star_rejects, process, 1000, count).mean()
        print(f"star_test, T = 1000, {name}: rejects {rate:.1%}", flush=True)
    gaps, covered = over_series(break_date, mc.MemoryBreak(0.1, 0.35), 1000, count // 2).T
    print(f"estimate_break: median error {np.median(gaps):g}, 90% covers {covered.mean():.1%}")
    processes = [mc.MemoryBreak(0, 0.2), mc.Farima(0, ar=0.7), mc.Farima(0, ar=-0.7)]
    processes += [mc.StudentT(3), mc.Scaled(mc.Step(1, 2))]
    print(mc.rejection_rate("likelihood_ratio", processes, n=500, replications=20 * count))


if __name__ == "__main__":
    main()
