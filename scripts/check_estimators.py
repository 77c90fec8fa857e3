"""Measure the intervals for d, the STAR fits and test, the break date and the likelihood test."""

import argparse

import numpy as np

import mcengine as mc

STAR = mc.StarMemory(0.15, 0.35, 5)
#: The true d at which each method's interval is checked.
MEMORIES = {
    "nelw": (-0.3, 0, 0.3, 0.45, 0.7, 1, 1.4),
    "lw": (-0.3, 0, 0.3, 0.6),
    "felw": (-0.3, 0, 0.3, 0.5, 0.7, 1, 1.4),
    "averaged-periodogram": (-0.2, 0, 0.2),
    "gph": (-0.3, 0, 0.3, 0.6),
    "hou-perron": (-0.2, 0, 0.3),
}


class Exponential:
    """Skewed innovations with mean 0 and variance 1."""

    def sample(self, n: int, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.exponential(size=(size, n)) - 1


@mc.statistic(outputs=["d1", "d2"])
def star_fit(x: np.ndarray, by: str) -> tuple[float, float]:
    fit = mc.fit_star(x, method=by, progress=False)
    return fit.d1, fit.d2


def break_date(x: np.ndarray) -> tuple[int, int, int]:
    found = mc.estimate_break(x)
    return found.break_index, *found.interval


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000, help="fewer for the fits")
    parser.add_argument("--intervals", action="store_true", help="only those of estimate_d")
    options = parser.parse_args()
    count = options.series
    for method, d in MEMORIES.items():
        print(mc.accuracy(method, mc.Farima, n=[200, 2000], d=d, truth="d", replications=count))
    if options.intervals:
        return

    both = {"output": ["d1", "d2"], "truth": lambda output: getattr(STAR, output)}
    for method, fits in (("likelihood", count // 10), ("arranged", count // 60)):
        print(mc.accuracy(star_fit, STAR, n=5000, by=method, replications=max(fits, 2), **both))
    processes = [mc.Farima(0.25), mc.Farima(0.25, innovations=Exponential()), STAR]
    print(mc.rejection_rate("star", processes, n=1000, replications=count))
    change = mc.MemoryBreak(0.1, 0.35)
    print(mc.accuracy(break_date, change, n=1000, truth=500, replications=count // 2))
    processes = [mc.MemoryBreak(0, 0.2), mc.Farima(0, ar=0.7), mc.Farima(0, ar=-0.7)]
    processes += [mc.StudentT(3), mc.Scaled(mc.Step(1, 2))]
    print(mc.rejection_rate("likelihood_ratio", processes, n=500, replications=20 * count))


if __name__ == "__main__":
    main()
