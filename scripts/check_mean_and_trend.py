"""Measure mean_change_test, trend_test, the robust interval for d and the cause of a change.

It prints the tables of docs/mean-and-trend.md, and those on these subjects in docs/real-series.md
and docs/estimators.md. No period is given. n is 500 unless it is stated.
"""

import argparse
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

import mcengine as mc
from check_real_series import draws
from nuisances import COMMON, HARD, after, ar, f, garch, regimes, z

TESTS = ("mean_change", "trend")
LINE = np.linspace(0, 1, 500)


def levels(*heights):
    """Return a mean that takes each level for an equal time."""
    return np.array(heights, float)[np.arange(500) * len(heights) // 500]


def changing_ar(g, first, second, n=1000):
    """Draw an AR(1) whose coefficient changes midway."""
    e = z(g, n)
    early = ar(e[: n // 2], first)
    late = lfilter([1], [1, -second], e[n // 2 :], zi=[second * early[-1]])[0]
    return np.concatenate([early, late])


def moving_average(x, theta):
    """Return x[t] + theta x[t - 1], which is one value shorter."""
    return x[1:] + theta * x[:-1]


def with_gap_filled(g):
    """Draw FARIMA(0.2) whose values 600 to 699 are interpolated."""
    x = f(g, 0.2, 1000)
    x[599:701] = np.linspace(x[599], x[700], 102)
    return x


#: A constant mean and no trend.
NULLS = {
    **{f"FARIMA, d = {d}": partial(f, d=d) for d in (-0.3, 0, 0.2, 0.4, 0.7, 1, 1.3)},
    "AR 0.7": lambda g: ar(z(g, 600), 0.7)[100:],
    "MA −0.6": lambda g: moving_average(z(g, 501), -0.6),
    "MA −0.6, d = 0.3": lambda g: moving_average(f(g, 0.3, 501), -0.6),
    "d = 0.3, and as much white noise": lambda g: f(g, 0.3) + 1.147 * z(g),
    "A monthly season, d = 0.2": COMMON["A monthly season"],
    "Log-normal values, d = 0.3": COMMON["Log-normal values"],
}

#: Harder ones.
HARD_NULLS = {
    "FARIMA, d = 0.3, n = 100": partial(f, d=0.3, n=100),
    "FARIMA, d = 0.3, n = 3,000": partial(f, d=0.3, n=3000),
    "d = 0.4, and twice as much white noise": lambda g: f(g, 0.4) + 2 * z(g),
    "A random walk with t(5) steps": lambda g: g.standard_t(5, 500).cumsum(),
    **{
        name: HARD[name]
        for name in (
            "AR(2) with a cycle",
            "t(1.5) shocks",
            "Four fifths zeros, d = 0.3",
            "The standard deviation falls to a tenth",
            "The airline model",
        )
    },
}

#: The innovations have a standard deviation of 1.
CHANGES = {
    "Levels 0, 3, 6": lambda g: z(g) + levels(0, 3, 6),
    "Levels 0, 3, 0": lambda g: z(g) + levels(0, 3, 0),
    "Levels 0, 3, 6, d = 0.3": lambda g: f(g, 0.3) + levels(0, 3, 6),
    "Levels 0, 3, 0, d = 0.3": lambda g: f(g, 0.3) + levels(0, 3, 0),
    "Levels 0, 1, 0": lambda g: z(g) + levels(0, 1, 0),
    "One shift of 1, d = 0.3": lambda g: f(g, 0.3) + after(500, 0.5),
    "A rise of 1.5, d = 0.2": lambda g: f(g, 0.2) + 1.5 * LINE,
}

#: The true d, and a series of 1,000 values.
MEMORIES = {
    "FARIMA, d = 0.3": (0.3, partial(f, d=0.3, n=1000)),
    "Log squares of long-memory volatility, d = 0.4": (
        0.4,
        lambda g: 0.7 * f(g, 0.4, 1000) + np.log(z(g, 1000) ** 2),
    ),
    "MA −0.6, d = 0.3": (0.3, lambda g: moving_average(f(g, 0.3, 1001), -0.6)),
    "AR 0.9": (0.0, lambda g: ar(z(g, 1200), 0.9)[200:]),
}

#: Series of 1,000 values that change midway.
CAUSES = {
    "AR from 0.3 to 0.5": partial(changing_ar, first=0.3, second=0.5),
    "AR from 0.2 to 0.6": partial(changing_ar, first=0.2, second=0.6),
    "A tenth is interpolated": with_gap_filled,
    "Noise sets in, d = 0.4": lambda g: f(g, 0.4, 1000) + 1.5 * z(g, 1000) * after(1000, 0.5),
    "d from 0 to 0.2": lambda g: regimes(z(g, 1000), 0, 0.2),
    "d from 0 to 0.4": lambda g: regimes(z(g, 1000), 0, 0.4),
}

WALKS = {
    "t(5) steps": lambda g: g.standard_t(5, 500).cumsum(),
    "GARCH(0.1, 0.85) steps": lambda g: garch(z(g), 0.1, 0.85).cumsum(),
}


def as_row(name, outcomes):
    """Return a row with the percent of series that have each outcome."""
    return f"| {name} | {' | '.join(f'{100 * p:.1f}' for p in np.mean(outcomes, axis=0))} |"


def rejections(name, draw, count, tests):
    """Return a row with the percent that each test rejects."""
    series = draws(name, draw, count)
    return as_row(name, [[mc.run_test(test, x).reject for test in tests] for x in series])


def coverage(name, case, count):
    """Return a row with the coverage of the robust interval, and its median width."""
    d, draw = case
    found = [mc.estimate_d(x, method="robust").interval for x in draws(name, draw, count)]
    low, high = np.transpose(found)
    return (
        f"| {name} | {100 * np.mean((low <= d) & (d <= high)):.1f} | {np.median(high - low):.3f} |"
    )


def causes(name, draw, count):
    """Return a row with the percent that are rejected with each cause."""
    outcomes = []
    for result in map(mc.memory_change_test, draws(name, draw, count)):
        cause = result.details["cause"] if result.reject else None
        outcomes.append([cause == each for each in ("memory", "short-run", "either")])
    return as_row(name, outcomes)


def shifts_in_walks(name, draw, count):
    """Return a row with the percent in which diagnose reports a level shift."""
    return as_row(name, [[bool(mc.diagnose(x).mean_breaks)] for x in draws(name, draw, count)])


def parts(tests):
    """Map each part's name to its header, its function for a row, and its cases."""
    header = " | ".join(["Series", *(f"`{test}_test`" for test in tests)])
    rates = partial(rejections, tests=tests)
    return {
        "nulls": (header, rates, NULLS),
        "changes": (header, rates, CHANGES),
        "hard": (header, rates, HARD_NULLS),
        "interval": ("Series | Covered | Median width", coverage, MEMORIES),
        "cause": ("Series | Memory | Short run | Either", causes, CAUSES),
        "walks": ("A random walk with | Level shift", shifts_in_walks, WALKS),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts(TESTS), default=parts(TESTS))
    parser.add_argument("--tests", nargs="+", choices=TESTS, default=TESTS)
    parser.add_argument("--series", type=int, default=2000, help="for each row")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for part in options.only:
        header, row, cases = parts(options.tests)[part]
        print(f"\n| {header} |\n|:--|{'--:|' * header.count('|')}")
        run = Parallel(options.jobs, return_as="generator")
        for line in run(delayed(row)(*case, options.series) for case in cases.items()):
            print(line, flush=True)


if __name__ == "__main__":
    main()
